"""Right of way, for deadlocks that the robots' own avoidance does not settle."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from embodied_swarm.behavior_api.control import Task
from embodied_swarm.behavior_api.direction import Planner
from embodied_swarm.motion.background import BackgroundPlan
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.progress import ProgressChecker
from embodied_swarm.protocol.messages import Status
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.traffic.resolution import Resolution, plan_resolution
from embodied_swarm.world.floor import Circle

_PERIOD = 0.5
"""Seconds between looks for stalled robots."""
_STALL = 4.0
"""Seconds in which a Pioneer with a goal must get half a body length nearer to it."""
_GOING_ROUND = 3.0
"""A robot that is still driving is going round something, and gets so many times as long."""
_NEW_ROUTE = 5.5
"""Body lengths. A robot whose distance to go grows by more has a new goal or a new route."""
_JAMMED = 6.0
"""Seconds without a Pioneer reaching a vertex after which a plan is dropped."""
_OPEN_REACH, _WALLED_REACH, _MAX_REACH = 5.5, 15.0, 33.0
"""Body lengths round a stalled robot that a plan covers. Each further attempt covers half more."""
_WALLED = 2.8
"""Body lengths from a wall within which a robot is not on open floor."""
_CROWD = 40
"""The most robots in one plan."""


@dataclass
class _Deadlock:
    stalled: str
    centre: complex
    reach: float
    planning: BackgroundPlan[Resolution | None]
    progress: ProgressChecker
    plan: Resolution | None = None


class Traffic:
    def __init__(self, scene: Scene, planner: Planner) -> None:
        self._robots, self._planner, self._margins = scene.robots, planner, Margins.of(scene)
        self.reset()

    def reset(self) -> None:
        self.detours: dict[str, tuple[complex, ...]] = {}
        self._deadlocks: list[_Deadlock] = []
        self._progress: dict[str, ProgressChecker] = {}
        """For each robot that has a goal."""
        self._attempts: Counter[str] = Counter()
        self._stalled_at: dict[str, complex] = {}
        self._looked = -math.inf

    def update(
        self,
        now: float,
        scene: Scene,
        robots: Mapping[str, Status],
        tasks: Mapping[str, Task | None],
    ) -> None:
        """`robots` are the living ones, and `scene` has the bodies of the rest in its layer."""
        self.detours = {}
        self._deadlocks = [each for each in self._deadlocks if self._drive(now, each, robots)]
        if now - self._looked < _PERIOD - 1e-6:
            return
        self._looked, apart = now, _OPEN_REACH * self._margins.body
        for name in self._stalled(now, robots):
            here = robots[name].position
            if all(abs(each.centre - here) > each.reach + apart for each in self._deadlocks):
                self._begin(scene, name, robots, tasks)

    def _stalled(self, now: float, robots: Mapping[str, Status]) -> list[str]:
        """The robots that get no nearer to their goals, the longest stalled first."""
        margins, before, stalled = self._margins, self._progress, []
        self._progress = {}
        for name, status in robots.items():
            if status.goal is None or status.state != "moving" or not self._robots[name].radius:
                continue
            progress = self._progress[name] = before.get(name) or ProgressChecker(
                margins.body / 2, _STALL * margins.patience, _NEW_ROUTE * margins.body
            )
            if status.gives_way:
                progress.reset()
            progress.update(now, status.remaining)
            driving = abs(status.velocity) > 2.5 * margins.speed_uncertainty
            if progress.idle > progress.patience * (_GOING_ROUND if driving else 1.0):
                stalled.append(name)
        return sorted(stalled, key=lambda name: -self._progress[name].idle)

    def _begin(
        self,
        scene: Scene,
        stalled: str,
        robots: Mapping[str, Status],
        tasks: Mapping[str, Task | None],
    ) -> None:
        centre, body = robots[stalled].position, self._margins.body
        if abs(self._stalled_at.get(stalled, math.inf) - centre) > _OPEN_REACH * body:
            self._stalled_at[stalled], self._attempts[stalled] = centre, 0
        attempt = self._attempts[stalled]
        self._attempts[stalled] += 1
        # Each failure lengthens the wait, so that a hopeless stall costs little.
        self._progress[stalled].idle = -max(attempt - 2, 0) * _STALL
        fixed = {name for name, task in tasks.items() if task and not task.yields}
        bodies, movable = [], {}
        for name, status in robots.items():
            if not (radius := self._robots[name].radius):
                continue
            if name == stalled or name not in fixed:
                movable[name] = status
            else:
                bodies.append(Circle(status.position, radius))
        walled = scene.world.clearance_at(centre) < _WALLED * body
        reach = min((_WALLED_REACH if walled else _OPEN_REACH) * 1.5 ** min(attempt, 5), _MAX_REACH)
        apart = sorted(abs(each.position - centre) for each in movable.values())
        reach = min([reach * body, *apart[_CROWD : _CROWD + 1]])
        free = {name: each for name, each in movable.items() if name not in self.detours}
        planning: BackgroundPlan[Resolution | None] = BackgroundPlan(self._planner)
        planning.start(
            partial(plan_resolution, scene, stalled, free, bodies, reach, attempt, stalled in fixed)
        )
        progress = ProgressChecker(0.5, _JAMMED * self._margins.patience)
        self._deadlocks.append(_Deadlock(stalled, centre, reach, planning, progress))

    def _drive(self, now: float, deadlock: _Deadlock, robots: Mapping[str, Status]) -> bool:
        """Hands out a plan's waypoints. False once it is over."""
        if deadlock.planning.is_ready:
            deadlock.plan = deadlock.planning.take()
        if deadlock.planning.is_pending:
            return True
        plan = deadlock.plan
        if plan is None or any(name not in robots or name in self.detours for name in plan.robots):
            return False
        detours = plan.detours(robots)
        # A robot that has met its partner on the way, say, needs its path no longer.
        needed = deadlock.stalled in robots and robots[deadlock.stalled].goal is not None
        if not (detours and needed) or deadlock.progress.update(now, -plan.reached):
            return False
        self.detours |= detours
        return True
