"""The robot's motion by its wheels alone, in a frame that never jumps."""

from __future__ import annotations

import cmath
import math
from collections import deque

from embodied_swarm.geometry import Pose, wrap
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.readings import Odometry
from embodied_swarm.protocol.specs import RobotSpec, Scene, stopping_distance

_HISTORY = 2.0
"""Seconds by which a reading may be late, and still be placed where it was taken."""
_STILL, _JUMP = 1.5, 12.5
"""Resolutions: a step that may be noise, and the least that may be a jump."""
_ORIGIN = 1e-3
"""Metres and radians from zero within which odometry has just been reset."""


class DeadReckoning:
    """Its frame begins as the map's, if the robot stands on its start, and then drifts."""

    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        self.position, self.heading = robot.start
        """At the time of the last odometry. The heading is not wrapped."""
        self.time = -math.inf
        self.velocity: complex = 0j
        """Forward + i·leftward."""
        self.turn_rate = 0.0
        """From the last two headings, since bases disagree on where a twist holds it."""
        self.driven = self.turned = 0.0
        """Metres and radians in all."""
        self.holds_nan = False
        self._robot, self._resolution = robot, Margins.of(scene).resolution
        self._tick = 1 / scene.rate
        self._last: Odometry | None = None
        self._history: deque[tuple[float, complex, float]] = deque(
            maxlen=math.ceil(_HISTORY * scene.rate) + 2
        )

    def update(self, now: float, odometry: Odometry) -> None:
        self.holds_nan = not cmath.isfinite(
            odometry.position + odometry.velocity + odometry.heading
        )
        if self.holds_nan:
            return
        last, time = self._last, now - odometry.age
        if last is not None and not self._has_restarted(last, odometry, time):
            moved, turned = odometry.position - last.position, wrap(odometry.heading - last.heading)
            self.position += moved * cmath.rect(1.0, self.heading - last.heading)
            self.heading += turned
            self.driven += abs(moved)
            self.turned += abs(turned)
            self.turn_rate = turned / max(time - self.time, self._tick / 2)
        self._last, self.time, self.velocity = odometry, time, odometry.velocity
        self._history.append((time, self.position, self.heading))

    def pose_at(self, time: float) -> Pose:
        """Between two readings it is interpolated, and just after the last one extrapolated."""
        if time >= self.time or not self._history:
            ahead = min(time - self.time, 2 * self._tick)
            moved = self.velocity * cmath.rect(ahead, self.heading)
            return Pose(self.position + moved, self.heading + self.turn_rate * ahead)
        later = self._history[-1]
        for earlier in reversed(self._history):
            if earlier[0] <= time:
                share = (time - earlier[0]) / (later[0] - earlier[0])
                return Pose(
                    earlier[1] + share * (later[1] - earlier[1]),
                    earlier[2] + share * (later[2] - earlier[2]),
                )
            later = earlier
        return Pose(later[1], later[2])

    def _has_restarted(self, last: Odometry, odometry: Odometry, time: float) -> bool:
        """A base that restarts begins its odometry anew: that jump is no motion."""
        length, unit = abs(odometry.position - last.position), self._resolution
        if self._robot.ideal:
            return False
        at_origin = abs(odometry.heading) < _ORIGIN and abs(odometry.position) < _ORIGIN
        if at_origin and (length > _STILL * unit or abs(last.heading) > 0.3):
            return True
        return length >= _JUMP * unit and length >= _JUMP * unit + self._farthest(last, time)

    def _farthest(self, last: Odometry, time: float) -> float:
        """Since `last`. However long the silence, the robot has stopped early in it."""
        robot = self._robot
        blind = stopping_distance(abs(last.velocity) + robot.max_accel / 2, robot.max_accel, 1.0)
        return min(
            2 * robot.max_speed * (time - self.time), max(blind, robot.max_speed * self._tick)
        )
