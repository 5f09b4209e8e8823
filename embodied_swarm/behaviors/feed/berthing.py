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
from embodied_swarm.world.floor import Circle, World
from embodied_swarm.world.routes import find_route, roadmap_for
from embodied_swarm.world.travel import is_roomy, travel_table

_ROOM = 0.2
"""Metres between bodies within which one is in the other's way."""
_LEEWAY = 0.04
"""Metres added to a standing body, since robots keep farther from it than from a wall."""
_AROUND = 4.0
"""Metres from a stop within which standing bodies are planned round. Avoidance passes the rest."""
_SHIFTS = np.append(0, np.outer([0.25, 0.5, 0.9, 1.5], np.exp(1j * np.arange(8) * math.tau / 8)))
"""The places tried for the tanker, from the planned stop."""
_BEARINGS = np.exp(1j * np.arange(-8, 8) * math.tau / 16)
"""Those tried for the worker, round the tanker and from the side on which it comes."""
_WALLED_IN = 4.0
"""Metres that it is reckoned to cost if others must make way for the tanker to drive on."""
_TRIES = 200
"""The cheapest choices that are searched for one that leaves the tanker a way out."""
_STAND_BACK = 2.0
"""Metres outside its reach at which a worker waits for its turn. Waiting is free."""
_SAMPLING = 0.25


class Berths(NamedTuple):
    """The waypoints of each, which end where it is to stand."""

    tanker: tuple[complex, ...]
    worker: tuple[complex, ...]


def choose_berths(
    feeding: Feeding, stops: Mapping[str, complex], at: Mapping[str, complex], still: Sequence[str]
) -> Berths | None:
    """For the first of `stops`. None if nobody who is `still` is in the way, or if nothing fits."""
    scene, (head, stop) = feeding.scene, next(iter(stops.items()))
    tanker, worker, reach = scene.robots[feeding.tanker], scene.robots[head], feeding.reach(head)
    here, there = at[tanker.name], at[head]
    bodies = [
        Circle(at[name], scene.robots[name].radius + _LEEWAY)
        for name in still
        if min(abs(at[name] - end) for end in (stop, here)) < _AROUND
    ]
    widest = max(tanker.radius, worker.radius)
    if not any(
        _off_line(body.centre, start, stop) < body.radius + widest + _ROOM
        for body in bodies
        for start in (here, there)
    ):
        return None
    world = scene.world.with_obstacles(bodies)
    stands = np.append(stop + _SHIFTS, here) if feeding.places is None else np.array([here])
    stands = stands[is_roomy(world, tanker.radius, stands) | (stands == here)]
    berths = stands[:, None] + reach * _BEARINGS * np.exp(1j * np.angle(there - stands))[:, None]
    berths[np.abs(stands - there) <= reach, 0] = there
    driven = _metres(world, worker.radius, there, berths.ravel()).reshape(berths.shape)
    onward, way_out = _onward(feeding, stops, at, stands)
    metres = _metres(world, tanker.radius, here, stands)[:, None]
    if way_out is not None:
        # Getting past those who stand, and then past this worker.
        out = travel_table(world, tanker.radius, np.array([way_out]), stands)[0]
        free = travel_table(scene.world, tanker.radius, np.array([way_out]), stands)[0]
        with np.errstate(invalid="ignore"):
            detour = np.fmin(out - free, _WALLED_IN)[:, None]
        off = np.abs(nearest_on_segments(berths, stands[:, None], np.array(way_out)) - berths)
        metres = metres + detour + np.maximum(tanker.radius + worker.radius + _ROOM - off, 0.0)
    energy = tanker.cost * metres + worker.cost * driven + onward[:, None]
    last = len(stops) == 1 and feeding.home is None
    for index in energy.argsort(axis=None)[: min(np.isfinite(energy).sum(), _TRIES)]:
        stand, berth = complex(stands[index // len(_BEARINGS)]), complex(berths.flat[index])
        if last or not _walls_in(world, tanker.radius, stand, Circle(berth, worker.radius)):
            return Berths(
                _waypoints(world, tanker.radius, here, stand),
                _waypoints(world, worker.radius, there, berth),
            )
    return None


def waiting_distances(
    feeding: Feeding, stops: Mapping[str, complex], at: Mapping[str, complex]
) -> dict[str, float]:
    """How near to its stop each worker may come before its turn, and be in nobody's way."""
    robots, tanker = feeding.scene.robots, feeding.scene.robots[feeding.tanker]
    distances, last = {}, at[tanker.name]
    lanes: list[tuple[complex, complex, float]] = []
    """The lines that are driven before this worker's turn, and the room that each needs."""
    for name, stop in stops.items():
        radius, way = robots[name].radius, stop - at[name]
        lanes.append((last, stop, tanker.radius + 2 * _ROOM))
        distances[name] = feeding.reach(name) + _STAND_BACK * bool(radius)
        if radius and feeding.scene.world.is_convex and abs(way) > distances[name]:
            left = np.arange(abs(way), distances[name], -_SAMPLING)
            places = (stop - left * way / abs(way))[:, None]
            starts, ends, rooms = map(np.array, zip(*lanes, strict=True))
            off = np.abs(nearest_on_segments(places, starts, ends) - places)
            clear = (off > rooms + radius).all(axis=1)
            if not clear[-1]:
                distances[name] = float(left[clear].min(initial=left[0]))
        lanes += [(at[name], stop, radius + _ROOM), (stop, stop, feeding.reach(name) + radius)]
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


def _walls_in(world: World, radius: float, place: complex, body: Circle) -> bool:
    """Whether `body` would close the last way out for a robot at `place`."""
    roads, centre = roadmap_for(world, radius), shapely.Point(place.real, place.imag)
    plug = shapely.Point(body.centre.real, body.centre.imag)
    plug = plug.buffer(body.radius + _LEEWAY + roads.clearance)
    around = centre.buffer(_AROUND / 2)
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
    found = None if start == end else find_route(world, radius, start, end)
    return (end,) if found is None else tuple(found[1])


def _off_line(point: complex, start: complex, end: complex) -> float:
    return float(abs(nearest_on_segments(point, np.array(start), np.array(end)) - point))
