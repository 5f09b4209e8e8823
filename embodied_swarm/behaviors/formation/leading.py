"""The lead robot's half of `formation`: it drives a path, forwards or in reverse."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

from embodied_swarm.behavior_api.control import Controller, Intent, Task, View
from embodied_swarm.geometry import cross, dot, unit, wrap
from embodied_swarm.motion.arrive import Arrive, ArriveController
from embodied_swarm.motion.navigator import Navigator
from embodied_swarm.protocol.messages import Payload
from embodied_swarm.protocol.specs import RobotSpec, Scene, speed_to_stop_within

_SETTLING = 0.6
"""Metres over which an error across the path dies out. Any quicker, and noise wags the shape."""
_AT_END = 0.02
"""Metres."""
_OFF_PATH, _OFF_HEADING = 0.4, 0.9
"""Metres and radians of error at which it finds its own way back."""
_STALLED = 2.0
"""Seconds without motion after which it goes round whatever is in its way."""
_REJOIN = 1.5
"""Metres ahead at which it then makes for the path."""
_SQUARE = 0.01
"""Radians. The lead's heading sets every place, so it is held closer than `goto` holds one."""


@dataclass(frozen=True)
class Lead(Task, tag="formation.lead"):
    """Drive along `points`, no faster than `speed`, and stop at the station `end`."""

    yields = False
    points: tuple[complex, ...]
    """The next few metres of the path."""
    start: float
    """The station of the first point: metres along the whole path."""
    step: float
    """The difference in station from each point to the next."""
    end: float
    speed: float
    reverse: bool = False

    def controller(self, robot: RobotSpec, scene: Scene) -> LeadController:
        return LeadController(robot, scene)

    def segment(self, station: float) -> int:
        return int(min(max((station - self.start) / self.step, 0), len(self.points) - 2))

    def tangent(self, station: float) -> complex:
        """It turns evenly from the middle of one segment to the middle of the next."""
        points, index = self.points, self.segment(station - self.step / 2)
        after = min(index + 1, len(points) - 2)
        share = min(max((station - self.start) / self.step - index - 0.5, 0.0), 1.0)
        first, second = points[index + 1] - points[index], points[after + 1] - points[after]
        return unit(first + share * (second - first)) or 1 + 0j


@dataclass(frozen=True)
class Progress(Payload, tag="formation.lead_report"):
    station: float


class LeadController(Controller[Lead]):
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        self._navigator, self._latency = Navigator(robot, scene), scene.latency(robot)
        self._station = self._moved = self._ticked = -math.inf
        self._astray_until: float | None = None
        """While it finds its own way: the station that it must pass first."""

    def step(self, task: Lead, view: View) -> Intent:
        index = self._locate(task, view.position)
        points, left = task.points, task.end - self._station
        tangent = task.tangent(self._station)
        aside = cross(tangent, view.position - points[index])
        way = -1.0 if task.reverse else 1.0
        askew = wrap(view.heading - cmath.phase(way * tangent))
        speed = min(task.speed, speed_to_stop_within(left, self.robot.max_accel / 2, self._latency))
        if abs(view.velocity) > 0.3 * speed or not speed or view.now - self._ticked > _STALLED / 2:
            self._moved = view.now
        self._ticked = view.now
        if left < _AT_END:
            return Intent(state="done", report=Progress(task.end))
        if self._is_astray(view, aside, 0.0 if self.robot.holonomic else askew) and speed:
            goal = points[min(task.segment(self._station + _REJOIN) + 1, len(points) - 1)]
            intent = self._navigator.toward(view, goal, speed=max(speed, 0.25))
            intent.remaining = left
        elif self.robot.holonomic:
            velocity = speed * tangent * complex(1.0, -aside / _SETTLING)
            intent = Intent(velocity, face=cmath.phase(way * tangent), avoid=False, remaining=left)
        else:
            ahead = self._station + speed * self._latency
            curvature = cmath.phase(task.tangent(ahead + 0.1) / task.tangent(ahead - 0.1)) / 0.2
            settling = max(_SETTLING, 4 * speed * self._latency)  # Or the delay would make it ring.
            steer = curvature - aside / settling**2 - 2 * math.sin(askew) / settling
            intent = Intent(twist=(way * speed, speed * steer), remaining=left)
        intent.report = Progress(round(self._station, 4))
        return intent

    def _is_astray(self, view: View, aside: float, askew: float) -> bool:
        if self._astray_until is None:
            stalled = view.now - self._moved > _STALLED
            if stalled or abs(aside) > _OFF_PATH or abs(askew) > _OFF_HEADING:
                self._astray_until = self._station + 0.5 * stalled
        elif self._station > self._astray_until and abs(aside) < 0.15 and abs(askew) < 0.3:
            self._astray_until = None
        return self._astray_until is not None

    def _locate(self, task: Lead, position: complex) -> int:
        """Advances the station to the robot, and returns the segment that it is on."""
        points, index = task.points, task.segment(self._station)
        while True:
            leg = points[index + 1] - points[index]
            share = dot(leg, position - points[index]) / (abs(leg) ** 2 + 1e-12)
            if share < 1.0 or index == len(points) - 2:
                self._station = task.start + max(index + share, 0.0) * task.step
                return index
            index += 1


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
