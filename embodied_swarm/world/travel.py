"""Travel costs between many places at once, and places to try in a search for the cheapest."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import shapely
from numpy.typing import NDArray

from embodied_swarm.geometry import Floats, Points, to_xy
from embodied_swarm.world.floor import World
from embodied_swarm.world.routes import Roadmap, find_route, roadmap_for, roadmaps_for

_FINEST = 1 / 7.5
"""The share of the least gap to a wall at which a search by `probes` ends: 1 cm for Pioneers."""
_SHRINK = 0.6
_DIRECTIONS = 6
_GOLDEN_ANGLE = 2.39996
_ROUTES = 50
"""Ends that double the work of a start in a table."""
_CORNERS = 700
"""Corners of the walls that double the work of a table."""


def travel_table(world: World, radius: float, starts: Points, ends: Points) -> Floats:
    """(starts, ends): `travel_distance` for every pair."""
    if world.is_convex:
        return np.abs(starts[:, None] - ends)
    table = np.full((len(starts), len(ends)), np.inf)
    for roads in roadmaps_for(world, radius):
        (start_doors, leave), (end_doors, enter) = (_doors(roads, p) for p in (starts, ends))
        lengths = leave[:, None] + roads.lengths(start_doors, end_doors) + enter
        table = np.where(np.isinf(table), lengths, table)
        if np.isfinite(table).all():
            break
    table[starts[:, None] == ends] = 0.0
    return table


def table_work(world: World, radius: float, starts: int, ends: int) -> float:
    """About what such a `travel_table` costs, in the units of a search's `Effort`."""
    corners = int(shapely.get_num_coordinates(roadmap_for(world, radius).grown))
    return (1 + starts * (1 + ends / _ROUTES) / 3) * (1 + corners / _CORNERS)


def is_roomy(world: World, radius: float, points: Points) -> NDArray[np.bool_]:
    """Whether a robot of `radius` has its preferred margin at each point."""
    return ~shapely.intersects_xy(roadmap_for(world, radius).grown, points.real, points.imag)


def survey(world: World, radius: float, places: Points, count: int) -> tuple[Points, float]:
    """About `count` roomy places between `places`, and their spacing.

    A grid covers the routes that join them. Points along the routes add the doors and aisles
    that a grid would miss.
    """
    along = [places]
    for start, goal in zip(places.tolist(), np.roll(places, 1).tolist(), strict=True):
        if found := find_route(world, radius, start, goal):
            along.append(np.array(found[1]))
    known = np.concatenate(along)
    low = complex(known.real.min(), known.imag.min())
    size = complex(known.real.max(), known.imag.max()) - low
    spacing = max(
        math.sqrt(size.real * size.imag / count), abs(size) / count, _FINEST * world.inflation[1]
    )
    xs, ys = (np.arange(min(spacing, side) / 2, side + 1e-9, spacing) for side in to_xy(size))
    turns = known[len(places) :]
    cells = np.round(turns / (spacing / 2))
    turns = turns[np.unique(cells, return_index=True)[1]]
    turns = turns[:: 1 + len(turns) // count]
    points = np.concatenate([(low + xs[:, None] + 1j * ys).ravel(), turns])
    return points[is_roomy(world, radius, points)], spacing


def probes(world: World, spacing: float) -> Iterator[Points]:
    """Rings of offsets for a pattern search: ever smaller, and turned to try new directions."""
    ring = np.exp(1j * np.arange(_DIRECTIONS) * math.tau / _DIRECTIONS)
    offsets = ring * spacing * _SHRINK
    while abs(offsets[0]) > _FINEST * world.inflation[1]:
        yield np.concatenate([offsets, offsets * 0.5 * np.exp(1j * math.pi / _DIRECTIONS)])
        offsets = offsets * _SHRINK * np.exp(1j * _GOLDEN_ANGLE)


def _doors(roads: Roadmap, points: Points) -> tuple[Points, Floats]:
    """Where each point joins the roadmap, and how far that is: inf if it is over a wall."""
    doors = points.astype(complex)
    tight = np.flatnonzero(shapely.intersects_xy(roads.grown, points.real, points.imag))
    doors[tight] = [roads.nearest_free(point) for point in points[tight].tolist()]
    lengths: Floats = np.abs(doors - points)
    lengths[tight[roads.world.hides(points[tight], doors[tight])]] = np.inf
    return doors, lengths
