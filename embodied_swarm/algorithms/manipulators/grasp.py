"""Two flat palms that hold a load between them by friction alone."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from embodied_swarm.geometry import Floats

GRAVITY = 9.81


def least_squeeze(mass: float, friction: float) -> float:
    """δ = M g / 2μ, in newtons: the normal force at which friction just bears the weight."""
    return mass * GRAVITY / (2 * friction)


def palm_forces(accel: ArrayLike, mass: float, friction: float) -> Floats:
    """The least forces that bear a load and accelerate it by `accel`, (..., 2).

    The first axis of `accel` points from palm 1 to palm 2, and the second to the left of that.
    Returns (2, ..., 2): for each palm its push N towards the other, and its force T to the left of
    that. They satisfy N₁ − N₂ = M a₁, T₁ = −T₂ = M a₂ / 2 and T² + (M g / 2)² ≤ μ² N².
    """
    along, across = np.moveaxis(mass * np.asarray(accel, dtype=float), -1, 0)
    least = np.hypot(across, mass * GRAVITY) / (2 * friction)
    return np.stack(
        [
            np.stack([least + np.maximum(side * along, 0.0), side * across / 2], axis=-1)
            for side in (1, -1)
        ]
    )
