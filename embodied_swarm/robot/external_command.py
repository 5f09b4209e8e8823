"""The command of a program outside, such as a joystick or a policy, on its way to the drive."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

from embodied_swarm.behavior_api.control import Track
from embodied_swarm.protocol.readings import COMMAND_LAPSE, Readings
from embodied_swarm.protocol.specs import RobotSpec
from embodied_swarm.robot.avoidance import Avoidance
from embodied_swarm.robot.drive import Drive, Twist

_HORIZON = 1.5
"""Seconds for which a command is taken to hold, in looking for robots in its way."""


class ExternalCommand:
    def __init__(self, robot: RobotSpec, avoidance: Avoidance, drive: Drive) -> None:
        self._robot, self._avoidance, self._drive = robot, avoidance, drive
        self.command: tuple[float, float] | None = None
        """The speed and turn rate, until they lapse."""
        self.overruled = ""
        """Why the robot does otherwise at this tick."""
        self._since = -math.inf

    def update(self, now: float, readings: Readings) -> None:
        if readings.command is not None:
            self.command, self._since = readings.command, now - readings.command_age
        if now - self._since > COMMAND_LAPSE - 1e-6:
            self.command = None
        self.overruled = ""

    def steer(
        self,
        wanted: Twist,
        heading: float,
        bodies: Sequence[Track],
        walls: Sequence[complex],
        wall_uncertainty: float,
    ) -> Twist:
        """`wanted` is the command within the robot's limits. This bends it round robots. Walls are
        left to safety, since the program may know its way better than a look ahead does."""
        speed, turn_rate = wanted[0].real, wanted[1]
        if wanted != self.command:
            self.overruled = "its command is beyond its limits"
        if speed < 1e-6 or not self._robot.radius:
            return wanted
        chord = cmath.rect(speed, heading + turn_rate * _HORIZON / 2)
        bent = self._avoidance.bend(chord, speed * _HORIZON, bodies, walls, True, wall_uncertainty)
        blocker = self._avoidance.blocker
        if bent == chord or all(each.spec.name != blocker for each in bodies):
            return wanted
        self.overruled = f"it steers round {blocker}"
        return self._drive.toward(bent, None, heading)
