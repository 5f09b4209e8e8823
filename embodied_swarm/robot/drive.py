"""From a wanted velocity or heading to a command that the base can follow."""

from __future__ import annotations

import cmath
import math

from embodied_swarm.geometry import wrap
from embodied_swarm.protocol.readings import Command
from embodied_swarm.protocol.specs import RobotSpec, Scene, speed_to_stop_within

_FULL_SPEED_WITHIN = 0.15
"""Radians off the wanted direction up to which a differential drive goes at full speed."""
_TURN_ON_THE_SPOT = 1.0
"""Radians off beyond which it does not drive at all: an arc would cost distance."""
_SIDEWAYS_ACCEL = 1.0
"""Metres a second squared, at most, in a turn."""


class Drive:
    """It also models the base, which follows each command at its own acceleration."""

    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        self._robot, self._dt = robot, 1 / scene.rate
        self._latency = scene.latency(robot)
        self._speed_step = robot.max_accel * self._dt
        self._turn_step = robot.max_turn_accel * self._dt
        self.velocity, self.turn_rate = 0j, 0.0
        """What the base will be doing, in its own frame, when the next command reaches it."""

    def toward(self, velocity: complex, face: float | None, heading: float) -> Command:
        """For a velocity in the map frame."""
        robot = self._robot
        local = velocity * cmath.rect(1.0, -heading)
        speed = abs(local)
        speed = speed if speed < robot.max_speed else robot.max_speed
        if robot.holonomic:
            turn_rate = 0.0 if face is None else self._turn(wrap(face - heading))
            return Command(local * (speed / abs(local)) if speed else 0j, turn_rate)
        if speed < 1e-4:
            return Command(0j, 0.0 if face is None else self._turn(wrap(face - heading)))
        error = cmath.phase(local)
        if abs(error) > 2.6 and error * self.turn_rate < 0.0:
            error -= math.copysign(math.tau, error)  # Straight behind: keep the turn begun.
        if abs(error) > _FULL_SPEED_WITHIN:
            speed *= max(_TURN_ON_THE_SPOT - abs(error), 0.0) / (
                _TURN_ON_THE_SPOT - _FULL_SPEED_WITHIN
            )
        turn_rate = self._turn(error)
        if (sideways := abs(turn_rate * self.velocity)) > _SIDEWAYS_ACCEL:
            turn_rate *= _SIDEWAYS_ACCEL / sideways
        return Command(complex(speed), turn_rate)

    def follow(self, speed: float, turn_rate: float) -> Command:
        """For a forward speed and a turn rate. Past a limit, both shrink, which keeps the arc."""
        robot = self._robot
        excess = max(1.0, speed / robot.max_speed, abs(turn_rate) / robot.max_turn_rate)
        return Command(complex(max(speed / excess, -robot.max_reverse)), turn_rate / excess)

    def ramp(self, command: Command) -> Command:
        """The nearest command to `command` that the base can reach in one tick."""
        change, turn = command[0] - self.velocity, command[1] - self.turn_rate
        if abs(change) <= self._speed_step and abs(turn) <= self._turn_step:
            return command
        velocity, turn_rate = command
        if abs(change) > self._speed_step:
            velocity = self.velocity + change * (self._speed_step / abs(change))
        if abs(turn) > self._turn_step:
            turn_rate = self.turn_rate + math.copysign(self._turn_step, turn)
        return Command(velocity, turn_rate)

    def sent(self, command: Command) -> None:
        self.velocity, self.turn_rate = self.ramp(command)

    def _turn(self, error: float) -> float:
        robot = self._robot
        latency = self._latency if robot.ideal else self._latency + 0.08
        rate = speed_to_stop_within(abs(error), 0.8 * robot.max_turn_accel, latency)
        return math.copysign(min(rate, robot.max_turn_rate), error)
