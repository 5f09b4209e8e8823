"""One route for the whole team.

The paper's proof of arrival assumes that neighbours' navigation functions agree. They do not
where a team straddles an obstacle, so each robot makes for a point that leads along this route.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from embodied_swarm.geometry import Points, unit
from embodied_swarm.world.floor import Circle, World
from embodied_swarm.world.routes import find_route

LEAST_RADIUS = 0.1
"""Metres. Routes are for a body at least this big: a line of sight cannot graze a corner."""
_SPACING = 0.05
"""Metres between a way's points, unless it is very long."""
_MOST_POINTS = 4000
ON_THE_WAY = 0.3
"""Metres from the way within which no wall can be between."""


class Way:
    def __init__(self, waypoints: Sequence[complex]) -> None:
        self.waypoints = tuple(waypoints)
        corners = np.array(waypoints, dtype=complex)
        marks = np.append(0.0, np.abs(np.diff(corners)).cumsum())
        self.length = float(marks[-1])
        count = min(math.ceil(self.length / _SPACING), _MOST_POINTS) + 1
        self.marks = np.linspace(0.0, self.length, count)
        """Metres from the start to each of `points`."""
        self.points: Points = np.asarray(np.interp(self.marks, marks, corners), dtype=complex)

    def at(self, mark: float) -> complex:
        return complex(self.points[min(int(self.marks.searchsorted(mark)), len(self.points) - 1)])

    def locate(self, world: World, place: complex) -> tuple[float, float]:
        """The mark of its nearest point, in sight of `place` if any is, and how far off that is."""
        distances = np.abs(self.points - place)
        index = int(distances.argmin())
        if distances[index] > ON_THE_WAY and not world.in_sight(place, self.points[index]):
            some = np.arange(0, len(distances), 10)
            some = some[~world.hides(np.full(len(some), place), self.points[some])]
            index = int(some[distances[some].argmin()]) if len(some) else index
        return float(self.marks[index]), float(distances[index])


def find_way(world: World, radius: float, start: complex, goal: complex) -> Way | None:
    found = find_route(world, max(radius, LEAST_RADIUS), start, goal)
    return None if found is None else Way([start, *found[1]])


def beside(parked: Sequence[Circle], place: complex, here: complex) -> complex:
    """`place`, or if a body stands on it, that body's edge towards `here`: routes can end there."""
    for body in parked:
        if abs(place - body.centre) <= body.radius:
            return body.centre + (unit(here - body.centre) or 1) * (body.radius + 0.01)
    return place


@lru_cache(maxsize=8)
def among(world: World, parked: tuple[Circle, ...]) -> World:
    """`world` with bodies that will not move. It is kept, so that its roadmaps are too."""
    return world.with_obstacles(parked)
