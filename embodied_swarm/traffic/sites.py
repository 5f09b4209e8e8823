"""Chooses a roadmap's vertices and edges on a fine raster of the floor.

Vertices are far enough apart for a robot each. Pockets and narrow passages get theirs first, so
that a bay or a door is never missed, whatever its angle or offset. A lattice covers the rest, so
that paths run straight.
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
from embodied_swarm.traffic.lattice import Lattice, fit_lattice
from embodied_swarm.world.floor import World
from embodied_swarm.world.routes import roadmap

_GAP = 1.4
"""Passing gaps between robots at two vertices, at least."""
_COARSE, _FINE = 4, 12
"""Cells of the raster from one lattice point to the next: where the lattice is all that the floor
needs, and where narrow passages must be found."""
_MOST_CELLS = 400_000
"""A larger floor gets a coarser raster, and beyond the coarsest only a part of it is covered."""
_AROUND = 15.0
"""Body lengths round the robots and their goals that are covered if not all of the floor is."""
_CANDIDATES = 12
"""The vertices nearest to an edge's middle, which are all that could lie in its way."""

_Mask = NDArray[np.bool_]


class Sites:
    """`places` are those of the robots and their goals. One that is `wanted` gets a vertex of its
    own, if there is room."""

    def __init__(
        self,
        world: World,
        margins: Margins,
        radius: float,
        places: Sequence[complex],
        wanted: Sequence[complex],
    ) -> None:
        self._apart = 2 * radius + _GAP * margins.passing_gap
        self._passing = 2 * radius + margins.passing_gap
        usual = 2 * radius + margins.standing_gap - margins.resolution
        lattice = fit_lattice(world.mapped, usual, margins.resolution / 8)
        self.spacing = abs(lattice.step)
        is_plain = world.is_convex or (lattice.is_exact and world.base is None)
        grid, on_lattice = _raster(world, lattice, places, _AROUND * margins.body, is_plain)
        self._cell = abs(grid[0, 1] - grid[0, 0])
        grown = roadmap(world, radius + world.inflation[-1]).grown
        free = ~shapely.intersects_xy(grown, grid.real, grid.imag)
        free.flat[np.abs(grid - places[0]).argmin()] |= not free.any()
        self._cells, self._moves = grid[free], _grid_moves(free, self._cell)
        self._tree = KDTree(to_xy(self._cells), balanced_tree=False, compact_nodes=False)
        room = ndimage.distance_transform_edt(free) * self._cell
        on_lattice &= room > margins.route_gap - margins.wall_gap + self._cell / 2
        if is_plain:
            order = np.lexsort((-room[free], ~on_lattice[free]))
        else:
            order = self._narrow_places_first(free, room, on_lattice, places[0], lattice.is_exact)
        sites = self._spread([*self._cells_at(wanted), *order.tolist()])
        self.places: Points = self._cells[sites]
        distance, _, source = dijkstra(
            self._moves, indices=sites, min_only=True, return_predecessors=True
        )
        vertex = np.full(len(self._cells), -1)
        vertex[sites] = np.arange(len(sites))
        self._owner = np.where(source >= 0, vertex[np.maximum(source, 0)], -1)
        """The vertex from which each cell is reached soonest."""
        self.graph = self._edges(distance)

    def nearest(self, places: Sequence[complex]) -> list[int]:
        """For each place, the vertex with the shortest way to it; -1 if it is off this raster."""
        cells = self._cells_at(places)
        is_near = np.abs(self._cells[cells] - np.array(places)) < self.spacing
        vertices: list[int] = np.where(is_near, self._owner[cells], -1).tolist()
        return vertices

    def _cells_at(self, places: Sequence[complex]) -> list[int]:
        cells: list[int] = self._tree.query(to_xy(places))[1].tolist() if len(places) else []
        return cells

    def _narrow_places_first(
        self, free: _Mask, room: Floats, on_lattice: _Mask, start: complex, is_exact: bool
    ) -> NDArray[np.intp]:
        """The free cells, in the order in which they should become vertices."""
        narrow = self._apart / 2
        is_tight = ndimage.maximum_filter(room, round(self._apart / self._cell) | 1) < narrow
        # A dead end is farther than all round it from one of two places that are far apart.
        pockets, source = np.zeros_like(free), self._cells_at([start])[0]
        depth = np.full(free.shape, -1.0)
        for _ in range(2):
            depth[free] = np.nan_to_num(dijkstra(self._moves, indices=source), posinf=-1.0)
            pockets |= is_tight & (depth > 0) & (depth >= ndimage.maximum_filter(depth, 5))
            source = int(depth[free].argmax())
        ridges = _ridges(room, narrow)
        ranks = [pockets, ridges & on_lattice, ridges, on_lattice]
        rank = np.select([on_lattice, *ranks] if is_exact else ranks, range(4 + is_exact), 9)
        within_rank = np.where(rank == 9, -room, depth)
        return np.lexsort((within_rank[free], rank[free]))

    def _spread(self, cells: list[int]) -> list[int]:
        """Takes each cell in turn that is not too near one already taken."""
        tree, covered, sites = self._tree, np.zeros(len(self._cells), bool), []
        for cell in cells:
            if not covered[cell]:
                sites.append(cell)
                covered[tree.query_ball_point(tree.data[cell], self._apart)] = True
        return sites

    def _edges(self, distance: Floats) -> csr_matrix:
        """Joins the vertices whose shares of the floor touch, unless a third is in the way."""
        count, places, owner, moves = (
            len(self.places),
            self.places,
            self._owner,
            self._moves.tocoo(),
        )
        border = (owner[moves.row] >= 0) & (owner[moves.row] < owner[moves.col])
        row, col = moves.row[border], moves.col[border]
        lengths = distance[row] + distance[col] + moves.data[border]
        order = lengths.argsort(kind="stable")
        keys, first = np.unique((owner[row] * count + owner[col])[order], return_index=True)
        a, b, lengths = keys // count, keys % count, lengths[order][first]
        joined = csr_matrix((lengths, (a, b)), (count, count))
        joined = joined + joined.T
        if not len(a):
            return joined
        middles, many = (places[a] + places[b]) / 2, min(_CANDIDATES, count)
        third = KDTree(to_xy(places)).query(to_xy(middles), many)[1]
        legs = [joined[np.repeat(end, many), third.ravel()].reshape(-1, many) for end in (a, b)]
        # Only an edge with a way round by two shorter ones is dropped, so nothing is cut off.
        round_about = np.asarray((np.minimum(*legs) > 0) & (np.maximum(*legs) < lengths[:, None]))
        feet = nearest_on_segments(places[third], places[a, None], places[b, None])
        grazed = np.abs(feet - places[third]) < self._passing
        # This takes out the diagonals of a square, which would cross.
        grazed |= (
            np.abs(places[third] - middles[:, None]) < 0.51 * np.abs(places[a] - places[b])[:, None]
        )
        kept = ~(round_about & grazed).any(axis=1)
        one_way = csr_matrix((lengths[kept], (a[kept], b[kept])), (count, count))
        return one_way + one_way.T


