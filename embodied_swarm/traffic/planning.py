"""Makes the first plan for a set of robots.

They are planned one after another, the longest trips first, which gives smooth paths and mostly
succeeds. LaCAM, which is complete, then takes over from wherever that has left them.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.spatial import KDTree

from embodied_swarm.algorithms.anytime import Effort, Search
from embodied_swarm.algorithms.pathfinding import Trip, closest_paths
from embodied_swarm.geometry import Points, to_xy, unit
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.messages import Status
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.traffic.plan import TrafficPlan
from embodied_swarm.traffic.roadmap import TrafficRoadmap
from embodied_swarm.traffic.safe_intervals import Pace
from embodied_swarm.world.floor import Circle

_ROUND, _MOST_EFFORT = 50, 120_000
"""States that are spent on improving a plan before anyone drives: for each robot in one round, and
in all, which takes about a second."""
_VERTICES, _STATES = 3, 50
"""Vertices that are laid, and states that are expanded, in a unit of work."""
WORTHWHILE = 0.004
"""The share of its cost that a round of improving must save to be worth another."""


def stopping_place(robot: RobotSpec, status: Status) -> complex:
    return status.position + status.velocity * abs(status.velocity) / (2 * robot.max_accel)


def destination(status: Status, slack: float) -> complex | None:
    """Where a robot means to stop. That may be short of its goal, as at a meeting."""
    if status.goal is None:
        return None
    way = status.goal - status.position
    return (
        status.position + unit(way) * status.remaining
        if 0 < status.remaining < abs(way) - slack
        else status.goal
    )


def plan_traffic(
    scene: Scene,
    robots: Mapping[str, Status],
    bodies: Sequence[Circle],
    clear_of: Sequence[complex],
    attempt: int,
) -> Search[TrafficPlan]:
    """Plans for those of `robots` that can be given a vertex. `bodies` will not move.

    Nobody is to end near the places `clear_of`. Each further `attempt` is made differently.
    """
    margins, specs = Margins.of(scene), [scene.robots[name] for name in robots]
    starts = [stopping_place(scene.robots[name], each) for name, each in robots.items()]
    ends = {name: destination(each, margins.body / 2) for name, each in robots.items()}
    goals = [each for each in ends.values() if each is not None]
    # Goals that lie too close together for the lattice may each need a vertex of their own.
    roadmap = TrafficRoadmap(
        scene.world.with_obstacles(bodies), margins, max(each.radius for each in specs),
        [*starts, *goals], goals if attempt % 2 else (),
    )  # fmt: skip
    yield Effort(len(roadmap.places) / _VERTICES)
    plan = TrafficPlan(roadmap, scene.robots, max(map(Pace.of, specs)), attempt)
    for name, vertex in zip(robots, roadmap.assign(starts), strict=True):
        if vertex >= 0:
            plan.schedule.place(name, vertex, 0.0)
            plan.headings[name] = robots[name].heading
    paths = plan.schedule.paths
    choose_goals(plan, {name: ends[name] for name in paths})
    for name, path in paths.items():
        # One that has no goal of its own also makes way for those who have.
        avoided = np.array([*clear_of, *(goals if ends[name] is None else ())], dtype=complex)
        near = 2 * scene.robots[name].radius + margins.least_gap
        place = robots[name].position if ends[name] is None else ends[name]
        if (np.abs(avoided - place) < near).any():
            plan.goals[name] = _aside(roadmap, path[0].vertex, avoided, near + margins.least_gap)
            plan.making_way.add(name)
    movers = sorted((name for name in paths if not plan.is_home(name)), key=plan.least_time)
    wanted = dict(plan.goals)
    plan.replan(movers[::-1], 2 * len(paths), may_park=True)
    plan.goals = wanted
    if not all(map(plan.is_home, paths)):
        _search_all_together(plan, attempt)
    yield Effort(plan.effort / _STATES)
    while plan.improve(_ROUND * len(paths)) > WORTHWHILE and plan.effort < _MOST_EFFORT:
        plan.schedule.retime()
        yield Effort(_ROUND * len(paths) / _STATES)
    return plan


def choose_goals(plan: TrafficPlan, places: Mapping[str, complex | None]) -> None:
    """Gives each robot a vertex of its own near its place, if it has one and can get there."""
    roadmap, paths = plan.roadmap, plan.schedule.paths
    wanted = {name: place for name, place in places.items() if place is not None}
    for name in places:
        plan.goals.pop(name, None)
        plan.making_way.discard(name)
    taken = [*plan.schedule.closed, *(each[0] for each in plan.goals.values() if len(each) == 1)]
    for name, vertex in zip(wanted, roadmap.assign(list(wanted.values()), taken), strict=True):
        if vertex >= 0 and roadmap.part[vertex] == roadmap.part[paths[name][0].vertex]:
            plan.goals[name] = (vertex,)


def _aside(roadmap: TrafficRoadmap, start: int, avoided: Points, room: float) -> tuple[int, ...]:
    """The vertices that can be reached from `start`, and have `room` to all that is `avoided`."""
    apart = KDTree(to_xy(avoided)).query(to_xy(roadmap.points))[0]
    reached = np.array(roadmap.part) == roadmap.part[start]
    return tuple(np.flatnonzero(reached & (apart > room)).tolist())


def _search_all_together(plan: TrafficPlan, seed: int) -> None:
    """Those that even this cannot bring to their goals stay where it leaves them."""
    paths = plan.schedule.paths
    trips, taken = [], {each[0] for each in plan.goals.values() if len(each) == 1}
    for name, path in paths.items():
        goals, start = plan.goals.get(name, ()), path[-1].vertex
        if len(goals) > 1:
            metres = plan.roadmap.metres_to((start,))
            goals = tuple(sorted(set(goals) - taken, key=metres.__getitem__)[:1])
            taken.update(goals)
        trips.append(Trip(start, goals[0] if goals else None))
    found, _ = closest_paths(plan.roadmap.graph, trips, seed)
    plan.append(dict(zip(paths, found, strict=True)))
    for name in paths:
        if not plan.is_home(name):
            plan.goals[name] = (paths[name][-1].vertex,)
