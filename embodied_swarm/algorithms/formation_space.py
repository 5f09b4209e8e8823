"""Formation space: n unlabelled places as the monic polynomial that has them for its roots.

After S. Kloder, S. Bhattacharya and S. Hutchinson, *A Configuration Space for
Permutation-Invariant Multi-robot Formations*. Coefficients lose their roots in floating point
for a few dozen robots, so the planner never forms them. With P and Q the polynomials of the
starts and the goals, it follows the roots of (1 − t) P + t Q by coefficient control, which needs
only Q's value at each root. That is a product of distances, and stays accurate for any n.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from embodied_swarm.algorithms.coefficient_control import (
    Collision,
    as_roots,
    collision_at,
    nearest_distances,
    root_velocities,
    track,
)
from embodied_swarm.geometry import Floats, Points, to_xy

__all__ = [
    "Collision",
    "FormationPath",
    "find_collision",
    "from_coefficients",
    "root_velocities",
    "straight_line",
    "to_coefficients",
]

_SAME = 1e-6
"""Places nearer than this share of the formations' size are one place."""
_FACTORS = 16
"""Ratios multiplied before a logarithm is taken: it is the dear part, and these cannot overflow."""


@dataclass(frozen=True, eq=False)
class FormationPath:
    times: Floats
    """t for each step, from 0 to 1. For many robots, those near the ends round to 0 and 1."""
    places: Floats
    """Shape (steps, n, 2). Robots are in the order of the starts."""
    goals: NDArray[np.intp]
    """The index of the goal on which each robot ends."""


def to_coefficients(places: ArrayLike) -> Points:
    """(a₁, ..., aₙ) of Π (λ − zⱼ) = λⁿ + a₁ λⁿ⁻¹ + ... + aₙ, for `places` of shape (n, 2)."""
    return np.asarray(np.poly(as_roots(places)), dtype=complex)[1:]


def from_coefficients(coefficients: ArrayLike) -> Floats:
    """The places, shape (n, 2), in no particular order."""
    return to_xy(np.roots(np.append(1.0, np.asarray(coefficients, dtype=complex))))


def straight_line(
    starts: ArrayLike, goals: ArrayLike, *, max_step: float = math.inf, twist: float = 0.0
) -> FormationPath:
    """The robots' paths along the straight line between two formations of shape (n, 2).

    Steps adapt, so that no robot can be taken for another and none moves more than `max_step`.
    Raises `Collision` if robots meet. A `twist`, in radians within ±π, bends the line into the
    arc (1 − t) P + t exp(i twist) Q, which misses the line's collisions.
    """
    p, q = as_roots(starts), as_roots(goals)
    if len(p) != len(q):
        raise ValueError(f"there are {len(p)} starts and {len(q)} goals")
    if not (max_step > 0 and abs(twist) < math.pi):
        raise ValueError("max_step must be positive, and twist within ±π")
    centre = np.append(p, q).mean()
    size = np.abs(np.append(p, q) - centre).max() or 1.0
    for time, ends in ((0.0, p), (1.0, q)):
        if (gaps := nearest_distances(ends)).min() < 2 * _SAME * size:
            raise collision_at(time, ends[gaps.argmin()])
    # A robot that starts on a goal is a factor of both polynomials, and stays.
    stays, held = np.nonzero(np.abs(p[:, None] - q) < _SAME * size)
    aims = q - centre
    aims[held] = p[stays] - centre
    try:
        steps = list(track(p - centre, partial(_towards, aims), max_step, twist))
    except Collision as collision:
        raise collision_at(collision.time, complex(*collision.place) + centre) from None
    ending = np.abs(steps[-1][1][:, None] - aims).argmin(axis=1)
    # The last step ends on the goals but for rounding, which one more row takes out.
    rows = np.array([p, *(roots + centre for _, roots in steps), q[ending]])
    rows[:-1, stays] = p[stays]
    return FormationPath(np.array([0.0, *(time for time, _ in steps), 1.0]), to_xy(rows), ending)


def find_collision(starts: ArrayLike, goals: ArrayLike) -> Collision | None:
    """The first collision of robots without bodies on the straight line, if there is one."""
    try:
        straight_line(starts, goals)
    except Collision as collision:
        return collision
    return None


def _towards(goals: Points, roots: Points, _left: float) -> Points:
    """log vᵢ, where the coefficients change by Q − P. At a root of P that is the product Q(zᵢ)."""
    ratios = (roots[:, None] - goals) / (roots[:, None] - roots - np.eye(len(roots)))
    blocks = np.arange(0, len(roots), _FACTORS)
    logs: Points = np.log(np.multiply.reduceat(ratios, blocks, axis=1)).sum(axis=1)
    return logs
