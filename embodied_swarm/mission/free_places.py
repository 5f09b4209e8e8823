"""Free places on a mission's floor: for a group's starts, and in place of one in a wall."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import islice

import numpy as np
import shapely
from scipy.spatial import KDTree

from embodied_swarm.geometry import to_xy
from embodied_swarm.motion.free_poses import free_poses
from embodied_swarm.settings import LARGEST
from embodied_swarm.world.floor import Circle, Shape, World
from embodied_swarm.world.routes import roadmap_for, roadmaps_for

_RINGS = 150
"""A shape's centre is looked for on so many rings round the one that was given."""
_FILL_REACH, _FILL_SAMPLES = 40, 8
"""Beyond a lattice, places are tried up to so many spacings away, and so many to a spacing."""
_CORNERS = np.array([-1, -1, 1, 1])


def is_walled(world: World, radius: float, place: complex) -> bool:
    """Whether a body of `radius` at `place` is in a wall or off the floor."""
    clearance = world.clearance_at(place)
    return clearance == 0.0 or clearance < radius


def nearest_free_place(
    world: World,
    radius: float,
    place: complex,
    reached_from: Sequence[complex] = (),
    taken: Sequence[Circle] = (),
) -> complex | None:
    """The nearest place, to the centimetre, at which a robot of `radius` has room.

    A real map has free specks inside its shelves and beyond its walls. So the place is one that
    can be driven to from one of `reached_from`, or else lies in the largest part of the floor.
    """
    floor = _reachable(world, radius, reached_from)
    if taken:
        centres = shapely.points(to_xy([each.centre for each in taken]))
        discs = shapely.buffer(centres, [each.radius + radius for each in taken])
        floor = floor.difference(shapely.union_all(discs))
    for roads in roadmaps_for(world, radius):
        if not (free := floor.difference(roads.grown)).is_empty:
            line = shapely.shortest_line(shapely.Point(place.real, place.imag), free)
            return _rounded(complex(*line.coords[1]), 2)
    return None


def nearest_free_centre(
    world: World,
    radius: float,
    centre: complex,
    offsets: Sequence[complex],
    reached_from: Sequence[complex] = (),
) -> complex | None:
    """As `nearest_free_place`, for the centre of a shape that has a robot at each offset."""
    floor = _reachable(world, radius, reached_from).difference(roadmap_for(world, radius).grown)
    if floor.is_empty:
        return None
    line = shapely.shortest_line(shapely.Point(centre.real, centre.imag), floor)
    nearest, size = complex(*line.coords[1]), max(map(abs, offsets))
    shapely.prepare(floor)
    if line.length > size:
        centre = nearest
    # The rings lie ever farther apart, so that they cover a large floor too.
    distance, least_step = 0.0, world.inflation[1]
    for _ in range(_RINGS):
        step = max(least_step, distance / 25)
        turns = np.linspace(0, math.tau, 1 + int(math.tau * distance / step), endpoint=False)
        centres = np.round(centre + distance * np.exp(1j * turns), 2)
        for offset in offsets:
            places = centres + offset
            centres = centres[shapely.contains_xy(floor, places.real, places.imag)]
            if not len(centres):
                break
        else:
            return complex(centres[0])
        distance += step
    return None


def places_around(
    world: World, radius: float, point: complex, count: int, gap: float, taken: Sequence[Circle]
) -> list[complex]:
    """Up to `count` places near `point`, with `gap` between bodies and from those `taken`."""
    tree = KDTree(to_xy([each.centre for each in taken])) if taken else None
    reach = radius + gap + max((each.radius for each in taken), default=0.0)

    def is_free(place: complex) -> bool:
        near = tree.query_ball_point((place.real, place.imag), reach) if tree else ()
        # A place that a wall has pushed off the lattice may have a little less than the gap.
        return not is_walled(world, radius, place) and all(
            abs(place - taken[i].centre) > radius + taken[i].radius + 0.99 * gap for i in near
        )

    asked = count
    while True:
        found = free_poses(world, radius, point, asked, 2 * radius + gap)
        free = [place for each in found if is_free(place := _rounded(each, 3))]
        if len(free) >= count:
            return free[:count]
        if len(found) < asked:
            break
        asked *= 2
    taken = [*taken, *(Circle(place, radius) for place in free)]
    beyond = _fill(world, radius, found[0], gap, taken)
    return [*free, *islice(beyond, count - len(free))]


def _fill(
    world: World, radius: float, start: complex, gap: float, taken: Sequence[Circle]
) -> Iterator[complex]:
    """The places, nearest first, that a lattice does not reach, as beyond a narrow door."""
    parts = _parts(world, radius)
    if not len(parts):
        return
    floor = parts[np.argmin(shapely.distance(parts, shapely.Point(start.real, start.imag)))]
    spacing = 2 * radius + gap
    window = np.array([start.real, start.imag] * 2) + _FILL_REACH * spacing * _CORNERS
    left, bottom, right, top = np.clip(floor.bounds, window[[0, 1, 0, 1]], window[[2, 3, 2, 3]])
    step = spacing / _FILL_SAMPLES
    grid = np.arange(left, right, step)[:, None] + 1j * np.arange(bottom, top, step)
    places = np.round(grid.ravel(), 3)
    places = places[shapely.contains_xy(floor, places.real, places.imag)]
    places = places[np.argsort(np.abs(places - start), kind="stable")]
    tree, is_free = KDTree(to_xy(places)), np.ones(len(places), dtype=bool)

    def take(body: Circle) -> None:
        centre = body.centre.real, body.centre.imag
        is_free[tree.query_ball_point(centre, body.radius + radius + gap)] = False

    for body in taken:
        take(body)
    for index, place in enumerate(places.tolist()):
        if is_free[index]:
            take(Circle(place, radius))
            yield place


def _reachable(world: World, radius: float, starts: Sequence[complex]) -> Shape:
    """The parts of the mapped floor that hold `starts`, or the largest if there are none."""
    parts = _parts(world.base or world, radius)
    if not len(parts):
        return shapely.Polygon()
    if not starts:
        return parts[np.argmax(shapely.area(parts))]
    # A robot may start nearer to a wall than a route runs, and so just outside its part.
    _, holding = shapely.STRtree(parts).query_nearest(shapely.points(to_xy(starts)))
    return shapely.multipolygons(parts[np.unique(holding)])


@lru_cache(maxsize=8)
def _parts(world: World, radius: float) -> Shape:
    """An array of the connected areas in which the centre of a robot of `radius` can drive."""
    *_, tightest = roadmaps_for(world, radius)
    box = shapely.box(*np.clip(world.extent, -2 * LARGEST, 2 * LARGEST))
    parts = shapely.get_parts(box.difference(tightest.grown))
    return parts[shapely.area(parts) > 0]


def _rounded(place: complex, digits: int) -> complex:
    return complex(round(place.real, digits) + 0.0, round(place.imag, digits) + 0.0)
