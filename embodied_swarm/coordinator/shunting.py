"""A plan that takes the robots of one stand-off past each other, and its execution."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from embodied_swarm.algorithms.pathfinding import Trip, find_paths
from embodied_swarm.coordinator.stations import StationMap
from embodied_swarm.geometry import Floats, Points, nearest_on_segments
from embodied_swarm.protocol.messages import Status
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.world.floor import Circle
from embodied_swarm.world.routes import find_route

_REACHED = 0.36
"""Metres from a station at which a robot has been there: more than a robot's own measure."""
_AHEAD = 4
"""Stations that a robot is told of."""
_PASSING = 0.2
"""Metres between bodies that pass each other with ease."""
_SAMPLING = 0.4
"""Metres between the points at which a route is followed to the edge of the map."""


class Shunting:
    """Each robot drives on whenever those planned before it have left its next station.

    That keeps the plan's order at any speeds and delays. A robot that is `leaving` the map is let
    go once nobody else needs its stations. The others are when all have arrived. One that need
    not leave its station is not even sent there, unless it is `in_the_way` where it stands.
    """

    def __init__(
        self,
        paths: Mapping[str, Sequence[int]],
        places: Sequence[complex],
        leaving: Collection[str],
        in_the_way: Collection[str] = (),
    ) -> None:
        self._places, self._leaving = places, leaving
        self._ahead: dict[str, deque[int]] = {name: deque() for name in paths}
        self._standing: dict[str, int] = {}
        self._turns: dict[int, deque[str]] = defaultdict(deque)
        """For each station, the robots that have yet to leave it, in their order."""
        visits = [
            (time, name, path[time])
            for name, path in paths.items()
            for time in range(len(path))
            if not time or path[time] != path[time - 1]
        ]
        for _, name, station in sorted(visits):
            self._ahead[name].append(station)
            self._turns[station].append(name)
        self.reached = 0
        """Counts the stations that robots have reached."""
        for name, ahead in list(self._ahead.items()):
            if len(ahead) == 1 and self._is_alone(name) and name not in in_the_way:
                self._release(name)

    @property
    def robots(self) -> Sequence[str]:
        return list(self._ahead)

    def detours(self, robots: Mapping[str, Status]) -> dict[str, tuple[complex, ...]]:
        """Takes in where the robots are. Returns the waypoints that each may drive now."""
        turns, before = self._turns, self.reached
        for name, ahead in self._ahead.items():
            near = bool(ahead) and abs(self._places[ahead[0]] - robots[name].position) < _REACHED
            if near and turns[ahead[0]][0] == name:
                if name in self._standing:
                    turns[self._standing[name]].popleft()
                self._standing[name] = ahead.popleft()
                self.reached += 1
        if self.reached != before:
            self._let_go()
        detours = {}
        for name, ahead in self._ahead.items():
            cleared: list[int] = []
            for station in list(ahead)[:_AHEAD]:
                if turns[station][0] != name or station in (*cleared, self._standing.get(name)):
                    break
                cleared.append(station)
            detours[name] = tuple(self._places[each] for each in cleared or [self._standing[name]])
        return detours

    def _let_go(self) -> None:
        for name, ahead in list(self._ahead.items()):
            if name in self._leaving and (not ahead or self._is_alone(name)):
                self._release(name)
        if not any(self._ahead.values()):
            self._ahead.clear()

    def _is_alone(self, name: str) -> bool:
        return all(set(self._turns[station]) == {name} for station in self._stations(name))

    def _release(self, name: str) -> None:
        for station in self._stations(name):
            self._turns[station] = deque(each for each in self._turns[station] if each != name)
        del self._ahead[name]

    def _stations(self, name: str) -> set[int]:
        return {*self._ahead[name], *([self._standing[name]] if name in self._standing else [])}


