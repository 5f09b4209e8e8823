"""The clearance of very many places, for a planner that cares only about those near a wall."""

from __future__ import annotations

import numpy as np
import shapely
from numpy.typing import NDArray

from embodied_swarm.geometry import Floats, Points, nearest_on_segments, to_xy
from embodied_swarm.world.floor import World

_SHIFT = 3
_SIDE = 1 << _SHIFT
"""Cells along the side of a tile."""
_BLOCK = 4
"""Tiles along the side of a block. Far from the walls, one measurement bounds all of them."""
_CELLS = (np.arange(_SIDE)[:, None] + 1j * np.arange(_SIDE)).ravel()


class ClearanceGrid:
    """The clearance at the centres of square cells, measured a tile at a time when first asked.

    It is exact where it is under `reach`. Elsewhere it may be too low, but not under `reach`:
    clearance changes no faster than place, so one measurement bounds a whole tile.
    """

    def __init__(self, world: World, cell: float, reach: float) -> None:
        self._world, self._cell, self._reach = world, cell, reach
        self._first = np.zeros(2, dtype=np.intp)
        """The coordinates of the first tile in `_rows`."""
        self._rows = np.zeros((0, 0), dtype=np.int32)
        """Each tile's row of `_values`; 0 if it has not been measured."""
        self._values, self._used = np.zeros((1, len(_CELLS)), dtype=np.float32), 1
        starts, ends, radii = world.capsules
        low, high = np.sort([to_xy(starts), to_xy(ends)], axis=0).transpose(0, 2, 1)
        self._walls = shapely.STRtree(shapely.box(*(low - radii), *(high + radii)))

    def at(self, places: Points) -> NDArray[np.float32]:
        """The value of the cell of each place, in an array of the same shape."""
        if not places.size:
            return np.zeros(places.shape, dtype=np.float32)
        x, y = (np.rint(part / self._cell).astype(np.intp) for part in (places.real, places.imag))
        self._cover(np.array([[x.min(), y.min()], [x.max(), y.max()]]) >> _SHIFT)
        width = self._rows.shape[1]
        tiles = ((x >> _SHIFT) - self._first[0]) * width + (y >> _SHIFT) - self._first[1]
        rows = self._rows.take(tiles)
        if not rows.all():
            self._rows.put(tiles[rows == 0], -1)
            self._measure(np.flatnonzero(self._rows < 0))
            rows = self._rows.take(tiles)
        within = ((x & _SIDE - 1) << _SHIFT) + (y & _SIDE - 1)
        return self._values.take((rows << 2 * _SHIFT) + within)

    def _cover(self, corners: NDArray[np.intp]) -> None:
        """Grows `_rows` until it holds the two tiles at the `corners` of a box."""
        if not self._rows.size:
            self._first = corners[0]
        before = np.maximum(self._first - corners[0], 0)
        after = np.maximum(corners[1] + 1 - self._first - self._rows.shape, 0)
        if before.any() or after.any():
            self._rows = np.pad(self._rows, np.column_stack([before, after]))
            self._first = self._first - before

    def _measure(self, tiles: NDArray[np.intp]) -> None:
        x, y = np.array(np.divmod(tiles, self._rows.shape[1])) + self._first[:, None]
        blocks, which = np.unique(x // _BLOCK + 1j * (y // _BLOCK), return_inverse=True)
        least = self._least(blocks, _BLOCK * _SIDE)[which]
        near = least < self._reach
        least[near] = self._least((x + 1j * y)[near], _SIDE)
        near = least < self._reach
        first, self._used = self._used, self._used + len(tiles)
        if self._used > len(self._values):
            self._values = np.pad(self._values, ((0, self._used), (0, 0)))
        values = self._values[first : self._used]
        values[:] = least[:, None]
        if near.any():
            values[near] = self._exact(self._cell * (_SIDE * (x + 1j * y)[near, None] + _CELLS))
        self._rows.put(tiles, np.arange(first, self._used))

    def _least(self, squares: Points, side: int) -> Floats:
        """A lower bound on the clearance in each of these squares of `side` by `side` cells."""
        middle = (side - 1) / 2 * (1 + 1j)
        clearance = self._world.clearance((squares * side + middle) * complex(self._cell))
        return clearance - self._cell * abs(middle)

    def _exact(self, tiles: Points) -> Floats:
        """The clearance, up to `reach`, of the cells' centres in each row of `tiles`."""
        starts, ends, radii = self._world.capsules
        low, high = to_xy(tiles[:, 0]).T - self._reach, to_xy(tiles[:, -1]).T + self._reach
        tile, wall = self._walls.query(shapely.box(*low, *high))

        def distances(points: Points, walls: NDArray[np.intp]) -> Floats:
            nearest = nearest_on_segments(points, starts[walls, None], ends[walls, None])
            return np.asarray(np.abs(nearest - points) - radii[walls, None])

        # A wall can be a cell's nearest only if it is within a diagonal of being the tile's.
        from_middle = distances(tiles.mean(axis=1)[tile, None], wall)[:, 0]
        nearest = np.full(len(tiles), np.inf)
        np.minimum.at(nearest, tile, from_middle)
        kept = from_middle <= nearest[tile] + self._cell * abs(_CELLS[-1])
        tile, wall, found = tile[kept], wall[kept], np.full(tiles.shape, self._reach)
        # Each round takes one more wall of every tile.
        rounds = np.arange(len(tile)) - np.searchsorted(tile, tile)
        for number in range(rounds.max(initial=-1) + 1):
            rows, walls = tile[rounds == number], wall[rounds == number]
            found[rows] = np.minimum(found[rows], distances(tiles[rows], walls))
        found[shapely.contains_xy(self._world.solid, tiles.real, tiles.imag)] = 0.0
        return np.maximum(found, 0.0)
