"""A floor's walls, and the questions that robots and sensors ask of them."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from embodied_swarm.geometry import Floats, Points, from_xy, nearest_on_segments, to_xy
from embodied_swarm.world.occupancy import OccupancyMap
from embodied_swarm.world.prepared import Prepared
from embodied_swarm.world.rays import Fans

Shape = Any
"""A shapely geometry."""

_TILE = 0.5
"""Metres. The walls near a robot are looked up once for each square tile of this size."""
_SECTORS = 16
"""`walls_near` keeps the nearest wall in each of this many directions."""
_UNINDEXED = 40
"""Up to so many edges, trying each on many points is quicker than asking a tree for each point."""
_FEW = 8
"""Up to this many segments, a plain loop is quicker than numpy."""


@dataclass(frozen=True)
class Circle:
    centre: complex
    radius: float


@dataclass(frozen=True)
class Body(Circle):
    """A robot that will not move."""

    name: str


@dataclass(frozen=True)
class Polygon:
    corners: tuple[complex, ...]


@dataclass(frozen=True, eq=False)
class World:
    """Bounds (xmin, ymin, xmax, ymax), obstacles and a map. With none of them, an open floor.

    The edges of the bounds and of the map are walls. Any thread may ask about it.
    """

    bounds: tuple[float, float, float, float] | None = None
    obstacles: tuple[Circle | Polygon, ...] = ()
    map: OccupancyMap | None = None
    inflation: tuple[float, float] = (0.14, 0.075)
    """Metres between a body and a wall: what a route keeps if it can, and the least that it takes.
    A mission's world has those that follow from its safety margin."""
    layer: tuple[Circle | Polygon, ...] = ()
    """Those of the obstacles that are in the obstacle layer. They are on no map, and may go."""
    base: World | None = None
    """The world to which obstacles were added to make this one. Its traced walls are reused."""

    @cached_property
    def is_open(self) -> bool:
        return self.bounds is None and self.map is None and not self.obstacles

    @cached_property
    def is_convex(self) -> bool:
        """Whether every two places on the floor see each other."""
        return self.map is None and not self.obstacles

    @cached_property
    def extent(self) -> tuple[float, float, float, float]:
        """(xmin, ymin, xmax, ymax) of a box that holds the whole floor. It may be infinite."""
        if self.bounds is not None or self.map is None:
            return self.bounds or (-math.inf, -math.inf, math.inf, math.inf)
        rows, columns = self.map.cells.shape
        xy = to_xy(self.map.place(np.array([0, columns, 1j * rows, columns + 1j * rows])))
        (left, bottom), (right, top) = xy.min(axis=0), xy.max(axis=0)
        return float(left), float(bottom), float(right), float(top)

    @cached_property
    def circles(self) -> tuple[Circle, ...]:
        return tuple(each for each in self.obstacles if isinstance(each, Circle))

    @property
    def solid(self) -> Shape:
        """All that is not floor, apart from the circles, which are kept exact."""
        return self._solid.shape

    @cached_property
    def _solid(self) -> Prepared:
        parts = [
            shapely.Polygon(to_xy(each.corners)) for each in self.added if isinstance(each, Polygon)
        ]
        if self.base is not None:
            return Prepared(shapely.union_all([self.base.solid, *parts]).wkb)
        if self.bounds is not None:
            parts.append(_surround(shapely.box(*self.bounds)))
        if self.map is not None:
            parts.append(_map_solid(self.map))
        return Prepared(shapely.union_all(parts).wkb)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy has none of the caches."""
        return World, (self.bounds, self.obstacles, self.map, self.inflation, self.layer, self.base)

    @property
    def added(self) -> tuple[Circle | Polygon, ...]:
        """The obstacles that `base` lacks."""
        return self.obstacles[len(self.base.obstacles) if self.base else 0 :]

    def with_obstacles(self, extra: Sequence[Circle | Polygon]) -> World:
        if not extra:
            return self
        return _derived(self.base or self, (*(self.added if self.base else ()), *extra), self.layer)

    def with_layer(self, layer: tuple[Circle | Polygon, ...]) -> World:
        """This world with `layer` in place of its own."""
        if layer == self.layer:
            return self
        old = set(self.layer)
        kept = tuple(each for each in self.added if each not in old) if self.base else ()
        return _derived(self.base or self, (*layer, *kept), layer)

    @property
    def mapped(self) -> World:
        """This world without its layer."""
        return self.with_layer(())

    @cached_property
    def layer_alone(self) -> World:
        return World(obstacles=self.layer, inflation=self.inflation)

    def clearance(self, points: Points) -> Floats:
        """The distance from each point to the nearest wall: 0 inside one, inf if there is none."""
        distance = np.full(len(points), np.inf)
        for circle in self.circles:
            distance = np.minimum(distance, np.abs(points - circle.centre) - circle.radius)
        if not self.solid.is_empty and len(points):
            starts, ends = self._edges
            if len(starts) <= _UNINDEXED < len(points):
                for start, end in zip(starts, ends, strict=True):
                    away = np.abs(nearest_on_segments(points, start, end) - points)
                    distance = np.minimum(distance, away)
            else:
                (asked, _), found = self._edge_tree.query_nearest(
                    shapely.points(to_xy(points)), return_distance=True, all_matches=False
                )
                distance[asked] = np.minimum(distance[asked], found)
            distance[shapely.contains_xy(self.solid, points.real, points.imag)] = 0.0
        return np.maximum(distance, 0.0)

    def clearance_at(self, point: complex) -> float:
        return float(self.clearance(np.array([point], dtype=complex))[0])

    def hides(self, starts: Points, ends: Points) -> NDArray[np.bool_]:
        """For each pair of points on the floor, whether a wall stands between them."""
        hidden = np.zeros(len(starts), dtype=bool)
        if self.is_convex or not len(starts):
            return hidden
        if self.circles:
            centres = np.array([circle.centre for circle in self.circles])
            radii = np.array([circle.radius for circle in self.circles])
            nearest = nearest_on_segments(centres, starts[:, None], ends[:, None])
            hidden |= (np.abs(nearest - centres) < radii).any(axis=1)
        if self.map is not None or len(self.circles) < len(self.obstacles):
            hidden |= shapely.intersects(self.solid, segments(starts, ends))
        return hidden

    def in_sight(self, a: complex, b: complex) -> bool:
        return self.is_convex or not self.hides(np.array([a]), np.array([b]))[0]

    def walls_near(self, point: complex, reach: float) -> list[complex]:
        """Vectors from `point` to the nearest point of each wall within `reach`."""
        if self.is_open:
            return []
        starts, ends, radii, few = self._walls_around(point, reach)
        if few is not None:
            found = []
            for start, along, inverse, radius in few:
                offset = start - point
                share = -(offset * inverse).real
                if share > 0.0:
                    offset += along if share >= 1.0 else share * along
                distance = abs(offset)
                if radius < distance < reach + radius:
                    found.append(offset * (1.0 - radius / distance))
            return found
        offsets = nearest_on_segments(point, starts, ends) - point
        offsets *= 1.0 - radii / (np.abs(offsets) + 1e-12)
        return nearest_by_sector(offsets, reach)

    def cast(self, origin: complex, directions: Points, reach: float) -> Floats:
        """How far a ray runs along each unit direction: inf if it hits nothing within `reach`."""
        if self.is_open:
            return np.full(len(directions), np.inf)
        starts, ends, radii = self.capsules_near(origin, reach)
        angles = np.asarray(np.angle(directions) % math.tau, dtype=float)
        order, ranges = angles.argsort(), np.empty(len(directions))
        fan = Fans(angles[order], 1)
        fan.cast_at_capsules(np.zeros(len(radii), np.intp), starts - origin, ends - origin, radii)
        ranges[order] = fan.ranges[0]
        return np.where(ranges <= reach, ranges, np.inf)

    def capsules_near(self, point: complex, reach: float) -> tuple[Points, Points, Floats]:
        """Those of `capsules` that are within `reach` of `point`, and a few that are farther."""
        return self._walls_around(point, reach)[:3]

    @cached_property
    def _edges(self) -> tuple[Points, Points]:
        outlines = [from_xy(ring.coords) for ring in rings(self.solid)] or [np.zeros(1, complex)]
        return (
            np.concatenate([outline[:-1] for outline in outlines]),
            np.concatenate([outline[1:] for outline in outlines]),
        )

    @cached_property
    def _own(self) -> threading.local:
        return threading.local()

    @property
    def _edge_tree(self) -> Any:
        """One for each thread, for the reason that `Prepared` gives."""
        if not hasattr(self._own, "tree"):
            self._own.tree = shapely.STRtree(segments(*self._edges))
        return self._own.tree

    @cached_property
    def capsules(self) -> tuple[Points, Points, Floats]:
        """Every wall as a segment with a radius. A circle is a segment of no length."""
        starts, ends = self._edges
        centres = np.array([circle.centre for circle in self.circles], dtype=complex)
        radii = np.array([0.0] * len(starts) + [circle.radius for circle in self.circles])
        return np.concatenate([starts, centres]), np.concatenate([ends, centres]), radii

    @cached_property
    def _tiles(self) -> dict[tuple[int, int, float], _Tile]:
        return {}

    def _walls_around(self, point: complex, reach: float) -> _Tile:
        key = (math.floor(point.real / _TILE), math.floor(point.imag / _TILE), reach)
        tile = self._tiles.get(key)
        if tile is None:
            if len(self._tiles) > 20_000:
                self._tiles.clear()
            centre = complex(key[0] + 0.5, key[1] + 0.5) * _TILE
            starts, ends, radii = self.capsules
            near = (
                np.abs(nearest_on_segments(centre, starts, ends) - centre) - radii < reach + _TILE
            )
            starts, ends, radii = starts[near], ends[near], radii[near]
            few = None
            if len(starts) <= _FEW:
                listed = zip(starts.tolist(), (ends - starts).tolist(), radii.tolist(), strict=True)
                few = [(start, along, 1 / along if along else 0j, r) for start, along, r in listed]
            tile = self._tiles[key] = (starts, ends, radii, few)
        return tile


_Tile = tuple[Points, Points, Floats, "list[tuple[complex, complex, complex, float]] | None"]


@lru_cache(maxsize=32)
def _derived(
    base: World, added: tuple[Circle | Polygon, ...], layer: tuple[Circle | Polygon, ...]
) -> World:
    """It is kept, so that those who ask for the same world share its roadmaps."""
    if not added:
        return base
    world = replace(base, obstacles=(*base.obstacles, *added), layer=layer, base=base)
    if all(isinstance(each, Circle) for each in added):
        # Robots' bodies come and go, and circles leave the traced walls as they are.
        vars(world).update(_solid=base._solid, _edges=base._edges, _own=base._own)
    return world


def nearest_by_sector(offsets: Points, reach: float) -> list[complex]:
    """Thins vectors to wall points: those within `reach` that are the shortest of their sector."""
    distances = np.abs(offsets)
    (near,) = (distances < reach).nonzero()
    if not len(near):
        return []
    kept = offsets[near[distances[near].argsort()[::-1]]]
    sectors = (np.angle(kept) * (_SECTORS / math.tau) + (_SECTORS + 0.5)).astype(int) % _SECTORS
    # Of several values for one sector the last stays, which is the nearest.
    return list(dict(zip(sectors.tolist(), kept.tolist(), strict=True)).values())


def segments(starts: Points | complex, ends: Points | complex) -> Any:
    """An array of shapely lines. The arguments broadcast."""
    pairs = np.empty((*np.broadcast(starts, ends).shape, 2, 1), dtype=complex)
    pairs[..., 0, 0], pairs[..., 1, 0] = starts, ends
    return shapely.linestrings(pairs.view(float))


def rings(shape: Shape) -> list[Shape]:
    """Every outline of a shape's polygons, directed so that the shape lies on its left."""
    found = []
    for part in shapely.get_parts(shape):
        if part.geom_type == "Polygon" and not part.is_empty:
            directed = shapely.geometry.polygon.orient(part)
            found += [directed.exterior, *directed.interiors]
    return found


def _surround(area: Shape) -> Shape:
    """A frame round `area`, so wide that no mission's coordinates lie beyond it."""
    return shapely.box(-1e8, -1e8, 1e8, 1e8).difference(area)


def _map_solid(grid: OccupancyMap) -> Shape:
    # Cells have whole coordinates, so their union is exact; it is placed in the map frame last.
    rows, columns = grid.cells.shape
    floor = shapely.box(0, 0, columns, rows).difference(
        shapely.union_all(shapely.box(*grid.blocks.T))
    )
    floor = shapely.simplify(floor, 0)
    return _surround(shapely.transform(floor, lambda xy: to_xy(grid.place(from_xy(xy)))))
