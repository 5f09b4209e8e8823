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
from embodied_swarm.motion.blockage import Blockage, find_blockage
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.optimal.clearance import ClearanceField
from embodied_swarm.motion.optimal.driving import Outline, Trip, optimise, planned_gap
from embodied_swarm.motion.optimal.initial_guess import follow_routes
from embodied_swarm.motion.optimal.trajectory import Limits, Trajectory, half_track
from embodied_swarm.motion.path import Path
from embodied_swarm.protocol.specs import RobotSpec
from embodied_swarm.settings import show
from embodied_swarm.world.floor import World
from embodied_swarm.world.routes import find_route

_PLANNED_SHARE = 0.2
"""Of the range of separation, about its middle. The rest is for errors and sudden stops."""
_DISC_SPACING = 7.0
"""Resolutions between the discs that cover the load, at most."""
_SPEED_SHARE = 0.8
"""Of a robot's top speeds. The rest is for feedback."""
_ACCEL_SHARE = 0.5
"""The same, of its accelerations."""
_TURN_RATE = 0.9
"""Radians a second, and a second squared: faster, a late command would turn it off its path."""
_ACCEL = 12.5
"""Resolutions a second squared, at most, for the same reason."""
_DETOUR = 15.0
"""Body lengths from the robots' own shortest routes within which one for the load is sought."""


@dataclass(frozen=True, eq=False)
class Pair:
    robots: tuple[RobotSpec, RobotSpec]
    separation: tuple[float, float]
    load_width: float
    speed: float
    margins: Margins

    @cached_property
    def outline(self) -> Outline:
        """The load reaches from one centre to the other, with round ends."""
        gaps = math.ceil(self.separation[1] / (_DISC_SPACING * self.margins.resolution))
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

    def blockage(self, world: World, positions: Points) -> Blockage | None:
        """Where the obstacle layer stops robots that are to pass `positions`, of shape (2, k)."""
        # A plan may pass nearer than a route does. Only what safety would not pass blocks it.
        slack = self.margins.wall_gap - self.margins.margin
        discs = zip(self.outline.radii.tolist(), self.outline.weights @ positions, strict=True)
        found = (find_blockage(world, radius - slack, Path(points)) for radius, points in discs)
        return min(filter(None, found), key=lambda each: each.arc, default=None)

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
        margins = self.margins
        near = self.separation[1] + self.outline.radii.max() + margins.body
        far = near + _DETOUR * margins.body
        any_found = False
        for band, gaps in ((near, [0.0]), (far, [planned_gap(margins), 0.0])):
            walls = ClearanceField(world, margins, own, band)
            for gap in gaps:
                route = load_route(
                    walls, margins, self.outline, np.array(starts), np.array(goals), gap
                )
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
        ease = self.margins.resolution / 20  # So that the ends are not on the constraint's edge.
        low = min(middle - _PLANNED_SHARE * slack, min(lengths) - ease)
        high = max(middle + _PLANNED_SHARE * slack, max(lengths) + ease)

        def apart(places: Any) -> Any:
            offset = places[1] - places[0]
            return np.sqrt(offset @ offset + 1e-12)

        failures = []
        for walls, route in self.routes(world, *ends):
            trip = Trip(
                starts=starts,
                goals=goals,
                limits=limits,
                margins=self.margins,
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
            accel=min(_ACCEL_SHARE * robot.max_accel, _ACCEL * self.margins.resolution),
            turn_rate=min(_SPEED_SHARE * robot.max_turn_rate, _TURN_RATE),
            turn_accel=min(_ACCEL_SHARE * robot.max_turn_accel, _TURN_RATE),
            half_track=half_track(self.margins),
        )


def _swing(starts: Sequence[complex], goals: Sequence[complex]) -> Points:
    """The load's centre goes straight, while the load turns the short way round."""
    share = np.linspace(0, 1, 40)
    centres = ((1 - share) * sum(starts) + share * sum(goals)) / 2
    first, last = starts[1] - starts[0], goals[1] - goals[0]
    load = first * np.exp(share * cmath.log(last / first))
    return np.array([centres - load / 2, centres + load / 2], dtype=complex)
