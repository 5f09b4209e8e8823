"""What everyone knows beforehand: the robots, their sensors and the floor."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Literal, Protocol, runtime_checkable

import numpy as np

from embodied_swarm.geometry import Floats, Points, Pose
from embodied_swarm.settings import (
    Arc,
    Fraction,
    NonNegative,
    Positive,
    Spread,
    Within,
    setting,
)
from embodied_swarm.world.floor import World

DEFAULT_MARGIN = 0.04
"""Metres. It suits senses that place a robot to about a centimetre."""
ALL_ROUND = math.tau - 1e-2
"""Radians. A field of view that is at least this wide has no blind side."""


@dataclass(frozen=True, kw_only=True)
class Battery:
    capacity: Positive = setting("Energy when full, in the unit of `cost` times metres.")
    charge: Fraction = setting("The share of it held at the start.", 1.0)
    idle_drain: NonNegative = setting("Energy used each second, moving or not.", 0.0)


@dataclass(frozen=True, kw_only=True)
class Laser:
    range: Positive = setting("Metres.", 8.0)
    fov: Arc = setting("Field of view, centred on the laser's heading.", math.pi)
    beams: Annotated[int, Within(2, 10_000)] = setting("Beams in a simulated scan.", 181)
    noise: NonNegative = setting("Standard deviation of a simulated range, in metres.", 0.01)
    mount: Pose = setting("Where the laser is on the robot. Without it, TF says.", Pose(0j))
    upside_down: bool = setting("If true, its scans are mirrored. Without it, TF says.", False)

    @property
    def is_all_round(self) -> bool:
        return self.fov >= ALL_ROUND

    @property
    def spacing(self) -> float:
        """Radians between beams. Round a full circle, the last does not repeat the first."""
        return self.fov / (self.beams - (not self.is_all_round))

    def hits(self, ranges: Floats, angles: Floats) -> Points:
        """Where the beams with a finite range end, in the robot's frame."""
        hit = np.isfinite(ranges)
        return self.mount.position + ranges[hit] * np.exp(1j * (angles[hit] + self.mount.heading))


@dataclass(frozen=True, kw_only=True)
class Fiducials:
    enabled: bool = setting("If false, the robots have no camera.", True)
    range: Positive = setting("Metres between centres.", 8.0)
    fov: Arc = setting("Field of view, centred on the robot's heading.", math.tau)
    bearing_noise: Spread = setting("Uniform, plus or minus.", math.radians(3))
    range_noise: NonNegative = setting("Uniform, plus or minus, in metres.", 0.015)
    heading_noise: Spread = setting("Of the seen robot's heading; uniform.", math.radians(5))


@dataclass(frozen=True, kw_only=True)
class Sensing:
    localization: Literal["global", "odometry"] = setting(
        "`global`: a pose in the map frame. `odometry`: the start pose plus the wheels.", "global"
    )
    share_poses: bool = setting("If false, neighbours are known through fiducials alone.", True)
    share_rate: Positive = setting("Shared poses that a robot sends each second.", 5.0)
    fiducials: Fiducials = setting("How robots see each other.", Fiducials())


@dataclass(frozen=True, kw_only=True)
class SafetySettings:
    margin: Annotated[float, Within(1e-4, 10)] = setting(
        "Metres round a body that no command may eat into. Every other gap follows from it.",
        DEFAULT_MARGIN,
    )
    obstacle_speed: NonNegative = setting(
        "Metres a second: the fastest that a person or anything else unknown is taken to move.", 1.5
    )


@dataclass(frozen=True, kw_only=True)
class RobotSpec:
    name: str
    start: Pose
    model: str
    cost: float = 1.0
    radius: float
    max_speed: float
    max_reverse: float
    max_turn_rate: float
    max_accel: float
    max_turn_accel: float
    holonomic: bool = False
    ideal: bool = False
    """The papers' robot: no body, inertia or delay, and exact senses of unlimited range."""
    battery: Battery | None = None
    laser: Laser | None = None

    @property
    def has_all_round_laser(self) -> bool:
        return self.laser is not None and self.laser.is_all_round


@dataclass(frozen=True, eq=False, kw_only=True)
class Scene:
    """A mission without its steps. `world` lacks the obstacles that no map has.

    The scene of a running director or controller has the obstacle layer in its world as well.
    """

    world: World
    robots: Mapping[str, RobotSpec]
    sensing: Sensing = Sensing()
    rate: float = 10.0
    safety: SafetySettings = SafetySettings()

    def latency(self, robot: RobotSpec) -> float:
        """Seconds allowed from a measurement to the end of the command that answers it."""
        return 1 / self.rate if robot.ideal else 2 / self.rate + 0.05

    def sight(self, robot: RobotSpec) -> tuple[float, float]:
        """The range and the field of view in which `robot` can follow a team-mate by its senses.

        A laser cannot tell who a robot is, but follows one that the camera has named.
        """
        camera, laser = self.sensing.fiducials, robot.laser
        if robot.ideal:
            return math.inf, math.tau
        if not camera.enabled:
            return (laser.range, laser.fov) if laser and self.sensing.share_poses else (0.0, 0.0)
        if robot.has_all_round_laser:
            return camera.range, math.tau
        return camera.range, camera.fov


DEPOT = "depot"
"""The partner that a robot names to dock at a depot."""


@dataclass(frozen=True, kw_only=True)
class Supply:
    """The equipment that moves charge: tankers' stocks, and a depot."""

    stocks: Mapping[str, float]
    """The energy that each tanker can carry for others, besides its own battery."""
    bays: tuple[complex, ...]
    """Where robots stand to charge at the depot, one in each."""
    bay_range: float
    """Metres from a bay within which a robot's centre must be."""
    meet_range: float
    """The widest gap between two robots' edges that charge can cross."""
    transfer_rate: float
    """Energy a second into a worker, from a tanker or from the depot."""
    depot_rate: float
    """Energy a second into a tanker."""
    docking_time: float
    """Seconds at rest before charge flows."""


@runtime_checkable
class Supplier(Protocol):
    """A step that brings such equipment. A simulator gives it its physics."""

    def supply(self, scene: Scene) -> Supply: ...


def stopping_distance(speed: float, braking: float, latency: float) -> float:
    return speed * latency + speed * speed / (2 * braking)


def speed_to_stop_within(distance: float, braking: float, latency: float) -> float:
    """The inverse of `stopping_distance`. `braking` may be infinite."""
    if distance <= 0.0:
        return 0.0
    return 2 * distance / (latency + math.sqrt(latency * latency + 2 * distance / braking))
