"""Brings robots to their places so that those who have arrived wall nobody out.

Robots swap goals on the way, and are paced to arrive together. A shape too tight to drive
through is first taken opened out about its centre, and then closed: shrinking blocks no one.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from embodied_swarm.behavior_api.direction import Direction, Planner, Team
from embodied_swarm.behaviors.reshape.assignment import swap_goals
from embodied_swarm.geometry import to_xy
from embodied_swarm.motion.arrive import Arrive
from embodied_swarm.protocol.specs import Scene

_PERIOD = 0.5
"""Seconds between looks for swaps."""
_STALL, _HEADWAY = 2.5, 0.15
"""A robot is stalled if it has not moved this far (m) in this time (s). Right of way is slower."""
_JAM = 7.0
"""Seconds without the team's making that headway, after which the shape is opened out."""
_TIGHT_GAP, _OPEN_GAP = 0.44, 0.55
"""Metres between bodies: below which a shape is tight, and to which it is opened."""
_WORTH_OPENING = 2.0
"""A tight shape starts open if the trips are this many times as long as the closing."""
_NEAR = 0.1
"""Metres from the opened shape within which all must be before it closes."""
_CRAWL = 0.24
"""Metres a second. A robot that was paced much slower would seem stalled."""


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
        self._scene, self._planner, self._tolerance = scene, planner, tolerance
        self._radius = max((scene.robots[name].radius for name in goals), default=0.0)
        self.arrived: set[str] = set()
        self._targets = dict(goals)
        """Where each robot makes for: its goal, or that goal in the opened shape."""
        self._closed: dict[complex, complex] = {}
        """While the shape is open, the place for which each target stands."""
        self._closing = False
        """Straight lines then keep everyone apart, and a swerve would only block a neighbour."""
        self._tasks: dict[str, Arrive] = {}
        self._swapping: Future[dict[str, complex]] | None = None
        self._moved: dict[str, tuple[complex, float]] = {}
        """Where and when each robot last made headway."""
        self._least, self._gained, self._looked = math.inf, 0.0, -math.inf
        opened = self._opened(_TIGHT_GAP)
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
        if remaining < self._least - _HEADWAY:
            self._least, self._gained = remaining, team.now
        if self._closed and max(left.values()) < max(_NEAR, 1.5 * self._tolerance):
            self._retarget(self.goals, {})
        elif not self._closed and team.now - self._gained > _JAM:
            self._gained = team.now
            self._open(self._opened(_OPEN_GAP))
        self._swap(team)
        self._send(team, left)
        remaining += sum(abs(place - target) for target, place in self._closed.items())
        return Direction(dict(self._tasks), remaining, done=len(self.arrived) == len(self._targets))

    def _opened(self, if_under: float) -> dict[str, complex]:
        """The targets, spread out. Nothing if their gaps are wide enough, or walls forbid it."""
        places = np.array(list(self._targets.values()))
        if len(places) < 3 or not self._radius:
            return {}
        spacing = np.median(KDTree(to_xy(places)).query(to_xy(places), 2)[0][:, 1])
        if spacing >= 2 * self._radius + if_under:
            return {}
        spread = places.mean() + (places - places.mean()) * (2 * self._radius + _OPEN_GAP) / spacing
        world = self._scene.world
        cramped = world.clearance(spread).min() < self._radius + world.inflation[1]
        if cramped or world.hides(places, spread).any():
            return {}
        return dict(zip(self._targets, spread.tolist(), strict=True))

    def _open(self, opened: dict[str, complex]) -> None:
        if opened:
            self._retarget(opened, {opened[name]: goal for name, goal in self._targets.items()})

    def _retarget(self, targets: dict[str, complex], closed: dict[complex, complex]) -> None:
        self._closing = not closed
        self._targets, self._closed, self._swapping, self._least = targets, closed, None, math.inf

    def _swap(self, team: Team) -> None:
        robots = {name: team.members[name].position for name in self._targets}
        for name, here in robots.items():
            if name not in self._moved or abs(self._moved[name][0] - here) > _HEADWAY:
                self._moved[name] = (here, team.now)
        if self._swapping is None and team.now - self._looked >= _PERIOD:
            stalled = {name for name in robots if team.now - self._moved[name][1] > _STALL}
            self._looked = team.now
            self._swapping = self._planner(
                partial(swap_goals, self._scene, robots, self._targets, stalled)
            )
        if self._swapping is not None and self._swapping.done():
            self._targets, self._swapping = self._swapping.result(), None

    def _send(self, team: Team, left: Mapping[str, float]) -> None:
        specs = self._scene.robots
        longest = max((far / specs[name].max_speed for name, far in left.items()), default=0.0)
        self.arrived = set()
        for name, target in self._targets.items():
            task, status, robot = self._tasks.get(name), team.members[name], specs[name]
            if task is None or task.goal != target:
                self._moved[name] = (status.position, team.now)
            elif status.state == "done" and not self._closed:
                self.arrived.add(name)
                continue
            elif self._looked != team.now or left[name] < robot.radius or status.state == "stuck":
                continue
            if not (robot.radius and self._scene.world.in_sight(status.position, target)):
                # Those near a door must get through it before the rest come.
                self._tasks[name] = Arrive(target, None, self._tolerance, circulate=False)
                continue
            speed = max(round(left[name] / (longest or 1.0), 1), _CRAWL)
            self._tasks[name] = TakePlace(
                target, None, self._tolerance, speed, circulate=False, avoid=not self._closing
            )
