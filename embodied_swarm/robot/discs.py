"""Finding objects in a laser scan, and team-mates' round bodies among them.

All points here are relative to the laser, in the order of its beams.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from embodied_swarm.geometry import Floats, Points

_DAMPING = 0.3
"""How many returns the expected place of a disc counts for. It steadies a fit to very few."""
_ROUNDS = 2


class Discs(NamedTuple):
    """Arrays with an entry for each disc."""

    centres: Points
    residuals: Floats
    """The root mean square of the metres by which its returns miss it."""
    counts: NDArray[np.intp]


def fit_discs(points: Points, owners: NDArray[np.intp], centres: Points, radii: Floats) -> Discs:
    """Moves each disc onto the points that `owners` gives it, by damped Gauss-Newton steps."""
    counts, radius = np.bincount(owners, minlength=len(centres)), radii[owners]
    weight = counts + 2 * _DAMPING
    for _ in range(_ROUNDS):
        outward = points - centres[owners]
        direction = outward * (1 / (np.abs(outward) + 1e-12))
        # In complex numbers, the normal equations read n z + Σu² z̄ = 2 Σ u·miss.
        pull, skew = np.zeros(len(centres), complex), np.zeros(len(centres), complex)
        np.add.at(pull, owners, outward - radius * direction)
        np.add.at(skew, owners, direction * direction)
        step = (weight * pull - skew * pull.conj()) / (weight * weight - np.abs(skew) ** 2)
        centres = centres + 2 * step
    miss = np.abs(points - centres[owners]) - radius
    squares = np.bincount(owners, miss * miss, len(centres))
    return Discs(centres, np.sqrt(squares / np.maximum(counts, 1)), counts)


def clusters(points: Points, gap: float, spacing: float, fewest: int = 1) -> list[NDArray[np.intp]]:
    """The indices of each run of returns with no step over `gap`, or over a few missing beams.

    Runs of less than `fewest` returns are left out.
    """
    if not len(points):
        return []
    indices = np.arange(len(points))
    steps = np.abs(points - points[indices - 1]) > gap + 3 * spacing * np.abs(points)
    starts = steps.nonzero()[0].tolist() or [0]
    twice, ends = np.concatenate([indices, indices]), [*starts[1:], starts[0] + len(points)]
    return [twice[a:b] for a, b in zip(starts, ends, strict=True) if b - a >= fewest]


def width(first: complex, last: complex, spacing: float) -> float:
    """Of the object whose cluster has these two ends, across the line of sight."""
    return abs(last - first) + spacing * math.sqrt(abs(first * last))
