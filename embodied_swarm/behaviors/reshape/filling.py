"""Brings robots to their places so that those who have arrived wall nobody out.

Robots swap goals on the way, and are paced to arrive together. A shape too tight to drive
through is first taken opened out about its centre, and then closed: shrinking blocks no one.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from embodied_swarm.behavior_api.direction import Direction, Planner, Team
from embodied_swarm.behaviors.reshape.assignment import swap_goals
from embodied_swarm.geometry import to_xy
from embodied_swarm.motion.arrive import Arrive
from embodied_swarm.motion.background import BackgroundPlan
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.progress import ProgressChecker
from embodied_swarm.protocol.specs import Scene

_PERIOD = 0.5
"""Seconds between looks for swaps."""
_STALL = 2.5
"""Seconds without moving after which a robot is stalled. Traffic control waits longer."""
_JAM = 7.0
"""Seconds without progress by the team, after which the shape is opened out."""
_WORTH_OPENING = 2.0
"""A tight shape starts open if the trips are this many times as long as the closing."""
_SPEED_STEP = 2.5
"""Resolutions a second to which a pace is rounded, so that noise does not change the task."""


@dataclass(frozen=True)
class TakePlace(Arrive, tag="reshape.take_place"):
    """Arrive at a place in sight. Swaps clear the way, and being sent aside would undo them."""

    yields = False


class Filling:
    def __init__(
        self,
        scene: Scene,
        planner: Planner,
        tolerance: float,
        starts: Mapping[str, complex],
        goals: Mapping[str, complex],
    ) -> None:
        self.scene, self._tolerance, self._margins = scene, tolerance, Margins.of(scene)
        margins = self._margins
        self._radius = max((scene.robots[name].radius for name in goals), default=0.0)
        self.arrived: set[str] = set()
        self._targets = dict(goals)
        """Where each robot makes for: its goal, or that goal in the opened shape."""
        self._closed: dict[complex, complex] = {}
        """While the shape is open, the place for which each target stands."""
        self._closing = False
        """As the shape closes, straight lines keep robots apart. A swerve would block one."""
        self._tasks: dict[str, Arrive] = {}
        self._swapping: BackgroundPlan[dict[str, complex]] = BackgroundPlan(planner)
        self._looked = -math.inf
        step, patience = margins.starting_tolerance, margins.patience
        self._team_progress = ProgressChecker(step, _JAM * patience)
        self._progress = {name: ProgressChecker(step, _STALL * patience) for name in goals}
        opened = self._opened(margins.standing_gap + margins.resolution)
        closing = sum(abs(target - goals[name]) for name, target in opened.items())
        if sum(abs(goal - starts[n]) for n, goal in goals.items()) > _WORTH_OPENING * closing:
            self._open(opened)

    @property
    def goals(self) -> dict[str, complex]:
        return {name: self._closed.get(target, target) for name, target in self._targets.items()}

    def step(self, team: Team) -> Direction:
        members = team.members
        left = {
            name: max(members[name].remaining, abs(target - members[name].position))
            for name, target in self._targets.items()
        }
        remaining = sum(left.values())
        jammed = self._team_progress.update(team.worked, remaining)
        near = 1.5 * max(self._tolerance, self._margins.resolution)
        if self._closed and max(left.values()) < near:
            self._retarget(self.goals, {})
        elif not self._closed and jammed and not _is_led(team):
            self._team_progress.reset()
            self._open(self._opened(self._margins.lane_gap))
        self._swap(team)
        self._send(team, left)
        remaining += sum(abs(place - target) for target, place in self._closed.items())
        return Direction(dict(self._tasks), remaining, done=len(self.arrived) == len(self._targets))

    def _opened(self, if_under: float) -> dict[str, complex]:
        """The targets, spread out. Nothing if their gaps are not under that, or walls forbid it."""
        places = np.array(list(self._targets.values()))
        if len(places) < 3 or not self._radius:
            return {}
        spacing = np.median(KDTree(to_xy(places)).query(to_xy(places), 2)[0][:, 1])
        if spacing >= 2 * self._radius + if_under:
            return {}
        stretch = (2 * self._radius + self._margins.lane_gap) / spacing
        spread = places.mean() + (places - places.mean()) * stretch
        world = self.scene.world
        cramped = world.clearance(spread).min() < self._radius + world.inflation[1]
        if cramped or world.hides(places, spread).any():
            return {}
        return dict(zip(self._targets, spread.tolist(), strict=True))

    def _open(self, opened: dict[str, complex]) -> None:
        if opened:
            self._retarget(opened, {opened[name]: goal for name, goal in self._targets.items()})

    def _retarget(self, targets: dict[str, complex], closed: dict[complex, complex]) -> None:
        self._closing = not closed
        self._targets, self._closed = targets, closed
        self._swapping.cancel()
        self._team_progress.reset()

    def _swap(self, team: Team) -> None:
        robots = {name: team.members[name].position for name in self._targets}
        stalled = {
            n for n, at in robots.items() if self._progress[n].update_position(team.worked, at)
        }
        if not self._swapping.is_pending and team.worked - self._looked >= _PERIOD:
            self._looked = team.worked
            # A traffic plan is for the goals as they are, and waiting in it is no stall.
            if not _is_led(team):
                self._swapping.start(
                    partial(swap_goals, self.scene, robots, self._targets, stalled)
                )
        if self._swapping.is_ready:
            self._targets = self._swapping.take()

    def _send(self, team: Team, left: Mapping[str, float]) -> None:
        specs, step = self.scene.robots, _SPEED_STEP * self._margins.resolution
        # A robot that was paced much slower than this would seem stalled.
        slowest = 2 * self._margins.speed_uncertainty
        longest = max((far / specs[name].max_speed for name, far in left.items()), default=0.0)
        self.arrived, is_led = set(), _is_led(team)
        for name, target in self._targets.items():
            task, status, robot = self._tasks.get(name), team.members[name], specs[name]
            if task is None or task.goal != target or (is_led and not task.yields):
                self._progress[name].reset()
            elif status.state == "done" and not self._closed:
                self.arrived.add(name)
                continue
            elif (
                self._looked != team.worked or left[name] < robot.radius or status.state == "stuck"
            ):
                continue
            if is_led or not (robot.radius and self.scene.world.in_sight(status.position, target)):
                # Those near a door must get through it before the rest come.
                self._tasks[name] = Arrive(target, None, self._tolerance, circulate=False)
                continue
            speed = max(step * round(left[name] / (longest or 1.0) / step), slowest)
            self._tasks[name] = TakePlace(
                target, None, self._tolerance, speed, circulate=False, avoid=not self._closing
            )


def _is_led(team: Team) -> bool:
    """Whether a traffic plan leads any of the robots. All then take part in it."""
    return any(status.state == "yielding" for status in team.members.values())
