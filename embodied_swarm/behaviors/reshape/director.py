"""`reshape` on the coordinator: plans who goes where, then paces the team or swaps its goals."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from embodied_swarm.behavior_api.control import Task
from embodied_swarm.behavior_api.direction import Direction, Director, Planner, Team
from embodied_swarm.behaviors.reshape.assignment import assign
from embodied_swarm.behaviors.reshape.filling import Filling
from embodied_swarm.behaviors.reshape.polynomial import BEAT, Clock, KeepPace, schedule
from embodied_swarm.behaviors.reshape.settings import ReshapeSettings
from embodied_swarm.geometry import Points
from embodied_swarm.motion.starts import standing_places
from embodied_swarm.protocol.drawing import Drawing, Line, Spot
from embodied_swarm.protocol.messages import Payload
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Invalid

_STRIDE, _WINDOW = 2, 10
"""Beats by which the schedule is released, and beats that a robot may be ahead of the slowest."""
_JAMMED = 8.0
"""Seconds for which a schedule may stand still before it is given up."""
_LONGEST_TICK = 0.5
"""Seconds. A longer gap between ticks was a pause."""
_BLOCKING = 0.1
"""Metres of gap within which a lost robot's body takes up a place."""
_DRAWN = 24
"""Points in the drawing of a path."""


@dataclass(frozen=True)
class Plan:
    goals: dict[str, complex]
    paths: dict[str, Points] | None = None
    """For `polynomial`: each robot's place at every beat."""


def make_plan(
    scene: Scene, robots: Mapping[str, complex], places: Sequence[complex], polynomial: bool
) -> Plan:
    """Either way, the assignment settles which robots or places are left over."""
    goals, _ = assign(scene, robots, places)
    paths = schedule(scene, robots, goals) if polynomial and goals else None
    if paths is None:
        return Plan(goals)
    ends = {name: min(places, key=lambda at: abs(at - path[-1])) for name, path in paths.items()}
    return Plan(ends, paths)


@dataclass(frozen=True)
class Progress(Payload, tag="reshape.memory"):
    centre: complex
    """Of the team as the step began."""
    scheduled: bool
    """Whether the team is still to keep a schedule."""
    fallback: str


class ReshapeDirector(Director[ReshapeSettings]):
    def __init__(self, step: ReshapeSettings, scene: Scene, planner: Planner) -> None:
        super().__init__(step, scene, planner)
        self._progress: Progress | None = None
        self._places: tuple[complex, ...] = ()
        self._robots: dict[str, complex] = {}
        """Where each robot was last heard from."""
        self._active: tuple[str, ...] = ()
        self._planning: Future[Plan] | None = None
        self._filling = Filling(scene, planner, step.tolerance, {}, {})
        self._paths: dict[str, Points] | None = None
        self._tasks: dict[str, Task] = {}
        self._planned = self._released = -math.inf
        self._beat, self._now, self._worked = -1, math.inf, 0.0

    def step(self, team: Team) -> Direction:
        # A pause is not a jam, so waiting is timed by the seconds for which the step has run.
        self._worked += min(max(team.now - self._now, 0.0), max(_LONGEST_TICK, 1 / self.scene.rate))
        self._now, team = team.now, replace(team, now=self._worked)
        robots = standing_places(self.scene, team.members)
        self._robots |= robots
        if self._progress is None:
            centre = sum(robots.values()) / len(robots)
            self._progress = Progress(centre, self.settings.method == "polynomial", "")
        if not self._places:
            self._places = self.settings.places(self.scene, self._progress.centre)
            for fault in self.settings.faults(self.scene, self._places):
                return Direction(failure=str(fault))
        if tuple(robots) != self._active:
            self._active = tuple(robots)
            self._replan(robots, self._progress.scheduled)
        if self._planning is not None:
            if not self._planning.done():
                return Direction()
            try:
                self._adopt(self._planning.result(), robots, team.now)
            except Invalid as invalid:
                return Direction(failure=str(invalid))
        if self._paths is not None:
            return self._keep_pace(team, robots, self._paths)
        return self._filling.step(team)

    def _replan(self, robots: dict[str, complex], polynomial: bool) -> None:
        specs, places = self.scene.robots, list(self._places)
        widest = max(specs[name].radius for name in robots)
        for name, body in self._robots.items():
            if name not in robots and widest and specs[name].radius:
                reach = widest + specs[name].radius + _BLOCKING
                places = [place for place in places if abs(place - body) > reach]
        self._paths = None
        self._planning = self.planner(partial(make_plan, self.scene, robots, places, polynomial))

    def _adopt(self, plan: Plan, robots: dict[str, complex], now: float) -> None:
        self._planning, self._paths, self._beat = None, plan.paths, -1
        starts = plan.goals if plan.paths else robots
        self._filling = Filling(
            self.scene, self.planner, self.settings.tolerance, starts, plan.goals
        )
        self._planned, self._released = self._now, now
        if plan.paths is None:
            self._leave_schedule("its paths lead through a wall or collide")

    def _leave_schedule(self, why: str) -> None:
        if self._progress and self._progress.scheduled:
            self._progress = Progress(self._progress.centre, False, why)
        self._paths = None

    def _keep_pace(
        self, team: Team, robots: dict[str, complex], paths: dict[str, Points]
    ) -> Direction:
        """Releases the schedule as the slowest robot comes along. Clocks need not agree."""
        reports = (team.members[name].report for name in paths)
        slowest = min(
            each.beat if isinstance(each, Clock) and abs(each.plan - self._planned) < 1e-3 else 0.0
            for each in reports
        )
        last = len(next(iter(paths.values()))) - 1
        if (beat := _STRIDE * int(slowest / _STRIDE)) > self._beat:
            self._beat, self._released = beat, team.now
            self._tasks = {
                name: KeepPace(self._planned, beat, tuple(path[beat : beat + _WINDOW].tolist()))
                for name, path in paths.items()
            }
        if slowest >= last:
            self._leave_schedule("")
        elif team.now - self._released > _JAMMED:
            self._leave_schedule(f"the team was held up {slowest * BEAT:.0f} s into its schedule")
            self._replan(robots, False)
        return Direction(self._tasks)

    def drawing(self) -> Drawing:
        goals, arrived = self._filling.goals, self._filling.arrived
        taken = {goals[name] for name in arrived}
        if self._paths is None:
            ways = [(n, goal) for n, goal in goals.items() if n not in arrived]
            lines = tuple(Line(way, "faint") for way in ways)
        else:
            lines = tuple(
                Line((*path[:: len(path) // _DRAWN + 1].tolist(), goals[name]), "faint")
                for name, path in self._paths.items()
            )
        spots = tuple(Spot(place, "good" if place in taken else "plan") for place in self._places)
        caption = f"{len(taken)} of {len(self._places)} places are taken"
        if self._progress and self._progress.fallback:
            caption += f"; by assignment, since {self._progress.fallback}"
        return Drawing(lines, spots, caption)

    def details(self) -> dict[str, Any]:
        return {"goals": self._filling.goals}

    def results(self) -> dict[str, Any]:
        fallback = self._progress.fallback if self._progress else ""
        return {"reshape_fallback": fallback} if fallback else {}

    def memory(self) -> Progress | None:
        return self._progress

    def recall(self, memory: Payload) -> None:
        if isinstance(memory, Progress):
            self._progress = memory
