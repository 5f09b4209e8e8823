"""The feedback laws by which a robot keeps its place beside one leader or two.

After J. Desai, *Motion Planning and Control of Cooperative Robotic Systems* (1998), section 6.3.
The laws steer the castor, a point d ahead of the axle, which can move in any direction. Each
gives the castor's velocity, and `unicycle_command` turns that into a speed and a turn rate. Apart,
the two halves have none of the divisions by cos γ of equations 6.3 and 6.8.

They run at every control tick, so points and velocities are complex numbers, all in one frame of
the caller's choice. Only differences of positions matter.
"""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

from embodied_swarm.geometry import cross, dot, heading_vector, unit, wrap

__all__ = ["Leader", "l_l", "l_obstacle", "l_psi", "settled_heading", "unicycle_command"]

_WELL_POSED = 0.5
"""The sine of the angle between the bearings of two leaders above which l-l is solved exactly."""


class Leader(NamedTuple):
    position: complex
    velocity: complex = 0j
    heading: float = 0.0
    turn_rate: float = 0.0


def l_psi(castor: complex, leader: Leader, length: float, psi: float, gain: float) -> complex:
    """The velocity for which l′ = α (`length` − l) and ψ′ = α (`psi` − ψ), with α = `gain`.

    l is the castor's distance from the leader, and ψ its bearing from the leader's heading.
    """
    offset = castor - leader.position
    outward = unit(offset) or heading_vector(leader.heading + psi)
    swing = gain * wrap(psi + leader.heading - cmath.phase(outward)) + leader.turn_rate
    return leader.velocity + outward * complex(gain * (length - abs(offset)), abs(offset) * swing)


def l_l(
    castor: complex,
    leaders: tuple[Leader, Leader],
    lengths: tuple[float, float],
    gain: float,
    fallback: complex | None = None,
) -> complex:
    """The velocity for which each distance obeys l′ = α (its length − l), with α = `gain`.

    Lengths that make no triangle with the leaders give way to the nearest that do. On the line
    through the leaders, distances say nothing about motion across it. Within 30° of that, the
    solution leans more and more on `fallback`, by default the leaders' mean velocity.
    """
    first, second = leaders
    if fallback is None:
        fallback = (first.velocity + second.velocity) / 2
    a, b = _reachable(*lengths, abs(first.position - second.position))
    return _meet_rates(_rate(castor, first, a, gain), _rate(castor, second, b, gain), fallback)


def l_obstacle(
    castor: complex,
    leader: Leader,
    length: float,
    wall: complex,
    clearance: float,
    gain: float,
    free: complex,
) -> complex:
    """l-l control with `wall`, the nearest point of an obstacle, as the second leader.

    `free` is the velocity that the robot would take without the obstacle. It is returned
    unless it nears the wall faster than δ′ = α (`clearance` − δ), so the robot takes up this law
    and leaves it by itself. Where the two distances conflict, the wall's wins.
    """
    away, least = _rate(castor, Leader(wall), clearance, gain)
    if dot(away, free) >= least:
        return free
    velocity = _meet_rates(_rate(castor, leader, length, gain), (away, least), free)
    return velocity + away * (least - dot(away, velocity))


def unicycle_command(velocity: complex, heading: float, d: float) -> tuple[float, float]:
    """The speed and turn rate that give `velocity` to the point `d` ahead of the axle.

    The heading is stable only while that point goes first: to reverse, make `d` negative.
    """
    local = velocity * heading_vector(-heading)
    return local.real, local.imag / d


def settled_heading(speed: float, turn_rate: float, length: float, psi: float, d: float) -> float:
    """An l-ψ follower's final heading, less its leader's, when that drives a circle or a line.

    With u = v + i ω l e^(iψ), it is arg u − asin(d ω / |u|). This corrects Theorem 6.3.1.
    """
    u = speed + 1j * turn_rate * cmath.rect(length, psi)
    if abs(u) <= abs(d * turn_rate):
        raise ValueError("the castor's circle is no wider than d, so the heading does not settle")
    return wrap(cmath.phase(u) - math.asin(d * turn_rate / abs(u)))


def _rate(castor: complex, leader: Leader, length: float, gain: float) -> tuple[complex, float]:
    """The direction away from a leader, and the speed that the castor needs along it."""
    offset = castor - leader.position
    outward = unit(offset)
    return outward, gain * (length - abs(offset)) + dot(outward, leader.velocity)


def _meet_rates(
    first: tuple[complex, float], second: tuple[complex, float], fallback: complex
) -> complex:
    """The v that minimises Σ (uₖ·v − rateₖ)² + μ |v − fallback|². Where it is well posed, μ = 0."""
    (u, p), (w, q) = first, second
    damping = max(1.0 - abs(cross(u, w)) / _WELL_POSED, 0.0) ** 2
    p, q = p - dot(u, fallback), q - dot(w, fallback)
    diagonal, overlap = 1.0 + damping, dot(u, w)
    push = u * (diagonal * p - overlap * q) + w * (diagonal * q - overlap * p)
    return fallback + push / (diagonal**2 - overlap**2)


def _reachable(a: float, b: float, base: float) -> tuple[float, float]:
    short = max(base - a - b, 0.0) / 2
    uneven = math.copysign(max(abs(a - b) - base, 0.0) / 2, a - b)
    return a + short - uneven, b + short + uneven
