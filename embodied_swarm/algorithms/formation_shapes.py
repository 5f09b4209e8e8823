"""Shapes of formations, narrower forms of them, and graphs along which robots see each other.

Offsets are arrays of shape (n, 2) in the lead robot's frame: x ahead and y to the left. Row 0
is the lead's own, (0, 0).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from embodied_swarm.algorithms.control_graphs import ControlGraph
from embodied_swarm.geometry import Floats, Points, from_xy, nearest_on_segments, to_xy

__all__ = ["named_shape", "narrowed", "sighted_graph"]

ShapeName = Literal["column", "line", "wedge", "diamond", "grid"]

_SIGHT_MARGIN = 0.05
"""Metres by which a line of sight must miss a body, since robots stray from their places."""
_CANDIDATES = 24
"""A robot's leaders are sought among this many nearest."""
_SECOND_LEADER = 1.2
"""A second leader is at most this many times as far as the first."""
_SQUARE_ENOUGH = 0.8
"""The least sine of the angle between two leaders. Flatter triangles magnify errors."""


def named_shape(shape: ShapeName, count: int, spacing: float) -> Floats:
    """Offsets for `count` robots, with `spacing` between neighbours.

    A column is single file, and a line is abreast. A wedge is a V with a right angle at the lead.
    A grid is square, filled row by row; a diamond is that square with a corner ahead.
    """
    if shape not in get_args(ShapeName):
        raise ValueError(f"there is no shape {shape!r}; choose from {get_args(ShapeName)}")
    index, side = np.arange(count), math.isqrt(max(count - 1, 0)) + 1
    outward = (index + 1) // 2 * np.where(index % 2, 1, -1)  # 0, 1, -1, 2, -2, ...
    if shape == "column":
        places = -index + 0j
    elif shape == "line":
        places = 1j * outward
    elif shape == "wedge":
        places = (-np.abs(outward) + 1j * outward) / math.sqrt(2)
    elif shape == "grid":
        places = -(index // side) + 1j * outward[index % side]
    else:
        cells = [(a, b) for a in range(side) for b in range(side)]
        cells.sort(key=lambda cell: (max(cell), sum(cell), cell[1]))
        places = np.array([complex(-a - b, a - b) for a, b in cells[:count]]) / math.sqrt(2)
    return to_xy(places * spacing) + 0.0


def narrowed(offsets: ArrayLike, share: float, gap: float) -> Floats:
    """The shape at `share` of its width; 0 gives single file.

    Robots keep their order from front to back, and each moves away from the lead, along the
    line of travel, by the least that keeps it `gap` from the others.
    """
    places = from_xy(offsets)
    result = places.real + 1j * share * places.imag
    order = np.lexsort((np.abs(places.imag), np.abs(places.real).round(6)))
    for rank, robot in enumerate(order[1:], 1):
        way = 1.0 if places[robot].real > 1e-6 else -1.0
        placed = result[order[:rank]]
        across = np.abs(placed.imag - result[robot].imag)
        clear = way * placed.real[across < gap] + np.sqrt(gap**2 - across[across < gap] ** 2)
        result[robot] = complex(
            way * clear.max(initial=way * result[robot].real), result[robot].imag
        )
    return to_xy(result)


def sighted_graph(
    robots: Sequence[str],
    offsets: ArrayLike,
    radii: ArrayLike,
    sight: float = math.inf,
    fov: float = math.tau,
) -> ControlGraph:
    """A graph in which each follower sees its leaders, if there is one. The first robot leads.

    It grows from the lead by the shortest line of sight, as Prim's tree does. A robot takes a
    second leader that is about as near and about at right angles. One that can see no robot
    before it takes the nearest.
    """
    places = from_xy(offsets)
    apart = np.abs(places[:, None] - places)
    seen = np.zeros(apart.shape, dtype=bool)
    for robot, near in enumerate(apart.argsort(axis=1, kind="stable")[:, 1 : _CANDIDATES + 1]):
        seen[robot, near] = in_view(robot, near.tolist(), places, radii, sight, fov)
    # Of equally near robots, the one that is nearer to the lead makes the shorter chain.
    cost = apart + 1e9 * ~seen + 1e-4 * np.abs(places)
    joined, best = np.arange(len(places)) == 0, cost[:, 0].copy()
    leaders = {}
    for _ in robots[1:]:
        robot = int(np.where(joined, np.inf, best + 1e-4 * np.abs(places)).argmin())
        costs = np.where(joined, cost[robot], np.inf)
        first = int(costs.argmin())
        sine = np.sin(np.angle(places - places[robot]) - np.angle(places[first] - places[robot]))
        costs[np.abs(sine) < _SQUARE_ENOUGH] = np.inf
        leaders[robots[robot]] = [robots[first]]
        if costs.min() <= _SECOND_LEADER * apart[robot, first]:
            leaders[robots[robot]].append(robots[int(costs.argmin())])
        joined[robot], best = True, np.minimum(best, cost[:, robot])
    return ControlGraph(robots[0], leaders)


def in_view(
    robot: int, targets: list[int], places: Points, radii: ArrayLike, sight: float, fov: float
) -> NDArray[np.bool_]:
    """Which of `targets` one robot sees, as it faces along x."""
    bodies, sizes = places - places[robot], np.broadcast_to(radii, places.shape)
    lines = bodies[targets]
    missed = np.abs(nearest_on_segments(bodies, np.zeros(1, complex), lines[:, None]) - bodies)
    hidden = (missed < sizes + _SIGHT_MARGIN) & (sizes > 0)
    hidden[:, robot] = hidden[range(len(targets)), targets] = False
    seen: NDArray[np.bool_] = (
        ~hidden.any(axis=1) & (np.abs(lines) <= sight) & (np.abs(np.angle(lines)) <= fov / 2)
    )
    return seen
