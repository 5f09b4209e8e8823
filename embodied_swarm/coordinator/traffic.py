"""Right of way, for stand-offs that the robots' own avoidance does not settle."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial

from embodied_swarm.behaviors.direction import Planner
from embodied_swarm.coordinator.roster import Roster
from embodied_swarm.coordinator.shunting import Shunting, plan_shunting
from embodied_swarm.coordinator.step_run import Assignment
from embodied_swarm.protocol.messages import Status
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.world.floor import Circle

_PERIOD = 0.5
"""Seconds between looks for stalled robots."""
_STALL = 4.0
"""Seconds in which a robot with a goal must get `_HEADWAY` metres nearer to it."""
_HEADWAY = 0.25
_JAMMED = 6.0
"""Seconds without a robot reaching a station after which a plan is dropped."""
_PIONEER_SPEED = 1.2
"""A slower team gets more than these times."""
_OPEN_REACH, _WALLED_REACH, _MAX_REACH = 3.0, 8.0, 18.0
"""Metres round a stalled robot that a plan covers. Each further attempt covers half more."""
_CROWD = 40
"""The most robots in one plan."""


@dataclass
class _StandOff:
    stalled: str
    centre: complex
    reach: float
    plan: Future[Shunting | None]
    advanced: float
    """When a robot last reached a station."""


class Traffic:
    def __init__(self, scene: Scene, planner: Planner) -> None:
        self._scene, self._planner = scene, planner
        slowest = min(robot.max_speed for robot in scene.robots.values())
        self._patience = max(math.sqrt(_PIONEER_SPEED / slowest), 1.0)
        self.reset()

    def reset(self) -> None:
        self.detours: dict[str, tuple[complex, ...]] = {}
        self._stand_offs: list[_StandOff] = []
        self._headway: dict[str, tuple[float, float]] = {}
        """For each robot with a goal, its least distance so far and when it was reached."""
        self._attempts: Counter[str] = Counter()
        self._stalled_at: dict[str, complex] = {}
        self._looked = -math.inf

    def update(self, now: float, roster: Roster, assignments: Mapping[str, Assignment]) -> None:
        self.detours = {}
        self._stand_offs = [
            each for each in self._stand_offs if self._drive(now, each, roster.alive)
        ]
        if now - self._looked < _PERIOD - 1e-6:
            return
        self._looked = now
        for name in self._stalled(now, roster.alive):
            here = roster.alive[name].position
            if all(abs(each.centre - here) > each.reach + _OPEN_REACH for each in self._stand_offs):
                self._begin(now, name, roster, assignments)

    def _stalled(self, now: float, robots: Mapping[str, Status]) -> list[str]:
        """The robots that get no nearer to their goals, the longest stalled first."""
        headway = {}
        for name, status in robots.items():
            if status.goal is not None and status.state == "moving":
                least, since = self._headway.get(name, (math.inf, now))
                fresh = not least - _HEADWAY < status.remaining < least + 3.0
                headway[name] = (status.remaining, now) if fresh else (least, since)
        self._headway = headway
        stalled = [
            name
            for name, (_, since) in headway.items()
            # One that is still driving is going round something, and gets longer.
            if now - since
            > _STALL * self._patience * (3 if abs(robots[name].velocity) > 0.3 else 1)
            and self._scene.robots[name].radius
        ]
        return sorted(stalled, key=lambda name: headway[name][1])

    def _begin(
        self, now: float, stalled: str, roster: Roster, assignments: Mapping[str, Assignment]
    ) -> None:
        specs, centre = self._scene.robots, roster.alive[stalled].position
        if abs(self._stalled_at.get(stalled, math.inf) - centre) > _OPEN_REACH:
            self._stalled_at[stalled], self._attempts[stalled] = centre, 0
        attempt = self._attempts[stalled]
        self._attempts[stalled] += 1
        # Each failure lengthens the wait, so that a hopeless stall costs little.
        self._headway[stalled] = (self._headway[stalled][0], now + max(attempt - 2, 0) * _STALL)
        wrecks = [
            Circle(each.position, specs[each.name].radius + each.doubt) for each in roster.absent
        ]
        bodies = list(wrecks)
        fixed = {name for name, each in assignments.items() if each.task and not each.task.yields}
        movable = {}
        for name, status in roster.alive.items():
            if not specs[name].radius:
                continue
            if name == stalled or name not in fixed:
                movable[name] = status
            else:
                bodies.append(Circle(status.position, specs[name].radius))
        walled = self._scene.world.clearance_at(centre) < 1.5
        reach = min((_WALLED_REACH if walled else _OPEN_REACH) * 1.5 ** min(attempt, 5), _MAX_REACH)
        apart = sorted(abs(each.position - centre) for each in movable.values())
        reach = min([reach, *apart[_CROWD : _CROWD + 1]])
        free = {name: each for name, each in movable.items() if name not in self.detours}
        problem = (self._scene, stalled, free, bodies, reach, attempt, stalled in fixed, wrecks)
        plan = self._planner(partial(plan_shunting, *problem))
        self._stand_offs.append(_StandOff(stalled, centre, reach, plan, now))

    def _drive(self, now: float, stand_off: _StandOff, robots: Mapping[str, Status]) -> bool:
        """Hands out a plan's waypoints. False once it is over."""
        if not stand_off.plan.done():
            stand_off.advanced = now
            return True
        plan = stand_off.plan.result()
        if plan is None or any(name not in robots or name in self.detours for name in plan.robots):
            return False
        reached = plan.reached
        detours = plan.detours(robots)
        if plan.reached != reached:
            stand_off.advanced = now
        # A robot that has met its partner on the way, say, needs its path no longer.
        needed = stand_off.stalled in robots and robots[stand_off.stalled].goal is not None
        if not (detours and needed) or now - stand_off.advanced > _JAMMED * self._patience:
            return False
        self.detours |= detours
        return True
