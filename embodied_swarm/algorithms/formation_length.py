"""The paths of least L² length between two formations.

Section VI of Kloder, Bhattacharya and Hutchinson proposes to minimise ∫ |Ṙ|² dt over the
coefficients A(t), with Ṙ = T(R) Ȧ. `shorten` does so by descent. Away from collisions T is
invertible, so at every minimum each robot drives a straight line at a constant speed, and minima
differ only in who takes which goal. `shortest_path` gives the least of them directly.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import linear_sum_assignment

from embodied_swarm.algorithms.coefficient_control import as_roots, longest_step, stepped
from embodied_swarm.algorithms.formation_space import FormationPath
from embodied_swarm.geometry import Floats, Points, from_xy, to_xy

__all__ = ["l2_length", "shorten", "shortest_path"]

_STRAIGHT = 1e-9
"""The share of the longest trip within which every knot is on its line when the descent ends."""


def l2_length(places: ArrayLike) -> float:
    """∫ |Ṙ| dt along `places`, of shape (steps, n, 2).

    Its square is the paper's cost, ∫ |Ṙ|² dt in unit time, at the best timing, which is even.
    """
    return float(_distances(from_xy(places))[-1])


def shorten(path: FormationPath, *, legs: int = 16, iterations: int = 2000) -> FormationPath:
    """Descends from `path` to a local minimum of the L² length, or for `iterations` steps.

    The unknowns are the coefficients of the knots that divide the path into `legs`. The
    Gauss-Newton step for a knot is ΔA = T⁻¹ ΔR, where ΔR leads to the robots' straight lines. It is
    cut to the step bound, and the knot's roots follow it by equation 37. A knot has no labels, so
    robots that come to pass close by each other may exchange the rest of their paths.
    """
    if legs < 1:
        raise ValueError("legs must be at least 1")
    rows, times = from_xy(path.places), np.linspace(0, 1, legs + 1)
    distances = _distances(rows)
    knots = rows[np.searchsorted(distances, times * distances[-1])]
    knots[-1] = rows[-1]
    for _ in range(iterations):
        for k in range(1, legs + 1):
            knots[k] = knots[k, _matching(knots[k - 1], knots[k])]
        trips = knots[-1] - knots[0]
        wanted = knots[0] + times[:, None] * trips - knots
        if np.abs(wanted).max() <= _STRAIGHT * np.abs(trips).max():
            break
        for k in range(1, legs):
            knots[k] = stepped(knots[k], min(longest_step(knots[k], wanted[k]), 1.0) * wanted[k])
    return FormationPath(times, to_xy(knots), path.goals[_matching(knots[-1], rows[-1])])


def shortest_path(
    starts: ArrayLike, goals: ArrayLike, *, max_step: float = math.inf
) -> FormationPath:
    """The global minimum: straight lines, in step, with the least sum of squared lengths.

    No robot moves more than `max_step` in a step. No two come nearer than 1/√2 of the least
    distance within either formation: as exchanging their goals gains nothing, the vector between
    their starts is within a right angle of that between their goals.
    """
    p, q = as_roots(starts), as_roots(goals)
    if len(p) != len(q):
        raise ValueError(f"there are {len(p)} starts and {len(q)} goals")
    if not max_step > 0:
        raise ValueError("max_step must be positive")
    # A translation changes every matching's sum alike, and a far one would drown the differences.
    ending = _matching(p - p.mean(), q - q.mean())
    times = np.linspace(0, 1, max(math.ceil(np.abs(q[ending] - p).max() / max_step), 1) + 1)
    return FormationPath(times, to_xy(np.outer(1 - times, p) + np.outer(times, q[ending])), ending)


def _matching(before: Points, after: Points) -> NDArray[np.intp]:
    """The index in `after` for each of `before` that gives the least sum of squared moves."""
    columns: NDArray[np.intp] = linear_sum_assignment(np.abs(before[:, None] - after) ** 2)[1]
    return columns


def _distances(rows: Points) -> Floats:
    """The L² length up to each row."""
    return np.append(0.0, np.linalg.norm(np.diff(rows, axis=0), axis=1).cumsum())
