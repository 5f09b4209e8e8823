"""What a host gives an agent each tick, and the command that it gets back.

Every `age` is the seconds since the reading was taken, as far as the host can tell. It compares
only stamps that come from the same robot, since the clocks of different computers disagree.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from embodied_swarm.geometry import Points
from embodied_swarm.protocol.messages import Order, SharedPose
from embodied_swarm.protocol.specs import Laser

NEAREST = 8
"""An agent keeps this many nearest neighbours, besides those that its order names."""

COMMAND_LAPSE = 0.5
"""Seconds for which a command from a program outside holds."""

Sighting = tuple[str, complex, "float | None"]
"""A robot's name, then its position and heading (if known) in the frame of the one that sees it."""


@dataclass(slots=True)
class Odometry:
    """In the base's own frame, which starts anywhere and drifts."""

    position: complex
    heading: float
    velocity: complex
    """Forward + i·leftward."""
    age: float = 0.0


@dataclass(slots=True)
class Fix:
    """A pose in the map frame."""

    position: complex
    heading: float
    age: float = 0.0
    streamed: bool = True
    """False if it comes only after motion, as from AMCL."""
    deviation: float = 0.0
    heading_deviation: float = 0.0
    """The standard deviations that its source reports, along the worst axis. 0 if it has none."""


@dataclass(slots=True)
class Readings:
    """What has arrived since the last tick. None means that nothing has."""

    odometry: Odometry | None = None
    fix: Fix | None = None
    sightings: Sequence[Sighting] | None = None
    sightings_age: float = 0.0
    shared_poses: Sequence[tuple[SharedPose, float]] = ()
    """Other robots' shared poses, each with its age."""
    scan: Points | None = None
    """Where the laser's beams hit, in the robot's frame."""
    charge: float | None = None
    order: Order | None = None
    docked: str | None = None
    """The docking routine's signal: the partner with which it has finished."""
    scan_age: float = 0.0
    laser: Laser | None = None
    """The place and the view of the laser that took `scan`. None if they are the mission's."""
    fault: str = ""
    """Why the robot must not drive, if the host has found a source that cannot be trusted."""
    command: tuple[float, float] | None = None
    """The speed and turn rate that a program outside asks for."""
    command_age: float = 0.0


class Sources(NamedTuple):
    """What a robot calls its sources when it says that one is wrong. On ROS, their topics."""

    odometry: str = "its odometry"
    stream: str = "its pose"
    localizer: str = "its localizer's pose"
    commands: str = "its cmd_vel"

    def pose_of(self, streamed: bool) -> str:
        return self.stream if streamed else self.localizer


class Command(NamedTuple):
    velocity: complex
    """Forward + i·leftward, in metres a second. Only a holonomic robot goes sideways."""
    turn_rate: float


STOP = Command(0j, 0.0)
