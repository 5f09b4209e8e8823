"""Where a robot can stand out of another's way, and how it gets there."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from embodied_swarm.geometry import Floats, Points, nearest_on_segments
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.world.routes import ROUTE_MARGINS, roadmap

_CELLS = 40
"""The grid reaches this many cells each way from its centre."""
_ROOM = 0.3
"""Metres of gap between a refuge and a lane."""
_PUSHING = 6.0
"""How much longer a way counts where another robot stands on it."""


@dataclass(frozen=True, eq=False)
class Lane:
    """The floor that a robot sweeps along a polyline."""

    points: Points
    radius: float

    def gaps(self, places: Points, radius: float | Floats) -> Floats:
        """From the lane's edge to that of a body at each place."""
        nearest = nearest_on_segments(places[:, None], self.points[:-1], self.points[1:])
        gaps: Floats = np.abs(nearest - places[:, None]).min(axis=1) - self.radius - radius
        return gaps

    def cut(self, length: float) -> Lane:
        """Its first `length` metres."""
        marks = np.concatenate([[0.0], np.abs(np.diff(self.points)).cumsum()])
        end = np.interp(length, marks, self.points)
        return Lane(
            np.append(self.points[: max(np.searchsorted(marks, length), 1)], end), self.radius
        )

    def beyond(self, place: complex) -> Lane:
        """What is left of it for a robot at `place`."""
        nearest = nearest_on_segments(place, self.points[:-1], self.points[1:])
        leg = int(np.abs(nearest - place).argmin())
        return Lane(np.append(place, self.points[leg + 1 :]), self.radius)

    def blockers(
        self, places: Mapping[str, complex], robots: Mapping[str, RobotSpec], margin: float
    ) -> list[str]:
        """Those ahead on the lane, the nearest first."""
        names = list(places)
        at = np.array(list(places.values()), dtype=complex)
        radii = np.array([robots[name].radius for name in names])
        gaps = self.gaps(at, radii)
        from_start = np.abs(at - self.points[0]) - self.radius - radii
        ahead = np.flatnonzero((gaps < margin) & (gaps < from_start - 0.01))
        return [names[index] for index in ahead[from_start[ahead].argsort()]]


class RefugeMap:
    """A grid over the floor round a stand-off."""

    def __init__(self, scene: Scene, centre: complex) -> None:
        self._scene, self._centre = scene, centre
        self._grids: dict[float, tuple[Points, NDArray[np.intp], NDArray[np.intp]]] = {}

    def way_out(
        self,
        name: str,
        places: Mapping[str, complex],
        immovable: Collection[str],
        lanes: Sequence[Lane],
    ) -> Lane | None:
        """The shortest way for `name` to a place clear of `lanes` and of the other robots."""
        robots = self._scene.robots
        radius, start = robots[name].radius, places[name]
        cells, sources, targets = self._grid(radius)
        if not len(cells):
            return None
        toll, suitable = np.ones(len(cells)), np.ones(len(cells), dtype=bool)
        for other, place in places.items():
            if other != name and abs(place - self._centre) < 1.5 * _CELLS * radius:
                gaps = np.abs(cells - place) - radius - robots[other].radius
                toll[gaps < 0.05] *= 1e6 if other in immovable else _PUSHING
                suitable &= gaps > 0.15
        for lane in lanes:
            suitable &= lane.gaps(cells, radius) > _ROOM
        weights = np.abs(cells[sources] - cells[targets]) * toll[targets]
        graph = csr_matrix((weights, (sources, targets)), (len(cells),) * 2)
        first = int((np.abs(cells - start) + (toll > 1e5)).argmin())
        costs, before = dijkstra(graph, indices=first, return_predecessors=True, limit=1e4)
        cell = int(np.where(suitable, costs, np.inf).argmin())
        if not suitable[cell] or not np.isfinite(costs[cell]):
            return None
        path = [cell]
        while before[path[-1]] >= 0:
            path.append(before[path[-1]])
        points = np.append(start, cells[path[-2::-1] or path])
        line = shapely.simplify(shapely.linestrings(points.real, points.imag), radius / 2)
        return Lane(shapely.get_coordinates(line) @ np.array([1, 1j]), radius)

    def _grid(self, radius: float) -> tuple[Points, NDArray[np.intp], NDArray[np.intp]]:
        """The free cells for a robot of `radius`, and the moves between them."""
        if radius not in self._grids:
            axis = np.arange(-_CELLS, _CELLS + 1) * radius
            cells = self._centre + axis[None, :] + 1j * axis[:, None]
            grown = roadmap(self._scene.world, radius + ROUTE_MARGINS[-1]).grown
            free = ~shapely.intersects_xy(grown, cells.real, cells.imag)
            index = np.pad(
                np.where(free, free.cumsum().reshape(free.shape) - 1, -1), 1, constant_values=-1
            )
            moves = [(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right]
            targets = np.concatenate([np.roll(index, move, (0, 1))[index >= 0] for move in moves])
            sources = np.tile(index[index >= 0], len(moves))
            self._grids[radius] = cells[free], sources[targets >= 0], targets[targets >= 0]
        return self._grids[radius]
