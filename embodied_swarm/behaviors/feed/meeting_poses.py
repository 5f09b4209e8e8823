"""Where bodies stand for a meeting, and where they wait for theirs.

The plan is for points. Its stops often coincide, so those who have been met stand where the next
worker, or the tanker, was meant to drive.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from embodied_swarm.behaviors.feed.planning import Feeding
from embodied_swarm.geometry import Floats, Points, nearest_on_segments
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.path import Path, find_path
from embodied_swarm.world.floor import Circle, World
from embodied_swarm.world.routes import roadmap_for
from embodied_swarm.world.travel import is_roomy, travel_table

_AROUND = 7.4
"""Body lengths from a stop within which routes go round standing robots. Avoidance passes those
that are farther away."""
_SHIFTS = np.append(0, np.outer([0.46, 0.93, 1.67, 2.78], np.exp(1j * np.arange(8) * math.tau / 8)))
"""The places tried for the tanker, in body lengths from the planned stop."""
_BEARINGS = np.exp(1j * np.arange(-8, 8) * math.tau / 16)
"""The directions from the tanker tried for the worker, relative to the side that it comes from."""
_WALLED_IN = 7.4
"""Body lengths of driving that it is taken to cost if others must make way for the tanker."""
_TRIES = 200
"""How many of the cheapest choices are searched for one that leaves the tanker a way out."""
_STAND_BACK = 3.7
"""Body lengths outside its reach at which a worker waits for its turn. Waiting is free."""


class MeetingPoses(NamedTuple):
    """The waypoints of the tanker and of the worker. Each ends where that robot is to stand."""

    tanker: tuple[complex, ...]
    worker: tuple[complex, ...]


def choose_meeting_poses(
    feeding: Feeding,
    stops: Mapping[str, complex],
    at: Mapping[str, complex],
    standing: Sequence[Circle],
) -> MeetingPoses | None:
    """For the first of `stops`. None if no `standing` body is in the way, or if nothing fits."""
    scene, (head, stop) = feeding.scene, next(iter(stops.items()))
    tanker, worker, reach = scene.robots[feeding.tanker], scene.robots[head], feeding.reach(head)
    here, there, margins = at[tanker.name], at[head], Margins.of(scene)
    around, room = _AROUND * margins.body, margins.passing_gap
    bodies = [b for b in standing if min(abs(b.centre - stop), abs(b.centre - here)) < around]
    off = Path([here, stop, there]).distances(np.array([b.centre for b in bodies], dtype=complex))
    if (off >= np.add([b.radius for b in bodies], max(tanker.radius, worker.radius) + room)).all():
        return None
    world = scene.world.with_obstacles(bodies)
    stands = np.append(stop + _SHIFTS * margins.body if feeding.places is None else [], here)
    stands = stands[is_roomy(world, tanker.radius, stands) | (stands == here)]
    spots = stands[:, None] + reach * _BEARINGS * np.exp(1j * np.angle(there - stands))[:, None]
    spots[np.abs(stands - there) <= reach, 0] = there
    driven = _metres(world, worker.radius, there, spots.ravel()).reshape(spots.shape)
    onward, next_stop = _onward(feeding, stops, at, stands)
    metres = _metres(world, tanker.radius, here, stands)[:, None]
    if next_stop is not None:
        # The tanker must later get past those who stand, and then past this worker.
        out = travel_table(world, tanker.radius, np.array([next_stop]), stands)[0]
        free = travel_table(scene.world, tanker.radius, np.array([next_stop]), stands)[0]
        with np.errstate(invalid="ignore"):
            detour = np.fmin(out - free, _WALLED_IN * margins.body)[:, None]
        off = np.abs(nearest_on_segments(spots, stands[:, None], np.array(next_stop)) - spots)
        metres = metres + detour + np.maximum(tanker.radius + worker.radius + room - off, 0.0)
    energy = tanker.cost * metres + worker.cost * driven + onward[:, None]
    last = len(stops) == 1 and feeding.home is None
    for index in energy.argsort(axis=None)[: min(np.isfinite(energy).sum(), _TRIES)]:
        stand, spot = complex(stands[index // len(_BEARINGS)]), complex(spots.flat[index])
        body = Circle(spot, worker.radius + margins.resolution)
        if last or not _walls_in(world, tanker.radius, stand, body, around / 2):
            return MeetingPoses(
                _waypoints(world, tanker.radius, here, stand),
                _waypoints(world, worker.radius, there, spot),
            )
    return None


def waiting_distances(
    feeding: Feeding, stops: Mapping[str, complex], at: Mapping[str, complex]
) -> dict[str, float]:
    """How near to its stop each worker may come before its turn, and be in nobody's way."""
    robots, tanker = feeding.scene.robots, feeding.scene.robots[feeding.tanker]
    distances, last, margins = {}, at[tanker.name], Margins.of(feeding.scene)
    lanes: list[tuple[complex, complex, float]] = []
    """The lines that are driven before this worker's turn, and the room that each needs."""
    for name, stop in stops.items():
        radius, leg = robots[name].radius, stop - at[name]
        lanes.append((last, stop, tanker.radius + margins.standing_gap))
        distances[name] = feeding.reach(name) + _STAND_BACK * margins.body * bool(radius)
        if radius and feeding.scene.world.is_convex and abs(leg) > distances[name]:
            left = np.arange(abs(leg), distances[name], -margins.body / 2)
            places = (stop - left * leg / abs(leg))[:, None]
            starts, ends, rooms = map(np.array, zip(*lanes, strict=True))
            off = np.abs(nearest_on_segments(places, starts, ends) - places)
            clear = (off > rooms + radius).all(axis=1)
            if not clear[-1]:
                distances[name] = float(left[clear].min(initial=left[0]))
        lanes.append((at[name], stop, radius + margins.passing_gap))
        lanes.append((stop, stop, feeding.reach(name) + radius))
        last = stop
    return distances


