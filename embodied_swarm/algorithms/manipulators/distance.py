"""The signed distance from a point to a convex polygon (Desai, 5.1 to 5.3)."""

from __future__ import annotations

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from embodied_swarm.geometry import Points, from_xy


def signed_distance(x: Any, y: Any, corners: ArrayLike) -> Any:
    """The distance from (x, y) to a convex polygon, (k, 2); inside, minus the depth.

    x and y may be numbers, arrays or a solver's symbols. Raises `ValueError` for a polygon that is
    not convex: cut it into pieces that are.
    """
    starts = _anticlockwise(corners)
    squares, beyond = [], []
    for start, edge in zip(starts.tolist(), (np.roll(starts, -1) - starts).tolist(), strict=True):
        way = edge / abs(edge)
        along = (x - start.real) * way.real + (y - start.imag) * way.imag
        outward = (x - start.real) * way.imag - (y - start.imag) * way.real
        past_a_corner = np.fmax(np.fmax(-along, along - abs(edge)), 0.0)
        squares.append(outward**2 + past_a_corner**2)
        beyond.append(outward)
    # The tiny term keeps the gradient finite on the outline itself.
    return np.sign(reduce(np.fmax, beyond)) * np.sqrt(reduce(np.fmin, squares) + 1e-20)


def _anticlockwise(corners: ArrayLike) -> Points:
    points = from_xy(corners)
    points = points[points != np.roll(points, 1)]
    edges = np.roll(points, -1) - points
    turns = np.angle(np.roll(edges, -1) / edges)
    one_way = (turns > -1e-9).all() or (turns < 1e-9).all()
    if len(points) < 3 or not one_way or not np.isclose(abs(turns.sum()), 2 * np.pi):
        raise ValueError("an obstacle must be a convex polygon: cut a concave one into pieces")
    return points if turns.sum() > 0 else points[::-1]
