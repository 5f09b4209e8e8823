"""A worker's job: driving round and round its route."""

from __future__ import annotations

import cmath
import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from embodied_swarm.behavior_api.control import Controller, Intent, Task, View
from embodied_swarm.geometry import nearest_on_segments, unit
from embodied_swarm.motion.navigator import Navigator
from embodied_swarm.protocol.messages import Payload
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.world.routes import find_route

_PASSED = 0.25
"""Metres from a waypoint at which a robot with inertia turns for the next."""
_TAKEN = 0.25
"""Metres of gap within which a standing robot keeps another from a waypoint."""
_GIVE_UP = 20.0
"""Seconds without getting nearer after which a waypoint is left out of this lap."""
_SHARP = 0.5
"""Radians. A robot slows down for such a bend."""
_RUN_ON = 2.0
"""Metres past a waypoint that count as free for braking, if the route goes straight on."""


class Loop:
    """The closed path through a route's waypoints. An arc is metres along it from the first."""

    def __init__(self, scene: Scene, robot: RobotSpec, route: Sequence[complex]) -> None:
        self.points, marks = [route[0]], []
        for waypoint in (*route[1:], route[0]):
            found = find_route(scene.world, robot.radius, self.points[-1], waypoint)
            self.points += found[1] if found else [waypoint]
            marks.append(len(self.points) - 1)
        self._arcs = [0.0, *accumulate(np.abs(np.diff(self.points)).tolist())]
        self.length = self._arcs[-1]
        self.waypoints = [(self._arcs[mark], self.points[mark]) for mark in marks]
        """The arc and place of each, from the second round to the first."""
        self._corners = [arc for arc, _ in self.waypoints if self.bend(arc) > _SHARP]

    def at(self, arc: float) -> tuple[complex, complex]:
        """The place at `arc`, and the direction of travel there."""
        if not self.length:
            return self.points[0], 1 + 0j
        arc %= self.length
        leg = min(bisect_right(self._arcs, arc), len(self.points) - 1) - 1
        way = unit(self.points[leg + 1] - self.points[leg])
        return self.points[leg] + way * (arc - self._arcs[leg]), way

    def arc_nearest(self, place: complex) -> float:
        points = np.array(self.points)
        feet = nearest_on_segments(place, points[:-1], points[1:])
        leg = int(np.abs(feet - place).round(6).argmin())
        return self._arcs[leg] + float(abs(feet[leg] - points[leg]))

    def bend(self, arc: float) -> float:
        """Radians by which the path turns at `arc`."""
        return abs(cmath.phase(self.at(arc + 1e-6)[1] * self.at(arc - 1e-6)[1].conjugate()))

    def has_corner(self, start: float, end: float) -> bool:
        """Whether a sharp bend lies between two arcs, which may be of any lap."""
        return any((arc - start) % self.length < end - start for arc in self._corners)

    def pace(self, robot: RobotSpec, speed: float) -> float:
        """A first guess at the mean speed round it, with time for each bend."""
        stop_and_go = speed / robot.max_accel
        bends = [self.bend(arc) for arc in self._arcs[1:]]
        lost = sum(min(b / 2, 1.0) * stop_and_go + b / robot.max_turn_rate / 2 for b in bends)
        return self.length / (self.length / speed + lost) if self.length else 0.0


@dataclass(frozen=True)
class Progress(Payload, tag="service.patrol_report"):
    """A patrolling robot's report."""

    arc: float
    to_join: float = 0.0
    """Metres that it must still drive to be on its route."""


@dataclass(frozen=True)
class Patrol(Task, tag="service.patrol"):
    """Join the loop through `route` at the arc `start`, and go round it for ever."""

    route: tuple[complex, ...]
    start: float
    speed: float
    tolerance: float

    def controller(self, robot: RobotSpec, scene: Scene) -> PatrolController:
        return PatrolController(robot, scene)


class PatrolController(Controller[Patrol]):
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        self._navigator = Navigator(robot, scene)
        self._task: Patrol | None = None
        self._joined = False
        self._arc = self._run_on = 0.0
        """Of the place that it makes for."""
        self._nearest = self._since = self._stepped = math.inf
        """The least distance to that place so far, when that was, and the last tick."""

    def step(self, task: Patrol, view: View) -> Intent:
        if task != self._task:
            self._begin(task, view)
        loop = self._loop
        if self._has_passed(task, view):
            self._joined = True
            if not loop.length:
                return Intent(state="idle", report=Progress(0.0))
            ahead = (each for each in loop.waypoints if each[0] > self._arc + 1e-6)
            self._aim(*next(ahead, loop.waypoints[0]), view)
        intent = self._navigator.toward(view, self._goal, within=-self._run_on, speed=task.speed)
        if intent.state != "moving":
            return intent if intent.state == "stuck" else Intent(report=Progress(self._arc))
        left = max(intent.remaining - self._run_on, 0.0)
        if left < self._nearest - 0.1 or view.now - self._stepped > 1.0:
            self._nearest, self._since = left, view.now
        self._stepped = view.now
        intent.reach = min(intent.reach, left + 0.1)
        # What is left of the lap falls steadily, so the coordinator sees no stall at a waypoint.
        intent.remaining = left + loop.length - self._arc
        intent.report = Progress(self._arc - left) if self._joined else Progress(self._arc, left)
        return intent

    def _begin(self, task: Patrol, view: View) -> None:
        self._task, self._loop = task, Loop(self.scene, self.robot, task.route)
        self._joined, self._stepped = False, view.now
        self._aim(task.start, self._loop.at(task.start)[0], view)

    def _aim(self, arc: float, goal: complex, view: View) -> None:
        self._arc, self._goal = arc, goal
        self._nearest, self._since = math.inf, view.now
        self._run_on = 0.0
        if self._joined and not self.robot.ideal:
            self._run_on = _RUN_ON * max(1.0 - self._loop.bend(arc), 0.0) ** 2

    def _has_passed(self, task: Patrol, view: View) -> bool:
        robot, distance = self.robot, abs(self._goal - view.position)
        near = task.tolerance if robot.ideal else max(task.tolerance, _PASSED)
        # Back from a meeting, it need not turn round for the last step to where it left off.
        if distance <= near + (0.0 if self._joined else 2 * robot.radius):
            return self.scene.world.in_sight(view.position, self._goal)
        if self._loop.length and view.now - self._since > _GIVE_UP:
            return True
        return robot.radius > 0.0 and any(
            abs(track.position - self._goal) < (room := robot.radius + track.spec.radius + _TAKEN)
            and distance < 2 * room + track.doubt
            and track.rested > 1.0
            for track in view.tracks.values()
        )
