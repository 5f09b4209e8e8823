"""From a wanted velocity or heading to a command that the base can follow."""

from __future__ import annotations

import cmath
import math

from embodied_swarm.geometry import wrap
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.specs import RobotSpec, Scene, speed_to_stop_within

Twist = tuple[complex, float]
"""A `Command` on its way through the stages, as a plain tuple, which is quicker to make."""

_FULL_SPEED_WITHIN = 0.15
"""Radians off the wanted direction up to which a differential drive goes at full speed."""
_TURN_ON_THE_SPOT = 1.0
"""Radians off beyond which it does not drive at all: an arc would cost distance."""
_SIDEWAYS_ACCEL = 1.85
"""Body lengths a second squared, at most, in a turn. A Pioneer's wheels grip well beyond that."""


class Drive:
    """It also models the base, which follows each command at its own acceleration."""

    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        self._robot, self._dt = robot, 1 / scene.rate
        self._turn_latency = scene.latency(robot) + (0.0 if robot.ideal else 0.08)
        self._turn_braking = 0.8 * robot.max_turn_accel
        self._sideways_accel = _SIDEWAYS_ACCEL * Margins.of(scene).body
        self._speed_step = robot.max_accel * self._dt
        self._turn_step = robot.max_turn_accel * self._dt
        self.velocity, self.turn_rate = 0j, 0.0
        """What the base will be doing, in its own frame, when the next command reaches it."""

    def toward(self, velocity: complex, face: float | None, heading: float) -> Twist:
        """For a velocity in the map frame."""
        robot = self._robot
        local = velocity * cmath.rect(1.0, -heading)
        length, error = cmath.polar(local)
        speed = length if length < robot.max_speed else robot.max_speed
        if robot.holonomic:
            turn_rate = 0.0 if face is None else self._turn(wrap(face - heading))
            return local * (speed / length) if speed else 0j, turn_rate
        if speed < 1e-4:
            return 0j, 0.0 if face is None else self._turn(wrap(face - heading))
        off = abs(error)
        if off > 2.6 and error * self.turn_rate < 0.0:
            error -= math.copysign(math.tau, error)  # Straight behind: keep the turn begun.
        if off >= _TURN_ON_THE_SPOT:
            speed = 0.0
        elif off > _FULL_SPEED_WITHIN:
            speed *= (_TURN_ON_THE_SPOT - off) / (_TURN_ON_THE_SPOT - _FULL_SPEED_WITHIN)
        turn_rate = self._turn(error)
        if (sideways := abs(turn_rate * self.velocity.real)) > self._sideways_accel:
            turn_rate *= self._sideways_accel / sideways
        return complex(speed), turn_rate

    def follow(self, speed: float, turn_rate: float) -> Twist:
        """For a forward speed and a turn rate. Past a limit, both shrink, which keeps the arc."""
        robot = self._robot
        excess = max(1.0, speed / robot.max_speed, abs(turn_rate) / robot.max_turn_rate)
        return (complex(max(speed / excess, -robot.max_reverse)), turn_rate / excess)

    def ramp(self, command: Twist) -> Twist:
        """The nearest command to `command` that the base can reach in one tick."""
        velocity, turn_rate = command
        change, turn = velocity - self.velocity, turn_rate - self.turn_rate
        if (size := abs(change)) > self._speed_step:
            velocity = self.velocity + change * (self._speed_step / size)
        if turn > self._turn_step:
            turn_rate = self.turn_rate + self._turn_step
        elif turn < -self._turn_step:
            turn_rate = self.turn_rate - self._turn_step
        return velocity, turn_rate

    def sent(self, command: Twist) -> None:
        self.velocity, self.turn_rate = self.ramp(command)

    def _turn(self, error: float) -> float:
        rate = speed_to_stop_within(abs(error), self._turn_braking, self._turn_latency)
        if rate > self._robot.max_turn_rate:
            rate = self._robot.max_turn_rate
        return rate if error >= 0.0 else -rate
