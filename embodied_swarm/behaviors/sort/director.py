"""`sort` on the coordinator: fixes the line and the order, and hands out slots or neighbours."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np

from embodied_swarm.behavior_api.control import Task
from embodied_swarm.behavior_api.direction import Direction, Director, Planner, Team
from embodied_swarm.behaviors.sort.direct import Lanes, Overtake, find_lanes
from embodied_swarm.behaviors.sort.exchange import Exchange
from embodied_swarm.behaviors.sort.lineup import Lineup, line_up
from embodied_swarm.behaviors.sort.settings import SortSettings
from embodied_swarm.behaviors.sort.toda import Couple
from embodied_swarm.geometry import Pose
from embodied_swarm.motion.arrive import Arrive
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.obstacle_layer import lost_bodies
from embodied_swarm.motion.progress import ProgressChecker
from embodied_swarm.motion.starts import standing_places
from embodied_swarm.protocol.drawing import Drawing, Line, Spot
from embodied_swarm.protocol.messages import Payload
from embodied_swarm.protocol.specs import Scene

_FLOW_ENDED = 5.0
"""Seconds without a gain in order after which `toda` only has to bring robots back to the line."""


class SortDirector(Director[SortSettings]):
    def __init__(self, step: SortSettings, scene: Scene, planner: Planner) -> None:
        super().__init__(step, scene, planner)
        self._lineup: Lineup | None = None
        self._lanes: Lanes | None = None
        self._active: tuple[str, ...] = ()
        self._slots: dict[str, complex] = {}
        self._tasks: dict[str, Task] = {}
        self._arrived: set[str] = set()
        self._inversions, self._stale, self._margins = 0, False, Margins.of(scene)
        self._flow = ProgressChecker(self._margins.passing_gap, _FLOW_ENDED)

    def layer_changed(self) -> None:
        self._stale = True

    def step(self, team: Team) -> Direction:
        lineup = self._lineup
        if lineup is None or not team.members.keys() <= set(lineup.order):
            lineup = self._lineup = self._line_up(team)
        active = tuple(name for name in lineup.order if name in team.members)
        fresh, toda = active != self._active, self.settings.method == "toda"
        if fresh:
            self._flow.reset()
        if fresh or self._stale:
            self._active, self._stale = active, False
            self._tasks = self._couples(lineup) if toda else self._trips(lineup, team)
        along = np.array([lineup.local(team.members[name].position).real for name in active])
        self._inversions = int(np.triu(along[:, None] > along).sum())
        self._arrived = {name for name, each in team.members.items() if each.state == "done"}
        # Robots judge by neighbours that may be hidden. Poses that do not drift confirm it.
        unsorted = self._inversions and toda and self.scene.sensing.localization == "global"
        done = not (fresh or unsorted) and len(self._arrived) == len(active)
        # The flow only ever raises Σ i xᵢ. While it does, robots may rightly be leaving the line.
        potential = float(np.arange(len(along)) @ (along - along.mean()))
        if toda and not self._flow.update(team.worked, -potential):
            return Direction(self._tasks, done=done)
        return Direction(self._tasks, sum(each.remaining for each in team.members.values()), done)

    def _line_up(self, team: Team) -> Lineup:
        """A robot that joins late brings the place where it stands as one more slot."""
        known = self._lineup
        places = dict(zip(known.order, known.slots, strict=True)) if known else {}
        places = standing_places(self.scene, team.members) | places
        charges = {name: each.charge for name, each in team.members.items()}
        return line_up(places, self.settings.values(self.scene, charges), self._margins)

    def _trips(self, lineup: Lineup, team: Team) -> dict[str, Task]:
        self._slots = dict(zip(self._active, self._free_slots(lineup), strict=False))
        lanes = self._lanes = find_lanes(self.scene, lineup, list(self._slots.values()))
        tasks: dict[str, Task] = {}
        for name, slot in self._slots.items():
            if lanes is None:
                tasks[name] = Arrive(slot, tolerance=self.settings.tolerance)
                continue
            here, there = lineup.local(team.members[name].position), lineup.local(slot)
            lane = (lanes.forward if there.real > here.real else lanes.backward) - there.imag
            pose = Pose(slot, lineup.line.heading)
            tasks[name] = Overtake(pose, lane, lanes.slant, self.settings.tolerance)
        return tasks

    def _free_slots(self, lineup: Lineup) -> list[complex]:
        """Each lost robot takes one away: that on which its body stands, or else its own."""
        slots, lost = dict(enumerate(lineup.slots)), lost_bodies(self.scene.world)
        widest = max(self.scene.robots[name].radius for name in self._active)
        for rank, name in enumerate(lineup.order):
            if name not in self._active:
                taken = min(slots, key=lambda index: abs(index - rank))
                if widest and (body := lost.get(name)):
                    gap, under = min((abs(at - body.centre), i) for i, at in slots.items())
                    taken = under if gap < widest + body.radius + self._margins.least_gap else taken
                del slots[taken]
        return list(slots.values())

    def _couples(self, lineup: Lineup) -> dict[str, Task]:
        robots, margins = [self.scene.robots[name] for name in self._active], self._margins
        pace = min(robot.max_speed for robot in robots)
        beside = max(lineup.spacing, margins.lane_gap)
        side = max((1.0, -1.0), key=lambda each: self._room(lineup, each * beside))
        chain = (None, *self._active, None)
        links = {name: (chain[i], chain[i + 2]) for i, name in enumerate(self._active)}
        if self._active == lineup.order and all(robot.ideal for robot in robots):
            band = max(abs(lineup.local(slot).imag) for slot in lineup.slots) + margins.resolution
            if (height := self._free_height(lineup, band)) > 0.0:
                return {
                    name: Exchange(lineup.line, side * height, band, pace, *link)
                    for name, link in links.items()
                }
        along = [lineup.local(slot).real for slot in self._free_slots(lineup)]
        least = [a.radius + b.radius + margins.passing_gap for a, b in pairwise(robots)]
        leads = [along[0], *np.maximum(np.diff(along), least).tolist()]
        return {
            name: Couple(lineup.line, side, lead, pace, *link, self.settings.tolerance)
            for (name, link), lead in zip(links.items(), leads, strict=True)
        }

    def _room(self, lineup: Lineup, beside: float) -> float:
        """How clear of mapped walls the floor is, `beside` metres to the left of the slots."""
        points = [lineup.outer(lineup.local(slot) + 1j * beside) for slot in lineup.slots]
        clearance = self.scene.world.mapped.clearance(np.array(points))
        return float(np.minimum(clearance, abs(beside)).sum())

    def _free_height(self, lineup: Lineup, band: float) -> float:
        """The factor, up to 1, on the height of the widest orbit that keeps it clear of walls."""
        first, last = (lineup.local(lineup.slots[end]).real for end in (0, -1))
        step = self._margins.resolution
        points = [lineup.outer(x) for x in np.arange(first, last + step, step).tolist()]
        room = self.scene.world.mapped.clearance(np.array(points)).min()
        room -= band + self._margins.route_gap
        return float(min(2 * room / max(last - first, step), 1.0))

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
