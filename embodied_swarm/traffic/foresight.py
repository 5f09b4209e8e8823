"""Tells from the robots' routes where they will be in each other's way, before they are."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from embodied_swarm.behavior_api.direction import Planner
from embodied_swarm.geometry import Floats, Points, to_xy
from embodied_swarm.motion.background import BackgroundPlan
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.path import find_path
from embodied_swarm.protocol.messages import Status
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.traffic.safe_intervals import Pace
from embodied_swarm.world.routes import roadmap

_CROWD, _OVERLAP = 12, 1.6
"""A floor is crowded if walls hem in the routes of so many robots, and a place on one route lies on
so many on average."""
_SOON = 10.0
"""Seconds before a Pioneer would meet another in a narrow passage at which both get a plan."""
_TOGETHER = 5.0
"""Seconds between two robots' arrivals at one place within which they may meet there."""
_NEW_GOAL = 2.0
"""Body lengths by which a goal must move for its route to be found again."""
_LONGEST = 400.0
"""Body lengths of a route that are looked at."""


@dataclass(frozen=True)
class _Route:
    goal: complex
    points: Points
    """Half a body length apart."""
    ways: Points
    """The direction of travel at each."""
    metres_left: Floats
    is_narrow: NDArray[np.bool_]
    """Whether no other robot fits beside one that is there."""
    is_hemmed_in: bool
    """Whether it bends round a wall, or is narrow anywhere."""


class Foresight:
    """On a floor without walls, robots can always get round each other, so it foresees nothing."""

    def __init__(self, scene: Scene, planner: Planner) -> None:
        self._robots, self._margins = scene.robots, Margins.of(scene)
        self._routing: BackgroundPlan[dict[str, _Route]] = BackgroundPlan(planner)
        self._routes: dict[str, _Route] = {}

    def update(self, scene: Scene, robots: Mapping[str, Status]) -> list[str]:
        """Of `robots`, which drive by themselves, those that need a plan."""
        if scene.world.is_convex or len(robots) < 2:
            return []
        far = _NEW_GOAL * self._margins.body
        moving = {n: s for n, s in robots.items() if s.goal is not None and s.remaining > far}

        def known() -> dict[str, _Route]:
            return {
                name: route
                for name, route in self._routes.items()
                if name in moving and abs(route.goal - (moving[name].goal or 0j)) < far
            }

        self._routes = known()
        if not self._routing.is_pending and len(moving) > len(self._routes):
            new = {name: each for name, each in moving.items() if name not in self._routes}
            self._routing.start(partial(_find_routes, scene, new))
        if self._routing.is_ready:
            self._routes |= self._routing.take()
            self._routes = known()
        return list(robots) if self._is_crowded(robots) else self._meeting_soon(robots)

    def _is_crowded(self, robots: Mapping[str, Status]) -> bool:
        if sum(route.is_hemmed_in for route in self._routes.values()) < _CROWD:
            return False
        side = 2 * self._margins.body
        cells = [
            np.unique(np.round(route.points[route.metres_left <= robots[name].remaining] / side))
            for name, route in self._routes.items()
        ]
        return sum(map(len, cells)) > _OVERLAP * len(np.unique(np.concatenate(cells)))

    def _meeting_soon(self, robots: Mapping[str, Status]) -> list[str]:
        """Those that come head-on in a narrow passage, or to one in which another stands."""
        margins = self._margins
        soon, together = _SOON * margins.patience, _TOGETHER * margins.patience
        rows: list[tuple[str, complex, complex, float]] = []
        for name, route in self._routes.items():
            times = (robots[name].remaining - route.metres_left) * Pace.of(
                self._robots[name]
            ).a_metre
            ahead = route.is_narrow & (times > 0) & (times < soon + together)
            columns = (route.points[ahead], route.ways[ahead], times[ahead])
            rows += [
                (name, a, b, t) for a, b, t in zip(*(c.tolist() for c in columns), strict=True)
            ]
        if not rows:
            return []
        standing = [each for each in robots.values() if each.state in ("idle", "done")]
        rows += [(each.name, each.position, 0j, math.nan) for each in standing]
        found: dict[str, None] = {}
        for i, j in sorted(KDTree(to_xy([row[1] for row in rows])).query_pairs(margins.body)):
            (one, _, way, time), (other, _, their_way, their_time) = rows[i], rows[j]
            head_on = (way * their_way.conjugate()).real < 0 and abs(time - their_time) < together
            if one != other and time < soon and (head_on or not their_way):
                found |= {one: None, other: None}
        return list(found)


def _find_routes(scene: Scene, robots: Mapping[str, Status]) -> dict[str, _Route]:
    margins, routes = Margins.of(scene), {}
    for name, status in robots.items():
        radius, goal = scene.robots[name].radius, status.goal or 0j
        path = find_path(scene.world, radius, status.position, goal)
        length = min(path.length if path else 0.0, _LONGEST * margins.body)
        arcs = np.arange(0.0, length, margins.body / 2)
        points = path.sample(arcs) if path else np.zeros(0, dtype=complex)
        ways = np.exp(1j * np.angle(np.diff(points)))
        points, beside = points[1:], 1j * ways * (2 * radius + margins.passing_gap)
        grown = roadmap(scene.world, radius + margins.wall_gap).grown
        left, right = (shapely.intersects_xy(grown, to_xy(points + s * beside)) for s in (1, -1))
        narrow = left & right
        is_hemmed_in = bool(narrow.any() or (path and len(path.points) > 2))
        routes[name] = _Route(goal, points, ways, status.remaining - arcs[1:], narrow, is_hemmed_in)
    return routes
