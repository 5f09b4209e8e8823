"""Right of way, for stand-offs that the robots' own avoidance does not settle."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from embodied_swarm.coordinator.refuges import Lane, RefugeMap
from embodied_swarm.coordinator.roster import Roster
from embodied_swarm.coordinator.step_run import Assignment
from embodied_swarm.protocol.messages import Status
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.world.routes import find_route

_PERIOD = 0.5
"""Seconds between looks at the traffic."""
_STALL = 4.0
"""Seconds in which a robot with a goal must get `_HEADWAY` metres nearer to it."""
_HEADWAY = 0.25
_CLEARED = 2.5
"""Metres of its route that are cleared ahead of the robot with right of way."""
_KEPT_FREE = 12.0
"""Metres of that route on which nobody may take refuge."""
_IN_LANE = 0.15
"""Metres of gap to a lane within which a robot is in the way."""
_GIVE_UP = 12.0
"""Seconds without anyone moving after which a right of way is taken back."""
_APART = 4.0
"""Metres between the robots of two rights of way."""


@dataclass
class _Passage:
    """One robot's right of way."""

    moved: float
    """When one of its robots last moved."""
    yielders: dict[str, Lane] = field(default_factory=dict)
    """Each one's way from where it stood to its refuge."""


class Traffic:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self.reset()

    def reset(self) -> None:
        self.detours: dict[str, tuple[complex, ...]] = {}
        self._passages: dict[str, _Passage] = {}
        self._headway: dict[str, tuple[float, float]] = {}
        """For each robot with a goal, its least distance so far and when it was reached."""
        self._looked = -math.inf

    def update(self, now: float, roster: Roster, assignments: Mapping[str, Assignment]) -> None:
        if now - self._looked < _PERIOD - 1e-6:
            return
        self._looked = now
        robots = {n: each for n, each in roster.alive.items() if self._scene.robots[n].radius}
        stalled = self._stalled(now, robots)
        if not stalled and not self._passages:
            return
        fixed = {each.name: each.position for each in roster.absent}
        for name, status in robots.items():
            task = assignments[name].task
            if task is not None and not task.yields:
                fixed[name] = status.position
        for name in stalled:
            busy = [each for owner, p in self._passages.items() for each in (owner, *p.yielders)]
            here = robots[name].position
            if all(
                each not in robots or abs(robots[each].position - here) > _APART for each in busy
            ):
                self._passages[name] = _Passage(now)
        for owner, passage in list(self._passages.items()):
            if not self._clear_way(now, owner, passage, robots, fixed):
                del self._passages[owner]
                self._headway.pop(owner, None)
        self.detours = {
            name: tuple(lane.points[1:].tolist())
            for passage in self._passages.values()
            for name, lane in passage.yielders.items()
        }

    def _stalled(self, now: float, robots: Mapping[str, Status]) -> list[str]:
        """The robots that get no nearer to their goals, the longest stalled first."""
        headway = {}
        for name, status in robots.items():
            if status.goal is not None and status.state == "moving":
                least, since = self._headway.get(name, (math.inf, now))
                fresh = not least - _HEADWAY < status.remaining < least + 3.0
                headway[name] = (status.remaining, now) if fresh else (least, since)
        self._headway = headway
        stalled = [name for name, (_, since) in headway.items() if now - since > _STALL]
        return sorted(stalled, key=lambda name: headway[name][1])

    def _clear_way(
        self,
        now: float,
        owner: str,
        passage: _Passage,
        robots: Mapping[str, Status],
        fixed: Mapping[str, complex],
    ) -> bool:
        """Sends whoever is in the owner's way to a refuge. False once that is over."""
        specs, status = self._scene.robots, robots.get(owner)
        if status is None or status.goal is None:
            return False
        radius = specs[owner].radius
        found = find_route(self._scene.world, radius, status.position, status.goal)
        if found is None:
            return False
        route = Lane(np.array([status.position, *found[1]]), radius).cut(status.remaining)
        kept_free = route.cut(_KEPT_FREE)
        yielders = passage.yielders
        for name, lane in list(yielders.items()):
            passed = kept_free.gaps(lane.points, lane.radius).min() > _IN_LANE
            if name not in robots or (passed and abs(lane.points[0] - status.position) > 1.0):
                del yielders[name]
        taken = {each for p in self._passages.values() for each in p.yielders} | set(self._passages)
        free = [name for name in robots if name not in taken and name not in fixed]
        lanes, refuges = [route.cut(_CLEARED)], None
        lanes += [lane.beyond(robots[name].position) for name, lane in yielders.items()]
        for lane in lanes:  # It grows: those in a yielder's way yield in turn.
            for name in lane.blockers(
                {each: robots[each].position for each in free}, specs, _IN_LANE
            ):
                refuges = refuges or RefugeMap(self._scene, status.position)
                places = {each: robots[each].position for each in robots} | dict(fixed)
                places |= {each: complex(way.points[-1]) for each, way in yielders.items()}
                way = refuges.way_out(name, places, {owner, *fixed}, [kept_free, *lanes[1:]])
                free.remove(name)
                if way is not None:
                    yielders[name] = way
                    lanes.append(way)
        if any(abs(robots[name].velocity) > 0.1 for name in yielders):
            passage.moved = now
        passage.moved = max(passage.moved, self._headway.get(owner, (0.0, now))[1])
        return bool(yielders) and now - passage.moved < _GIVE_UP
