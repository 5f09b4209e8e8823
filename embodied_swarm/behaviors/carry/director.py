"""The coordinator's half of `carry`: plan from rest, hand the plan out, and halt both for one."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from embodied_swarm.algorithms.optimal_control import OptimalControlError
from embodied_swarm.behavior_api.direction import Direction, Director, Planner, Team, plan_at_once
from embodied_swarm.behaviors.carry.pair import Pair
from embodied_swarm.behaviors.carry.settings import CarrySettings
from embodied_swarm.behaviors.carry.trajectory_tracking import Bear, Borne, Knot, Stretch
from embodied_swarm.geometry import Pose, unit
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.optimal.trajectory import Trajectory
from embodied_swarm.motion.subprocess_planner import in_child
from embodied_swarm.protocol.drawing import Drawing, Line, Spot
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.world.floor import Circle, World

_THINNING = 2
"""Samples of a motion for each knot that is sent."""
_STRIDE = 5
"""Knots by which a stretch moves on: a second's worth."""
_STRETCH = 22
"""Knots in a stretch. A robot that hears no more orders stops long before their end."""
_MOST_PLANS = 4
_RANGE_NOISE = 0.02
"""Metres by which a sensed separation may be out of range before the step is refused."""
_BERTH = 0.1
"""Metres round a bystander, which safety keeps farther off than a wall."""


