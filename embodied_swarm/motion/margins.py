"""The one source of gaps, tolerances and thresholds of speed.

Two lengths set them all. The mission's `safety.margin` is the gap that no command may eat into.
The *resolution* is how finely the team senses and steers. Each gap is the margin plus a number of
resolutions, and each tolerance is a number of resolutions. Larger distances are counted in
`body` lengths. The figures in brackets are those of Pioneers at the default margin.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from statistics import median

from embodied_swarm.protocol.specs import DEFAULT_MARGIN, RobotSpec, Scene, speed_to_stop_within

_RESOLUTIONS_IN_A_BODY = 13.5
"""A Pioneer's diameter over the default margin. Smaller robots with the same senses need about
as much room to manoeuvre, so a body never counts as shorter than this."""
_BRISK = 0.45
"""Seconds in which a Pioneer drives its own length. Time limits are written for that pace."""
PLANNED_BRAKING = 0.75
"""The share of its braking that a robot plans to use, which leaves safety the rest."""


@dataclass(frozen=True)
class Margins:
    """Lengths are in metres and speeds in metres a second. A gap is between edges."""

    margin: float
    """The gap that no command may eat into (0.04)."""
    resolution: float
    """About four standard deviations of the error in a position (0.04)."""
    body: float
    """The length of the widest robot (0.54)."""
    patience: float
    """The factor on time limits for a team that is slow for its size (1)."""

    @staticmethod
    @lru_cache(maxsize=64)
    def of(scene: Scene) -> Margins:
        """The resolution is that of ordinary senses, unless both the margin and the robots are
        smaller than usual, or both are larger. It then follows whichever differs less."""
        robots, margin = scene.robots.values(), scene.safety.margin
        diameter = 2 * max(robot.radius for robot in robots)
        resolution = median([DEFAULT_MARGIN, margin, round(diameter / _RESOLUTIONS_IN_A_BODY, 9)])
        body = max(diameter, _RESOLUTIONS_IN_A_BODY * resolution)
        slowness = body / min(robot.max_speed for robot in robots) / _BRISK
        return Margins(margin, resolution, body, max(math.sqrt(slowness), 1.0))

    def _gap(self, resolutions: float) -> float:
        return round(self.margin + resolutions * self.resolution, 9)

    @cached_property
    def wall_gap(self) -> float:
        """The least at which a robot is asked to pass a wall, or to stand by one (0.075)."""
        return self._gap(0.875)

    @cached_property
    def least_gap(self) -> float:
        """The least at which two robots are asked to stand, dock or squeeze past (0.1)."""
        return self._gap(1.5)

    @cached_property
    def route_gap(self) -> float:
        """What a route keeps from walls where it can (0.14)."""
        return self._gap(2.5)

    @cached_property
    def passing_gap(self) -> float:
        """At which robots pass each other with ease (0.2)."""
        return self._gap(4.0)

    @cached_property
    def standing_gap(self) -> float:
        """Between robots that stand together, so that each can turn and leave (0.4)."""
        return self._gap(9.0)

    @cached_property
    def lane_gap(self) -> float:
        """At which robots follow or pass each other without safety slowing them much (0.55)."""
        return self._gap(12.75)

    @cached_property
    def stopping_tolerance(self) -> float:
        """The distance left at which a robot that is driving stops (0.03)."""
        return 0.75 * self.resolution

    @cached_property
    def starting_tolerance(self) -> float:
        """A robot at rest does not set off for less, or it would chase noise (0.15)."""
        return 3.75 * self.resolution

    @cached_property
    def waypoint_tolerance(self) -> float:
        """The distance from a waypoint at which a robot turns for the next (0.3)."""
        return self.body / 1.8

    @cached_property
    def stopped_speed(self) -> float:
        """Below this, a robot is at rest by its own odometry (0.03)."""
        return 0.75 * self.resolution

    @cached_property
    def speed_uncertainty(self) -> float:
        """How far off a neighbour's speed may be. A slower neighbour may be standing (0.12)."""
        return 3.0 * self.resolution

    def is_stopped(self, velocity: complex) -> bool:
        return abs(velocity) < self.stopped_speed


def arrival_speed(robot: RobotSpec, scene: Scene, distance: float) -> float:
    """The speed from which `robot` comes to rest in `distance` metres without braking hard."""
    return speed_to_stop_within(distance, PLANNED_BRAKING * robot.max_accel, scene.latency(robot))
