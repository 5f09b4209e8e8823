"""A plan that takes the robots of one deadlock past each other, and its execution."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from embodied_swarm.algorithms.pathfinding import Trip, find_paths
from embodied_swarm.geometry import Floats, Points
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.path import Path, find_path
from embodied_swarm.protocol.messages import Status
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.traffic.roadmap import LocalRoadmap
from embodied_swarm.world.floor import Circle

_REACHED = 1.2
"""Waypoint tolerances from a vertex at which a robot has been there: more than its own measure."""
_AHEAD = 4
"""Vertices that a robot is told of."""
_SAMPLING, _LONGEST = 0.75, 400.0
"""Body lengths between the points at which a route is followed to the map's edge, and in all."""


class Resolution:
    """Each robot drives on whenever those planned before it have left its next vertex.

    That keeps the plan's order at any speeds and delays. A robot that is `leaving` the map is let
    go once nobody else needs its vertices. The others are when all have arrived. One that need
    not leave its vertex is not even sent there, unless it is `in_the_way` where it stands.
    """

    def __init__(
        self,
        paths: Mapping[str, Sequence[int]],
        places: Sequence[complex],
        tolerance: float,
        leaving: Collection[str],
        in_the_way: Collection[str] = (),
    ) -> None:
        self._places, self._near, self._leaving = places, _REACHED * tolerance, leaving
        self._ahead: dict[str, deque[int]] = {name: deque() for name in paths}
        self._standing: dict[str, int] = {}
        self._turns: dict[int, deque[str]] = defaultdict(deque)
        """For each vertex, the robots that have yet to leave it, in their order."""
        visits = [
            (time, name, path[time])
            for name, path in paths.items()
            for time in range(len(path))
            if not time or path[time] != path[time - 1]
        ]
        for _, name, vertex in sorted(visits):
            self._ahead[name].append(vertex)
            self._turns[vertex].append(name)
        self.reached = 0
        """Counts the vertices that robots have reached."""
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
            near = bool(ahead) and abs(self._places[ahead[0]] - robots[name].position) < self._near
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
            for vertex in list(ahead)[:_AHEAD]:
                if turns[vertex][0] != name or vertex in (*cleared, self._standing.get(name)):
                    break
                cleared.append(vertex)
            detours[name] = tuple(self._places[each] for each in cleared or [self._standing[name]])
        return detours

    def _let_go(self) -> None:
        for name, ahead in list(self._ahead.items()):
            if name in self._leaving and (not ahead or self._is_alone(name)):
                self._release(name)
        if not any(self._ahead.values()):
            self._ahead.clear()

    def _is_alone(self, name: str) -> bool:
        return all(set(self._turns[vertex]) == {name} for vertex in self._vertices(name))

    def _release(self, name: str) -> None:
        for vertex in self._vertices(name):
            self._turns[vertex] = deque(each for each in self._turns[vertex] if each != name)
        del self._ahead[name]

    def _vertices(self, name: str) -> set[int]:
        return {*self._ahead[name], *([self._standing[name]] if name in self._standing else [])}


def plan_resolution(
    scene: Scene,
    stalled: str,
    robots: Mapping[str, Status],
    bodies: Sequence[Circle],
    reach: float,
    attempt: int,
    steers_itself: bool,
) -> Resolution | None:
    """For those of `robots` within `reach` of the stalled one. `bodies` will not move.

    If the stalled one `steers_itself`, the others only clear its way.
    """
    centre = robots[stalled].position
    near = {name: each for name, each in robots.items() if abs(each.position - centre) < reach}
    routes = {name: _route(scene, each) for name, each in near.items()}
    ends = [route[-1] for route in routes.values() if route]
    # Goals that failed as vertices before get no second chance.
    wanted = [end for end in ends if abs(end - centre) < reach] if attempt % 3 < 2 else []
    radius = max(scene.robots[name].radius for name in near)
    roadmap = LocalRoadmap(scene, radius, centre, reach, bodies, wanted)
    names = [name for name in near if roadmap.depth(near[name].position) < reach]
    names.sort(
        key=lambda name: (
            near[name].state != "moving",
            name != stalled,
            abs(near[name].position - centre),
        )
    )
    if not 2 <= len(names) <= len(roadmap.places):
        return None
    starts = _assign(roadmap.travel([near[name].position for name in names]))
    goals: dict[str, int] = {}
    stays: dict[str, complex] = {}
    for name in names:
        on_map = [each for each in routes[name] if roadmap.depth(each) < reach]
        if on_map and on_map[-1] == routes[name][-1]:
            stays[name] = on_map[-1]
        elif on_map:
            goals[name] = int(roadmap.travel(on_map[-1:]).argmin())
    if stays:
        goals |= zip(stays, _assign(roadmap.travel(list(stays.values()))), strict=True)
    trips = [
        Trip(start, goals.get(name), name in goals and name not in stays)
        for name, start in zip(names, starts, strict=True)
    ]
    paths = find_paths(roadmap.graph, trips, attempt)
    if paths is None:
        return None
    leaving = {name for name, trip in zip(names, trips, strict=True) if trip.leaves}
    planned = dict(zip(names, paths, strict=True))
    # Robots can mostly slip past those that stand off their vertices, so that is tried first.
    in_the_way = _in_the_way(scene, near, planned, roadmap.places) if attempt else ()
    if steers_itself:
        planned.pop(stalled, None)
    tolerance = Margins.of(scene).waypoint_tolerance
    return Resolution(planned, roadmap.places.tolist(), tolerance, leaving, in_the_way)


def _in_the_way(
    scene: Scene, robots: Mapping[str, Status], paths: Mapping[str, Sequence[int]], places: Points
) -> set[str]:
    """Those that stand too near to where another is to drive."""
    names, found = list(paths), set()
    positions = np.array([robots[name].position for name in names])
    radii = np.array([scene.robots[name].radius for name in names])
    for index, path in enumerate(paths.values()):
        if len(set(path)) > 1 or robots[names[index]].state == "moving":
            off = Path([positions[index], *places[list(path)]]).distances(positions)
            near = off < radii + radii[index] + Margins.of(scene).passing_gap
            found |= {names[each] for each in np.flatnonzero(near) if each != index}
    return found


def _assign(travel: Floats) -> list[int]:
    """A vertex each. Squares keep a row of robots in its order."""
    return linear_sum_assignment(travel**2)[1].tolist()


def _route(scene: Scene, status: Status) -> list[complex]:
    """Points along the way that a robot still has to go; none if it has no goal."""
    if status.goal is None:
        return []
    path = find_path(scene.world, scene.robots[status.name].radius, status.position, status.goal)
    if path is None:
        return []
    # It may mean to stop short of its goal, as at a meeting.
    body = Margins.of(scene).body
    length = status.remaining if 0 < status.remaining < path.length - body / 2 else path.length
    length = min(length, _LONGEST * body)
    return path.sample(np.linspace(0, length, math.ceil(length / (_SAMPLING * body)) + 1)).tolist()
