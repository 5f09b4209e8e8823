"""Loads a mission file, and refuses what makes no sense."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from embodied_swarm.behavior_api.direction import Step
from embodied_swarm.mission.document import Node
from embodied_swarm.mission.draft import Draft, read_draft
from embodied_swarm.mission.events import read_request
from embodied_swarm.mission.job_text import require_libraries
from embodied_swarm.mission.problems import Findings
from embodied_swarm.mission.sections import Event
from embodied_swarm.mission.simulator import Person, SimulatorSection
from embodied_swarm.mission.step_checks import StepChecks
from embodied_swarm.mission.wiring import Wiring
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.protocol.wire import to_plain
from embodied_swarm.settings import Invalid
from embodied_swarm.text import MissionError, read_text
from embodied_swarm.world.floor import Circle, Polygon, World


@dataclass(frozen=True, eq=False, kw_only=True)
class Mission:
    """A validated mission. Get one from `load_mission`."""

    path: Path
    team: str
    scene: Scene
    steps: tuple[Step, ...]
    events: tuple[Event, ...]
    simulator: SimulatorSection
    true_world: World
    """With the obstacles that no map has. For simulators and pictures, never for a robot."""
    removals: tuple[tuple[float, Circle | Polygon], ...]
    """When the simulator takes which of those obstacles away."""
    people: tuple[Person, ...]
    profile: str
    wiring: Mapping[str, Wiring]
    digest: str
    """The same for two files that say the same, however they were saved."""
    _root: Node
    _warnings: tuple[MissionError, ...]

    @property
    def blackouts(self) -> tuple[tuple[float, float], ...]:
        """From when to when the built-in simulator's radio carries nothing."""
        return tuple((each.at, each.at + each.blackout) for each in self.events if each.blackout)

    def true_world_at(self, time: float) -> World:
        """`true_world`, without the obstacles that have been taken away by `time`."""
        gone = [shape for at, shape in self.removals if at <= time + 1e-9]
        if not gone:
            return self.true_world
        return self.scene.world.with_obstacles([e for e in self.true_world.added if e not in gone])

    def problems(self) -> list[MissionError]:
        """Why the mission is bound to fail, as far as can be told without running it."""
        checks = StepChecks(
            self.path, self._root, self.steps, self.scene, self.true_world, self.simulator
        )
        return [each.error for each in checks.problems(foresee=True)]

    def warnings(self) -> list[MissionError]:
        """Where the robots' senses, or their map, cannot keep them from touching something."""
        return list(self._warnings)

    def plan(self) -> dict[str, Any]:
        """The first step's plan, in JSON's types."""
        self._require_steps()
        try:
            plan = self.steps[0].plan(self.scene)
        except Invalid as invalid:
            raise self._locate(0, invalid) from None
        return {"kind": self.steps[0].kind, **to_plain(plan, digits=12)}

    def require_runnable(self) -> None:
        """Raises `MissionError` if a run would never end, or this computer lacks a library."""
        self._require_steps()
        for index, step in enumerate(self.steps):
            for path, part in step.parts().items():
                if not part.ends_by_itself():
                    cause = f"this {part.kind} never ends, so a run needs it to have a `duration`"
                    raise self._locate(index, Invalid(cause, *path))
            try:
                require_libraries(step)
            except Invalid as invalid:
                raise self._locate(index, invalid) from None

    def _require_steps(self) -> None:
        if not self.steps:
            raise MissionError(
                self.path,
                self._root.line_of(("steps",)),
                "it has no steps, so its team would only wait for jobs; add `steps`, or give it "
                "jobs from Python with `simulate`, or launch it and use `submit`",
            )

    def read_request(self, step: Step, text: str) -> Any:
        """YAML or JSON text as one of a step's requests."""
        return read_request(step, text, self.scene.robots)

    def line_of_event(self, key: str) -> int | None:
        """The line in the file of the first event that has `key`, such as `remove`."""
        file: Any = self._root.plain()
        for index, event in enumerate(file.get("events") or ()):
            if event.get(key) is not None:
                return self._root.line_of(("events", index, key))
        return None

    def _locate(self, index: int, invalid: Invalid) -> MissionError:
        path = ("steps", index, self.steps[index].kind, *invalid.path)
        return MissionError(self.path, self._root.line_of(path), str(invalid))


def load_mission(path: str | os.PathLike[str], *, profile: str | None = None) -> Mission:
    """Reads and validates a mission file. Bad input raises `MissionError`.

    `profile` takes the place of the one that the file names.
    """
    return load_variant(Path(path), {"profile": profile} if profile else {})


def load_variant(path: Path, changes: Mapping[str, str]) -> Mission:
    """With each key of `changes`, such as `defaults.max_speed`, set to its value in YAML."""
    findings = Findings(path, goes_on=False)
    draft = read_draft(path, changes, findings)
    for problem in draft.step_checks.problems(foresee=False):
        findings.add(problem)
    return finished(draft)


def finished(draft: Draft) -> Mission:
    """The mission of a draft in which nothing was refused."""
    file = draft.file
    return Mission(
        path=draft.path,
        team=file.team,
        scene=draft.scene,
        steps=file.steps,
        events=tuple(sorted(file.events, key=lambda event: event.at)),
        simulator=file.simulator,
        true_world=draft.true_world,
        removals=draft.removals,
        people=file.world.people,
        profile=file.profile,
        wiring={each.robot.name: each.wiring for each in draft.members},
        digest=_digest(draft),
        _root=draft.root,
        _warnings=tuple(draft.warnings()),
    )


def _digest(draft: Draft) -> str:
    said = cast("dict[str, Any]", draft.root.plain())
    # A profile counts by the keys that it has filled in, so naming the default changes nothing.
    said.pop("profile", None)
    digest = hashlib.sha256(json.dumps(said, sort_keys=True).encode())
    if (grid := draft.scene.world.map) is not None:
        digest.update(repr((grid.cells.shape, grid.resolution, grid.origin)).encode())
        digest.update(grid.cells.tobytes())
    for part in (part for step in draft.file.steps for part in step.parts().values()):
        for value in vars(part).values():
            if isinstance(value, Path) and os.path.isfile(value):
                digest.update(read_text(value).strip().encode())
    return digest.hexdigest()[:10]
