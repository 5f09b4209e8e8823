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
_STILL, _STILL_TURN = 1.5, 0.1
"""Resolutions and radians of a step that is too small to be told from motion."""
_MISMATCH, _REPEATS = 0.35, 4
"""A twist is wrong if it misses the motion by this share, so many times in a row."""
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
        self.leaps = 0
        """How many of the last readings in a row were no motion that the robot can make."""
        self._trusts_twist, self._doubted = True, (0, 0j, 0j)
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
        if last is not None:
            self._advance(last, odometry, max(time - self.time, self._tick / 2))
        if self._trusts_twist:
            self.velocity = odometry.velocity
        self._last, self.time = odometry, time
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

    def _advance(self, last: Odometry, odometry: Odometry, seconds: float) -> None:
        turned = wrap(odometry.heading - last.heading)
        moved = (odometry.position - last.position) * cmath.rect(1.0, -last.heading)
        as_said = abs(moved - self.velocity * seconds) < self._resolution / 10
        if self._robot.ideal or (as_said and self._trusts_twist and abs(turned) < _STILL_TURN):
            self.leaps, self.turn_rate, self._doubted = 0, turned / seconds, (0, 0j, 0j)
        elif self._has_leapt(odometry, abs(moved), abs(turned), seconds):
            # The robot has gone on as before, unless it stopped while its driver was silent.
            coasted = seconds if seconds < 2.5 * self._tick else 0.0
            moved, turned = self.velocity * coasted, self.turn_rate * coasted
            self.leaps += 1
        else:
            self.leaps, self.turn_rate = 0, turned / seconds
            self._check_twist(last, odometry, moved * cmath.rect(1.0, -turned / 2), seconds)
        self.position += moved * cmath.rect(1.0, self.heading)
        self.heading += turned
        self.driven += abs(moved)
        self.turned += abs(turned)

    def _has_leapt(self, odometry: Odometry, length: float, angle: float, seconds: float) -> bool:
        """A driver that restarts begins its odometry anew, mostly at zero. That is no motion."""
        robot, noise = self._robot, _STILL * self._resolution
        if length <= noise and angle <= _STILL_TURN:
            return False
        if abs(odometry.heading) < _ORIGIN and abs(odometry.position) < _ORIGIN:
            return True
        # A message may be held up for a tick. However long a silence, the robot stops early in it.
        seconds += self._tick
        speed = max(abs(self.velocity), abs(odometry.velocity)) + robot.max_accel * seconds
        braked = stopping_distance(abs(self.velocity) + robot.max_accel / 2, robot.max_accel, 1.0)
        farthest = min(
            2 * min(speed, robot.max_speed) * seconds, max(braked, 2 * speed * self._tick)
        )
        turn_rate = min(
            abs(self.turn_rate) + robot.max_turn_accel * seconds, 2 * robot.max_turn_rate
        )
        return length > noise + farthest or angle > _STILL_TURN + 1.5 * turn_rate * seconds

    def _check_twist(
        self, last: Odometry, odometry: Odometry, moved: complex, seconds: float
    ) -> None:
        """Some drivers give a twist in the odom frame, in another unit, or none at all. Once a
        twist has kept on contradicting its pose, the velocity comes from the poses for good."""
        if not self._trusts_twist:
            self.velocity += (moved / seconds - self.velocity) * min(7.0 * seconds, 1.0)
            self.velocity *= abs(self.velocity) > 1e-6
            return
        claimed = (last.velocity + odometry.velocity) / 2 * seconds
        if not _differ(moved, claimed, self._resolution / 10):
            self._doubted = (0, 0j, 0j)
            return
        steps, all_moved, all_claimed = self._doubted
        self._doubted = steps, all_moved, all_claimed = (
            steps + 1,
            all_moved + moved,
            all_claimed + claimed,
        )
        if steps >= _REPEATS and _differ(all_moved, all_claimed, self._resolution / 2):
            self._trusts_twist, self.velocity = False, moved / seconds


def _differ(a: complex, b: complex, noise: float) -> bool:
    return abs(a - b) > max(_MISMATCH * max(abs(a), abs(b)), noise)
