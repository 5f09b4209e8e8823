"""The coordinator's half of `carry`: plan from rest, hand the plan out, and halt both for one."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from embodied_swarm.algorithms.optimal_control import OptimalControlError
from embodied_swarm.behavior_api.direction import Direction, Director, Planner, Team
from embodied_swarm.behaviors.carry.pair import Pair
from embodied_swarm.behaviors.carry.settings import CarrySettings
from embodied_swarm.behaviors.carry.trajectory_tracking import Bear, Borne, Knot, Stretch
from embodied_swarm.geometry import Pose, unit
from embodied_swarm.motion.background import BackgroundPlan
from embodied_swarm.motion.blockage import Blockage
from embodied_swarm.motion.obstacle_layer import lost_bodies, standing_bodies
from embodied_swarm.motion.optimal.trajectory import Trajectory
from embodied_swarm.protocol.drawing import Drawing, Line, Spot
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import show
from embodied_swarm.world.floor import Circle, World

_THINNING = 2
"""Samples of a motion for each knot that is sent."""
_STRIDE = 5
"""Knots by which a stretch moves on: a second's worth."""
_STRETCH = 22
"""Knots in a stretch. A robot that hears no more orders stops long before their end."""
_MOST_PLANS = 4
"""Plans after which a pair that keeps missing its places fails. Detours do not count."""
_RETRY = 5.0
"""Seconds between plans while the pair is blocked, at least. Each takes seconds of CPU time."""


class CarryDirector(Director[CarrySettings]):
    def __init__(self, step: CarrySettings, scene: Scene, planner: Planner) -> None:
        super().__init__(step, scene, planner)
        self._names = step.members(scene)
        self._holds = {
            name: Bear(partner, step.squeeze)
            for name, partner in zip(self._names, self._names[::-1], strict=True)
        }
        self._pair = step.pair(scene)
        self._planning: BackgroundPlan[list[Trajectory]] = BackgroundPlan(planner)
        self._planned_in = self._checked_in = scene.world
        """The worlds that the plan in hand was made in, and that it was last checked against."""
        self._blockage: Blockage | None = None
        self._retry_at = 0.0
        self._motions: list[Trajectory] = []
        self._knots: list[tuple[Knot, ...]] = []
        self._paths: tuple[Line, ...] = ()
        self._plan, self._plans, self._phase = 0.0, 0, 0.0
        self._separation: float | None = None
        self._middle: complex | None = None
        self._sensed: tuple[float, ...] = ()
        """The least and greatest separation so far."""
        self._caption = "Waiting for both robots"

    def step(self, team: Team) -> Direction:
        statuses = list(team.members.values())
        reports = [each.report for each in statuses if isinstance(each.report, Borne)]
        self._middle = sum(each.position for each in statuses) / len(statuses)
        if len(statuses) < 2:
            # It may come back somewhere else, or knowing nothing.
            self._planning.cancel()
            self._motions, self._plans, self._blockage = [], 0, None
        if len(reports) < 2:
            return self._halt("Waiting for both robots")
        self._separation = (reports[0].separation + reports[1].separation) / 2
        self._sensed = (
            min((self._separation, *self._sensed)),
            max((self._separation, *self._sensed)),
        )
        still = all(self._pair.margins.is_stopped(each.velocity) for each in statuses)
        if waiting := self._keep_planned(team, self._separation, still):
            return waiting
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
            "planning": self._planning.is_pending,
            "phase": self._phase,
            "duration": float(self._motions[0].times[-1]) if self._motions else None,
            "separation": self._separation,
        }

    def unfinished(self) -> str:
        where = "" if self._middle is None else f" at {show(self._middle)}"
        holders = " and ".join(self._names)
        return f"{holders} still hold the load{where}; move them only by another carry"

    def results(self) -> dict[str, Any]:
        return {"sensed_separation": list(self._sensed)} if self._sensed else {}

    def _keep_planned(self, team: Team, separation: float, still: bool) -> Direction | None:
        """What to do meanwhile, unless there is a plan in hand that nothing blocks."""
        self._check_plan()
        stale = self.scene.world is not self._planned_in and team.now >= self._retry_at
        if (not self._motions or (self._blockage and stale)) and not self._planning.is_pending:
            if not still:
                return self._halt("Stopping to plan")
            if why := self.settings.misfit(separation, "stand", self._pair.margins.resolution / 2):
                return Direction(failure=why)
            self._begin_plan(team, separation)
        was_blocked, adopted = self._blockage is not None, self._planning.is_ready
        if adopted:
            try:
                self._adopt(self._planning.take(), team.now)
            except (OptimalControlError, ChildProcessError) as error:
                return Direction(failure=f"there is no plan: {error}")
        if self._blockage:
            return self._halt("Blocked")
        # A detour is more work than was left before, so the watch on progress begins again.
        if self._planning.is_pending or (adopted and was_blocked):
            self._caption = "Planning"
            return Direction(self._holds)
        return None

    def _check_plan(self, anew: bool = False) -> None:
        """Notes what blocks the rest of the plan, if the plan or the obstacle layer is new."""
        if self._motions and (anew or self.scene.world is not self._checked_in):
            self._checked_in = self.scene.world
            rest = min(
                self._motions[0].times.searchsorted(self._phase), len(self._motions[0].times) - 1
            )
            positions = np.array([each.positions[rest:] for each in self._motions])
            self._blockage = self._pair.blockage(self.scene.world, positions)

    def _halt(self, caption: str) -> Direction:
        self._caption, blocked = caption, str(self._blockage or "")
        tasks = {name: replace(hold, blocked=blocked) for name, hold in self._holds.items()}
        return Direction(tasks, remaining=self._remaining())

    def _remaining(self) -> float:
        """Seconds of the plan stand in for metres, since turning on the spot is progress too."""
        return float(self._motions[0].times[-1]) - self._phase if self._motions else 1e6

    def _begin_plan(self, team: Team, separation: float) -> None:
        a, b = team.members.values()
        # Their range is known better than the difference of their poses, which may have drifted.
        offset = b.position - a.position
        excess = (offset - separation * (unit(offset) or 1)) / 2
        starts = [Pose(a.position + excess, a.heading), Pose(b.position - excess, b.heading)]
        world, margins = self.scene.world, self._pair.margins
        # Safety keeps a robot farther from another robot than a plan keeps it from a wall.
        extra = margins.least_gap - margins.margin
        bodies = (*standing_bodies(self.scene, team.others), *lost_bodies(world).values())
        bystanders = [Circle(each.centre, each.radius + extra) for each in bodies]
        goals = [self.settings.to[name] for name in self._names]
        work = partial(_plan_among, self._pair, world, bystanders, starts, goals)
        self._planning.start(work, in_subprocess=True)
        self._planned_in = world
        self._plans += self._blockage is None

    def _adopt(self, motions: list[Trajectory], now: float) -> None:
        self._motions, self._plan, self._phase = motions, round(now, 3), 0.0
        self._check_plan(anew=True)
        self._retry_at = now + _RETRY if self._blockage else now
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
    """Round the bystanders and the obstacle layer, if it can.

    Failing that, it leads through living bystanders, which are sent aside when they are met. As a
    last resort it leads through the layer, and the pair waits for what blocks it to be taken away.
    """
    *wary, bare = dict.fromkeys([world.with_obstacles(bystanders), world, world.mapped])
    for each in wary:
        with suppress(OptimalControlError):
            return pair.plan(each, starts, goals)
    return pair.plan(bare, starts, goals)
