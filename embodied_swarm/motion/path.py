"""A path through points, measured by the distance along it."""

from __future__ import annotations

import cmath
import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from embodied_swarm.geometry import Floats, Points, nearest_on_segments, unit
from embodied_swarm.world.floor import World
from embodied_swarm.world.routes import find_route


class Path:
    """Straight legs through one or more points. An *arc* is metres along it from the first.

    An open path stops at its ends. A `closed` one must end where it begins, and its arcs go on
    from lap to lap.
    """

    def __init__(self, points: Iterable[complex], *, closed: bool = False) -> None:
        self.points: Points = np.array(list(points), dtype=complex)
        self.arcs: Floats = np.append(0.0, np.abs(np.diff(self.points)).cumsum())
        """The arc of each point."""
        self.length = float(self.arcs[-1])
        self.closed = closed

    @cached_property
    def waypoints(self) -> tuple[complex, ...]:
        """The points, in the form that tasks and drawings take."""
        return tuple(self.points.tolist())

    @cached_property
    def _arcs(self) -> list[float]:
        return self.arcs.tolist()

    def at(self, arc: float) -> complex:
        leg, along = self._leg(arc)
        return self.waypoints[leg] + along * self.direction(arc) if along else self.waypoints[leg]

    def direction(self, arc: float) -> complex:
        """The unit vector of travel at `arc`. On a path of no length, it is along x."""
        leg, points = self._leg(arc)[0], self.waypoints
        return (unit(points[leg + 1] - points[leg]) if self.length else 0j) or 1 + 0j

    def bend(self, arc: float) -> float:
        """Radians by which the path turns at `arc`."""
        return abs(cmath.phase(self.direction(arc + 1e-6) / self.direction(arc - 1e-6)))

    def sample(self, arcs: Floats) -> Points:
        """The points at many arcs within one lap."""
        return np.asarray(np.interp(arcs, self.arcs, self.points), dtype=complex)

    def even_arcs(self, spacing: float) -> Floats:
        """Arcs from the start to the end, evenly and at most `spacing` apart."""
        return np.linspace(0.0, self.length, math.ceil(self.length / spacing) + 1)

    def locate(self, place: complex, world: World | None = None) -> tuple[float, float]:
        """The arc of the nearest point to `place`, and how far that point is from it.

        With a `world`, a point that is behind a wall counts only if all of them are.
        """
        if len(self.points) == 1:
            return 0.0, abs(place - self.waypoints[0])
        feet = nearest_on_segments(place, self.points[:-1], self.points[1:])
        arcs = self.arcs[:-1] + np.abs(feet - self.points[:-1])
        # Rounding makes the earlier of two legs win where the path doubles back on itself.
        distances = np.abs(feet - place).round(9)
        nearest = int(distances.argmin())
        if world is not None and not world.in_sight(place, complex(feet[nearest])):
            feet, arcs = np.append(feet, self.points), np.append(arcs, self.arcs)
            distances = np.abs(feet - place)
            hidden = world.hides(np.full(len(feet), place), feet)
            nearest = nearest if hidden.all() else int(np.where(hidden, np.inf, distances).argmin())
        return float(arcs[nearest]), float(distances[nearest])

    def cost_to_go(self, place: complex, world: World | None = None) -> float:
        """Metres from `place` to the path, and along it to its end."""
        arc, off = self.locate(place, world)
        return off + self.length - arc

    def distances(self, places: Points) -> Floats:
        """From each of `places` to the path."""
        starts, ends = (self.points[:-1], self.points[1:]) if self.length else (self.points,) * 2
        feet = nearest_on_segments(places[:, None], starts, ends)
        return np.abs(feet - places[:, None]).min(axis=1)

    def _leg(self, arc: float) -> tuple[int, float]:
        """The leg that holds `arc`, and the metres along that leg."""
        if not self.length:
            return 0, 0.0
        arc = arc % self.length if self.closed else min(max(arc, 0.0), self.length)
        # The end belongs to the last leg that has a length, since only that has a direction.
        leg = min(bisect_right(self._arcs, arc), bisect_left(self._arcs, self.length)) - 1
        return leg, arc - self._arcs[leg]


def find_path(world: World, radius: float, start: complex, goal: complex) -> Path | None:
    """`find_route`'s route as a path from `start`, or None if the map leaves none."""
    if world.is_convex:
        return Path([start, goal])
    found = find_route(world, radius, start, goal)
    return None if found is None else Path([start, *found[1]])
