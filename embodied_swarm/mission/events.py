"""Whether a mission's events refer to obstacles and steps that it has."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from embodied_swarm.behavior_api.direction import Step
from embodied_swarm.mission.document import parse
from embodied_swarm.mission.problems import Findings
from embodied_swarm.mission.sections import MissionFile
from embodied_swarm.mission.typed import Reader
from embodied_swarm.settings import Invalid, suggest
from embodied_swarm.text import MissionError
from embodied_swarm.world.floor import Circle, Polygon


def removals(file: MissionFile, findings: Findings) -> tuple[tuple[float, Circle | Polygon], ...]:
    """When the simulator takes which obstacle away."""
    obstacles = file.world.obstacles
    keys: dict[str | int, int] = {index: index for index in range(len(obstacles))}
    for index, obstacle in enumerate(obstacles):
        if obstacle.name and keys.setdefault(obstacle.name, index) != index:
            cause = f"two obstacles are named '{obstacle.name}'"
            findings.refuse(Invalid(cause, "world", "obstacles", index, "name"))
    times: dict[Circle | Polygon, float] = {}
    for index, event in enumerate(file.events):
        if event.remove is None:
            continue
        if event.remove not in keys:
            hint = suggest(str(event.remove), map(str, keys)) if keys else "the world has none"
            cause = f"there is no obstacle '{event.remove}'; {hint}"
            findings.refuse(Invalid(cause, "events", index, "remove"))
        elif (obstacle := obstacles[keys[event.remove]]).mapped:
            cause = "only an obstacle with `mapped: false` can be removed: robots keep their map"
            findings.refuse(Invalid(cause, "events", index, "remove"))
        else:
            times[obstacle.shape] = min(event.at, times.get(obstacle.shape, event.at))
    return tuple((at, shape) for shape, at in times.items())


def read_request(step: Step, text: str, robots: Collection[str] | None) -> Any:
    """YAML or JSON text as one of a step's requests."""
    if step.requests is None:
        raise MissionError("request", None, f"{step.kind} takes no requests")
    reader = Reader(Path("request"), robots, trusted=False)
    return reader.read(step.requests, parse(text, "request"), f"a request to {step.kind}")


def check_requests(file: MissionFile, robots: Collection[str] | None, findings: Findings) -> None:
    for index, event in enumerate(file.events):
        if event.request is not None and (cause := _refusal(file.steps, event.request, robots)):
            findings.refuse(Invalid(cause, "events", index, "request"))


def _refusal(steps: Sequence[Step], request: str, robots: Collection[str] | None) -> str:
    """Why none of `steps` would take `request`; empty if one would."""
    cause = "no step of this mission takes requests"
    for part in (part for step in steps for part in step.parts().values()):
        if part.requests is not None:
            try:
                read_request(part, request, robots)
            except MissionError as error:
                cause = error.cause
            else:
                return ""
    return cause
