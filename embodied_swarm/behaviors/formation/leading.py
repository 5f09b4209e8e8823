"""The lead robot's half of `formation`: it drives a path, forwards or in reverse."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from itertools import accumulate, pairwise

from embodied_swarm.behaviors.control import Controller, Intent, Task, View
from embodied_swarm.behaviors.goto import AT_REST, Arrive, ArriveController
from embodied_swarm.behaviors.navigation import Navigator
from embodied_swarm.geometry import cross, dot, unit, wrap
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
class Lead(Task):
    """Drive along `points`, no faster than `speed`, and stop at the station `end`."""

    yields = False
    points: tuple[complex, ...]
    """The next few metres of the path."""
    start: float
    """The station of the first point: metres along the whole path."""
    end: float
    speed: float
    reverse: bool = False

    def controller(self, robot: RobotSpec, scene: Scene) -> LeadController:
        return LeadController(robot, scene)


@dataclass(frozen=True)
class Progress(Payload):
    station: float


class LeadController(Controller[Lead]):
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        self._navigator, self._latency = Navigator(robot, scene), scene.latency(robot)
        self._points: tuple[complex, ...] = ()
        self._stations: list[float] = []
        self._station = self._moved = self._ticked = -math.inf
        self._astray_until: float | None = None
        """While it finds its own way: the station that it must pass first."""

    def step(self, task: Lead, view: View) -> Intent:
        index = self._locate(task, view.position)
        points, left = task.points, task.end - self._station
        tangent = self._tangent(self._station)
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
            goal = points[min(self._index(self._station + _REJOIN) + 1, len(points) - 1)]
            intent = self._navigator.toward(view, goal, speed=max(speed, 0.25))
            intent.remaining = left
        elif self.robot.holonomic:
            velocity = speed * tangent * complex(1.0, -aside / _SETTLING)
            intent = Intent(velocity, face=cmath.phase(way * tangent), avoid=False, remaining=left)
        else:
            ahead = self._station + speed * self._latency
            curvature = cmath.phase(self._tangent(ahead + 0.1) / self._tangent(ahead - 0.1)) / 0.2
            steer = curvature - aside / _SETTLING**2 - 2 * math.sin(askew) / _SETTLING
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
        points = task.points
        if points != self._points:
            lengths = (abs(b - a) for a, b in pairwise(points))
            self._points, self._stations = points, list(accumulate(lengths, initial=task.start))
        index = self._index(self._station)
        while index < len(points) - 2 and (
            dot(points[index + 1] - points[index], position - points[index + 1]) > 0
        ):
            index += 1
        along = dot(unit(points[index + 1] - points[index]), position - points[index])
        self._station = max(self._stations[index] + along, task.start)
        return index

    def _index(self, station: float) -> int:
        stations = self._stations
        share = (station - stations[0]) / (stations[-1] - stations[0])
        return int(min(max(share * (len(stations) - 1), 0), len(stations) - 2))

    def _tangent(self, station: float) -> complex:
        """It turns evenly from the middle of one segment to the middle of the next."""
        points, step = self._points, self._stations[1] - self._stations[0]
        index = self._index(station - step / 2)
        after = min(index + 1, len(points) - 2)
        share = min(max((station - self._stations[index]) / step - 0.5, 0.0), 1.0)
        first, second = points[index + 1] - points[index], points[after + 1] - points[after]
        return unit(first + share * (second - first)) or 1 + 0j


@dataclass(frozen=True)
class Stand(Task):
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
        square = abs(wrap(task.heading - view.heading)) < _SQUARE and abs(view.turn_rate) < AT_REST
        return intent if square else Intent(face=task.heading)
