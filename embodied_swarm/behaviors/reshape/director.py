"""`reshape` on the coordinator: plans who goes where, then paces the team or swaps its goals."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from embodied_swarm.behavior_api.control import Task
from embodied_swarm.behavior_api.direction import Direction, Director, Planner, Team
from embodied_swarm.behaviors.reshape.assignment import assign, route_cost
from embodied_swarm.behaviors.reshape.filling import Filling
from embodied_swarm.behaviors.reshape.polynomial import TIME_STEP, Clock, KeepPace, schedule
from embodied_swarm.behaviors.reshape.settings import Method, ReshapeSettings
from embodied_swarm.geometry import Points
from embodied_swarm.motion.background import BackgroundPlan
from embodied_swarm.motion.blockage import find_blockage
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.obstacle_layer import lost_bodies
from embodied_swarm.motion.path import Path
from embodied_swarm.motion.progress import ProgressChecker
from embodied_swarm.motion.starts import standing_places
from embodied_swarm.protocol.drawing import Drawing, Line, Spot
from embodied_swarm.protocol.messages import Payload
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Invalid

_STRIDE, _WINDOW = 2, 10
"""Time steps: by which the schedule is released, and by which a robot may lead the slowest."""
_JAMMED = 8.0
"""Seconds for which a schedule may stand still before it is given up."""
_REVIEW_PERIOD = 1.0
"""Seconds between checks of the plan, at least, while the obstacle layer keeps changing."""
_DRAWN = 24
"""Points in the drawing of a path."""


@dataclass(frozen=True)
class Plan:
    goals: dict[str, complex]
    paths: dict[str, Points] | None = None
    """For a method with a schedule: each robot's place at every time step."""


def make_plan(
    scene: Scene, robots: Mapping[str, complex], places: Sequence[complex], method: Method
) -> Plan:
    """For every method, the assignment settles which robots or places are left over."""
    goals, _ = assign(scene, robots, places)
    if method == "assignment" or not goals:
        return Plan(goals)
    paths = schedule(scene, robots, goals, shortest=method == "least_squares")
    if paths is None:
        return Plan(goals)
    ends = {name: min(places, key=lambda at: abs(at - path[-1])) for name, path in paths.items()}
    return Plan(ends, paths)


def is_outdated(before: Scene, after: Scene, robots: Mapping[str, complex], plan: Plan) -> bool:
    """Whether a change of the obstacle layer blocks a scheduled path, or alters a route much."""
    if plan.paths is not None:
        radii = {name: after.robots[name].radius for name in plan.paths}
        return any(find_blockage(after.world, radii[n], Path(p)) for n, p in plan.paths.items())
    return any(
        abs(route_cost(after, n, robots[n], goal) - route_cost(before, n, robots[n], goal))
        > Margins.of(after).body
        for n, goal in plan.goals.items()
    )


@dataclass(frozen=True)
class ReshapeMemory(Payload, tag="reshape.memory"):
    centre: complex
    """Of the team as the step began."""
    scheduled: bool
    """Whether the team is still to keep a schedule."""
    fallback: str


