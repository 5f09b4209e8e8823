"""The lead robot's half of `formation`: it drives a path, forwards or in reverse."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from embodied_swarm.behavior_api.control import Controller, Intent, Task, View
from embodied_swarm.geometry import cross, dot, unit, wrap
from embodied_swarm.motion.arrive import Arrive, ArriveController
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.navigator import Navigator
from embodied_swarm.motion.path import Path
from embodied_swarm.motion.progress import ProgressChecker
from embodied_swarm.protocol.messages import Payload
from embodied_swarm.protocol.specs import RobotSpec, Scene, speed_to_stop_within

_CONVERGENCE = 1.1
"""Body lengths over which an error across the path dies out. With fewer, noise wags the shape."""
_OFF_HEADING, _ON_HEADING = 0.9, 0.3
"""Radians of error at which it finds its own route back, and at which it is on the path again."""
_STALLED = 2.0
"""Seconds without progress after which it goes round whatever is in its way."""
_HELD_UP = 0.3
"""The share of its speed below which it makes no progress."""
_REJOIN = 2.8
"""Body lengths ahead at which it then makes for the path."""
_BEND_SPAN = 0.185
"""Body lengths to either side over which the path's curvature is measured: one sample."""
_DETOUR_SPEED = 0.46
"""Body lengths a second, at least, while it is off the path, however slow the team is then."""
_SQUARE = 0.01
"""Radians. The lead's heading sets every place, so it is held closer than `goto` holds one."""


@dataclass(frozen=True)
class Lead(Task, tag="formation.lead"):
    """Drive along `points`, no faster than `speed`, and stop at the arc `end`."""

    yields = False
    points: tuple[complex, ...]
    """The next few metres of the path."""
    start: float
    """The arc of the first point along the whole path."""
    end: float
    speed: float
    reverse: bool = False
    blocked: str = ""
    """What the team waits at, if the obstacle layer leaves it no route."""

    def controller(self, robot: RobotSpec, scene: Scene) -> LeadController:
        return LeadController(robot, scene)


@dataclass(frozen=True)
class LeadReport(Payload, tag="formation.lead_report"):
    arc: float


class LeadController(Controller[Lead]):
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        self._navigator, self._latency = Navigator(robot, scene), scene.latency(robot)
        self._margins, self._progress = Margins.of(scene), ProgressChecker(0.0, _STALLED)
        self._arc = -math.inf
        self._astray_until: float | None = None
        """While it finds its own route: the arc that it must pass first."""

    def step(self, task: Lead, view: View) -> Intent:
        path, body = _path_of(task.points), self._margins.body
        along, aside = _locate(path, self._arc - task.start, view.position)
        self._arc = task.start + along
        left, tangent = task.end - self._arc, _tangent(path, along)
        gear = -1.0 if task.reverse else 1.0
        askew = wrap(view.heading - cmath.phase(gear * tangent))
        speed = min(task.speed, speed_to_stop_within(left, self.robot.max_accel / 2, self._latency))
        if abs(view.velocity) > _HELD_UP * speed or not speed:
            self._progress.reset()
        self._progress.update(view.now, 0.0)
        if left < self._margins.resolution / 2:
            return Intent(state="done", report=LeadReport(task.end))
        convergence = _CONVERGENCE * body
        if self._is_astray(aside, 0.0 if self.robot.holonomic else askew) and speed:
            goal = path.at(along + _REJOIN * body)
            intent = self._navigator.toward(view, goal, speed=max(speed, _DETOUR_SPEED * body))
        elif self.robot.holonomic:
            velocity = speed * tangent * complex(1.0, -aside / convergence)
            intent = Intent(velocity, face=cmath.phase(gear * tangent), avoid=False)
        else:
            ahead, span = along + speed * self._latency, _BEND_SPAN * body
            turn = cmath.phase(_tangent(path, ahead + span) / _tangent(path, ahead - span))
            # The delay would make it ring if it converged within a few latencies.
            convergence = max(convergence, 4 * speed * self._latency)
            steer = turn / (2 * span) - aside / convergence**2 - 2 * math.sin(askew) / convergence
            intent = Intent(twist=(gear * speed, speed * steer))
        intent.remaining, intent.report = left, LeadReport(round(self._arc, 4))
        if task.blocked:
            intent.blocked = intent.reason = task.blocked
        return intent

    def _is_astray(self, aside: float, askew: float) -> bool:
        margins = self._margins
        if self._astray_until is None:
            stalled = self._progress.stalled
            if stalled or abs(aside) > margins.standing_gap or abs(askew) > _OFF_HEADING:
                self._astray_until = self._arc + margins.body * stalled
        elif (
            self._arc > self._astray_until
            and abs(aside) < margins.starting_tolerance
            and abs(askew) < _ON_HEADING
        ):
            self._astray_until = None
        return self._astray_until is not None


_path_of = lru_cache(maxsize=8)(Path)


def _locate(path: Path, last: float, position: complex) -> tuple[float, float]:
    """The arc of `position`, and its metres to the left of the path.

    Unlike `Path.locate`, it searches on from the arc `last`, so a robot that has strayed does not
    skip to where the path comes back.
    """
    points = path.waypoints
    first = min(max(int(path.arcs.searchsorted(last, "right")) - 1, 0), len(points) - 2)
    for index in range(first, len(points) - 1):
        leg, offset = points[index + 1] - points[index], position - points[index]
        if dot(unit(leg), offset) < abs(leg):
            break
    return max(float(path.arcs[index]) + dot(unit(leg), offset), 0.0), cross(unit(leg), offset)


def _tangent(path: Path, arc: float) -> complex:
    """It turns evenly from the middle of one leg to the middle of the next."""
    middles = (path.arcs[1:] + path.arcs[:-1]) / 2
    return unit(complex(np.interp(arc, middles, np.diff(path.points)))) or 1 + 0j


@dataclass(frozen=True)
class Stand(Task, tag="formation.stand"):
    """Stand at the goal, square to `heading`."""

    yields = False
    goal: complex
    heading: float
    tolerance: float

    def controller(self, robot: RobotSpec, scene: Scene) -> StandController:
        return StandController(robot, scene)


class StandController(Controller[Stand]):
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        self._arrival = ArriveController(robot, scene)

    def step(self, task: Stand, view: View) -> Intent:
        intent = self._arrival.step(Arrive(task.goal, None, task.tolerance, circulate=False), view)
        if intent.state != "done":
            return intent
        square = abs(wrap(task.heading - view.heading)) < _SQUARE
        return Intent(face=task.heading, state="done" if square else "moving")
