"""A path for a whole formation: the shortest route, moved off the walls and smoothed.

A shortest route grazes corners and has kinks, which suits one robot. A formation needs the middle
of a passage, and bends wider than itself.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline
from scipy.linalg import solve_banded

from embodied_swarm.behaviors.formation.lead_path import LeadPath, sample_spacing
from embodied_swarm.geometry import Floats, Points, Pose, dot
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.path import Path
from embodied_swarm.settings import Invalid, show
from embodied_swarm.world.floor import World
from embodied_swarm.world.routes import find_route, roadmap, route_length

_MOST_SAMPLES = 20_000
"""In one step's path, since the plan holds every robot's place at each: 2 km for Pioneers."""
_ELBOW_ROOM = 5.25
"""Resolutions beyond the margin that a formation likes between its outer bodies and a wall."""
_BEND = 1.85
"""Body lengths over which a column rounds a corner. A wider shape takes more."""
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


class _Room(NamedTuple):
    """The lengths that a formation's path is planned by, in metres."""

    radius: float
    """Of the widest robot."""
    elbow: float
    """The gap that the outer bodies like to have to a wall."""
    full: float
    """The clearance at which the whole shape has that gap."""
    knot: float
    """Between the points that are smoothed."""
    resolution: float
    drift: float

    @property
    def narrow(self) -> float:
        """The clearance that is sought where the whole shape has no room."""
        return self.radius + 2 * self.elbow + self.drift


def plan_path(
    world: World,
    margins: Margins,
    start: Pose,
    waypoints: Sequence[complex],
    heading: float | None,
    radius: float,
    offsets: Points,
    drift: float = 0.0,
) -> LeadPath:
    """A smooth path through `waypoints`. Raises `Invalid` if there is none.

    Where there is room, it ends on a straight along `heading`, so that the shape arrives whole.
    It ends early at a waypoint where the route doubles back: a formation has to form up anew there.
    `radius` is the widest robot's. It keeps `drift` metres more from the walls where it can.
    """
    spacing, bend = sample_spacing(margins), _BEND * margins.body
    half_width, depth = np.abs(offsets.imag).max(), bend / 2 - offsets.real.min()
    elbow = margins.margin + _ELBOW_ROOM * margins.resolution
    full = half_width + radius + elbow + drift
    room = _Room(radius, elbow, full, 2 * spacing, margins.resolution, drift)
    bend += 1.6 * half_width
    knots, pins = [start.position], [0]
    for number, waypoint in enumerate(waypoints, 1):
        # A formation does not turn to face a waypoint that it all but stands on.
        if abs(waypoint - knots[-1]) > elbow:
            route = _route(world, knots[-1], waypoint, room)
            if len(knots) > 1 and _doubles_back(knots, route, bend, room.knot):
                break
            if heading is not None and number == len(waypoints):
                run_in = cmath.rect(depth + bend, heading)
                route = _with_run_in(world, knots[-1], route, run_in, room)
            leg = Path([knots[-1], *route])
            if leg.length + len(knots) * room.knot > (most := _MOST_SAMPLES * spacing):
                raise Invalid(f"its route is over {most:g} m long; split it into several steps")
            knots += leg.sample(_even_arcs(leg, room.knot)[1:]).tolist()
        pins.append(len(knots) - 1)
    if len(knots) == 1:
        return LeadPath.standing(start, len(waypoints))
    straight = min(round(depth / room.knot), (pins[-1] - pins[-2]) // 2)
    relax = partial(_relax, world, np.array(knots), pins, straight, room)
    points = relax(bend)
    if _sharpest_bend(points) * half_width > _TIGHT:
        points = min(points, relax(2 * bend), key=_sharpest_bend)
    rough = Path(points)
    # A spline needs arcs that rise, even where two points coincide.
    along = rough.arcs + 1e-9 * np.arange(len(points))
    spline, arcs = CubicSpline(along, points), _even_arcs(rough, spacing)
    path = LeadPath(spline(arcs), np.unwrap(np.angle(spline(arcs, 1))))
    path.waypoint_arcs = tuple(np.interp(along[pins[1:]], arcs, path.arcs).tolist())
    return path


def _even_arcs(path: Path, spacing: float) -> Floats:
    """At least three, since smoothing needs a point between the ends."""
    return path.even_arcs(min(spacing, path.length / 2))


def _sharpest_bend(points: Points) -> float:
    legs = np.diff(points)
    return float((np.abs(np.angle(legs[1:] * legs[:-1].conj())) / (np.abs(legs[1:]) + 1e-9)).max())


def _doubles_back(knots: list[complex], route: list[complex], bend: float, knot: float) -> bool:
    here, behind = knots[-1], knots[max(len(knots) - 1 - round(bend / knot / 2), 0)]
    ahead = next((each for each in route if abs(each - here) > bend / 2), route[-1])
    return abs(cmath.phase((ahead - here) * (here - behind).conjugate())) > _SHARPEST


def _route(world: World, start: complex, goal: complex, room: _Room) -> list[complex]:
    if world.is_convex:
        return [goal]
    found = find_route(world, room.radius, start, goal)
    if found is None or found[0].world is not world:
        raise Invalid(f"it has no route to {show(goal)}")
    longest = _DETOUR * route_length(start, found[1])
    roomier = (room.full, room.narrow) if room.full > room.narrow else ()
    for clearance in (*roomier, room.radius + room.drift) if room.drift else roomier:
        # Rounding lets shapes of about one width share a roadmap, which takes long to build.
        grain = room.knot / 2
        route = roadmap(world, round(clearance / grain) * grain).route(start, goal)
        if route is not None and route_length(start, route) <= longest:
            # An end that lacks this clearance is joined to the nearest place that has it.
            path = Path([start, *route])
            clear = world.clearance(path.sample(_even_arcs(path, grain)))
            if clear.min() >= min(found[0].clearance, clear[0], clear[-1]) - grain / 100:
                return route
    return found[1]


def _with_run_in(
    world: World, start: complex, route: list[complex], run_in: complex, room: _Room
) -> list[complex]:
    """`route`, changed to end with the leg `run_in` if that is clear and needs no sharp turn."""
    goal = route[-1]
    leg = goal - run_in * np.linspace(0.0, 1.0, math.ceil(abs(run_in) / (2 * room.resolution)))
    if world.clearance(leg).min() < room.radius + room.elbow:
        return route
    try:
        before = [start, *_route(world, start, goal - run_in, room)]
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
    room: _Room,
    bend: float,
) -> Points:
    """Minimises Σ w |p − target|² + λ Σ |p″|², which rounds a kink over about `bend` metres.

    The points at `pins` stay, and the last `straight` ones nearly so.
    """
    second = sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], shape=(len(points) - 2, len(points)))
    stiffness = (bend / room.knot) ** 4 * (second.T @ second)
    ends, index = points[pins], np.arange(len(points))
    # Near a waypoint the route cannot get much more room than the waypoint has, except by a hook.
    to_pin = np.abs(index[:, None] - pins) * room.knot
    sought = (world.clearance(ends) + _WIDENING * to_pin).min(axis=1)
    sought = np.minimum(np.maximum(sought, room.narrow), room.full)
    sought[len(points) - straight :] = min(room.narrow, room.full)
    radius, slack, probe = room.radius, room.resolution / 2, 2 * room.resolution
    for _ in range(1 if world.is_open else _ROUNDS):
        targets = points if world.is_open else _off_the_walls(world, points, sought, probe)
        targets[pins] = ends
        clear = np.minimum(world.clearance(targets), room.full)
        weights = ((room.full - radius) / np.maximum(clear - radius, slack)) ** 2
        weights[len(points) - straight :] += _STRAIGHT
        weights[pins] = _PINNED
        # Smoothing may use up a part of the room, and little where there is little.
        least = np.minimum(clear - slack, radius + 0.7 * (clear - radius))
        for _ in range(14):
            points = _smooth(stiffness, weights, targets)
            tight = world.clearance(points) < least
            if not tight.any():
                break
            weights[tight] = np.minimum(4 * weights[tight], _PINNED)
    return points


