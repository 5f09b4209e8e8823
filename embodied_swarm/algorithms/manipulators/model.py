"""Two differential-drive platforms, their arms and their load."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from embodied_swarm.algorithms.manipulators.grasp import least_squeeze
from embodied_swarm.algorithms.optimal_control import InvalidProblem

_MAY_BE_ZERO = ("turn_radius", "clearance", "radius", "wheel_inertia", "load_mass")


@dataclass(frozen=True, kw_only=True)
class Manipulators:
    """In SI units. The defaults are Table 5.1's, which lacks `radius` and `wheel_inertia`."""

    wheel_radius: float = 0.1
    half_track: float = 0.3
    turn_radius: float = 0.1
    """The least radius of a platform's path; 0 lets it turn on the spot."""
    separation: tuple[float, float] = (0.9, 1.1)
    radius: float = 0.3
    """Of a platform. The load passes above the obstacles."""
    clearance: float = 0.01
    platform_mass: float = 5.0
    platform_inertia: float = 1.0
    wheel_inertia: float = 0.005
    friction: float = 0.25
    load_mass: float = 0.005

    def __post_init__(self) -> None:
        for name in (each.name for each in fields(self)):
            value = np.asarray(getattr(self, name))
            allowed = value >= 0 if name in _MAY_BE_ZERO else value > 0
            if not (allowed & np.isfinite(value)).all():
                raise InvalidProblem(f"{name} cannot be {value}")
        if not self.separation[0] < self.separation[1]:
            raise InvalidProblem(f"separation is (least, greatest), not {self.separation}")

    @property
    def least_normal_force(self) -> float:
        """δ, at which friction bears the load's weight. The thesis rounds it up by 2%."""
        return least_squeeze(self.load_mass, self.friction)

    def turn_rate(self, speed: Any, steering: Any) -> Any:
        """Steering is the path's curvature; or the turn rate itself if `turn_radius` is 0."""
        return speed * steering if self.turn_radius else steering

    def wheel_rates(self, speed: Any, turn_rate: Any) -> tuple[Any, Any]:
        """Of the right and the left wheel, in radians a second."""
        spin = self.half_track * turn_rate
        return (speed + spin) / self.wheel_radius, (speed - spin) / self.wheel_radius


@dataclass(frozen=True, eq=False, kw_only=True)
class Manoeuvre:
    start: ArrayLike
    """(2, 3): x, y and heading of each platform."""
    goal: ArrayLike
    """Likewise. Headings are not wrapped: 2π asks for a whole turn."""
    obstacles: Sequence[ArrayLike] = ()
    """Convex polygons, each (k, 2)."""
    via: Sequence[ArrayLike] = ()
    """Poses, each (2, 3), that the first guess passes. They choose a way among the obstacles."""
    duration: float = 1.0

    def __post_init__(self) -> None:
        for poses in (self.start, self.goal, *self.via):
            if np.shape(poses) != (2, 3):
                raise InvalidProblem(f"poses are two rows of x, y and heading, not {poses}")


class Efforts(NamedTuple):
    """The actuators' forces and torques. Each has an entry for each platform."""

    right: Any
    """The wheel's torque, τ_r."""
    left: Any
    base: Any
    """The torque τ that the arm's base joint puts on the arm, anticlockwise."""
    normal: Any
    """N: the palm's push towards the other palm."""
    tangential: Any
    """T: its force to the left of that."""


def efforts(system: Manipulators, states: Any, controls: Any) -> Efforts:
    """Inverse dynamics, for the variables of `dynamic_problem`, as symbols or rows of numbers.

    The load is a point midway between the platforms, with acceleration a. Let e point from
    platform 1 to platform 2, l away, and let S be the squeeze. The palms' forces on the load are
    F₁ = M a / 2 + S e and F₂ = M a / 2 − S e, so they have no moment about it. Then, for a platform
    that heads along h:

        τ = T l / 2
        (τ_r + τ_l) / R = (m + 2 I_w / R²) v̇ + F · h
        (τ_r − τ_l) B / R = (I + 2 I_w B² / R²) ω̇ + τ
    """
    wheel, track = system.wheel_radius, system.half_track
    mass = system.platform_mass + 2 * system.wheel_inertia / wheel**2
    inertia = system.platform_inertia + 2 * system.wheel_inertia * (track / wheel) ** 2
    dx, dy = states[5] - states[0], states[6] - states[1]
    apart = np.sqrt(dx**2 + dy**2)
    axis = np.arctan2(dy, dx)
    along = across = 0.0
    platforms = []
    for index in range(2):
        _, _, heading, speed, steering = states[5 * index : 5 * index + 5]
        accel, swing = controls[2 * index : 2 * index + 2]
        cos, sin = np.cos(heading - axis), np.sin(heading - axis)
        centripetal = speed * system.turn_rate(speed, steering)
        along = along + system.load_mass / 4 * (accel * cos - centripetal * sin)
        across = across + system.load_mass / 4 * (accel * sin + centripetal * cos)
        turn_accel = accel * steering + speed * swing if system.turn_radius else swing
        platforms.append((cos, sin, accel, turn_accel))
    rows = []
    for side, (cos, sin, accel, turn_accel) in zip((1, -1), platforms, strict=True):
        normal, tangential = controls[4] + side * along, side * across
        base = tangential * apart / 2
        drive = wheel * (mass * accel + side * (normal * cos + tangential * sin))
        steer = wheel / track * (inertia * turn_accel + base)
        rows.append(((drive + steer) / 2, (drive - steer) / 2, base, normal, tangential))
    return Efforts(*zip(*rows, strict=True))
