"""Reads a job: one step, as text from anyone on the network."""

from __future__ import annotations

from pathlib import Path

from embodied_swarm.behavior_api.direction import Step
from embodied_swarm.mission.document import Node, parse
from embodied_swarm.mission.senses import validate_autonomy
from embodied_swarm.mission.typed import Reader
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Invalid
from embodied_swarm.text import MissionError

MAX_LENGTH = 32_000
"""Characters in a request. A `goto` for a thousand robots fits, with places to the centimetre."""
MAX_VALUES = 10_000
"""Keys and values in it, counting each alias as all that it stands for."""
SOURCE = "job"
"""What stands for the file in a message."""


def parse_request(text: str) -> Node:
    if len(text) > MAX_LENGTH:
        raise MissionError(SOURCE, None, f"it is longer than {MAX_LENGTH:,} characters")
    return parse(text, SOURCE, MAX_VALUES)


def read_job(node: Node, scene: Scene) -> Step:
    """Validates it as a file's step is, but reads no file. Raises `MissionError`."""
    if isinstance(node.value, list) and len(node.value) == 1:
        node = node.value[0]  # It was copied from a file, with its dash.
    step: Step = Reader(Path(SOURCE), scene.robots, trusted=False).read(Step, node, "a job")
    try:
        validate_step(step, scene)
    except Invalid as invalid:
        raise MissionError(SOURCE, node.line_of((step.kind, *invalid.path)), str(invalid)) from None
    return step


def require_libraries(step: Step) -> None:
    """Raises `Invalid` if this computer lacks a library that the step's director needs."""
    for path, part in step.parts().items():
        if cause := part.missing_library():
            raise Invalid(cause, *path)


def validate_step(step: Step, scene: Scene) -> None:
    """Raises `Invalid` if the step's settings make no sense for this team."""
    step.validate(scene)
    for path, part in step.parts().items():
        try:
            validate_autonomy(part, scene)
        except Invalid as invalid:
            raise invalid.under(*path) from None


def cause_of(refusal: Invalid | MissionError) -> str:
    """Why a request was refused, without a file or a line."""
    return refusal.cause if isinstance(refusal, MissionError) else str(refusal)
