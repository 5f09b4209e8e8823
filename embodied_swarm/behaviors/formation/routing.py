"""A course for a whole formation: the shortest route, moved off the walls and smoothed.

A shortest route grazes corners and has kinks, which suits one robot. A formation needs the middle
of a passage, and bends wider than itself.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline
from scipy.sparse.linalg import spsolve

from embodied_swarm.behaviors.formation.course import Course, distances_along, even_stations
from embodied_swarm.geometry import Floats, Points, Pose, dot
from embodied_swarm.settings import Invalid, show
from embodied_swarm.world.floor import World
from embodied_swarm.world.routes import find_route, roadmap, route_length

LONGEST = 2000.0
"""Metres of route in one step. The plan holds every robot's place at every tenth of a metre."""
ELBOW_ROOM = 0.25
"""Metres that a formation likes to have between its outer bodies and a wall."""
_NEAR = 0.25
"""Metres. A formation does not turn to face a waypoint that is nearer."""
_KNOT = 0.2
"""Metres between the points that are smoothed."""
_PROBE = 0.08
"""Metres between the places across the route at which clearance is measured."""
_DETOUR = 1.2
"""A roomier route may be this many times as long as the shortest."""
_SHARPEST = math.radians(125)
"""A sharper turn at a waypoint is not driven in formation."""
_TIGHT = 0.78
"""Curvature times half the width above which wider bends are tried."""
_ROUNDS = 3
"""Of moving off the walls and smoothing."""
_PINNED = 1e7
"""The weight of a waypoint, where a point in the open has 1."""
_STRAIGHT = 100.0
"""The weight of a point of the last straight."""
_WIDENING = 0.2
"""Metres by which the clearance that is sought grows with each metre from a waypoint."""


