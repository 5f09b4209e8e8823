"""`sort` on the coordinator: fixes the line and the order, and hands out slots or neighbours."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from embodied_swarm.behavior_api.control import Task
from embodied_swarm.behavior_api.direction import Direction, Director, Planner, Team
from embodied_swarm.behaviors.sort.direct import Lanes, Overtake, find_lanes
from embodied_swarm.behaviors.sort.lineup import Lineup, line_up
from embodied_swarm.behaviors.sort.settings import SortSettings
from embodied_swarm.behaviors.sort.toda import Couple
from embodied_swarm.geometry import Floats, Pose
from embodied_swarm.motion.arrive import Arrive
from embodied_swarm.motion.starts import standing_places
from embodied_swarm.protocol.drawing import Drawing, Line, Spot
from embodied_swarm.protocol.messages import Payload
from embodied_swarm.protocol.specs import Scene

_BLOCKING = 0.1
"""Metres of gap within which a lost robot's body takes up a slot."""
_HEADWAY = 0.2
"""Metres that count as progress of the flow."""
_LEAST_SPACING = 0.5
"""Metres. The flow's rate goes by the spacing, and robots without bodies may have none."""


class SortDirector(Director[SortSettings]):
    def __init__(self, step: SortSettings, scene: Scene, planner: Planner) -> None:
        super().__init__(step, scene, planner)
        self._lineup: Lineup | None = None
        self._lanes: Lanes | None = None
        self._places: dict[str, complex] = {}
        """Where each robot was last heard from."""
        self._active: tuple[str, ...] = ()
        self._slots: dict[str, complex] = {}
        self._tasks: dict[str, Task] = {}
        self._arrived: set[str] = set()
        self._inversions = self._gains = 0
        self._potential, self._to_line = -math.inf, math.inf

    def step(self, team: Team) -> Direction:
        self._places |= {name: status.position for name, status in team.members.items()}
        lineup = self._lineup
        if lineup is None or not team.members.keys() <= set(lineup.order):
            lineup = self._lineup = self._line_up(team)
        active = tuple(name for name in lineup.order if name in team.members)
        fresh = active != self._active
        if fresh:
            self._active, self._potential = active, -math.inf
            toda = self.settings.method == "toda"
            self._tasks = self._couples(lineup) if toda else self._trips(lineup)
        along = np.array([lineup.local(self._places[name]).real for name in active])
        self._inversions = int(np.triu(along[:, None] > along).sum())
        self._arrived = {name for name, each in team.members.items() if each.state == "done"}
        # Robots judge by neighbours that may be hidden. Poses that do not drift confirm it.
        doubted = (
            self._inversions
            and self.settings.method == "toda"
            and self.scene.sensing.localization == "global"
        )
        remaining = sum(each.remaining for each in team.members.values())
        if self.settings.method == "toda":
            remaining = self._flow_left(along, remaining)
        done = not (fresh or doubted) and len(self._arrived) == len(active)
        return Direction(self._tasks, remaining, done)

    def _flow_left(self, along: Floats, to_line: float) -> float:
        """A measure that falls while the flow works, though robots may be leaving the line.

        The flow only ever raises Σ i xᵢ. After that, it brings robots back to the line.
        """
        potential = float(np.arange(len(along)) @ (along - along.mean()))
        if potential > self._potential + _HEADWAY or to_line < self._to_line - _HEADWAY:
            self._potential, self._to_line = max(potential, self._potential), to_line
            self._gains += 1
        return -_HEADWAY * self._gains

    def _line_up(self, team: Team) -> Lineup:
        """A robot that joins late brings the place where it stands as one more slot."""
        known = self._lineup
        places = dict(zip(known.order, known.slots, strict=True)) if known else {}
        places = standing_places(self.scene, team.members) | places
        charges = {name: each.charge for name, each in team.members.items()}
        return line_up(places, self.settings.values(self.scene, charges))

    def _trips(self, lineup: Lineup) -> dict[str, Task]:
        self._slots = dict(zip(self._active, self._free_slots(lineup), strict=False))
        lanes = self._lanes = find_lanes(self.scene, lineup)
        tasks: dict[str, Task] = {}
        for name, slot in self._slots.items():
            if lanes is None:
                tasks[name] = Arrive(slot, tolerance=self.settings.tolerance)
                continue
            here, there = lineup.local(self._places[name]), lineup.local(slot)
            lane = (lanes.forward if there.real > here.real else lanes.backward) - there.imag
            pose = Pose(slot, lineup.line.heading)
            tasks[name] = Overtake(pose, lane, lanes.slant, self.settings.tolerance)
        return tasks

    def _free_slots(self, lineup: Lineup) -> list[complex]:
        """Each lost robot takes one away: that on which its body stands, or else its own."""
        slots, robots = dict(enumerate(lineup.slots)), self.scene.robots
        widest = max(robots[name].radius for name in self._active)
        for rank, name in enumerate(lineup.order):
            if name not in self._active:
                body = self._places.get(name, lineup.slots[rank])
                under = min(slots, key=lambda index: abs(slots[index] - body))
                gap = abs(slots[under] - body) - widest - robots[name].radius
                own = min(slots, key=lambda index: abs(index - rank))
                del slots[under if widest and gap < _BLOCKING else own]
        return list(slots.values())

    def _couples(self, lineup: Lineup) -> dict[str, Task]:
        spacing = max(lineup.spacing, _LEAST_SPACING)
        pace = min(self.scene.robots[name].max_speed for name in lineup.order)
        side = max((1.0, -1.0), key=lambda each: self._room(lineup, each * spacing))
        chain = (None, *self._active, None)
        return {
            name: Couple(
                lineup.line, side, spacing, pace, chain[i], chain[i + 2], self.settings.tolerance
            )
            for i, name in enumerate(self._active)
        }

    def _room(self, lineup: Lineup, beside: float) -> float:
        """How clear of walls the floor is, `beside` metres to the left of the slots."""
        points = [lineup.outer(lineup.local(slot) + 1j * beside) for slot in lineup.slots]
        return float(np.minimum(self.scene.world.clearance(np.array(points)), abs(beside)).sum())

    def drawing(self) -> Drawing:
        lineup = self._lineup
        if lineup is None:
            return Drawing()
        first, last = (lineup.local(lineup.slots[end]).real for end in (0, -1))
        if self._lanes:
            lanes = ((first, last, self._lanes.forward), (last, first, self._lanes.backward))
        lines = [
            Line((lineup.outer(complex(a, side)), lineup.outer(complex(b, side))), "faint", True)
            for a, b, side in (lanes if self._lanes else ((first, last, 0.0),))
        ]
        if self.settings.method == "toda":
            lines.append(Line(self._active))
        spots = tuple(
            Spot(self._slots.get(n, n), "good" if n in self._arrived else "plan", label=str(rank))
            for rank, n in enumerate(self._active, 1)
        )
        caption = f"{len(self._arrived)} of {len(self._active)} are in place"
        return Drawing(tuple(lines), spots, caption, {"Pairs out of order": self._inversions})

    def details(self) -> dict[str, Any]:
        return {"order": self._active}

    def memory(self) -> Lineup | None:
        return self._lineup

    def recall(self, memory: Payload) -> None:
        if isinstance(memory, Lineup):
            self._lineup = memory
