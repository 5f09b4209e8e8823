"""The places on the floor that a mission's steps name, found by the types of their settings."""

from __future__ import annotations

import contextlib
import dataclasses
import typing
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from embodied_swarm.geometry import Pose
from embodied_swarm.mission.inspection import Inspection
from embodied_swarm.mission.typed import keys_of
from embodied_swarm.settings import Goal, Invalid, Offset
from embodied_swarm.text import MissionError


@dataclass(frozen=True)
class Mark:
    position: complex
    heading: float | None = None
    label: str = ""
    robot: str = ""
    """The robot that goes there, if the setting names one."""


@dataclass(frozen=True)
class StepMarks:
    title: str
    marks: tuple[Mark, ...]


def step_marks(inspection: Inspection) -> list[StepMarks]:
    """An entry for each step, and for each part of a step that has several."""
    found, names = [], {robot.name for robot in inspection.robots}
    for index, step in enumerate(inspection.steps):
        # A step that could not be read is left out, so the rest cannot be numbered.
        number = f"step {index + 1}: " if inspection.mission else ""
        for part in step.parts().values():
            marks = list(_marks(part, "", "", names))
            if inspection.scene is not None:
                # What goes wrong here is among the inspection's problems.
                with contextlib.suppress(Invalid, MissionError, KeyError):
                    marks += map(Mark, part.derived_places(inspection.scene, index == 0))
            found.append(StepMarks(number + part.kind, tuple(marks)))
    return found


def _marks(value: Any, label: str, robot: str, names: set[str]) -> Iterator[Mark]:
    if isinstance(value, complex):
        yield Mark(value, None, label, robot)
    elif isinstance(value, Goal | Pose):
        yield Mark(value.position, value.heading, label, robot)
    elif isinstance(value, Mapping):
        for key, each in value.items():
            yield from _marks(each, str(key), key if key in names else robot, names)
    elif isinstance(value, tuple):
        for number, each in enumerate(value, 1):
            yield from _marks(each, f"{label}[{number}]", robot, names)
    elif dataclasses.is_dataclass(value):
        settings: Any = type(value)
        for name, key in keys_of(settings).items():
            if not _is_relative(key.kind):
                yield from _marks(getattr(value, key.field.name), name, robot, names)


def _is_relative(kind: Any) -> bool:
    return kind == Offset or any(map(_is_relative, typing.get_args(kind)))