def _onward(
    feeding: Feeding, stops: Mapping[str, complex], at: Mapping[str, complex], stands: Points
) -> tuple[Floats, complex | None]:
    """The energy of the later meetings for a tanker at each of `stands`, and where it goes next.

    It meets some of the next workers where it stands, and then takes up the plan again.
    """
    world, robots = feeding.scene.world, feeding.scene.robots
    tanker, (first, *later) = robots[feeding.tanker], stops
    route = [stops[name] for name in later] + [feeding.home] * (feeding.home is not None)
    if not route:
        return np.zeros(len(stands)), None
    ahead = np.array(route, dtype=complex)
    to_stop = tanker.cost * travel_table(world, tanker.radius, stands, ahead)
    between = tanker.cost * travel_table(world, tanker.radius, ahead, ahead).diagonal(1)
    stay, planned = np.zeros((len(stands), len(route) + 1)), np.append(between, 0.0)
    for turn, name in enumerate(later):
        ends, robot = np.append(stands, stops[name]), robots[name]
        metres = travel_table(world, robot.radius, np.array([at[name]]), ends)[0]
        energy = robot.cost * np.maximum(metres - feeding.reach(name), 0.0)
        stay[:, turn + 1] = stay[:, turn] + energy[:-1]
        planned[turn] += energy[-1]
    onward: Floats = (stay[:, :-1] + to_stop + planned[::-1].cumsum()[::-1]).min(axis=1)
    if feeding.home is None:
        onward = np.minimum(onward, stay[:, -1])
    away = ahead[np.abs(ahead - stops[first]) > 2 * tanker.radius]
    return onward, complex(away[0]) if len(away) else None


def _walls_in(world: World, radius: float, place: complex, body: Circle, reach: float) -> bool:
    """Whether `body` would close the last route that leads `reach` metres away from `place`."""
    roads, centre = roadmap_for(world, radius), shapely.Point(place.real, place.imag)
    plug = shapely.Point(body.centre.real, body.centre.imag)
    plug = plug.buffer(body.radius + roads.clearance)
    around = centre.buffer(reach)
    parts = shapely.get_parts(around.difference(roads.grown).difference(plug))
    own = min(parts, key=centre.distance, default=centre)
    return not own.distance(around.exterior) < 1e-6


def _metres(world: World, radius: float, start: complex, ends: Points) -> Floats:
    """To each of `ends`; inf if a body has no room there."""
    metres, roomy = np.full(len(ends), np.inf), is_roomy(world, radius, ends)
    metres[roomy] = travel_table(world, radius, np.array([start]), ends[roomy])[0]
    metres[ends == start] = 0.0
    return metres


def _waypoints(world: World, radius: float, start: complex, end: complex) -> tuple[complex, ...]:
    path = None if start == end else find_path(world, radius, start, end)
    return (end,) if path is None else path.waypoints[1:]
