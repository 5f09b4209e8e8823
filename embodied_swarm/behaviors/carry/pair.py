"""The plan of two robots and their load."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from embodied_swarm.algorithms.optimal_control import Infeasible, OptimalControlError
from embodied_swarm.behaviors.carry.lattice import load_route
from embodied_swarm.geometry import Points, Pose
from embodied_swarm.motion.optimal.clearance import ClearanceField
from embodied_swarm.motion.optimal.driving import WALL_GAP, Outline, Trip, optimise
from embodied_swarm.motion.optimal.initial_guess import follow_routes
from embodied_swarm.motion.optimal.trajectory import Limits, Trajectory
from embodied_swarm.protocol.specs import RobotSpec
from embodied_swarm.settings import show
from embodied_swarm.world.floor import World
from embodied_swarm.world.routes import find_route

_PLANNED_SHARE = 0.2
"""Of the range of separation, about its middle. The rest is for errors and sudden stops."""
_DISC_SPACING = 0.28
"""Metres between the discs that cover the load, at most."""
_SPEED_SHARE = 0.8
"""Of a robot's top speeds. The rest is for feedback."""
_ACCEL_SHARE = 0.5
_TURN_RATE = 0.9
"""Radians a second, and a second squared: faster, a late command would turn it off its path."""
_ACCEL = 0.5
"""Metres a second squared, at most, for the same reason."""
_DETOUR = 8.0
"""Metres from the robots' own shortest routes within which a way for the load is sought."""


@dataclass(frozen=True, eq=False)
class Pair:
    robots: tuple[RobotSpec, RobotSpec]
    separation: tuple[float, float]
    load_width: float
    speed: float

    @cached_property
    def outline(self) -> Outline:
        """The load reaches from one centre to the other, with round ends."""
        gaps = math.ceil(self.separation[1] / _DISC_SPACING)
        shares = np.linspace(0, 1, gaps + 1)
        radii = np.full(gaps + 1, math.hypot(self.load_width, self.separation[1] / gaps) / 2)
        radii[[0, -1]] = np.maximum(radii[0], [robot.radius for robot in self.robots])
        return Outline(np.column_stack([1 - shares, shares]), radii)

    def obstruction(self, world: World, places: Sequence[complex]) -> str:
        """Why the robots cannot stand at `places` with the load; empty if they can."""
        gaps = self.outline.gaps(world.clearance, np.array(places))
        for robot, place in zip(self.robots, places, strict=True):
            if world.clearance_at(place) <= robot.radius:
                return f"{robot.name} would touch a wall at {show(place)}"
        if gaps.min() <= 0:
            return f"the load would touch a wall between {show(places[0])} and {show(places[1])}"
        return ""

    def routes(
        self, world: World, starts: Sequence[complex], goals: Sequence[complex]
    ) -> Iterator[tuple[ClearanceField | None, Points]]:
        """Routes for the load, the likeliest first, or `Infeasible`. It needs no CasADi."""
        if world.is_open:
            yield None, _swing(starts, goals)
            return
        if why := self.obstruction(world, starts) or self.obstruction(world, goals):
            raise Infeasible(why)
        own = []
        for robot, start, goal in zip(self.robots, starts, goals, strict=True):
            found = find_route(world, max(robot.radius, self.load_width / 2), start, goal)
            if found is None:
                raise Infeasible(f"{robot.name} has no route to {show(goal)} with the load")
            own.append([start, *found[1]])
        near = self.separation[1] + self.outline.radii.max() + 0.5
        any_found = False
        for band, gaps in ((near, [0.0]), (near + _DETOUR, [WALL_GAP, 0.0])):
            walls = ClearanceField(world, own, band)
            for gap in gaps:
                route = load_route(walls, self.outline, np.array(starts), np.array(goals), gap)
                if route is not None:
                    any_found = True
                    yield walls, route
                    break
        if not any_found:
            raise Infeasible("each robot has a route, but there is no room to take the load round")

    def plan(self, world: World, starts: Sequence[Pose], goals: Sequence[Pose]) -> list[Trajectory]:
        """A motion for each robot, at the same times. Raises `OptimalControlError`."""
        limits = [self._limits(robot) for robot in self.robots]
        ends = [[pose.position for pose in poses] for poses in (starts, goals)]
        middle, slack = sum(self.separation) / 2, (self.separation[1] - self.separation[0]) / 2
        lengths = [abs(b - a) for a, b in ends]
        low = min(middle - _PLANNED_SHARE * slack, min(lengths) - 0.002)
        high = max(middle + _PLANNED_SHARE * slack, max(lengths) + 0.002)

        def apart(places: Any) -> Any:
            offset = places[1] - places[0]
            return np.sqrt(offset @ offset + 1e-12)

        failures = []
        for walls, route in self.routes(world, *ends):
            trip = Trip(
                starts=starts,
                goals=goals,
                limits=limits,
                outline=self.outline,
                walls=walls,
                inequalities={"the separation": lambda xy: [low - apart(xy), apart(xy) - high]},
                penalty=lambda xy: 4 * ((apart(xy) - middle) / slack) ** 2,
            )
            try:
                return optimise(trip, follow_routes(route, starts, goals, limits))[0]
            except OptimalControlError as error:
                failures.append(error)
        raise failures[0]

    def _limits(self, robot: RobotSpec) -> Limits:
        speed = min(self.speed, _SPEED_SHARE * min(each.max_speed for each in self.robots))
        return Limits(
            speed=speed,
            reverse=min(speed, _SPEED_SHARE * robot.max_reverse),
            accel=min(_ACCEL_SHARE * robot.max_accel, _ACCEL),
            turn_rate=min(_SPEED_SHARE * robot.max_turn_rate, _TURN_RATE),
            turn_accel=min(_ACCEL_SHARE * robot.max_turn_accel, _TURN_RATE),
        )


def _swing(starts: Sequence[complex], goals: Sequence[complex]) -> Points:
    """The load's centre goes straight, while the load turns the short way round."""
    share = np.linspace(0, 1, 40)
    centres = ((1 - share) * sum(starts) + share * sum(goals)) / 2
    first, last = starts[1] - starts[0], goals[1] - goals[0]
    load = first * np.exp(share * cmath.log(last / first))
    return np.array([centres - load / 2, centres + load / 2], dtype=complex)
