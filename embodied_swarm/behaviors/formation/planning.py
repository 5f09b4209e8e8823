"""From the settings and where the robots are to a `Journey`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from embodied_swarm.behaviors.formation.adapting import Adapter, Schedule
from embodied_swarm.behaviors.formation.course import Course
from embodied_swarm.behaviors.formation.journey import Journey
from embodied_swarm.behaviors.formation.layout import Crew, Layout
from embodied_swarm.behaviors.formation.manoeuvring import plan_manoeuvre
from embodied_swarm.behaviors.formation.routing import plan_course
from embodied_swarm.behaviors.formation.settings import FormationSettings
from embodied_swarm.geometry import Points, Pose, heading_vector
from embodied_swarm.settings import Invalid, show
from embodied_swarm.world.floor import Circle, World

LEAST_GAP = 0.12
"""Metres between bodies that safety lets robots close to."""
_STANDING_GAP = 0.08
"""The same, between a body and a wall."""


@dataclass(frozen=True)
class Planning:
    """Each method raises `Invalid` if what is asked cannot be done."""

    settings: FormationSettings
    floor: World
    crew: Crew
    lost: tuple[Circle, ...] = ()
    """The bodies of lost robots."""
    idle: tuple[Circle, ...] = ()
    """Those of robots that take no part. They are driven round, or else they make way."""

    def set_out(self, poses: Mapping[str, Pose], passed: int = 0) -> Journey:
        """For robots that have yet to form up, with the first `passed` waypoints behind them."""
        crew, start = self.crew, poses[self.crew.names[0]]
        self.check()
        world = self.floor.with_obstacles(self.lost + self.idle)
        try:
            course = self._course(world, start, passed)
        except Invalid:
            if world is self.floor:
                raise
            course = self._course(self.floor, start, passed)
        positions = np.array([poses[name].position for name in crew.names])
        near = (positions - start.position) * heading_vector(-course.headings[0])
        choices = self._choices(crew.layout(near))
        schedule = self._adapter(world, course).schedule(choices, past_bodies=bool(self.lost))
        assert schedule is not None
        return Journey(crew, course, schedule, self.settings.speed)

    def go_on(self, journey: Journey, sample: int, held: Layout) -> Journey | None:
        """The rest of `journey` from `sample`, where it has `held`. None if it must stop for it."""
        adapter = self._adapter(self.floor.with_obstacles(self.lost + self.idle), journey.course)
        choices = self._choices(self.crew.layout(held.offsets))
        schedule = adapter.schedule(choices, Schedule(sample, held))
        if schedule is None:
            return None
        return Journey(self.crew, journey.course, schedule, self.settings.speed)

    def stand(self, journey: Journey) -> Journey:
        """The formation at the end of `journey`: the nearest shape that has room there."""
        goal, end = self.settings.goal, journey.course.end
        heading = end.heading if goal is None or goal.heading is None else goal.heading
        end = Pose((end.position, *self.settings.waypoints)[-1], heading)
        near = (journey.places[:, -1] - end.position) * heading_vector(-end.heading)
        last = journey.last_layout
        choices = self._choices(self.crew.layout(near))
        if self.settings.adapt:
            choices.append(Layout(last.name, near - near[0], last.graph))
        course = Course.standing(end)
        faults = [self._no_room(course.places(course.stations, each.offsets)) for each in choices]
        if all(faults):
            raise Invalid(f"the shape does not fit at {show(end.position)}: {faults[0]}")
        return Journey(self.crew, course, Schedule(0, choices[faults.index("")]), 1.0)

    def check(self) -> None:
        """What is wrong wherever the robots start."""
        if crowding := self.crew.crowding(self.crew.layout(), LEAST_GAP):
            raise Invalid(crowding, "offsets" if self.crew.asked.offsets else "spacing")
        for waypoint in self.settings.waypoints:
            if self.floor.clearance_at(waypoint) <= self.crew.radii[0]:
                raise Invalid(f"{self.crew.names[0]} has no room at {show(waypoint)}")

    def _no_room(self, places: Points) -> str:
        world = self.floor.with_obstacles(self.lost)
        lack = self.crew.radii + _STANDING_GAP * (self.crew.radii > 0) - world.clearance(places)
        lack[0] = -1.0
        for row in np.flatnonzero(lack >= 0)[:1]:
            return f"{self.crew.names[row]} has no room at {show(places[row])}"
        return ""

    def _choices(self, wanted: Layout) -> list[Layout]:
        return [wanted, *(self.crew.narrower(wanted) if self.settings.adapt else ())]

    def _adapter(self, world: World, course: Course) -> Adapter:
        return Adapter(world, course, self.crew, self.settings.transitions == "sequential")

    def _course(self, world: World, start: Pose, passed: int) -> Course:
        settings, crew = self.settings, self.crew
        waypoints = settings.waypoints[passed:]
        heading = None if settings.goal is None else settings.goal.heading
        try:
            if settings.planner == "optimal" and waypoints and heading is not None:
                goal = Pose(waypoints[0], heading)
                course = plan_manoeuvre(world, start, goal, crew.robots, settings.turn_radius)
                return replace(course, waypoints=(course.length,))
            radius, offsets = float(crew.radii.max()), crew.layout().offsets
            course = plan_course(world, start, waypoints, heading, radius, offsets)
        except Invalid as invalid:
            raise Invalid(f"{crew.names[0]} cannot lead: {invalid}") from None
        return replace(course, rigid=settings.turns == "rigid")
