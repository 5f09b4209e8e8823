"""Keeps a robot that has only odometry off the walls, which it cannot sense, as its pose drifts.

Safety cannot allow for that drift, which has no bound and would close every door. So routes do,
wherever the floor has the room.
"""

from __future__ import annotations

import math
from itertools import pairwise

from embodied_swarm.behavior_api.control import View
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.world.floor import World
from embodied_swarm.world.routes import Roadmap, roadmap, roadmap_for, route_length

_SURELY = 1.5
"""Uncertainties by which a route keeps off the walls. One is only two standard deviations."""
_WIDEST = 4
"""Passing gaps. Each width has a roadmap of its own, so there are few."""
_DETOUR = 6.0
"""Metres of driving that each metre of gap is worth. A longer route would only add to the drift."""


def drift_gap(robot: RobotSpec, scene: Scene, view: View) -> float:
    """Metres that `robot` should add to its usual gap to walls."""
    if robot.laser or not robot.radius or scene.sensing.localization != "odometry":
        return 0.0
    step = Margins.of(scene).passing_gap
    return step * min(math.ceil(_SURELY * view.uncertainty / step), _WIDEST)


def wary_roadmap(world: World, radius: float, gap: float) -> Roadmap:
    """The roadmap that keeps `gap` more than the usual one."""
    usual = roadmap_for(world, radius)
    return roadmap(world, round(usual.clearance + gap, 9)) if gap else usual


def widen_route(
    roads: Roadmap, radius: float, gap: float, step: float, start: complex, route: list[complex]
) -> list[complex]:
    """A route that keeps up to `gap` farther from walls than `route`, which `roads` found."""
    goal, longest = route[-1], route_length(start, route)
    ends = roads.nearest_free(start), roads.nearest_free(goal)
    for extra in (step * count for count in range(round(gap / step), 0, -1)):
        wide = wary_roadmap(roads.world, radius, extra).route(start, goal)
        if wide is None or route_length(start, wide) > longest + _DETOUR * extra:
            continue
        # An end that lacks the gap is joined to the nearest place that has it, maybe past a wall.
        if all(roads.is_clear(a, b) for a, b in pairwise([ends[0], *wide[:-1], ends[1]])):
            return wide
    return route
