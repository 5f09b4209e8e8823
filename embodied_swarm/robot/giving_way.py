"""Following the coordinator's traffic plan instead of the task's own route."""

from __future__ import annotations

import cmath
import math
from itertools import pairwise

from embodied_swarm.behavior_api.control import Intent, View
from embodied_swarm.geometry import dot, unit
from embodied_swarm.motion.margins import Margins, arrival_speed
from embodied_swarm.motion.navigator import Navigator
from embodied_swarm.motion.path import Path
from embodied_swarm.protocol.specs import RobotSpec, Scene

_LEAD, _LEAD_TIME = 0.7, 0.35
"""The point that a robot steers for is so many body lengths ahead, and so many seconds more."""
_OFF_THE_LINE = 0.8
"""Body lengths from its line beyond which a robot finds a route back to it."""
_BEND_SPEED = 0.36
"""Body lengths that a robot drives in the time that it would need to turn a bend on the spot."""


class DetourFollower:
    """Pure pursuit along the waypoints, which stops at the last. They begin behind the robot."""

    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        self._robot, self._scene, self._margins = robot, scene, Margins.of(scene)
        self._navigator = Navigator(robot, scene)
        self._waypoints: tuple[complex, ...] = ()
        self._path = Path([0j])
        self._bends: list[tuple[float, float]] = []
        """The arc of each waypoint, and the speed at which the path can be followed there."""
        self._is_resting = False

    def step(self, detour: tuple[complex, ...], view: View, top_speed: float) -> Intent:
        margins = self._margins
        slack = margins.starting_tolerance if self._is_resting else margins.wall_gap
        self._is_resting = not detour or abs(detour[-1] - view.position) < slack
        if self._is_resting:
            return Intent(state="idle", reason="it waits its turn in the traffic")
        if detour != self._waypoints:
            self._adopt(detour)
        path, (arc, off) = self._path, self._locate(view.position)
        lead = _LEAD * margins.body + _LEAD_TIME * abs(view.velocity)
        aim = path.at(arc + lead)
        if off > _OFF_THE_LINE * margins.body:
            intent = self._navigator.toward(view, aim, speed=top_speed)
        else:
            leg = aim - view.position
            speed = self._speed(arc, abs(leg) + max(path.length - arc - lead, 0.0))
            intent = Intent(unit(leg) * min(speed, top_speed), abs(leg))
        intent.squeeze = True
        return intent

    def _adopt(self, detour: tuple[complex, ...]) -> None:
        path, body = Path(detour), self._margins.body
        self._waypoints, self._path, self._bends = detour, path, []
        for arc, point in zip(path.arcs.tolist()[1:-1], detour[1:-1], strict=True):
            turn = (path.at(arc + body) - point) * (point - path.at(arc - body)).conjugate()
            bend = max(abs(cmath.phase(turn)), 1e-3)
            self._bends.append((arc, _BEND_SPEED * body * self._robot.max_turn_rate / bend))

    def _locate(self, place: complex) -> tuple[float, float]:
        """As `Path.locate`, which costs several times as much on so few legs."""
        arc, best = 0.0, (0.0, abs(place - self._waypoints[0]))
        for start, end in pairwise(self._waypoints):
            length, way = abs(end - start), unit(end - start)
            along = min(max(dot(way, place - start), 0.0), length)
            if (off := abs(start + along * way - place)) < best[1]:
                best = (arc + along, off)
            arc += length
        return best

    def _speed(self, arc: float, left: float) -> float:
        robot, scene = self._robot, self._scene
        speed = min(robot.max_speed, arrival_speed(robot, scene, left))
        for at, limit in self._bends:
            if limit < speed and at > arc:
                speed = min(speed, math.hypot(limit, arrival_speed(robot, scene, at - arc)))
        return speed
