"""Driving to a place by the shortest route, for any controller that needs to."""

from __future__ import annotations

import cmath
import math

from embodied_swarm.behaviors.control import Intent, View
from embodied_swarm.geometry import cross, dot, unit
from embodied_swarm.protocol.specs import RobotSpec, Scene, speed_to_stop_within, stopping_distance
from embodied_swarm.settings import show
from embodied_swarm.world.routes import find_route, route_length

_GENTLE = 0.75
"""The share of its braking that a robot plans to use, which leaves safety the rest."""
_OFF_ROUTE = 0.2
"""Metres off its leg, or by which the goal has moved, at which a robot finds a new route."""
_REPLAN_PERIOD = 0.5
"""Seconds between new routes, at least."""
_BEND_LENGTH = 0.7
"""Metres past a waypoint over which the sharpness of its bend is judged."""


class Navigator:
    """Keeps one robot's route. The goal may change or move between calls."""

    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        self._robot, self._world = robot, scene.world
        self._braking, self._latency = _GENTLE * robot.max_accel, scene.latency(robot)
        self._run_out = stopping_distance(robot.max_speed, self._braking, self._latency)
        self._route: list[complex] | None = None
        self._goal = self._leg_start = complex(math.inf)
        self._planned = -math.inf
        self._onward = self._bend_speed = 0.0

    def toward(
        self, view: View, goal: complex, *, within: float = 0.0, speed: float | None = None
    ) -> Intent:
        """Drives for `goal`, to stop `within` metres short of it. `stuck` if there is no route."""
        if not speed or speed > self._robot.max_speed:
            speed = self._robot.max_speed
        if self._world.is_convex:
            leg, onward, last = goal - view.position, 0.0, True
        else:
            route = self._follow(view, goal)
            if route is None:
                return Intent(state="stuck", reason=f"it has no route to {show(goal)}")
            leg, onward, last = route[0] - view.position, self._onward, len(route) == 1
        length = abs(leg)
        # Round a corner, being near the goal is not yet being there.
        remaining = length - within if last else max(length + onward - within, length)
        if remaining <= 0.0:
            return Intent(state="done")
        if remaining < self._run_out:
            speed = min(speed, speed_to_stop_within(remaining, self._braking, self._latency))
        if not last:
            slowing = speed_to_stop_within(length, self._braking, self._latency)
            speed = min(speed, math.hypot(self._bend_speed, slowing))
        reach = remaining if last else min(remaining, length + 0.3)
        return Intent(leg * (speed / length), reach, goal=goal, remaining=remaining)

    def _follow(self, view: View, goal: complex) -> list[complex] | None:
        route, position = self._route, view.position
        moved = abs(goal - self._goal)
        strayed = route is None or (
            abs(cross(unit(route[0] - self._leg_start), position - self._leg_start)) > _OFF_ROUTE
            or dot(unit(route[0] - self._leg_start), position - self._leg_start) < -_OFF_ROUTE
        )
        due = view.now - self._planned >= _REPLAN_PERIOD
        if (
            moved > 3 * _OFF_ROUTE
            or (moved and self._robot.ideal)
            or (due and (strayed or moved > _OFF_ROUTE))
        ):
            found = find_route(self._world, self._robot.radius, position, goal)
            route = self._route = None if found is None else found[1]
            self._goal, self._leg_start, self._planned = goal, position, view.now
            if route is not None:
                self._begin_leg(route)
        if route is None:
            return None
        route[-1] = goal
        near = 1e-6 if self._robot.ideal else 0.15 + 0.25 * abs(view.velocity)
        while len(route) > 1 and (
            abs(route[0] - position) < near
            or dot(route[0] - self._leg_start, position - route[0]) > 0
        ):
            self._leg_start = route.pop(0)
            self._begin_leg(route)
        return route

    def _begin_leg(self, route: list[complex]) -> None:
        self._onward = route_length(route[0], route[1:])
        beyond = next((each for each in route if abs(each - route[0]) > _BEND_LENGTH), route[-1])
        bend = abs(cmath.phase((beyond - route[0]) * (route[0] - self._leg_start).conjugate()))
        self._bend_speed = 0.0 if self._robot.ideal else 0.3 / (0.2 + bend)
