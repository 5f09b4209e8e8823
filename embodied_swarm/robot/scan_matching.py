"""Matching a laser scan to the map's walls: point-to-line ICP, with the estimate as its prior."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from embodied_swarm.geometry import Floats, Points, Pose
from embodied_swarm.world.wall_field import WallField

_NOISE = 0.75
"""Resolutions by which a return may miss the mapped wall that it has hit."""
_INDEPENDENT = 12
"""However many returns there are, they count as at most so many, since a map's errors recur."""
_FEWEST = 10
"""Returns on walls without which a scan says nothing."""
_WIDEST = 20.0
"""Resolutions. A return farther than this from a wall is never paired with it."""
_ROUNDS = 6


class Match(NamedTuple):
    correction: Floats
    """To x, y and heading."""
    covariance: Floats


def match_scan(
    walls: WallField, scan: Points, pose: Pose, covariance: Floats, resolution: float
) -> Match | None:
    """`scan` holds returns in the frame of a robot that is believed to be at `pose`.

    Along a corridor or a single wall, the covariance stays as it was in the direction that the
    scan cannot tell.
    """
    if walls.is_empty or len(scan) < _FEWEST:
        return None
    noise, prior, ranges = _NOISE * resolution, np.linalg.inv(covariance), np.abs(scan)
    # By how much the estimate's own error could move each return.
    spread = math.sqrt(covariance[0, 0] + covariance[1, 1]) + math.sqrt(covariance[2, 2]) * ranges
    correction, rows = np.zeros(3), np.empty((3, len(scan)))
    for _ in range(_ROUNDS):
        x, y, turn = correction.tolist()
        arms = scan * cmath.rect(1.0, pose.heading + turn)
        distance, normal = walls.nearest(arms + (pose.position + complex(x, y)))
        leverage = normal * arms.conj()
        gate = np.minimum(3 * (noise + spread), _WIDEST * resolution)
        # A beam cannot have hit a wall that faces away from it.
        paired = (np.abs(distance) < gate) & (leverage.real < 0)
        if (count := np.count_nonzero(paired)) < _FEWEST:
            return None
        distance = np.where(paired, distance, 0.0)
        weights = paired / (1 + (distance / (noise + spread)) ** 2) ** 2
        weights *= min(_INDEPENDENT / count, 1.0) / noise**2
        rows[0], rows[1], rows[2] = normal.real, normal.imag, leverage.imag
        posterior = np.linalg.inv(prior + (rows * weights) @ rows.T)
        step = -posterior @ (rows @ (weights * distance) + prior @ correction)
        correction = correction + step
        # The pairing widens with the prior's error, and narrows as the scan falls into place.
        if math.hypot(step[0], step[1]) + abs(step[2]) * ranges.max() < noise / 2:
            return Match(correction, posterior)
        spread = spread / 2
    return None