def _raster(
    world: World, lattice: Lattice, places: Sequence[complex], around: float, is_plain: bool
) -> tuple[Points, _Mask]:
    """The middles of its cells, in rows along the lattice, and which of them are lattice points."""
    left, bottom, right, top = world.extent
    spacing = abs(lattice.step)
    corners = np.array([complex(x, y) for x in (left, right) for y in (bottom, top)])
    if not (right - left) * (top - bottom) * (_FINE / 2 / spacing) ** 2 < _MOST_CELLS:
        corners = (np.array(places)[:, None] + around * np.array([1, 1j, -1, -1j])).ravel()
    local = to_xy((corners - lattice.origin) / lattice.step)
    centre = to_xy((places[0] - lattice.origin) / lattice.step)
    half = math.sqrt(_MOST_CELLS) / _COARSE / 2
    low = np.floor(np.maximum(local.min(axis=0), centre - half)).astype(int)
    high = np.ceil(np.minimum(local.max(axis=0), centre + half)).astype(int)
    affordable = int(math.sqrt(_MOST_CELLS / np.prod(high - low + 1)))
    cells = _COARSE if is_plain else min(max(affordable, _COARSE), _FINE)
    columns, rows = (np.arange(low[k] * cells, high[k] * cells + 1) for k in (0, 1))
    grid = lattice.origin + (columns + 1j * rows[:, None]) * (lattice.step / cells)
    return grid, (columns % cells == 0) & (rows[:, None] % cells == 0)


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
