"""From the settings and where the robots are to a `Trajectory`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from embodied_swarm.behaviors.formation.adapting import Adapter, Schedule
from embodied_swarm.behaviors.formation.layout import Crew, Layout
from embodied_swarm.behaviors.formation.lead_path import LeadPath
from embodied_swarm.behaviors.formation.manoeuvring import plan_manoeuvre
from embodied_swarm.behaviors.formation.routing import plan_path
from embodied_swarm.behaviors.formation.settings import FormationSettings
from embodied_swarm.behaviors.formation.trajectory import Trajectory
from embodied_swarm.geometry import Points, Pose, heading_vector, wrap
from embodied_swarm.motion.blockage import Blockage, find_blockage, passable_world
from embodied_swarm.motion.obstacle_layer import lost_bodies
from embodied_swarm.motion.path import Path
from embodied_swarm.settings import Invalid, show
from embodied_swarm.world.floor import Circle, World
from embodied_swarm.world.routes import roadmap_for, route_length

_WATCHING = (3.0, 2.5, 2.0, 1.5, 1.0, 0.5)
"""Body lengths short of a blockage. The lead waits at the first of these from which it sees it."""
_DRIFT = 0.03
"""Metres by which odometry may leave a robot off its path, for each metre driven in a room."""
_TURNS = sorted((math.radians(degrees) for degrees in range(-165, 181, 15)), key=abs)
"""From the heading on which the lead arrives, to those at which the last shape is tried."""


@dataclass(frozen=True)
class Planning:
    """Each method raises `Invalid` if what is asked cannot be done."""

    settings: FormationSettings
    world: World
    """The map with the obstacle layer over it."""
    crew: Crew
    idle: tuple[Circle, ...] = ()
    """The bodies of robots that take no part. They are driven round, or else they make way."""

    def set_out(self, poses: Mapping[str, Pose], passed: int = 0) -> Trajectory:
        """For robots that have yet to form up, with the first `passed` waypoints behind them."""
        crew, start = self.crew, poses[self.crew.names[0]]
        self.check()
        waypoints = self._waypoints(passed)
        # If the layer leaves no route, the path leads through it, and the team waits there.
        passable = self._passable(start.position, waypoints)
        world = passable.with_obstacles(self.idle)
        try:
            path = self._path(world, start, waypoints)
        except Invalid:
            if world is passable:
                raise
            path = self._path(passable, start, waypoints)
        path.layer_clearance = float(passable.layer_alone.clearance(path.points).min())
        positions = np.array([poses[name].position for name in crew.names])
        near = (positions - start.position) * heading_vector(-path.headings[0])
        choices = self._choices(crew.layout(near))
        schedule = self._adapter(world, path).schedule(
            choices, past_bodies=bool(lost_bodies(world))
        )
        assert schedule is not None
        return Trajectory(crew, path, schedule, self.settings.speed)

    def go_on(self, trajectory: Trajectory, sample: int, held: Layout) -> Trajectory | None:
        """`trajectory` anew from `sample`, where the team has `held`. None if it must stop."""
        adapter = self._adapter(self.world.with_obstacles(self.idle), trajectory.path)
        choices = self._choices(self.crew.layout(held.offsets))
        schedule = adapter.schedule(choices, Schedule(sample, held))
        if schedule is None:
            return None
        return Trajectory(self.crew, trajectory.path, schedule, self.settings.speed)

    def refit(self, trajectory: Trajectory, sample: int, held: Layout) -> Trajectory:
        """As `go_on`, for new obstacles. If no change can be made, followers skirt them."""
        return self.go_on(trajectory, sample, held) or trajectory

    def is_tighter(self, before: World, trajectory: Trajectory, sample: int) -> bool:
        """Whether a follower's lane beyond `sample` lacks more room than it did `before`."""
        places, margins = trajectory.places[1:, sample:], self.crew.margins
        if not (self.settings.adapt and self.world.layer and places.size):
            return False
        need = np.repeat(self.crew.radii[1:] + margins.passing_gap, places.shape[1])
        places = places.ravel()
        had = np.minimum(before.clearance(places), need)
        return bool((had - self.world.clearance(places)).max() > margins.least_gap)

    def stand(self, trajectory: Trajectory) -> Trajectory:
        """The formation at the end of `trajectory`: the nearest shape that has room there.

        If none has, and no heading is asked for, the team turns by as little as gives one room.
        """
        goal, end = self.settings.goal, trajectory.path.end
        place = (end.position, *self.settings.waypoints)[-1]
        headings = [wrap(end.heading + turn) for turn in _TURNS]
        if goal is not None and goal.heading is not None:
            headings = [goal.heading]
        first_fault = ""
        for heading in headings:
            path = LeadPath.standing(Pose(place, heading))
            layout, fault = self._last_shape(trajectory, path)
            if not fault:
                return Trajectory(self.crew, path, Schedule(0, layout), self.settings.speed)
            first_fault = first_fault or fault
        raise Invalid(f"the shape does not fit at {show(place)}: {first_fault}")

    def _last_shape(self, trajectory: Trajectory, path: LeadPath) -> tuple[Layout, str]:
        """The widest that has room on the standing `path`, or else the wanted one and its fault."""
        near = (trajectory.places[:, -1] - path.end.position) * heading_vector(-path.end.heading)
        last = trajectory.last_layout
        choices = self._choices(self.crew.layout(near))
        if self.settings.adapt:
            choices.append(Layout(last.name, near - near[0], last.graph))
        for spare in (self._drift * trajectory.path.length, 0.0):
            faults = [self.no_room(path.places(path.arcs, each.offsets), spare) for each in choices]
            if not all(faults):
                return choices[faults.index("")], ""
        return choices[0], faults[0]

    def blockage(self, path: LeadPath, sample: int) -> Blockage | None:
        """What blocks `path` beyond `sample`, with the arc at which the lead could watch it."""
        # A path that was planned through a tight place is blocked only if that gets tighter.
        margins = self.crew.margins
        radius = min(float(self.crew.radii.max()), path.layer_clearance - margins.wall_gap)
        found = find_blockage(self.world, radius, Path(path.points[sample:]))
        if found is None:
            return None
        arcs = [float(path.arcs[sample]) + found.arc - margins.body * each for each in _WATCHING]
        seeing = (arc for arc in arcs if self.world.mapped.in_sight(path.at(arc), found.place))
        return replace(found, arc=next(seeing, arcs[-1]))

    def has_route(self, start: complex, passed: int) -> bool:
        """Whether the obstacle layer leaves a route through the waypoints that are left."""
        return self._passable(start, self._waypoints(passed)) is self.world

    def check(self) -> None:
        """What is wrong wherever the robots start."""
        if crowding := self.crew.crowding(self.crew.layout()):
            raise Invalid(crowding, "offsets" if self.crew.asked.offsets else "spacing")
        for invalid in self.walled_waypoints():
            raise invalid

    def walled_waypoints(self) -> Iterator[Invalid]:
        for index, waypoint in enumerate(self.settings.waypoints):
            if self.world.mapped.clearance_at(waypoint) <= self.crew.radii[0]:
                keys: tuple[str | int, ...] = ("path", index) if self.settings.path else ("goal",)
                yield Invalid(f"{self.crew.names[0]} has no room at {show(waypoint)}", *keys)

    def no_room(self, places: Points, spare: float = 0.0) -> str:
        """Which follower lacks room at its one of `places`; empty if none does."""
        gap = self.crew.margins.wall_gap + spare
        lack = self.crew.radii + gap * (self.crew.radii > 0) - self.world.clearance(places)
        lack[0] = -1.0
        for row in np.flatnonzero(lack >= 0)[:1]:
            return f"{self.crew.names[row]} has no room at {show(places[row])}"
        return ""

    def _choices(self, wanted: Layout) -> list[Layout]:
        return [wanted, *(self.crew.narrower(wanted) if self.settings.adapt else ())]

    def _adapter(self, world: World, path: LeadPath) -> Adapter:
        one_by_one = self.settings.transitions == "sequential"
        return Adapter(world, path, self.crew, one_by_one, self._drift)

    @property
    def _drift(self) -> float:
        """Metres of extra room from walls, for each metre driven, that the plan leaves."""
        return _DRIFT if self.settings.autonomy and self.crew.is_unaided else 0.0

    def _waypoints(self, passed: int) -> list[complex]:
        """Those that are left. One before the last is moved aside if the layer covers it."""
        waypoints, radius = list(self.settings.waypoints[passed:]), float(self.crew.radii.max())
        for index, waypoint in enumerate(waypoints[:-1] if self.world.layer else ()):
            if self.world.layer_alone.clearance_at(waypoint) < radius + self.crew.margins.route_gap:
                waypoints[index] = roadmap_for(self.world, radius).nearest_free(waypoint)
        return waypoints

    def _passable(self, start: complex, waypoints: Sequence[complex]) -> World:
        return passable_world(self.world, float(self.crew.radii.max()), [start, *waypoints])

    def _path(self, world: World, start: Pose, waypoints: Sequence[complex]) -> LeadPath:
        settings, crew = self.settings, self.crew
        heading = None if settings.goal is None else settings.goal.heading
        try:
            if settings.planner == "optimal" and waypoints and heading is not None:
                goal, turn_radius = Pose(waypoints[0], heading), settings.turn_radius
                return plan_manoeuvre(world, crew.margins, start, goal, crew.robots, turn_radius)
            radius, offsets = float(crew.radii.max()), crew.layout().offsets
            drift = self._drift * route_length(start.position, waypoints)
            path = plan_path(world, crew.margins, start, waypoints, heading, radius, offsets, drift)
        except Invalid as invalid:
            raise Invalid(f"{crew.names[0]} cannot lead: {invalid}") from None
        path.rigid = settings.turns == "rigid"
        return path
