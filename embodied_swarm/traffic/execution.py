"""Leads robots along a schedule: follows where they are, and hands out their next waypoints."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from embodied_swarm.geometry import nearest_on_segments
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.progress import ProgressChecker
from embodied_swarm.protocol.messages import Status
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.traffic.plan import TrafficPlan
from embodied_swarm.traffic.planning import WORTHWHILE, choose_goals, destination, stopping_place
from embodied_swarm.world.floor import World

_AHEAD = 4
"""Vertices that a robot is granted. A Pioneer at full speed needs two to stop."""
_JAMMED = 8.0
"""Seconds for which a Pioneer that is free to drive may stand in one place."""
_LEAST_EFFORT, _MOST_EFFORT = 250, 6000
"""States that are spent on refining at each review. The effort grows for as long as it pays."""
_SPARE = 8
"""Times that a robot with a new goal may have others planned again, before all are."""


class Execution:
    """A robot whose path has ended goes back to its own task, unless that would put it in the way
    of one that has yet to pass. It stays in the schedule, as a body that others can move aside."""

    def __init__(self, scene: Scene, plan: TrafficPlan, robots: Mapping[str, Status]) -> None:
        """`robots` are as they were when `plan` was made."""
        self._robots, self._margins = scene.robots, Margins.of(scene)
        self.plan, self.paths = plan, plan.schedule.paths
        self.detours: dict[str, tuple[complex, ...]] = {}
        self.held = set(plan.making_way)
        """Those that are kept on the vertices at which their paths end."""
        self._world, self._planned_on = scene.world, set(scene.world.layer)
        self._effort = _MOST_EFFORT
        self._came_from: dict[str, int] = {}
        self._aims: dict[str, complex | None] = {}
        """The goal that each robot had when its vertex was chosen."""
        self._wanted: dict[str, complex] = {}
        """Where each would stand if it were left to itself."""
        self._progress: dict[str, ProgressChecker] = {}
        for name in self.paths:
            self._note_goal(robots[name])

    def advance(self, robots: Mapping[str, Status]) -> None:
        """Takes in where the robots are, and renews `detours`. It is called at every tick."""
        schedule, places = self.plan.schedule, self.plan.roadmap.places
        changed, slack = set(), self._margins.resolution
        for name, path in self.paths.items():
            if len(path) > 1 and path[1].is_granted:
                here = robots[name].position
                left = abs(places[path[0].vertex] - here) - slack
                # It may cut a corner so widely that the vertex after that is nearer first.
                if any(v.is_granted and abs(places[v.vertex] - here) < left for v in path[1:3]):
                    self._came_from[name] = path[0].vertex
                    schedule.pass_on(name)
                    changed.add(name)
        for name, path in self.paths.items():
            if len(path) == 1 and name not in self.held:
                self.detours.pop(name, None)
            elif schedule.grant(name, _AHEAD) or name in changed or name not in self.detours:
                behind = [self._came_from[name]] if name in self._came_from else []
                granted = [visit.vertex for visit in path[: 1 + _AHEAD] if visit.is_granted]
                if behind == granted[1:2]:
                    behind = []
                self.detours[name] = self.plan.roadmap.waypoints(behind + granted)

    def review(
        self, now: float, world: World, robots: Mapping[str, Status], is_clearing: bool
    ) -> str | None:
        """Follows changes of goals and of the floor, and refines the plan. Returns a robot for
        which this plan will not do, if there is one. While it `is_clearing` the way of a robot that
        steers itself, those that make way stay aside."""
        plan, tolerance = self.plan, self.plan.roadmap.spacing / 2
        plan.schedule.retime()
        for name in self.paths:
            plan.headings[name] = robots[name].heading
        if (blocked := self._close_what_is_blocked(world)) is not None:
            return blocked
        changed = [
            name
            for name, aim in self._aims.items()
            if _differ(aim, robots[name].goal, tolerance)
            and not (is_clearing and name in plan.making_way)
        ]
        if changed and not self._aim([robots[name] for name in changed]):
            return changed[0]
        pays = plan.improve(self._effort) > WORTHWHILE * self._effort / _MOST_EFFORT
        self._effort = min(
            max(round(self._effort * (2 if pays else 0.7)), _LEAST_EFFORT), _MOST_EFFORT
        )
        self._hold(robots, is_clearing)
        return self._jammed(now, robots)

    def enlist(self, status: Status) -> bool:
        """Adds a robot. False if that needs a new plan; one that is off the roadmap is left out."""
        plan, name = self.plan, status.name
        taken = [v.vertex for path in self.paths.values() for v in path if v.is_granted]
        place = stopping_place(self._robots[name], status)
        (vertex,) = plan.roadmap.assign([place], [*taken, *plan.schedule.closed])
        if vertex < 0:
            return True
        if abs(plan.roadmap.places[vertex] - place) > 1.5 * plan.roadmap.spacing:
            return False
        crossing = list(dict.fromkeys(visit.robot for visit in plan.schedule.queues[vertex]))
        plan.schedule.place(name, vertex, 0.0)
        plan.headings[name] = status.heading
        return self._aim([status], crossing)

    def dismiss(self, name: str) -> None:
        self.plan.schedule.remove(name)
        self.held.discard(name)
        self.plan.making_way.discard(name)
        for each in (self.plan.goals, self.detours, self._came_from, self._aims, self._wanted):
            each.pop(name, None)

    def needs_its_path(self, name: str) -> bool:
        """Whether a robot has to make way, take turns, go a long way round, or pass close by one
        that stands."""
        plan, path = self.plan, self.paths[name]
        if len(path) == 1:
            return name in self.held and name in plan.making_way
        queues, beside = plan.schedule.queues, plan.roadmap.neighbours
        last = (
            queue[-1]
            for visit in path[1:]
            for v in beside[visit.vertex]
            if (queue := queues.get(v))
        )
        return (
            plan.schedule.shares_a_vertex(name)
            or any(visit.leave == math.inf and visit.robot != name for visit in last)
            or plan.goes_round(name)
        )

    def has_strayed(self, status: Status) -> bool:
        """Whether a robot that was left to itself has driven away from its vertex."""
        roadmap, vertex = self.plan.roadmap, self.paths[status.name][0].vertex
        far = abs(status.position - roadmap.places[vertex]) > 1.5 * roadmap.spacing
        return far and status.name not in self.detours

    def _note_goal(self, status: Status) -> complex | None:
        place = destination(status, self._margins.body / 2)
        self._aims[status.name] = status.goal
        self._wanted[status.name] = status.position if place is None else place
        return place

    def _aim(self, robots: Sequence[Status], also: Sequence[str] = ()) -> bool:
        choose_goals(self.plan, {each.name: self._note_goal(each) for each in robots})
        return self.plan.replan([*(each.name for each in robots), *also], _SPARE)

    def _close_what_is_blocked(self, world: World) -> str | None:
        """Closes the vertices at obstacles that the roadmap lacks. Returns who was to use one."""
        if world is self._world:
            return None
        self._world, roadmap = world, self.plan.roadmap
        new = World(obstacles=tuple(each for each in world.layer if each not in self._planned_on))
        edges = roadmap.graph.tocoo()
        points = np.append(
            roadmap.points, (roadmap.points[edges.row] + roadmap.points[edges.col]) / 2
        )
        owners = np.append(np.arange(len(roadmap.points)), edges.row)
        room = max(self._robots[name].radius for name in self.paths) + self._margins.margin
        self.plan.schedule.close(owners[new.clearance(points) < room].tolist())
        closed = self.plan.schedule.closed
        for name, path in self.paths.items():
            blocked = [visit for visit in path[1:] if visit.vertex in closed]
            if blocked and (blocked[0].is_granted or not self.plan.replan([name], _SPARE)):
                return name
        return None

    def _hold(self, robots: Mapping[str, Status], is_clearing: bool) -> None:
        places, margins = self.plan.roadmap.places, self._margins
        # Those that may soon end their paths are judged too, or they would be let go for a moment.
        ending = [
            name
            for name, path in self.paths.items()
            if path[-1].is_granted
            and abs(self._wanted[name] - places[path[-1].vertex]) > margins.starting_tolerance
        ]
        self.held = {
            name
            for name in self.plan.making_way
            if is_clearing
            or abs(robots[name].position - places[self.paths[name][-1].vertex])
            > margins.starting_tolerance
        }
        if not ending:
            return
        legs = [
            (name, places[a.vertex], places[b.vertex])
            for name, path in self.paths.items()
            for a, b in pairwise(path)
        ]
        if not legs:
            return
        owners, starts, ends = (np.array(column) for column in zip(*legs, strict=True))
        for name in ending:
            place = self._wanted[name]
            apart = np.abs(nearest_on_segments(place, starts, ends) - place)[owners != name]
            if (apart < self._robots[name].radius + margins.body / 2 + margins.passing_gap).any():
                self.held.add(name)

    def _jammed(self, now: float, robots: Mapping[str, Status]) -> str | None:
        margins, before, jammed = self._margins, self._progress, None
        self._progress = {}
        for name, detour in self.detours.items():
            status = robots[name]
            # One that is short of the vertex at which it is to wait may be in the way as well.
            if abs(detour[-1] - status.position) > margins.body and not status.gives_way:
                progress = self._progress[name] = before.get(name) or ProgressChecker(
                    margins.body, _JAMMED * margins.patience
                )
                if progress.update_position(now, status.position):
                    jammed = name
        return jammed


def _differ(a: complex | None, b: complex | None, tolerance: float) -> bool:
    return a is not b if a is None or b is None else abs(a - b) > tolerance
