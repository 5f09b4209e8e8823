"""The kinematic and the dynamic problem (Desai, 5.4 and 5.5).

The thesis limits the turning radius by ρ²ω² − v² ≤ 0, which has no gradient at a cusp, and most of
these paths have cusps. Here ω = κ v with |κ| ≤ 1 / ρ: the same motions, and a plain bound.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from embodied_swarm.algorithms.manipulators.distance import signed_distance
from embodied_swarm.algorithms.manipulators.model import Manipulators, Manoeuvre, efforts
from embodied_swarm.algorithms.optimal_control import Problem

_POSE = ("x", "y", "heading")
_STEERING_PRICE = 5e-3
"""Of (ρ κ̇ / duration)², which scales with the duration as the squared torques do. At rest the
curvature moves no wheel, so nothing else would keep it from jumping at a cusp."""
_EASING = 1 / 200
"""Of the duration: half an interval of the usual mesh."""


def kinematic_problem(system: Manipulators, manoeuvre: Manoeuvre) -> Problem:
    """Minimise ∫ Σ (θ̇_r² + θ̇_l²) dt over both platforms' wheels: 5.15, subject to 5.12 to 5.17.

    The states are x1, y1, heading1, x2, y2 and heading2; the controls speed1, steering1, speed2 and
    steering2. See `Manipulators.turn_rate` for steering.
    """

    def dynamics(x: Any, u: Any) -> Any:
        return [
            _rolling(system, heading, *control)
            for heading, control in zip(x[2::3], u.reshape(2, 2), strict=True)
        ]

    def cost(_: Any, u: Any) -> Any:
        return sum(
            rate**2
            for speed, steering in u.reshape(2, 2)
            for rate in system.wheel_rates(speed, system.turn_rate(speed, steering))
        )

    return Problem(
        states=_both(*_POSE),
        controls=_both("speed", "steering"),
        dynamics=dynamics,
        cost=cost,
        start=np.ravel(manoeuvre.start).tolist(),
        end=np.ravel(manoeuvre.goal).tolist(),
        duration=manoeuvre.duration,
        inequalities=_workspace(system, manoeuvre),
        bounds=_curvature_bounds(system),
    )


def dynamic_problem(system: Manipulators, manoeuvre: Manoeuvre) -> Problem:
    """Minimise ∫ Σ (τ_r² + τ_l² + τ² + N² + T²) dt from rest to rest: 5.20 with W = I.

    The palms only push, with N ≥ δ and |T| ≤ μ N (5.14). Each platform's states are its pose, speed
    and steering. The controls are accel1, swing1, accel2 and swing2, the rates of the last two, and
    the squeeze (N₁ + N₂) / 2; `efforts` gives the forces and torques that these take.
    """
    rate = 1 / manoeuvre.duration

    def dynamics(x: Any, u: Any) -> Any:
        return [
            [*_rolling(system, *state[2:]), *rates]
            for state, rates in zip(x.reshape(2, 5), u[:4].reshape(2, 2), strict=True)
        ]

    def cost(x: Any, u: Any) -> Any:
        steering = _STEERING_PRICE * (system.turn_radius * rate) ** 2 * (u[1] ** 2 + u[3] ** 2)
        return steering + sum(each**2 for pair in efforts(system, x, u) for each in pair)

    def squeeze(x: Any, u: Any) -> Any:
        return [system.least_normal_force - each for each in efforts(system, x, u).normal]

    def slip(x: Any, u: Any) -> Any:
        *_, normals, tangentials = efforts(system, x, u)
        return [
            side * tangential - system.friction * normal
            for normal, tangential in zip(normals, tangentials, strict=True)
            for side in (1, -1)
        ]

    def easing(x: Any, u: Any) -> Any:
        # κ is a parabola on each interval. With its middle Bézier point in bounds, all of it is.
        ahead = (x[4::5] + _EASING / rate * u[1:4:2]) * system.turn_radius
        return [ahead - 1, -ahead - 1] if system.turn_radius else []

    def at_rest(poses: Any) -> list[float | None]:
        steering = None if system.turn_radius else 0.0
        return [value for pose in np.asarray(poses).tolist() for value in (*pose, 0.0, steering)]

    force = max(system.least_normal_force, 0.1)
    bend = 1 / system.turn_radius if system.turn_radius else 3 * rate
    scales = {"squeeze": force, "least normal force": force, "friction cone": force}
    scales["easing of the steering"] = 10.0
    for name, scale in (("steering", bend), ("accel", 10 * rate**2), ("swing", 10 * bend * rate)):
        scales |= dict.fromkeys(_both(name), scale)
    return Problem(
        states=_both(*_POSE, "speed", "steering"),
        controls=[*_both("accel", "swing"), "squeeze"],
        dynamics=dynamics,
        cost=cost,
        start=at_rest(manoeuvre.start),
        end=at_rest(manoeuvre.goal),
        duration=manoeuvre.duration,
        inequalities={
            **_workspace(system, manoeuvre),
            "least normal force": squeeze,
            "friction cone": slip,
            "easing of the steering": easing,
        },
        bounds=_curvature_bounds(system),
        scales=scales,
    )


def _both(*names: str) -> list[str]:
    return [f"{name}{platform}" for platform in (1, 2) for name in names]


def _rolling(system: Manipulators, heading: Any, speed: Any, steering: Any) -> list[Any]:
    return [speed * np.cos(heading), speed * np.sin(heading), system.turn_rate(speed, steering)]


def _curvature_bounds(system: Manipulators) -> dict[str, tuple[float, float]]:
    if not system.turn_radius:
        return {}
    return dict.fromkeys(_both("steering"), (-1 / system.turn_radius, 1 / system.turn_radius))


def _workspace(system: Manipulators, manoeuvre: Manoeuvre) -> dict[str, Callable[[Any, Any], Any]]:
    """The limits on separation (5.12) and on the distance to obstacles (5.16)."""

    def separation(x: Any, _: Any) -> Any:
        first, second = x.reshape(2, -1)[:, :2]
        apart = np.sqrt((second - first) @ (second - first))
        return [system.separation[0] - apart, apart - system.separation[1]]

    def obstacles(x: Any, _: Any) -> Any:
        return [
            system.clearance + system.radius - signed_distance(east, north, corners)
            for east, north in x.reshape(2, -1)[:, :2]
            for corners in manoeuvre.obstacles
        ]

    if not len(manoeuvre.obstacles):
        return {"separation": separation}
    return {"separation": separation, "obstacles": obstacles}
