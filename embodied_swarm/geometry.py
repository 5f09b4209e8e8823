"""Points, poses and angles.

A point or vector of the plane is a Python ``complex``, x + iy, in metres. Turning it by θ is a
product with ``heading_vector(θ)``, and its length is ``abs``. That keeps a robot's control tick
free of small arrays, which cost twenty times as much.
"""

from __future__ import annotations

import cmath
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Points = NDArray[np.complexfloating[Any, Any]]


class Pose(NamedTuple):
    """A position and a heading, which is anticlockwise from the x axis in radians."""

    position: complex
    heading: float = 0.0

    def compose(self, local: Pose) -> Pose:
        """`local`, which is given in this pose's frame, in the outer frame."""
        return Pose(
            self.position + local.position * cmath.rect(1.0, self.heading),
            wrap(self.heading + local.heading),
        )

    def relative(self, outer: Pose) -> Pose:
        """`outer` as seen from this pose: the inverse of `compose`."""
        return Pose(
            (outer.position - self.position) * cmath.rect(1.0, -self.heading),
            wrap(outer.heading - self.heading),
        )


def wrap(angle: float) -> float:
    """The same angle in [-π, π)."""
    return (angle + math.pi) % math.tau - math.pi


def heading_vector(angle: float) -> complex:
    return cmath.rect(1.0, angle)


def unit(vector: complex) -> complex:
    """The direction of `vector`, or zero if it has none."""
    length = abs(vector)
    return vector / length if length > 1e-12 else 0j


def dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


def cross(a: complex, b: complex) -> float:
    """Positive when `b` points to the left of `a`."""
    return a.real * b.imag - a.imag * b.real


def worst_deviation(xx: float, xy: float, yy: float) -> float:
    """The standard deviation of a position with this covariance, along its least certain axis."""
    return math.sqrt(abs((xx + yy) / 2 + math.hypot((xx - yy) / 2, xy)))


def nearest_on_segments(point: complex | Points, starts: Points, ends: Points) -> Points:
    """The point of each segment that is nearest to `point`. The arguments broadcast."""
    along = ends - starts
    share = ((point - starts) * along.conj()).real / (along.real**2 + along.imag**2 + 1e-300)
    nearest: Points = starts + np.minimum(np.maximum(share, 0.0), 1.0) * along
    return nearest


def from_xy(xy: ArrayLike) -> Points:
    """An array of shape (..., 2) as complex points of shape (...)."""
    array = np.asarray(xy, dtype=float)
    if array.size == 0:
        return np.zeros(0, dtype=complex)
    if array.shape[-1:] != (2,):
        raise ValueError(f"points must be (x, y) pairs, but their shape is {array.shape}")
    return np.asarray(array[..., 0] + 1j * array[..., 1])


def to_xy(points: ArrayLike) -> Floats:
    """Complex points of shape (...) as an array of shape (..., 2)."""
    array = np.asarray(points, dtype=complex)
    return np.stack([array.real, array.imag], axis=-1)
