"""The places at which charge can change hands, and a tanker's distances between them."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np
import shapely
from scipy.sparse.csgraph import dijkstra

from embodied_swarm.behaviors.service.patrol import Loop
from embodied_swarm.geometry import Floats, from_xy, nearest_on_segments
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.settings import LARGEST
from embodied_swarm.world.floor import World, rings, segments
from embodied_swarm.world.routes import (
    find_route,
    roadmap,
    roadmap_for,
    travel_distance,
)

_BAY_GAP = 0.6
"""Metres between robots in neighbouring bays."""
_RINGS = 24
_STOP_SPACING, _STOPS_EACH, _STOPS_IN_ALL = 1.5, 16, 400
"""Metres between a loop's stops, and how many: planning time grows with their number."""
_CHARGE_APART, _MOST_STOPS = 0.05, 64
"""A long loop has more, so that a worker uses at most this share of its battery between two."""
_WALL_NODES = 150
"""Places along the walls, at most, by which the table of distances goes round them."""
_NARROW, _ON_A_ROUTE = 15.0, 5.0
"""Metres of driving that it is worth to meet where there is room, and off others' routes."""


def depot_places(world: World, depot: complex, radius: float, count: int) -> tuple[complex, ...]:
    """Up to `count` places for robots of `radius` round `depot`, the nearest first."""
    if not world.clearance_at(depot):
        return ()
    return tuple(islice(_round(world, depot, radius), count)) if radius else (depot,) * count


def _round(world: World, depot: complex, radius: float) -> Iterator[complex]:
    """Tries ring after ring. The first is just wide enough for four robots in a square."""
    apart = 2 * radius + _BAY_GAP
    found: list[complex] = []
    for ring in range(_RINGS):
        spread = apart * (0.71 + 0.35 * ring)
        for turn in range(steps := 16 + 8 * ring):
            place = depot + cmath.rect(spread, math.tau * (turn / steps + 0.125))
            if (
                all(abs(place - other) >= apart for other in found)
                and world.clearance_at(place) >= radius + world.inflation[0]
                and world.in_sight(depot, place)
            ):
                found.append(place)
                yield place


@dataclass(frozen=True)
class Stop:
    """A place on a worker's loop at which it can be met."""

    arc: float
    spot: complex
    stand: complex
    """Where the tanker waits: beside the loop, if there is room."""
    node: int
    """Its row in `Site.distances`."""
    nuisance: float
    """Metres of driving that it is worth to meet elsewhere."""
    to_depot: float
    """Metres, for the worker."""


class Site:
    """Node 0 is the depot. `radius` is the widest tanker's, and `gap` that of a meeting."""

    def __init__(
        self, scene: Scene, loops: Mapping[str, Loop], depot: complex, radius: float, gap: float
    ) -> None:
        self._world, self._radius, self._gap = scene.world, radius, gap
        self._nodes = [depot]
        self.stops = {
            name: list(self._stops(robot, loops))
            for name, robot in scene.robots.items()
            if name in loops and robot.battery
        }
        self.distances: Floats = self._all_distances()

    def distances_from(self, place: complex) -> Floats:
        """A tanker's metres to each node."""
        nodes = np.array(self._nodes)
        direct = np.abs(nodes - place)
        if self._world.is_convex:
            return direct
        seen = ~self._world.hides(np.full(len(nodes), place), nodes)
        if not seen.any():
            return self.distances[0] + self.to_depot(place, self._radius)
        # Only the nearest are trusted: a far one may be seen through a gap too narrow to drive.
        near = np.flatnonzero(seen)[direct[seen].argsort()[:6]]
        return (direct[near, None] + self.distances[near]).min(axis=0)

    def to_depot(self, place: complex, radius: float) -> float:
        return travel_distance(self._world, radius, place, self._nodes[0])

    def _stops(self, robot: RobotSpec, loops: Mapping[str, Loop]) -> Iterator[Stop]:
        assert robot.battery
        loop, beside = loops[robot.name], robot.radius + self._radius + self._gap
        count = min(loop.length / _STOP_SPACING, _STOPS_EACH, max(_STOPS_IN_ALL / len(loops), 4))
        by_charge = loop.length * robot.cost / robot.battery.capacity / _CHARGE_APART
        count = max(math.ceil(max(count, min(by_charge, _MOST_STOPS))), 1)
        starts = np.array([point for each in loops.values() for point in each.points[:-1]])
        ends = np.array([point for each in loops.values() for point in each.points[1:]])
        for index in range(count):
            arc = (index + 0.5) * loop.length / count
            spot, way = loop.at(arc)
            options = [(_NARROW, 0.0, spot)]
            for stand in (spot + 1j * way * beside, spot - 1j * way * beside):
                roomy = self._world.clearance_at(stand) >= self._radius + self._world.inflation[0]
                if roomy and self._world.in_sight(spot, stand):
                    off_routes = np.abs(nearest_on_segments(stand, starts, ends) - stand).min()
                    in_the_way = bool(self._radius and off_routes < 0.8 * beside)
                    options.append((_ON_A_ROUTE * in_the_way, abs(stand - self._nodes[0]), stand))
            nuisance, _, stand = min(options, key=lambda option: option[:2])
            self._nodes.append(stand)
            to_depot = self.to_depot(spot, robot.radius)
            yield Stop(arc, spot, stand, len(self._nodes) - 1, nuisance, to_depot)

    def _all_distances(self) -> Floats:
        """Over straight legs among the nodes, their routes to the depot, and places by the walls.

        One search then serves every pair. A distance may be a few per cent off.
        """
        count, world = len(self._nodes), self._world
        if world.is_convex:
            return np.abs(np.subtract.outer(self._nodes, self._nodes))
        places = list(self._nodes)
        corners: dict[complex, int] = {}
        known: list[tuple[int, int]] = []
        for node, place in enumerate(self._nodes):
            if found := find_route(world, self._radius, place, self._nodes[0]):
                for corner in found[1][:-1]:
                    if corners.setdefault(corner, len(places)) == len(places):
                        places.append(corner)
                known += pairwise([node, *(corners[each] for each in found[1][:-1]), 0])
        outline = [each.coords for each in rings(roadmap_for(world, self._radius).grown)]
        walls = from_xy(np.vstack(outline))
        places += walls[np.abs(walls) < LARGEST][:: len(walls) // _WALL_NODES + 1].tolist()
        legs = self._clear_legs(places)
        for a, b in known:
            legs[a, b] = abs(places[a] - places[b]) + 1e-6
        distances: Floats = dijkstra(legs, directed=False, indices=range(count))[:, :count]
        return distances

    def _clear_legs(self, places: Sequence[complex]) -> Floats:
        """The length of each straight leg that a tanker can drive, and zero for the others."""
        points, (a, b) = np.array(places), np.triu_indices(len(places), 1)
        walls = roadmap(self._world, self._radius + self._world.inflation[1]).grown
        clear = ~shapely.intersects(walls, segments(points[a], points[b])) if len(a) else a > 0
        legs = np.zeros((len(places), len(places)))
        legs[a[clear], b[clear]] = np.abs(points[a] - points[b])[clear] + 1e-6
        return legs