def plan_shunting(
    scene: Scene,
    stalled: str,
    robots: Mapping[str, Status],
    bodies: Sequence[Circle],
    reach: float,
    attempt: int,
    steers_itself: bool,
    wrecks: Sequence[Circle] = (),
) -> Shunting | None:
    """For those of `robots` within `reach` of the stalled one. `bodies` will not move.

    If the stalled one `steers_itself`, the others only clear its way. Routes know nothing of
    `wrecks`, the lost robots among the bodies, so a robot is led all the way round one.
    """
    centre = robots[stalled].position
    near = {name: each for name, each in robots.items() if abs(each.position - centre) < reach}
    routes = {name: _route(scene, each) for name, each in near.items()}
    ends = [route[-1] for route in routes.values() if route]
    # Goals that failed as stations before get no second chance.
    wanted = [end for end in ends if abs(end - centre) < reach] if attempt % 3 < 2 else []
    radius = max(scene.robots[name].radius for name in near)
    stations = StationMap(scene.world, radius, centre, reach, bodies, wanted)
    names = [name for name in near if stations.depth(near[name].position) < reach]
    names.sort(
        key=lambda name: (
            near[name].state != "moving",
            name != stalled,
            abs(near[name].position - centre),
        )
    )
    barred = {name for name in names if _runs_into(routes[name], radius, wrecks)}
    if not (1 if stalled in barred else 2) <= len(names) <= len(stations.places):
        return None
    starts = _assign(stations.travel([near[name].position for name in names]))
    goals: dict[str, int] = {}
    stays: dict[str, complex] = {}
    for name in names:
        on_map = [each for each in routes[name] if stations.depth(each) < reach]
        if on_map and on_map[-1] == routes[name][-1]:
            stays[name] = on_map[-1]
        elif on_map:
            goals[name] = int(stations.travel(on_map[-1:]).argmin())
    if stays:
        goals |= zip(stays, _assign(stations.travel(list(stays.values()))), strict=True)
    trips = [
        Trip(start, goals.get(name), name in goals and name not in stays)
        for name, start in zip(names, starts, strict=True)
    ]
    paths = find_paths(stations.graph, trips, attempt)
    if paths is None:
        return None
    leaving = {name for name, trip in zip(names, trips, strict=True) if trip.leaves} - barred
    planned = dict(zip(names, paths, strict=True))
    # Robots can mostly slip past those that stand off their stations, so that is tried first.
    in_the_way = _in_the_way(scene, near, planned, stations.places) if attempt else ()
    if steers_itself:
        planned.pop(stalled, None)
    return Shunting(planned, stations.places.tolist(), leaving, in_the_way)


def _in_the_way(
    scene: Scene, robots: Mapping[str, Status], paths: Mapping[str, Sequence[int]], places: Points
) -> set[str]:
    """Those that stand too near to where another is to drive."""
    names, found = list(paths), set()
    positions = np.array([robots[name].position for name in names])[:, None]
    radii = np.array([scene.robots[name].radius for name in names])
    for index, path in enumerate(paths.values()):
        if len(set(path)) > 1 or robots[names[index]].state == "moving":
            line = np.append(positions[index], places[list(path)])
            off = np.abs(nearest_on_segments(positions, line[:-1], line[1:]) - positions)
            near = off.min(axis=1) < radii + radii[index] + _PASSING
            found |= {names[each] for each in np.flatnonzero(near) if each != index}
    return found


def _runs_into(route: Sequence[complex], radius: float, bodies: Sequence[Circle]) -> bool:
    return any(
        abs(point - body.centre) < radius + body.radius + _PASSING
        for body in bodies
        for point in route
    )


def _assign(travel: Floats) -> list[int]:
    """A station each. Squares keep a row of robots in its order."""
    return linear_sum_assignment(travel**2)[1].tolist()


def _route(scene: Scene, status: Status) -> list[complex]:
    """Points along the way that a robot still has to go; none if it has no goal."""
    if status.goal is None:
        return []
    found = find_route(scene.world, scene.robots[status.name].radius, status.position, status.goal)
    if found is None:
        return []
    corners = np.array([status.position, *found[1]])
    marks = np.append(0.0, np.abs(np.diff(corners)).cumsum())
    # It may mean to stop short of its goal, as at a meeting.
    length = status.remaining if 0 < status.remaining < marks[-1] - 0.3 else marks[-1]
    length = min(length, 200.0)
    return np.interp(
        np.linspace(0, length, math.ceil(length / _SAMPLING) + 1), marks, corners
    ).tolist()
