"""A route for a rigid load, by Dijkstra's search over its position and direction.

Platforms turn freely under their arms, so they can follow any such route, if slowly. It finds
the door, and which way round the load must go; the optimiser then makes it smooth and short.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from embodied_swarm.algorithms.optimal_control import InvalidProblem
from embodied_swarm.geometry import Points, to_xy
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.optimal.clearance import ClearanceField
from embodied_swarm.motion.optimal.driving import Outline, planned_gap

_STRIDE = 2
"""Cells of the clearance field from one node to the next."""
_TIGHT_TOLL, _SQUEEZE_TOLL = 3.0, 16.0
"""What a node costs beyond its length: as its gap falls from the passing gap to none, and for
each resolution by which it lacks the planned gap."""
_MOST_NODES = 4_000_000
"""About a gigabyte of graph."""
_MOVES = ((0, 1, 0), (0, 0, 1), (0, 1, 1), (0, 1, -1), (1, 0, 0))
"""Steps of direction, x and y. Each is also taken backwards."""


def load_route(
    walls: ClearanceField,
    margins: Margins,
    outline: Outline,
    starts: Points,
    goals: Points,
    least_gap: float,
) -> Points | None:
    """The places of both platforms from `starts` to `goals`, (2, k); None if there is no route.

    Nodes are two cells apart and seldom in the very middle of a door, so a `least_gap` below
    `planned_gap` finds more routes. The optimiser has the last word on those.
    """
    spacing = _STRIDE * walls.cell
    half = (abs(starts[1] - starts[0]) + abs(goals[1] - goals[0])) / 4
    count = 4 * max(math.ceil(math.tau * half / spacing / 4), 4)
    arms = half * np.exp(1j * math.tau * np.arange(count) / count)
    centres = walls.places[::_STRIDE, ::_STRIDE]
    on_floor = walls.distances[::_STRIDE, ::_STRIDE] > 0
    if count * on_floor.sum() > _MOST_NODES:
        raise InvalidProblem("there is too much floor to search for this load: use several steps")
    gaps = np.full((count, *centres.shape), -np.inf, dtype=np.float32)
    for layer, arm in zip(gaps, arms, strict=True):
        discs = centres[on_floor][:, None] + outline.weights @ np.array([-arm, arm])
        indices = np.moveaxis(to_xy((discs - walls.origin) / walls.cell), -1, 0)
        distances = ndimage.map_coordinates(walls.distances, indices, order=1)
        layer[on_floor] = (distances - outline.radii).min(axis=1)
    free = np.nonzero(gaps >= least_gap)
    nodes = np.full(gaps.shape, -1, dtype=np.int32)
    nodes[free] = np.arange(len(free[0]))
    gap = gaps[free].astype(float)
    tolls = 1 + _TIGHT_TOLL * np.maximum(1 - gap / margins.passing_gap, 0) ** 2
    tolls += _SQUEEZE_TOLL * np.maximum(planned_gap(margins) - gap, 0) / margins.resolution
    rows, columns, costs = [], [], []
    for move in _MOVES:
        # The field's rim is wall, so only the direction wraps round.
        neighbours = np.roll(nodes, move, axis=(0, 1, 2))[free]
        (linked,) = np.nonzero(neighbours >= 0)
        length = half * math.tau / count if move[0] else spacing * math.hypot(*move)
        rows.append(linked)
        columns.append(neighbours[linked])
        costs.append(length * (tolls[linked] + tolls[neighbours[linked]]))
    places = centres[free[1:]] + np.outer([-1, 1], arms[free[0]])
    misses = [np.abs(places - ends[:, None]).max(axis=0) for ends in (starts, goals)]
    if max(miss.min(initial=np.inf) for miss in misses) > 3 * spacing:
        return None
    first, last = (int(miss.argmin()) for miss in misses)
    edges = np.concatenate(costs), (np.concatenate(rows), np.concatenate(columns))
    totals, toward = dijkstra(
        csr_matrix(edges, (len(gap),) * 2), directed=False, indices=last, return_predecessors=True
    )
    if math.isinf(totals[first]):
        return None
    path = [first]
    while path[-1] != last:
        path.append(toward[path[-1]])
    return np.column_stack([starts, places[:, path], goals])
