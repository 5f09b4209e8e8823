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
    owned = owners == np.arange(len(centres))[:, None]
    sums, counts, radius = owned.astype(float), owned.sum(axis=1), radii[owners]
    for _ in range(_ROUNDS):
        outward = points - centres[owners]
        distance = np.abs(outward) + 1e-12
        outward, miss = outward / distance, distance - radius
        # In complex numbers, the normal equations read (n z + Σu² z̄) / 2 = Σ u·miss.
        pull, skew = sums @ (outward * miss), sums @ (outward * outward) / 2
        weight = counts / 2 + _DAMPING
        centres = centres + (weight * pull - skew * pull.conj()) / (weight**2 - np.abs(skew) ** 2)
    miss = np.abs(points - centres[owners]) - radius
    return Discs(centres, np.sqrt(sums @ miss**2 / np.maximum(counts, 1)), counts)


def clusters(points: Points, gap: float, spacing: float) -> list[NDArray[np.intp]]:
    """The indices of each run of returns with no step over `gap`, or over a few missing beams."""
    if not len(points):
        return []
    steps = np.abs(points - np.roll(points, 1)) > gap + 3 * spacing * np.abs(points)
    starts = np.flatnonzero(steps).tolist() or [0]
    indices = np.arange(2 * len(points)) % len(points)
    ends = [*starts[1:], starts[0] + len(points)]
    return [indices[start:end] for start, end in zip(starts, ends, strict=True)]


def width(points: Points, spacing: float) -> float:
    """Of the object that one cluster's beams have hit, across the line of sight."""
    first, last = complex(points[0]), complex(points[-1])
    return abs(last - first) + spacing * math.sqrt(abs(first * last))
