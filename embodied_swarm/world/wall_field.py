"""The nearest wall to each of many points at once, as matching a laser scan to the map needs."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt

from embodied_swarm.geometry import Floats, Points, nearest_on_segments
from embodied_swarm.world.floor import World

_CELLS = 400
"""Along the side of a field. At a range of 8 m, a cell is 6 cm wide."""
_GRID = (_CELLS, _CELLS)


class NearestWalls(NamedTuple):
    """Arrays with an entry for each point."""

    distance: Floats
    """Metres from the wall's surface: negative inside it, and inf if no wall is near."""
    normal: Points
    """The direction in which that distance grows. It points away from the wall."""


class WallField:
    """A square grid that names the nearest wall for each cell. The distance to it is exact."""

    def __init__(self, world: World, centre: complex, half_side: float) -> None:
        self._cell, self._corner = 2 * half_side / _CELLS, centre - complex(half_side, half_side)
        starts, ends, radii = world.capsules
        middles = nearest_on_segments(centre, starts, ends)
        near = np.abs(middles - centre) - radii < math.sqrt(2) * half_side
        self._starts, self._ends, self._radii = starts[near], ends[near], radii[near]
        owner = np.full(_GRID, -1, dtype=np.int32)
        for index, middle in enumerate(middles[near].tolist()):
            cells = (self._outline(index, middle, 3 * half_side) - self._corner) / self._cell
            x, y = np.floor(cells.real).astype(int), np.floor(cells.imag).astype(int)
            inside = (x >= 0) & (x < _CELLS) & (y >= 0) & (y < _CELLS)
            owner[x[inside], y[inside]] = index
        self.is_empty = bool((owner < 0).all())
        if not self.is_empty:
            nearest = distance_transform_edt(owner < 0, return_distances=False, return_indices=True)
            self._owner = owner[tuple(nearest)]
            self._lengths = np.abs(self._ends - self._starts)
            self._axes = np.exp(1j * np.angle(self._ends - self._starts))
            self._to_wall = self._axes.conj()
            """A product with it turns a wall onto the x axis."""

    def nearest(self, points: Points) -> NearestWalls:
        if self.is_empty:
            return NearestWalls(np.full(len(points), np.inf), np.zeros(len(points), dtype=complex))
        wall, away, distance = self._offsets(points)
        return NearestWalls(distance - self._radii[wall], away * self._axes[wall] / distance)

    def distance(self, points: Points) -> Floats:
        """The same as that of `nearest`, for a caller that needs no normals."""
        if self.is_empty:
            return np.full(len(points), np.inf)
        wall, _, distance = self._offsets(points)
        return distance - self._radii[wall]

    def _offsets(self, points: Points) -> tuple[NDArray[np.int32], Points, Floats]:
        """Each point's wall, its offset from that in the wall's frame, and the signed distance."""
        cells = ((points - self._corner) * (1 / self._cell)).view(float).astype(int)
        wall = self._owner.take(np.ravel_multi_index((cells[::2], cells[1::2]), _GRID, "clip"))
        away = (points - self._starts.take(wall)) * self._to_wall.take(wall)
        lengths = self._lengths.take(wall)
        away.real -= np.minimum(np.maximum(away.real, 0.0), lengths)
        distance = np.abs(away) + 1e-12
        # A polygon's solid side lies to the left of its edges. Past an edge's end is outside.
        behind = (away.imag > 0.999 * distance) & (lengths > 0.0)
        return wall, away, np.where(behind, -distance, distance)

    def _outline(self, index: int, middle: complex, reach: float) -> Points:
        """Points of one wall's surface, half a cell apart, up to `reach` from its `middle`."""
        start, end, radius = self._starts[index], self._ends[index], self._radii[index]
        outline: Points
        if radius:
            count = min(math.ceil(2 * math.tau * radius / self._cell), 100 * _CELLS)
            outline = start + radius * np.exp(1j * np.linspace(0, math.tau, count + 3))
        else:
            arcs = np.arange(
                -min(abs(middle - start), reach), min(abs(end - middle), reach), self._cell / 2
            )
            outline = middle + arcs * np.exp(1j * np.angle(end - start))
        return outline


def wall_field(world: World, point: complex, reach: float) -> WallField:
    """A field that covers all within `reach` of `point`. Robots near each other share it."""
    return _field(world, round(point.real / reach), round(point.imag / reach), reach)


@lru_cache(maxsize=96)
def _field(world: World, column: int, row: int, reach: float) -> WallField:
    return WallField(world, complex(column, row) * reach, 1.6 * reach)