def _smooth(stiffness: sparse.spmatrix, weights: Floats, targets: Points) -> Points:
    bands = np.zeros((5, len(weights)))
    for above in range(3):
        band = stiffness.diagonal(above)
        bands[2 - above, above:] = bands[2 + above, : len(band)] = band
    bands[2] += weights
    # Solving for the small change keeps the digits that far coordinates would cost.
    smoothed: Points = targets - solve_banded((2, 2), bands, stiffness @ (targets - targets[0]))
    return smoothed


def _off_the_walls(world: World, points: Points, room: Floats, probe: float) -> Points:
    """Moves each point across the route, by whole `probe`s, while its clearance grows to `room`.

    Far from the walls a point takes many at once, and fewer if the last of them gains nothing.
    """
    normals = 1j * np.exp(1j * np.angle(np.gradient(points)))
    points, clear = points.copy(), world.clearance(points)
    for shift in (probe, -probe):
        left = np.full(len(points), np.ceil(room.max() / probe))
        while len(moving := np.flatnonzero((clear < room) & (left > 0))):
            had, step = clear[moving], shift * normals[moving]
            most = np.minimum(had / 2, room[moving] - had) / probe
            count = np.maximum(np.floor(np.minimum(most, (left[moving] + 1) / 2)), 1.0)
            tried, before = points[moving] + count * step, had.copy()
            found = world.clearance(np.append(tried, (tried - step)[count > 1]))
            found, before[count > 1] = found[: len(tried)], found[len(tried) :]
            better = (found > before + 0.1 * probe) & (found > had + 0.1 * probe * count)
            points[moving[better]], clear[moving[better]] = tried[better], found[better]
            left[moving] = np.where(better, left[moving] - count, count - 1)
    return points