class CarryDirector(Director[CarrySettings]):
    def __init__(self, step: CarrySettings, scene: Scene, planner: Planner) -> None:
        super().__init__(step, scene, planner)
        self._names = step.members(scene)
        self._holds = {
            name: Bear(partner, step.squeeze)
            for name, partner in zip(self._names, self._names[::-1], strict=True)
        }
        self._planning: Future[list[Trajectory]] | None = None
        self._motions: list[Trajectory] = []
        self._knots: list[tuple[Knot, ...]] = []
        self._paths: tuple[Line, ...] = ()
        self._plan, self._plans, self._phase = 0.0, 0, 0.0
        self._separation: float | None = None
        self._sensed: tuple[float, ...] = ()
        """The least and greatest separation so far."""
        self._caption = "Waiting for both robots"

    def step(self, team: Team) -> Direction:
        statuses = list(team.members.values())
        reports = [each.report for each in statuses if isinstance(each.report, Borne)]
        if len(statuses) < 2:
            # It may come back somewhere else, or knowing nothing.
            self._planning, self._motions, self._plans = None, [], 0
        if len(reports) < 2:
            return self._halt("Waiting for both robots")
        self._separation = (reports[0].separation + reports[1].separation) / 2
        self._sensed = (
            min((self._separation, *self._sensed)),
            max((self._separation, *self._sensed)),
        )
        still = all(Margins.of(self.scene).is_stopped(each.velocity) for each in statuses)
        if not self._motions and self._planning is None:
            if not still:
                return self._halt("Stopping to plan")
            if why := self.settings.misfit(self._separation, "stand", _RANGE_NOISE):
                return Direction(failure=why)
            self._begin_plan(team, self._separation)
        if self._planning is not None:
            if not self._planning.done():
                self._caption = "Planning"
                return Direction(self._holds)
            try:
                self._adopt(self._planning.result(), team.now)
            except (OptimalControlError, ChildProcessError) as error:
                return Direction(failure=f"there is no plan: {error}")
        # A report of an earlier plan is of a robot that has not begun this one.
        reports = [
            each if each.plan == self._plan else Borne(self._plan, 0.0, each.separation)
            for each in reports
        ]
        misses = [each.miss for each in reports if each.miss is not None]
        duration = float(self._motions[0].times[-1])
        if len(misses) == 2 or any(
            r.miss is not None and r.phase < duration - 1e-3 for r in reports
        ):
            arrived = all(each.phase >= duration - 1e-3 for each in reports)
            return self._conclude(arrived, max(misses), still)
        return self._drive([each.phase for each in reports], duration)

    def drawing(self) -> Drawing:
        goals = [self.settings.to[name].position for name in self._names]
        known = self._separation is not None
        return Drawing(
            lines=(*self._paths, Line(tuple(goals), "faint"), Line(self._names, "good")),
            spots=tuple(map(Spot, goals)),
            caption=self._caption,
            gauges={"Sensed separation (m)": self._separation or 0.0} if known else {},
        )

    def details(self) -> dict[str, Any]:
        return {
            "planning": self._planning is not None,
            "phase": self._phase,
            "duration": float(self._motions[0].times[-1]) if self._motions else None,
            "separation": self._separation,
        }

    def results(self) -> dict[str, Any]:
        return {"sensed_separation": list(self._sensed)} if self._sensed else {}

    def _halt(self, caption: str) -> Direction:
        self._caption = caption
        return Direction(self._holds, remaining=self._remaining())

    def _remaining(self) -> float:
        """Seconds of the plan stand in for metres, since turning on the spot is progress too."""
        return float(self._motions[0].times[-1]) - self._phase if self._motions else 1e6

    def _begin_plan(self, team: Team, separation: float) -> None:
        a, b = team.members.values()
        # Their range is known better than the difference of their poses, which may have drifted.
        offset = b.position - a.position
        excess = (offset - separation * (unit(offset) or 1)) / 2
        starts = [Pose(a.position + excess, a.heading), Pose(b.position - excess, b.heading)]
        bystanders = [
            Circle(each.position, radius + _BERTH)
            for name, each in team.others.items()
            if (radius := self.scene.robots[name].radius)
        ]
        pair, world = self.settings.pair(self.scene), self.scene.world
        goals = [self.settings.to[name] for name in self._names]
        work = partial(_plan_among, pair, world, bystanders, starts, goals)
        self._planning = self.planner(
            work if self.planner is plan_at_once else partial(in_child, work)
        )
        self._plans += 1

    def _adopt(self, motions: list[Trajectory], now: float) -> None:
        self._planning, self._motions = None, motions
        self._plan, self._phase = round(now, 3), 0.0
        apart = np.abs(motions[1].positions - motions[0].positions)
        last = len(apart) - 1
        kept = np.minimum(np.arange(0, last + _THINNING, _THINNING), last)
        self._knots = []
        for each, grasp in zip(motions, self.settings.grasps(motions), strict=True):
            columns = (each.positions, each.headings, each.speeds, each.turn_rates, apart, grasp)
            rows = zip(*(column[kept].tolist() for column in columns), strict=True)
            self._knots.append(tuple(map(Knot._make, rows)))
        step = max(last // 60, 1)
        self._paths = tuple(
            Line((*each.positions[::step].tolist(), complex(each.positions[-1])))
            for each in motions
        )

    def _drive(self, phases: Sequence[float], duration: float) -> Direction:
        self._phase = min(phases)
        self._caption = f"{self._phase:.0f} s of the plan's {duration:.0f} s"
        spacing = _THINNING * float(self._motions[0].times[1])
        first = min(int(self._phase / spacing), len(self._knots[0]) - 2) // _STRIDE * _STRIDE
        tasks = {}
        for name, knots, phase in zip(self._names, self._knots, phases, strict=True):
            some, goal = knots[first : first + _STRETCH], knots[-1].position
            stretch = Stretch(self._plan, first, spacing, some, duration, goal)
            lead = round(phase - self._phase, 1)
            tasks[name] = replace(self._holds[name], stretch=stretch, lead=lead)
        return Direction(tasks, remaining=self._remaining())

    def _conclude(self, arrived: bool, miss: float, still: bool) -> Direction:
        if not still:
            return self._halt("Stopping")
        if arrived and miss <= self.settings.tolerance:
            self._caption = "The load has arrived"
            return Direction(self._holds, done=True)
        if self._plans >= _MOST_PLANS:
            return Direction(
                failure=f"after {self._plans} plans, a robot is still {miss:.2f} m off its place"
            )
        self._motions = []
        return Direction(self._holds)


def _plan_among(
    pair: Pair,
    world: World,
    bystanders: Sequence[Circle],
    starts: Sequence[Pose],
    goals: Sequence[Pose],
) -> list[Trajectory]:
    """Round the bystanders if it can. If not, through them: they are sent aside when met."""
    if bystanders:
        try:
            return pair.plan(world.with_obstacles(bystanders), starts, goals)
        except OptimalControlError:
            pass
    return pair.plan(world, starts, goals)
