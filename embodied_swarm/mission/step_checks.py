"""What is wrong with a mission's steps, without what only follows from another problem."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from embodied_swarm.behavior_api.direction import Step
from embodied_swarm.geometry import Pose
from embodied_swarm.mission.document import Node
from embodied_swarm.mission.free_places import is_walled, nearest_free_centre, nearest_free_place
from embodied_swarm.mission.problems import Problem, locate
from embodied_swarm.mission.senses import refusals, validate_autonomy
from embodied_swarm.mission.simulator import SimulatorSection
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Goal, Invalid
from embodied_swarm.text import MissionError
from embodied_swarm.world.floor import Circle, World

Keys = tuple[str | int, ...]


@dataclass(frozen=True, kw_only=True)
class Gaps:
    """What had to be guessed, because the file is wrong elsewhere. A sound file has no gaps."""

    starts: frozenset[str] = frozenset()
    """The robots whose starts are unknown or refused."""
    keys: frozenset[str] = frozenset()
    """Those with some other key that could not be read."""
    bodies: frozenset[str] = frozenset()
    """Those among them whose size is unknown."""
    floor: bool = False
    """Whether some of the walls could not be read."""
    team: bool = False
    """Whether a key that bears on all robots could not be read, or a robot may be missing."""
    first_step: bool = False
    """Whether the first step was left out, so that no step begins at the robots' starts."""
    lost: Callable[[Step], frozenset[str]] = field(default=lambda _: frozenset())
    """The keys of a step that could not be read."""


@dataclass(frozen=True)
class StepChecks:
    path: Path
    root: Node
    steps: Sequence[Step]
    scene: Scene
    true_world: World
    simulator: SimulatorSection
    gaps: Gaps = field(default_factory=Gaps)

    def problems(self, *, foresee: bool) -> Iterator[Problem]:
        """Why the steps make no sense and, with `foresee`, why they are bound to fail."""
        for index, step in enumerate(self.steps):
            try:
                yield from self._of_step(index, step, foresee)
            except MissionError as error:  # It is in a file that the step names.
                yield Problem(error)

    def _of_step(self, index: int, step: Step, foresee: bool) -> Iterator[Problem]:
        seen, parts = set(), step.parts()
        for keys, part in parts.items():
            keys = ("steps", index, step.kind, *keys)
            objections = list(self._objections(part))
            seen |= {str(each) for each in objections}
            is_sound = not self._has_gaps(part)
            yield from self._located(part, keys, ((each, is_sound) for each in objections))
            if foresee and not objections:
                first = index == 0 and not self.gaps.first_step
                yield from self._located(part, keys, self._foreseen(part, first))
        if () not in parts and not any(map(self._has_gaps, parts.values())):
            for invalid in step.objections(self.scene):
                if str(invalid) not in seen:
                    yield locate(invalid.under("steps", index, step.kind), self.path, self.root)

    def _has_gaps(self, part: Step) -> bool:
        gaps = self.gaps
        return bool(gaps.team or gaps.lost(part) or gaps.keys & set(part.members(self.scene)))

    def _objections(self, part: Step) -> Iterator[Invalid]:
        yield from part.objections(self.scene)
        try:
            validate_autonomy(part, self.scene)
        except Invalid as invalid:
            yield invalid

    def _foreseen(self, part: Step, first: bool) -> Iterator[tuple[Invalid, bool]]:
        """Each reason to fail, and whether it holds however the gaps are filled."""
        scene, gaps, is_sound = self.scene, self.gaps, not self._has_gaps(part)
        if missing := part.missing_library():
            yield Invalid(missing), True
        for invalid in refusals(part, scene, self.simulator):
            yield invalid, is_sound
        is_placed = not (gaps.floor or gaps.starts & set(part.members(scene)))
        anywhere = set()
        if is_sound and not is_placed:
            # What would also fail on an open floor has nothing to do with a start in a wall.
            anywhere = {str(each) for each in part.foresee(replace(scene, world=World()), False)}
        for invalid in part.foresee(scene, first and is_sound and is_placed):
            if missing and missing in str(invalid):
                continue
            named = scene.robots.keys() & re.findall(r"\w+", str(invalid))
            is_own = part.independent and bool(scene.robots.keys() & set(invalid.path))
            is_own &= not named & (gaps.starts | gaps.keys)
            yield invalid, (is_sound and is_placed) or is_own or str(invalid) in anywhere

    def _located(
        self, part: Step, keys: Keys, found: Iterable[tuple[Invalid, bool]]
    ) -> Iterator[Problem]:
        """Those that are certain or lie in a wall. A place in a wall is blamed only once."""
        scene, gaps = self.scene, self.gaps
        walled: set[tuple[Keys, complex]] = set()
        taken: list[Circle] = []
        for invalid, is_certain in found:
            members = part.members(scene)
            names = [name for name in members if name in invalid.path] or members
            radius = max(scene.robots[name].radius for name in names)
            if invalid.place is None:
                invalid.place = _place(_value_at(part, invalid.path))
            listed, invalid = _value_at(part, invalid.path[:1]), invalid.under(*keys)
            place, known = invalid.place, 0.0 if gaps.bodies & set(names) else radius
            if place is None or not any(
                is_walled(scene.world, known, place + each) for each in invalid.offsets or (0j,)
            ):
                if is_certain:
                    yield locate(invalid, self.path, self.root)
                continue
            # A named shape depends on all its keys, and on the size of the team.
            if (invalid.path, place) in walled or (invalid.offsets and not is_certain):
                continue
            walled.add((invalid.path, place))
            starts = [scene.robots[n].start.position for n in names if n not in gaps.starts]
            if invalid.offsets:
                free = nearest_free_centre(self.true_world, radius, place, invalid.offsets, starts)
            else:
                others = [*taken, *self._beside(listed, radius)]
                free = nearest_free_place(self.true_world, radius, place, starts, others)
                if free is not None and len(invalid.path) <= len(keys) + 2:
                    taken.append(self._standing(free, radius))
            yield locate(invalid, self.path, self.root, free)

    def _beside(self, listed: object, radius: float) -> Iterator[Circle]:
        """The robots that will stand on the free places in `listed`, such as the other goals."""
        if isinstance(listed, Mapping):
            listed = tuple(listed.values())
        if isinstance(listed, tuple) and _place(listed) is None:
            for place in map(_place, listed):
                if place is not None and not is_walled(self.scene.world, radius, place):
                    yield self._standing(place, radius)

    def _standing(self, place: complex, radius: float) -> Circle:
        return Circle(place, radius + Margins.of(self.scene).passing_gap)


def _value_at(settings: object, keys: Keys) -> object:
    """What `keys` lead to from a step's settings, or None."""
    value = settings
    for key in keys:
        if isinstance(value, Mapping):
            value = value.get(key)
        elif isinstance(key, int):
            value = value[key] if isinstance(value, tuple) and key < len(value) else None
        else:
            value = getattr(value, key, None)
    return value


def _place(value: object) -> complex | None:
    if isinstance(value, Goal | Pose):
        return value.position
    return value if isinstance(value, complex) else None
