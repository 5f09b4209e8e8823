"""A graph over the floor round a deadlock, on which robots can be led past each other.

Its vertices are far enough apart for a robot each. Pockets and narrow passages get
theirs first, so that a bay or a door is never missed, whatever its angle or offset.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from embodied_swarm.geometry import Floats, Points, nearest_on_segments, to_xy
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.world.floor import Circle
from embodied_swarm.world.routes import roadmap

_GAP = 1.4
"""Passing gaps between robots at two vertices."""
_PASSING = math.sqrt(3) / 2 - 0.01
"""The share of the vertices' spacing that an edge keeps from other vertices. An edge that comes
nearer is the longest side of a triangle, so dropping it cuts nothing off."""
_MAX_CELLS = 130
"""The fine grid reaches at most this many cells each way from its centre."""


class LocalRoadmap:
    """Covers the floor within `reach` metres' travel of `centre`, for robots of up to `radius`."""

    def __init__(
        self,
        scene: Scene,
        radius: float,
        centre: complex,
        reach: float,
        bodies: Sequence[Circle],
        wanted: Sequence[complex],
    ) -> None:
        """`bodies` will not move. Places that are `wanted` get a vertex if there is room."""
        world, margins = scene.world, Margins.of(scene)
        self._spacing = 2 * radius + _GAP * margins.passing_gap
        cell = max(radius / (1.5 if world.is_convex else 3), reach / _MAX_CELLS)
        axis = np.arange(-round(reach / cell), round(reach / cell) + 1) * cell
        grid = centre + axis[None, :] + 1j * axis[:, None]
        grown = roadmap(world, radius + world.inflation[-1]).grown
        free = ~shapely.intersects_xy(grown, grid.real, grid.imag)
        # A robot that is pressed against a wall leaves by the nearest cell off the wall.
        start = grid.flat[np.where(free, np.abs(grid - centre), np.inf).argmin()]
        for body in bodies:
            room, outward = radius + body.radius + margins.least_gap, start - body.centre
            clear = np.abs(grid - body.centre) > room
            if abs(outward) <= room:
                # A robot that already stands this near can still back away.
                clear |= ((grid - start) * outward.conjugate()).real >= 0.0
            free &= clear
        free[len(axis) // 2, len(axis) // 2] = True
        self._cells, self._moves = grid[free], _grid_moves(free, cell)
        self._tree = KDTree(to_xy(self._cells))
        self._depth: Floats = dijkstra(self._moves, indices=self._cell_at(centre), limit=reach)
        depth = np.full(grid.shape, -1.0)
        depth[free] = np.where(np.isfinite(self._depth), self._depth, -1.0)
        pockets = (depth >= ndimage.maximum_filter(depth, 5)) & (depth < reach - margins.body)
        narrows = _ridges(ndimage.distance_transform_edt(free) * cell, self._spacing / 2)
        rank = np.where(pockets, 0, np.where(narrows, 1, 2))[free]
        order = np.lexsort((self._depth, rank))
        seeds = [self._cell_at(place) for place in wanted]
        self._sites = self._spread(
            [each for each in (*seeds, *order.tolist()) if self._depth[each] <= reach]
        )
        self.places: Points = self._cells[self._sites]
        self.graph = self._edges()

    def depth(self, place: complex) -> float:
        """Metres of travel from the centre to `place`; inf if it is off this map."""
        cell = self._cell_at(place)
        return (
            float(self._depth[cell])
            if abs(self._cells[cell] - place) < self._spacing / 2
            else math.inf
        )

    def travel(self, places: Sequence[complex]) -> Floats:
        """(places, vertices): metres of travel, or a large number beyond a few vertices."""
        cells = [self._cell_at(place) for place in places]
        found = dijkstra(self._moves, indices=cells, limit=6 * self._spacing)[:, self._sites]
        return np.minimum(found, 1e3)

    def _cell_at(self, place: complex) -> int:
        return int(self._tree.query((place.real, place.imag))[1])

    def _spread(self, cells: list[int]) -> list[int]:
        """Takes each cell in turn that is not too near one already taken."""
        tree, covered, sites = self._tree, np.zeros(len(self._cells), bool), []
        for cell in cells:
            if not covered[cell]:
                sites.append(cell)
                covered[tree.query_ball_point(tree.data[cell], self._spacing)] = True
        return sites

    def _edges(self) -> csr_matrix:
        """Joins the vertices whose shares of the floor touch."""
        count, places = len(self._sites), self.places
        distance, _, source = dijkstra(
            self._moves,
            indices=self._sites,
            min_only=True,
            return_predecessors=True,
            limit=2 * self._spacing,
        )
        vertex = np.full(len(self._cells), -1)
        vertex[self._sites] = np.arange(count)
        owner = np.where(source >= 0, vertex[np.maximum(source, 0)], -1)
        moves = self._moves.tocoo()
        border = (owner[moves.row] >= 0) & (owner[moves.row] < owner[moves.col])
        row, col = moves.row[border], moves.col[border]
        lengths = distance[row] + distance[col] + moves.data[border]
        order = lengths.argsort(kind="stable")
        keys, first = np.unique((owner[row] * count + owner[col])[order], return_index=True)
        a, b, lengths = keys // count, keys % count, lengths[order][first]
        joined = np.full((count, count), np.inf)
        joined[a, b] = joined[b, a] = lengths
        grazed = np.abs(nearest_on_segments(places, places[a, None], places[b, None]) - places)
        round_about = np.maximum(joined[a], joined[b]) < lengths[:, None]
        kept = ~(round_about & (grazed < _PASSING * self._spacing)).any(axis=1)
        one_way = csr_matrix((lengths[kept], (a[kept], b[kept])), (count, count))
        return one_way + one_way.T


def _grid_moves(free: NDArray[np.bool_], cell: float) -> csr_matrix:
    """The eight moves between free cells."""
    count = int(free.sum())
    index = np.pad(np.where(free, free.cumsum().reshape(free.shape) - 1, -1), 1, constant_values=-1)
    steps = [(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right]
    targets = np.stack([np.roll(index, step, (0, 1))[index >= 0] for step in steps], axis=1)
    valid = targets >= 0
    lengths = np.broadcast_to([cell * math.hypot(*step) for step in steps], targets.shape)
    starts = np.append(0, valid.sum(axis=1).cumsum())
    return csr_matrix((lengths[valid], targets[valid], starts), (count, count))


def _ridges(room: Floats, narrow: float) -> NDArray[np.bool_]:
    """The middle lines of passages with less than `narrow` metres to either side."""
    ridges = np.zeros(room.shape, dtype=bool)
    for step in ((0, 1), (1, 0)):
        # A wall alongside leaves the room level in one direction, which is no ridge.
        near = [np.roll(room, (k * step[0], k * step[1]), (0, 1)) for k in (-2, -1, 1, 2)]
        ridges |= (room >= near[1]) & (room >= near[2]) & (room > near[0]) & (room > near[3])
    return ridges & (room < narrow)