def plan_course(
    world: World,
    start: Pose,
    waypoints: Sequence[complex],
    heading: float | None,
    radius: float,
    offsets: Points,
) -> Course:
    """A smooth course through `waypoints`. Raises `Invalid` if there is none.

    Where there is room, it ends on a straight along `heading`, so that the shape arrives whole.
    It ends early at a waypoint where the route doubles back: a formation has to form up anew there.
    `radius` is the widest robot's.
    """
    half_width, depth = np.abs(offsets.imag).max(), 0.5 - offsets.real.min()
    room, bend = half_width + radius + ELBOW_ROOM, 1.0 + 1.6 * half_width
    knots, pins = [start.position], [0]
    for number, waypoint in enumerate(waypoints, 1):
        if abs(waypoint - knots[-1]) > _NEAR:
            route = _route(world, knots[-1], waypoint, radius, room)
            if len(knots) > 1 and _doubles_back(knots, route, bend):
                break
            if heading is not None and number == len(waypoints):
                run_in = cmath.rect(depth + bend, heading)
                route = _with_run_in(world, knots[-1], route, run_in, radius, room)
            corners = np.array([knots[-1], *route])
            along = distances_along(corners)
            if along[-1] + len(knots) * _KNOT > LONGEST:
                raise Invalid(f"its route is over {LONGEST:g} m long; split it into several steps")
            knots += np.interp(even_stations(along[-1], _KNOT)[1:], along, corners).tolist()
        pins.append(len(knots) - 1)
    if len(knots) == 1:
        return replace(Course.standing(start), waypoints=(0.0,) * len(waypoints))
    straight = min(round(depth / _KNOT), (pins[-1] - pins[-2]) // 2)
    relax = partial(_relax, world, np.array(knots), pins, straight, radius, room)
    points = relax(bend)
    if _sharpest_bend(points) * half_width > _TIGHT:
        points = min(points, relax(2 * bend), key=_sharpest_bend)
    along = distances_along(points) + 1e-9 * np.arange(len(points))
    spline, stations = CubicSpline(along, points), even_stations(along[-1])
    headings = np.unwrap(np.angle(spline(stations, 1)))
    return Course(stations, spline(stations), headings, waypoints=tuple(along[pins[1:]].tolist()))


def _sharpest_bend(points: Points) -> float:
    legs = np.diff(points)
    return float((np.abs(np.angle(legs[1:] * legs[:-1].conj())) / (np.abs(legs[1:]) + 1e-9)).max())


def _doubles_back(knots: list[complex], route: list[complex], bend: float) -> bool:
    here, behind = knots[-1], knots[max(len(knots) - 1 - round(bend / _KNOT / 2), 0)]
    ahead = next((each for each in route if abs(each - here) > bend / 2), route[-1])
    return abs(cmath.phase((ahead - here) * (here - behind).conjugate())) > _SHARPEST


def _route(
    world: World, start: complex, goal: complex, radius: float, room: float
) -> list[complex]:
    if world.is_convex:
        return [goal]
    found = find_route(world, radius, start, goal)
    if found is None:
        raise Invalid(f"it has no route to {show(goal)}")
    longest = _DETOUR * route_length(start, found[1])
    for clearance in (room, radius + 2 * ELBOW_ROOM) if room > radius + 2 * ELBOW_ROOM else ():
        route = roadmap(world, round(clearance, 1)).route(start, goal)
        if route is not None and route_length(start, route) <= longest:
            # An end that lacks this clearance is joined to the nearest place that has it.
            corners = np.array([start, *route])
            along = distances_along(corners)
            way = world.clearance(np.interp(even_stations(along[-1]), along, corners))
            if way.min() >= min(found[0].clearance, way[0], way[-1]) - 1e-3:
                return route
    return found[1]


def _with_run_in(
    world: World, start: complex, route: list[complex], run_in: complex, radius: float, room: float
) -> list[complex]:
    """`route`, changed to end with the leg `run_in` if that is clear and needs no sharp turn."""
    goal = route[-1]
    leg = goal - run_in * np.linspace(0.0, 1.0, math.ceil(abs(run_in) / _PROBE))
    if world.clearance(leg).min() < radius + ELBOW_ROOM:
        return route
    try:
        before = [start, *_route(world, start, goal - run_in, radius, room)]
    except Invalid:
        return route
    longer = route_length(start, before) - route_length(start, route)
    if dot(before[-1] - before[-2], run_in) <= 0.0 or longer > abs(run_in):
        return route
    return [*before[1:], goal]


def _relax(
    world: World,
    points: Points,
    pins: list[int],
    straight: int,
    radius: float,
    room: float,
    bend: float,
) -> Points:
    """Minimises Σ w |p − target|² + λ Σ |p″|², which rounds a kink over about `bend` metres.

    The points at `pins` stay, and the last `straight` ones nearly so.
    """
    second = sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], shape=(len(points) - 2, len(points)))
    stiffness = (bend / _KNOT) ** 4 * (second.T @ second)
    ends, index = points[pins], np.arange(len(points))
    # Near a waypoint the route cannot get much more room than the waypoint has, except by a hook.
    to_pin = np.abs(index[:, None] - pins) * _KNOT
    sought = (world.clearance(ends) + _WIDENING * to_pin).min(axis=1)
    sought = np.minimum(np.maximum(sought, radius + 2 * ELBOW_ROOM), room)
    sought[len(points) - straight :] = min(radius + 2 * ELBOW_ROOM, room)
    for _ in range(1 if world.is_open else _ROUNDS):
        targets = points if world.is_open else _off_the_walls(world, points, sought)
        targets[pins] = ends
        clear = np.minimum(world.clearance(targets), room)
        weights = ((room - radius) / np.maximum(clear - radius, 0.02)) ** 2
        weights[len(points) - straight :] += _STRAIGHT
        weights[pins] = _PINNED
        # Smoothing may use up a part of the room, and little where there is little.
        least = np.minimum(clear - 0.02, radius + 0.7 * (clear - radius))
        for _ in range(14):
            points = _smooth(stiffness, weights, targets)
            tight = world.clearance(points) < least
            if not tight.any():
                break
            weights[tight] = np.minimum(4 * weights[tight], _PINNED)
    return points


def _smooth(stiffness: sparse.spmatrix, weights: Floats, targets: Points) -> Points:
    # Solving for the small change keeps the digits that far coordinates would cost.
    system = (stiffness + sparse.diags(weights)).tocsc().astype(complex)
    smoothed: Points = targets - spsolve(system, stiffness @ (targets - targets[0]))
    return smoothed


def _off_the_walls(world: World, points: Points, room: Floats) -> Points:
    """Moves each point across the route while its clearance grows, up to `room`."""
    normals = 1j * np.exp(1j * np.angle(np.gradient(points)))
    points, clear = points.copy(), world.clearance(points)
    for way in (_PROBE, -_PROBE):
        moving = np.flatnonzero(clear < room)
        for _ in range(math.ceil(room.max() / _PROBE)):
            tried = points[moving] + way * normals[moving]
            found = world.clearance(tried)
            better = (found > clear[moving] + 0.1 * _PROBE) & (clear[moving] < room[moving])
            moving = moving[better]
            points[moving], clear[moving] = tried[better], found[better]
    return points