class ReshapeDirector(Director[ReshapeSettings]):
    def __init__(self, step: ReshapeSettings, scene: Scene, planner: Planner) -> None:
        super().__init__(step, scene, planner)
        self._memory: ReshapeMemory | None = None
        self._places: tuple[complex, ...] = ()
        self._problem: tuple[tuple[str, ...], tuple[complex, ...]] = ((), ())
        """The robots and the free places for which the plan was made."""
        self._planning: BackgroundPlan[Plan] = BackgroundPlan(planner)
        self._review: BackgroundPlan[bool] = BackgroundPlan(planner)
        self._planned_on = self._reviewed_on = scene
        self._filling = Filling(scene, planner, step.tolerance, {}, {})
        self._paths: dict[str, Points] | None = None
        self._tasks: dict[str, Task] = {}
        self._planned = self._reviewed = -math.inf
        self._released = -1
        """The time step of the schedule from which the robots' tasks run."""
        self._progress = ProgressChecker(0.0, _JAMMED * Margins.of(scene).patience)

    def layer_changed(self) -> None:
        self._filling.scene = self.scene

    def step(self, team: Team) -> Direction:
        robots = standing_places(self.scene, team.members)
        if self._memory is None:
            centre = sum(robots.values()) / len(robots)
            self._memory = ReshapeMemory(centre, self.settings.method != "assignment", "")
        if not self._places:
            self._places = self.settings.places(self.scene, self._memory.centre)
            for fault in self.settings.faults(self.scene, self._places):
                return Direction(failure=str(fault))
        problem = (tuple(robots), self._free_places(robots))
        if problem != self._problem or self._is_outdated(team.worked, robots):
            self._problem = problem
            self._replan(robots, self._memory.scheduled)
        if self._planning.is_pending:
            if not self._planning.is_ready:
                return Direction()
            try:
                self._adopt(self._planning.take(), robots, team.now)
            except Invalid as invalid:
                return Direction(failure=str(invalid))
        if self._paths is not None:
            return self._keep_pace(team, robots, self._paths)
        return self._filling.step(team)

    def _free_places(self, robots: Mapping[str, complex]) -> tuple[complex, ...]:
        """Those that no lost robot covers. Anything else on a place may yet be taken away."""
        places, widest = self._places, max(self.scene.robots[name].radius for name in robots)
        reach = widest + Margins.of(self.scene).wall_gap
        for body in lost_bodies(self.scene.world).values() if widest else ():
            places = tuple(at for at in places if abs(at - body.centre) > body.radius + reach)
        return places

    def _is_outdated(self, now: float, robots: dict[str, complex]) -> bool:
        """Reviews the plan in the background after the layer has changed. The team drives on."""
        busy = self._planning.is_pending or self._review.is_pending
        if not (busy or self.scene is self._reviewed_on or now - self._reviewed < _REVIEW_PERIOD):
            self._reviewed, self._reviewed_on = now, self.scene
            ahead = self._paths and {n: p[max(self._released, 0) :] for n, p in self._paths.items()}
            plan = Plan(self._filling.goals, ahead)
            self._review.start(partial(is_outdated, self._planned_on, self.scene, robots, plan))
        return self._review.is_ready and self._review.take()

    def _replan(self, robots: dict[str, complex], scheduled: bool) -> None:
        method = self.settings.method if scheduled else "assignment"
        self._paths, self._planned_on, self._reviewed_on = None, self.scene, self.scene
        self._review.cancel()
        self._planning.start(partial(make_plan, self.scene, robots, self._problem[1], method))

    def _adopt(self, plan: Plan, robots: dict[str, complex], now: float) -> None:
        self._paths, self._planned, self._released = plan.paths, now, -1
        self._progress.reset()
        starts = plan.goals if plan.paths else robots
        self._filling = Filling(
            self.scene, self.planner, self.settings.tolerance, starts, plan.goals
        )
        if plan.paths is None:
            self._leave_schedule("its paths lead through a wall or collide")

    def _leave_schedule(self, why: str) -> None:
        if self._memory and self._memory.scheduled:
            self._memory = ReshapeMemory(self._memory.centre, False, why)
        self._paths = None

    def _keep_pace(
        self, team: Team, robots: dict[str, complex], paths: dict[str, Points]
    ) -> Direction:
        """Releases the schedule as the slowest robot comes along. Clocks need not agree."""
        reports = (team.members[name].report for name in paths)
        slowest = min(
            each.index if isinstance(each, Clock) and abs(each.plan - self._planned) < 1e-3 else 0.0
            for each in reports
        )
        last = len(next(iter(paths.values()))) - 1
        if (first := _STRIDE * int(slowest / _STRIDE)) > self._released:
            self._released = first
            self._tasks = {
                name: KeepPace(self._planned, first, tuple(path[first : first + _WINDOW].tolist()))
                for name, path in paths.items()
            }
        if slowest >= last:
            self._leave_schedule("")
        elif self._progress.update(team.worked, last - self._released):
            self._leave_schedule(
                f"the team was held up {slowest * TIME_STEP:.0f} s into its schedule"
            )
            self._replan(robots, False)
        return Direction(self._tasks)

    def drawing(self) -> Drawing:
        goals, arrived = self._filling.goals, self._filling.arrived
        taken = {goals[name] for name in arrived}
        if self._paths is None:
            lines = tuple(Line((n, goal), "faint") for n, goal in goals.items() if n not in arrived)
        else:
            lines = tuple(
                Line((*path[:: len(path) // _DRAWN + 1].tolist(), goals[name]), "faint")
                for name, path in self._paths.items()
            )
        spots = tuple(Spot(place, "good" if place in taken else "plan") for place in self._places)
        caption = f"{len(taken)} of {len(self._places)} places are taken"
        if self._memory and self._memory.fallback:
            caption += f"; by assignment, since {self._memory.fallback}"
        return Drawing(lines, spots, caption)

    def details(self) -> dict[str, Any]:
        return {"goals": self._filling.goals}

    def results(self) -> dict[str, Any]:
        fallback = self._memory.fallback if self._memory else ""
        return {"reshape_fallback": fallback} if fallback else {}

    def memory(self) -> ReshapeMemory | None:
        return self._memory

    def recall(self, memory: Payload) -> None:
        if isinstance(memory, ReshapeMemory):
            self._memory = memory
