"""The last stage: slows a command until the robot can brake clear of all that it knows of.

Each wall and neighbour gives a half-plane in which the robot's whole stopping path must lie. A
wall leaves the robot all of the gap. Two robots take half each, unless one is leaving, or is
already coming too fast to stop in its half.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

from embodied_swarm.behaviors.control import Track
from embodied_swarm.protocol.specs import (
    RobotSpec,
    Scene,
    speed_to_stop_within,
    stopping_distance,
)
from embodied_swarm.robot.drive import Twist

ROBOT_MARGIN = 0.04
"""Metres between bodies that no command may eat into, besides a track's doubt."""
WALL_MARGIN = 0.035
_CREEP_ZONE = 0.05
"""Metres outside the margin that may be entered only slowly."""
_BRAKING = 0.9
"""The share of a base's braking that is counted on."""
_LEAVING = 0.25
"""Metres a second. A neighbour that leaves this fast cannot come back before it has stopped."""
_SPEED_DOUBT = 0.12
"""Metres a second by which a neighbour's speed may be misjudged."""

_BEHIND = -0.8
"""The cosine of the bearing beyond which no turn can bring a stopping path towards a robot."""

_Fence = tuple[complex, float, "Track | None"]
"""The conjugate of a half-plane's outward normal in the robot's frame; its distance; whose."""


class Safety:
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        self._robot = robot
        self._dt, self._latency = 1 / scene.rate, scene.latency(robot)
        self._braking = _BRAKING * robot.max_accel
        self._wall_room = robot.radius + WALL_MARGIN if robot.radius else 0.002
        self._bodies = robot.radius + max(each.radius for each in scene.robots.values())
        self._sight = math.inf if scene.sensing.share_poses else scene.sensing.fiducials.range
        stopping = stopping_distance(robot.max_speed, self._braking, self._latency)
        self.wall_reach = self._wall_room + _CREEP_ZONE + stopping
        """Metres beyond which a wall cannot matter."""
        self.cause = ""
        """What slowed the last command: a robot's name, "a wall", or nothing."""

    def limit(
        self,
        wanted: Twist,
        moving: Twist,
        heading: float,
        bodies: Sequence[Track],
        horizon: float,
        walls: Sequence[complex],
        wall_doubt: float,
    ) -> Twist:
        """`moving` is what the base does now. Beyond `horizon` there may be unknown robots."""
        self.cause = ""
        (velocity, turn_rate), (coasting, turning) = wanted, moving
        speed, pace = abs(velocity), abs(coasting)
        if not speed and not pace:
            return wanted  # A disc that turns on the spot sweeps nothing.
        need = stopping_distance(speed if speed > pace else pace, self._braking, self._latency)
        way = velocity / speed if speed else coasting / pace
        fences = self._fences(cmath.rect(1.0, heading), way, need, bodies, walls, wall_doubt)
        unknown = math.inf
        if self._robot.radius:
            unknown = ((horizon if horizon < self._sight else self._sight) - self._bodies) / 2
            unknown = unknown if unknown > 0.05 else 0.05
        if not fences and need <= unknown:
            return wanted
        allowed = self._allowed(way, fences, unknown)
        slowest = pace - self._robot.max_accel * self._dt
        if self._robot.holonomic:
            if allowed < speed and allowed < slowest:
                return (0j, turn_rate)  # The base brakes along the path cleared before.
        elif turn_rate or turning:
            turned = self._allowed(way * self._swing(turn_rate, turning), fences, unknown)
            if turned < slowest:
                # Too fast for where the turn leads. Go straight on, if that is better.
                straight = self._allowed(way * self._swing(0.0, turning), fences, unknown)
                if straight > turned:
                    turn_rate, turned = 0.0, straight
            allowed = min(allowed, turned)
        if allowed >= speed:
            self.cause = ""
            return (velocity, turn_rate)
        return (way * allowed, turn_rate)

    def _swing(self, turn_rate: float, turning: float) -> complex:
        """How far the heading turns if this command is followed by a stop."""
        angle = (turning + turn_rate) * self._dt
        return cmath.rect(
            1.0, angle + turn_rate * abs(turn_rate) / (2 * self._robot.max_turn_accel)
        )

    def _allowed(self, way: complex, fences: Sequence[_Fence], room: float) -> float:
        """The top speed along the unit vector `way`."""
        for normal, distance, body in fences:
            toward = (way * normal).real
            if toward > 1e-9 and toward * room > distance:
                room = distance / toward
                self.cause = "a wall" if body is None else body.spec.name
        if room > 1e9:
            return math.inf
        return speed_to_stop_within(room, self._braking, self._latency)

    def _fences(
        self,
        facing: complex,
        way: complex,
        need: float,
        bodies: Sequence[Track],
        walls: Sequence[complex],
        wall_doubt: float,
    ) -> list[_Fence]:
        fences: list[_Fence] = []
        radius, course = self._robot.radius, facing * way
        for wall in walls:
            distance = abs(wall)
            gap = distance - self._wall_room - wall_doubt
            room = max(gap - _CREEP_ZONE, 0.3 * gap, 0.0) if radius else max(gap, 0.0)
            if room < need and distance:
                fences.append((wall.conjugate() * facing / distance, room, None))
        if not radius:
            return fences
        for body in bodies:
            spec, distance = body.spec, body.distance
            if not (spec.radius and distance):
                continue
            offset = body.offset
            if (course / offset).real * distance < _BEHIND:
                continue
            gap = distance - radius - spec.radius - ROBOT_MARGIN - body.doubt
            gap = gap - _CREEP_ZONE if 0.7 * gap > _CREEP_ZONE else 0.3 * gap if gap > 0.0 else 0.0
            room = 0.5 * gap
            leaving = (body.velocity / offset).real * distance
            if leaving > _SPEED_DOUBT:
                sure = leaving - _SPEED_DOUBT
                room = gap if leaving > _LEAVING else room + room * sure / (_LEAVING - _SPEED_DOUBT)
                room += sure * sure / (2.0 * spec.max_accel)
            elif leaving < 0.0:
                braking = (abs(body.velocity) + _SPEED_DOUBT) / (2.0 * spec.max_accel)
                left = gap + leaving * (self._latency + braking)
                if left < room:
                    room = left if left > 0.0 else 0.0
            if room < need:
                fences.append((facing * distance / offset, room, body))
        return fences
