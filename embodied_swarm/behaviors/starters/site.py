"""Chooses places for a starter mission, in the largest connected free region of a floor."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from embodied_swarm.geometry import Floats, Points, from_xy, to_xy
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.settings import Invalid
from embodied_swarm.world.floor import World, segments
from embodied_swarm.world.routes import find_route, roadmap_for

_SAMPLES, _SAMPLES_A_ROBOT = 3000, 20
"""About how many places of the region are considered: so many, and so many more for each robot."""
_ROUNDING = 0.05
"""Metres. Places are multiples of this, so that they are short to write."""
_ENDS = 800
"""The most places that are paired in the search for the two ends of a trip."""
_TRIP = 30.0
"""Radii that a small team should travel (8 m for Pioneers)."""
_DIRECTIONS = 12
"""In which a line of robots is tried."""


class Site:
    """A floor, as seen by `count` robots that are like `robot`. Raises `Invalid` if they lack room.

    Every place that it gives has a route to every other.
    """

    def __init__(self, world: World, robot: RobotSpec, count: int) -> None:
        self.world, self.radius, self.count = world, robot.radius, count
        self.margins = Margins.of(Scene(world=world, robots={robot.name: robot}))
        self.spacing = 2 * self.radius + self.margins.standing_gap
        """Metres between the centres of robots that stand together."""
        free = shapely.box(*world.extent).difference(roadmap_for(world, self.radius).grown)
        self._region = max(shapely.get_parts(free), key=shapely.area, default=free)
        self.area = float(self._region.area)
        """Square metres in which a robot's centre may be."""
        if self.area < count * self.spacing**2:
            raise Invalid(
                f"the largest free region has {self.area:.1f} m² in which they can stand, "
                f"and they need {count * self.spacing**2:.1f} m²"
            )
        self._points = self._sample()
        self._clearance: Floats = world.clearance(self._points)
        self.team_radius = self.spacing * math.sqrt(count / math.pi)
        """Of the team when it stands together."""

    def trips(self) -> Iterator[tuple[complex, complex]]:
        """Pairs of roomy places, well apart, the best first. Each runs towards greater x."""
        wanted = self.team_radius + 2 * self.spacing
        length = max(_TRIP * self.radius, 4 * self.team_radius)
        stride = 1 + len(self._points) // (2 * _ENDS)
        roomiest = np.argsort(-self._clearance, kind="stable")[::stride][:_ENDS]
        points, room = self._points[roomiest], np.minimum(self._clearance[roomiest] / wanted, 1.0)
        apart = np.abs(points[:, None] - points) / length
        scores = np.outer(room, room) * np.minimum(apart, 1.0) ** 2 / np.maximum(apart, 1.0) ** 0.5
        while scores.max() > 0:
            ends = points[list(np.unravel_index(scores.argmax(), scores.shape))]
            home, away = np.sort(ends).tolist()
            yield home, away
            near = np.abs(points[:, None] - ends).min(axis=1) < 2 * self.spacing
            scores[np.ix_(near, near)] = 0.0

    def spread(
        self, count: int, near: complex, spacings: float, avoid: Sequence[complex] = ()
    ) -> list[complex]:
        """Places round `near`, so many `spacings` from each other and from those to `avoid`.

        Where the floor is too small for that, they are closer to each other and to the walls.
        """
        order = np.argsort(np.abs(self._points - near), kind="stable")
        for share in (1.0, 0.75, 0.5, 0.25, 0.0):
            gap = self.spacing * (1 + share * (spacings - 1))
            # A robot that stands this far from the walls leaves room for another to pass it.
            passable = self.spacing + self.radius
            left = self._points[order[self._clearance[order] >= share * passable]]
            for place in avoid:
                left = left[np.abs(left - place) >= gap]
            found: list[complex] = []
            while len(found) < count and len(left):
                found.append(complex(left[0]))
                left = left[np.abs(left - left[0]) >= gap]
            if len(found) == count:
                return found
        raise Invalid("the largest free region has too few places for them")

    def line(self, count: int, near: complex) -> list[complex]:
        """Places in a straight line, by rising x, with room to pass beside it if possible."""
        lane = 2 * self.radius + self.margins.lane_gap
        turns = np.exp(1j * math.pi * (np.arange(_DIRECTIONS) / _DIRECTIONS))
        order = np.argsort(np.abs(self._points - near), kind="stable")
        layouts = (
            (1.3 * lane, 2 * lane),
            (lane, lane),
            (self.spacing, lane / 2),
            (self.spacing, 0),
        )
        for spacing, beside in layouts:
            roomy = self._region.buffer(-beside)
            shapely.prepare(roomy)
            middles = self._points[order[self._clearance[order] >= beside]]
            for turn in turns:
                half = turn * spacing * (count - 1) / 2
                fits = shapely.contains(roomy, segments(middles - half, middles + half))
                if fits.any():
                    places = middles[fits][0] + np.linspace(-1, 1, count) * half
                    return list(np.sort(places.round(2)).tolist())
        length = self.spacing * (count - 1)
        raise Invalid(f"they need a straight line of {length:.1f} m, and the floor has none")

    def route(self, start: complex, end: complex) -> list[complex]:
        """Places along the shortest route, no more than a radius apart."""
        found = find_route(self.world, self.radius, start, end)
        if found is None:
            raise Invalid("no route crosses the largest free region")
        line = shapely.segmentize(shapely.LineString(to_xy([start, *found[1]])), self.radius)
        return list(from_xy(line.coords).round(2).tolist())

    def _sample(self) -> Points:
        step = math.sqrt(self.area / (_SAMPLES + _SAMPLES_A_ROBOT * self.count))
        step = math.ceil(step / _ROUNDING) * _ROUNDING
        left, bottom, right, top = (math.ceil(each / step) for each in self._region.bounds)
        points = (step * (np.arange(left, right)[:, None] + 1j * np.arange(bottom, top))).ravel()
        points = points[shapely.contains_xy(self._region, points.real, points.imag)]
        if len(points) < 2:
            raise Invalid("the largest free region is too narrow for them")
        return np.asarray(points.round(2))
