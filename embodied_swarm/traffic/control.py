"""Decides which robots follow a traffic plan, and when a new one is made.

Robots drive their own routes unless they are in each other's way: because the floor is crowded,
because they are about to meet in a narrow passage, or because one has stalled. One plan then covers
them, and any robot that comes near them. Each is let go once it needs the plan no longer.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from embodied_swarm.behavior_api.direction import Planner
from embodied_swarm.geometry import to_xy
from embodied_swarm.motion.background import SlicedPlan
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.obstacle_layer import standing_bodies
from embodied_swarm.motion.path import find_path
from embodied_swarm.protocol.messages import Status
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.traffic.execution import Execution
from embodied_swarm.traffic.foresight import Foresight
from embodied_swarm.traffic.plan import TrafficPlan
from embodied_swarm.traffic.planning import plan_traffic
from embodied_swarm.traffic.stalls import ELSEWHERE, Stalls

_PERIOD = 0.5
"""Seconds between reviews."""
_JOINING, _LEAVING = 7.0, 10.0
"""Body lengths from a robot that needs its path: within which others join the plan, and beyond
which they leave it."""
_SHORTEST_LIFE = 3.0
"""Seconds for which a plan is kept though a robot outside it wants another."""
_CLEARING = 15.0
"""Seconds for which robots keep out of the way of a Pioneer that steers itself."""


@dataclass(frozen=True)
class _Occasion:
    """Why a plan was made."""

    time: float
    robots: Mapping[str, Status]
    """Those that it is for, as they were then."""
    stalled: Status | None
    clear_of: tuple[complex, ...]
    """The route of the stalled robot, if its task lets no plan steer it."""


class Traffic:
    def __init__(self, scene: Scene, planner: Planner) -> None:
        self._scene, self._planner, self._margins = scene, planner, Margins.of(scene)
        self.reset()

    def reset(self) -> None:
        self._stalls, self._foresight = Stalls(self._scene), Foresight(self._scene, self._planner)
        self._planning: SlicedPlan[TrafficPlan] = SlicedPlan(self._planner)
        self._execution: Execution | None = None
        self._occasion = _Occasion(-math.inf, {}, None, ())
        self._reviewed = -math.inf

    @property
    def detours(self) -> Mapping[str, tuple[complex, ...]]:
        """The waypoints of each robot that follows the plan. While one is being made, they wait."""
        if self._planning.is_pending:
            return dict.fromkeys(self._occasion.robots, ())
        return self._execution.detours if self._execution else {}

    def update(
        self,
        now: float,
        scene: Scene,
        robots: Mapping[str, Status],
        steering: Collection[str],
    ) -> None:
        """`robots` are the living ones, and `scene` has the bodies of the rest in its layer. No
        plan may move those that are `steering` by themselves."""
        is_due = now - self._reviewed >= _PERIOD - 1e-6
        if not (is_due or self._execution or self._planning.is_pending):
            return
        movable = {
            name: status
            for name, status in robots.items()
            if scene.robots[name].radius and name not in steering
        }
        self._keep_only(movable)
        if is_due and not self._planning.is_pending:
            self._reviewed = now
            self._review(now, scene, robots, movable)
        if (plan := self._planning.advance()) is not None:
            self._execution = Execution(scene, plan, self._occasion.robots)
            self._keep_only(movable)
        if self._execution is not None:
            self._execution.advance(robots)

    def let_go(self, names: Collection[str]) -> None:
        """These robots must brake now, and not drive on to the waypoints that they were sent."""
        if self._planning.is_pending and not self._occasion.robots.keys().isdisjoint(names):
            self.reset()
        elif self._execution is not None:
            self._keep_only(self._execution.paths.keys() - set(names))

    def _keep_only(self, names: Collection[str]) -> None:
        if (execution := self._execution) is not None:
            for name in [name for name in execution.paths if name not in names]:
                execution.dismiss(name)
            if not execution.paths:
                self._execution = None

    def _review(
        self, now: float, scene: Scene, robots: Mapping[str, Status], movable: Mapping[str, Status]
    ) -> None:
        execution, stalled = self._execution, self._stalls.update(now, robots)
        members = list(execution.paths) if execution else []
        if execution is not None:
            failed = execution.review(now, scene.world, robots, self._is_clearing(now, robots))
            if failed := failed or self._change_members(execution, movable):
                self._begin(now, scene, robots, movable, [failed, *members], robots[failed])
                return
        free = {name: each for name, each in movable.items() if name not in self.detours}
        foreseen = [name for name in self._foresight.update(scene, free) if name not in members]
        if now - self._occasion.time < _SHORTEST_LIFE * self._margins.patience:
            return
        if stalled := [name for name in stalled if self._has_company(scene, robots, name)]:
            self._begin(now, scene, robots, movable, [*stalled, *members], robots[stalled[0]])
        elif foreseen:
            self._begin(now, scene, robots, movable, [*foreseen, *members], None)

    def _has_company(self, scene: Scene, robots: Mapping[str, Status], name: str) -> bool:
        """Whether a robot or an obstacle is near. If none is, no plan can end this one's stall."""
        place, reach = robots[name].position, _JOINING * self._margins.body
        return scene.world.clearance_at(place) < reach or any(
            abs(each.position - place) < reach for other, each in robots.items() if other != name
        )

    def _is_clearing(self, now: float, robots: Mapping[str, Status]) -> bool:
        """Whether robots keep off the route of one that steers itself, and has yet to pass."""
        occasion, margins = self._occasion, self._margins
        if not (occasion.clear_of and occasion.stalled and occasion.stalled.name in robots):
            return False
        status = robots[occasion.stalled.name]
        has_passed = abs(status.position - occasion.stalled.position) > ELSEWHERE * margins.body
        is_over = now - occasion.time > _CLEARING * margins.patience
        return not (has_passed or is_over or status.goal is None)

    def _change_members(self, execution: Execution, movable: Mapping[str, Status]) -> str | None:
        """Returns a robot that has come near, and that the plan has no room for."""
        first, body = self._occasion.robots, self._margins.body
        busy = [
            movable[name].position
            for name, path in execution.paths.items()
            if execution.needs_its_path(name)
            # Its own route could take it straight back into what the plan was made for.
            or (
                len(path) > 1
                and name in first
                and abs(movable[name].position - first[name].position) < _LEAVING * body
            )
        ]
        if not busy:
            self._execution = None
            return None
        apart = KDTree(to_xy(busy)).query(to_xy([each.position for each in movable.values()]))[0]
        for (name, status), distance in zip(movable.items(), apart.tolist(), strict=True):
            if name not in execution.paths:
                if distance < _JOINING * body and not execution.enlist(status):
                    return name
            elif execution.has_strayed(status) or (
                distance > _LEAVING * body and len(execution.paths[name]) > 1
            ):
                execution.dismiss(name)
        return None

    def _begin(
        self,
        now: float,
        scene: Scene,
        robots: Mapping[str, Status],
        movable: Mapping[str, Status],
        names: list[str],
        stalled: Status | None,
    ) -> None:
        """Starts a plan for `names`, for the robots near them, and for all that stand."""
        margins, attempt = self._margins, 0
        clear_of: tuple[complex, ...] = ()
        if stalled is not None:
            attempt = self._stalls.count_attempt(stalled.name, stalled.position)
            if stalled.name not in movable:
                clear_of = _route_ahead(scene, stalled, 2 * ELSEWHERE * margins.body)
        tree = KDTree(to_xy([robots[name].position for name in names]))
        apart = (
            tree.query(to_xy([each.position for each in movable.values()]))[0]
            if movable
            else np.zeros(0)
        )
        near = [
            name
            for (name, status), distance in zip(movable.items(), apart.tolist(), strict=True)
            if distance < _JOINING * margins.body or status.state in ("idle", "done")
        ]
        planned = {name: movable[name] for name in (*names, *near) if name in movable}
        fixed = {
            n: s for n, s in robots.items() if n not in movable and margins.is_stopped(s.velocity)
        }
        self._execution, self._occasion = None, _Occasion(now, planned, stalled, clear_of)
        if planned:
            bodies = standing_bodies(scene, fixed)
            self._planning.start(plan_traffic(scene, planned, bodies, clear_of, attempt))


def _route_ahead(scene: Scene, status: Status, metres: float) -> tuple[complex, ...]:
    """Points along the next `metres` of a robot's route."""
    radius, goal = scene.robots[status.name].radius, status.goal or 0j
    if (path := find_path(scene.world, radius, status.position, goal)) is None:
        return ()
    arcs = path.even_arcs(radius)
    return tuple(path.sample(arcs[arcs <= min(metres, status.remaining)]).tolist())
