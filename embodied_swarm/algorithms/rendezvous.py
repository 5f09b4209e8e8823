"""Rendezvous (Litus, chapter 4): the place p at which a team meets for the least Σ cᵢ |p - rᵢ|."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from embodied_swarm.algorithms.descent import Rule
from embodied_swarm.geometry import Floats, Points, from_xy, to_xy

__all__ = ["centroid", "local_rule", "rendezvous_energy", "weber_point"]

_MAX_ITERATIONS = 200
_TIE = 1e-9
"""Pulls that differ from the hold by less than this share are a tie."""


def rendezvous_energy(point: ArrayLike, places: ArrayLike, costs: ArrayLike = 1.0) -> float:
    """Σ cᵢ |p - rᵢ|, for (n, 2) `places`. Costs are one number, or one for each robot."""
    robots, weights = _team(places, costs)
    return float(weights @ np.abs(robots - from_xy(point)))


def centroid(places: ArrayLike, costs: ArrayLike = 1.0) -> Floats:
    """The centre of mass, Σ cᵢ rᵢ / Σ cᵢ."""
    robots, weights = _team(places, costs)
    return to_xy(weights @ robots / weights.sum())


def weber_point(places: ArrayLike, costs: ArrayLike = 1.0) -> Floats:
    """The minimum of `rendezvous_energy`. On a line there may be many; this is one of them.

    Each iteration takes the best of Weiszfeld's step and of shortened Newton steps. Those crawl
    near a robot's own place, so the nearest one is tried against Theorem 1.
    """
    robots, weights = _team(places, costs)
    point = complex(weights @ robots / weights.sum())
    near = 1e-12 * max(float(np.abs(robots - point).max()), abs(point))
    for _ in range(_MAX_ITERATIONS):
        nearest = complex(robots[np.abs(robots - point).argmin()])
        pull, hold, _ = pull_on(robots - nearest, weights, near)
        if abs(pull) <= hold * (1 + _TIE):
            return to_xy(nearest)
        tries = np.concatenate(
            [[point], *(at + _steps(robots - at, weights, near) for at in (point, nearest))]
        )
        best = int((np.abs(tries[:, None] - robots) @ weights).argmin())
        if not best:
            break
        point = complex(tries[best])
    return to_xy(point)


def local_rule(costs: ArrayLike, near: float, starts: ArrayLike | None = None) -> Rule:
    """The thesis's local methods, for `descend`: dynamic, or static if `starts` are given.

    A robot moves along D = Σ cᵢ (rᵢ - x) / |rᵢ - x| over the robots farther off than `near`,
    unless |D| is less than the total cost of those that are nearer.
    """
    fixed = None if starts is None else from_xy(starts)

    def rule(robot: int, places: Floats) -> Floats:
        robots, weights = _team(places, costs)
        pull, hold, _ = pull_on((robots if fixed is None else fixed) - robots[robot], weights, near)
        return to_xy(pull if moves(pull, hold) else 0j)

    return rule


def pull_on(offsets: Points, costs: Floats, near: float | Floats) -> tuple[complex, float, float]:
    """D; the cost of the robots within `near`; and λ = Σ cᵢ / |offsetᵢ| over the others."""
    distances = np.abs(offsets)
    far = distances > near
    stiffness = costs[far] / distances[far]
    return complex(stiffness @ offsets[far]), float(costs[~far].sum()), float(stiffness.sum())


def moves(pull: complex, hold: float) -> bool:
    """On a tie a robot moves, or two equal ones would never meet."""
    return abs(pull) > hold * (1 - _TIE)


def _steps(offsets: Points, weights: Floats, near: float) -> Points:
    pull, hold, level = pull_on(offsets, weights, near)
    if abs(pull) <= hold:
        return np.zeros(0, dtype=complex)
    steps = [pull / level * (1 - hold / abs(pull)) * 2.0 ** np.arange(12)]
    if not hold:
        skew = complex((weights * offsets**2 / np.abs(offsets) ** 3).sum())
        if (determinant := level**2 - abs(skew) ** 2) > 1e-12 * level**2:
            newton = 2 * (level * pull + skew * pull.conjugate()) / determinant
            steps.append(newton * 0.5 ** np.arange(6))
    return np.concatenate(steps)


def _team(places: ArrayLike, costs: ArrayLike) -> tuple[Points, Floats]:
    robots = from_xy(places).reshape(-1)
    try:
        weights = np.broadcast_to(np.asarray(costs, dtype=float), robots.shape)
    except ValueError:
        raise ValueError(f"costs must be one number, or {len(robots)} numbers") from None
    if not (len(robots) and np.isfinite(robots).all()):
        raise ValueError("there must be at least one place, and all must be finite")
    if not ((weights > 0) & (weights < np.inf)).all():
        raise ValueError("costs must be finite and greater than zero")
    return robots, weights
