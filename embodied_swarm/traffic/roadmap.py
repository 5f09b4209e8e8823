"""The graph on which traffic is planned, and how a robot drives along it."""

from __future__ import annotations

import cmath
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from embodied_swarm.geometry import Points, unit
from embodied_swarm.motion.margins import Margins
from embodied_swarm.traffic.sites import Sites
from embodied_swarm.world.floor import World, segments
from embodied_swarm.world.routes import roadmap, route_length

_CUTS = (0.5, 0.35, 0.2)
"""The shares of its two edges by which a corner is cut: the first that the walls allow."""
_STRAIGHT = 0.05
"""Radians of turn below which a vertex is no corner."""
_NEAR = 6.0
"""Spacings within which a robot is given a vertex."""

Onward = tuple[int, float, float]
"""A next vertex; the metres that it adds to a path; the heading on which the robot passes on."""


class TrafficRoadmap:
    """For robots of up to `radius`. The other arguments are those of `Sites`.

    Robots cut its corners, so a staircase of vertices is driven as a diagonal. A cut keeps farther
    from every other vertex than an edge does, so it needs no right of way of its own.
    """

    def __init__(
        self,
        world: World,
        margins: Margins,
        radius: float,
        places: Sequence[complex],
        wanted: Sequence[complex] = (),
    ) -> None:
        self.world, sites = world, Sites(world, margins, radius, places, wanted)
        self.spacing, self.nearest, self.points = sites.spacing, sites.nearest, sites.places
        self.places: list[complex] = self.points.tolist()
        self.neighbours: list[list[int]] = [
            sites.graph.indices[begin:end].tolist() for begin, end in pairwise(sites.graph.indptr)
        ]
        self.part: list[int] = connected_components(sites.graph)[1].tolist()
        """Two vertices have a path between them if this is the same for both."""
        self._via: dict[tuple[int, int], list[complex]] = {}
        """The waypoints of each edge that has to bend round a wall."""
        self._cuts: dict[tuple[int, int, int], float] = {}
        self.graph = self._measure(sites.graph, radius)
        self._shortcuts = self._cut_corners(radius)
        self.onward = lru_cache(maxsize=None)(self._onward)
        self.metres_to = lru_cache(maxsize=1024)(self._metres_to)

    def assign(self, places: Sequence[complex], taken: Sequence[int] = ()) -> list[int]:
        """A vertex near each place, none twice and none that is `taken`; -1 where there is none.

        The sum of the squares of the distances is least, which keeps a row of robots in its order.
        """
        nearest, vertices = np.array(self.nearest(places)), [-1] * len(places)
        if not (on := np.flatnonzero(nearest >= 0)).size:
            return vertices
        ways = dijkstra(self.graph, indices=nearest[on], limit=_NEAR * self.spacing)
        ways[:, list(taken)] = np.inf
        near = np.flatnonzero(np.isfinite(ways).any(axis=0))
        straight = np.abs(np.array(places)[on, None] - self.points[near])
        costs = np.minimum(np.maximum(straight, ways[:, near] - self.spacing), 1e3 * self.spacing)
        for row, column in zip(*linear_sum_assignment(costs**2), strict=True):
            if np.isfinite(ways[row, near[column]]):
                vertices[on[row]] = int(near[column])
        return vertices

    def waypoints(self, vertices: Sequence[int]) -> tuple[complex, ...]:
        """The line that a robot drives from the first of `vertices` to the last."""
        places, line = self.places, [self.places[vertices[0]]]
        for index, (before, vertex) in enumerate(pairwise(vertices), 2):
            line += self._via.get((before, vertex), ())
            after, corner = vertices[index] if index < len(vertices) else -1, places[vertex]
            if cut := self._cuts.get((before, vertex, after)):
                line += [corner + cut * (places[each] - corner) for each in (before, after)]
            else:
                line.append(corner)
        return tuple(line[:1] + [b for a, b in pairwise(line) if abs(b - a) > 1e-6])

    def _onward(self, before: int, vertex: int) -> list[Onward]:
        """The moves from `vertex` for a robot that has come from `before`."""
        places, moves = self.places, []
        for after in self.neighbours[vertex]:
            leg = places[after] - places[vertex]
            metres = route_length(
                places[vertex], [*self._via.get((vertex, after), ()), places[after]]
            )
            if cut := self._cuts.get((before, vertex, after)):
                chord = places[after] - places[before]
                metres -= cut * (abs(leg) + abs(places[vertex] - places[before]) - abs(chord))
                leg = chord if cut == _CUTS[0] else leg + cut * unit(chord) * abs(leg)
            moves.append((after, metres, cmath.phase(leg)))
        return moves

    def _metres_to(self, goals: tuple[int, ...]) -> list[float]:
        """From each vertex to the nearest of `goals`, with the corners cut. Zero if none."""
        if not goals:
            return [0.0] * len(self.places)
        metres: list[float] = dijkstra(self._shortcuts, indices=goals, min_only=True).tolist()
        return metres

    def _measure(self, joined: csr_matrix, radius: float) -> csr_matrix:
        """The true lengths of the edges."""
        edges, roads = joined.tocoo(), roadmap(self.world, radius + self.world.inflation[-1])
        starts, ends = self.points[edges.row], self.points[edges.col]
        lengths = np.abs(ends - starts)
        for edge in np.flatnonzero(self._is_blocked(starts, ends, roads.clearance)).tolist():
            a, b = int(edges.row[edge]), int(edges.col[edge])
            if (a, b) not in self._via:
                self._via[a, b] = (roads.route(self.places[a], self.places[b]) or [])[:-1]
                self._via[b, a] = self._via[a, b][::-1]
            lengths[edge] = route_length(self.places[a], [*self._via[a, b], self.places[b]])
        return csr_matrix((lengths, (edges.row, edges.col)), joined.shape)

    def _cut_corners(self, radius: float) -> csr_matrix:
        """Finds how far each can be cut. Returns the graph with an edge across each such corner."""
        corners = [
            (a, vertex, b)
            for vertex, row in enumerate(self.neighbours)
            for a in row
            for b in row
            if a < b and (a, vertex) not in self._via and (vertex, b) not in self._via
        ]
        triples = np.array(corners, dtype=int).reshape(-1, 3)
        first, corner, last = self.points[triples].T
        cuts = np.zeros(len(triples))
        untried = np.abs(np.angle((last - corner) / (corner - first))) > _STRAIGHT
        for cut in _CUTS:
            ends = [(corner + cut * (each - corner))[untried] for each in (first, last)]
            clear = ~self._is_blocked(ends[0], ends[1], radius + self.world.inflation[0])
            cuts[np.flatnonzero(untried)[clear]] = cut
            untried &= cuts == 0
        legs = np.abs(corner - first) + np.abs(last - corner)
        lengths = legs - 2 * cuts * (legs - np.abs(last - first))
        across: dict[tuple[int, int], float] = {}
        for (a, vertex, b), cut, length in zip(
            corners, cuts.tolist(), lengths.tolist(), strict=True
        ):
            if cut:
                self._cuts[a, vertex, b] = self._cuts[b, vertex, a] = cut
                if b not in self.neighbours[a]:
                    across[a, b] = across[b, a] = min(length, across.get((a, b), length))
        pairs = np.array(list(across), dtype=int).reshape(-1, 2)
        return self.graph + csr_matrix((list(across.values()), tuple(pairs.T)), self.graph.shape)

    def _is_blocked(self, starts: Points, ends: Points, clearance: float) -> NDArray[np.bool_]:
        if self.world.is_convex or not len(starts):
            return np.zeros(len(starts), dtype=bool)
        blocked: NDArray[np.bool_] = shapely.intersects(
            roadmap(self.world, clearance).grown, segments(starts, ends)
        )
        return blocked
