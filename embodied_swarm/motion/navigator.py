"""Driving to a place by the shortest route, for any controller that needs to."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

from embodied_swarm.behavior_api.control import Intent, View
from embodied_swarm.geometry import cross, dot, unit
from embodied_swarm.motion.blockage import Blockage, find_blockage
from embodied_swarm.motion.drift import drift_gap, widen_route
from embodied_swarm.motion.margins import Margins, arrival_speed
from embodied_swarm.motion.path import Path
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.settings import show
from embodied_swarm.world.floor import Circle, World
from embodied_swarm.world.routes import find_route, route_length

_REPLAN_PERIOD = 0.5
"""Seconds between new routes, at least."""
_BEND_LENGTH = 1.3
"""Body lengths past a waypoint over which the sharpness of its bend is judged."""
_BEND_TIME, _GENTLEST_BEND = 0.5, 0.2
"""A robot takes a bend of one radian at the speed that it can shed in so many seconds. The
radians of the second are added to every bend, which bounds the speed on a slight one."""
_TURN_EARLY = 0.25
"""Seconds before it would come to a waypoint at which a robot turns for the next."""
_WATCHING, _NEAREST_WATCH = 3.0, 0.5
"""Body lengths short of a blockage at which a robot waits: if it sees it from there, and if not."""


class Navigator:
    """Keeps one robot's route over the map and the obstacle layer. The goal may change or move.

    If the layer leaves no route, the robot drives up to what blocks it, faces that, and waits.
    It goes on as soon as the place is seen to be free.
    """

    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        self._robot, self._scene, self._margins = robot, scene, Margins.of(scene)
        self._off_route = self._margins.passing_gap
        """Metres off its leg, or by which the goal has moved, at which it finds a new route."""
        self._world = scene.world
        self._route: list[complex] | None = None
        self._blockage: Blockage | None = None
        self._beyond_blockage = 0.0
        """Metres of the route that lie past the blockage."""
        self._goal = self._leg_start = complex(math.inf)
        self._planned, self._drift_gap = -math.inf, 0.0
        self._onward = self._bend_speed = 0.0
        self._waypoints: Sequence[complex] = ()
        self._passed = 0

    def toward(
        self,
        view: View,
        goal: complex,
        *,
        within: float = 0.0,
        speed: float | None = None,
        around: Sequence[Circle] = (),
    ) -> Intent:
        """Drives for `goal`, to stop `within` metres short of it. `stuck` if the map has no route.

        The route also goes `around` the bodies of robots that the caller knows will not move.
        """
        robot, world = self._robot, (view.world or self._scene.world).with_obstacles(around)
        if not speed or speed > robot.max_speed:
            speed = robot.max_speed
        if world.is_convex:
            leg, onward, last, self._blockage = goal - view.position, 0.0, True, None
        else:
            route = self._follow(view, world, goal)
            if route is None:
                return Intent(state="stuck", reason=f"it has no route to {show(goal)}")
            leg, onward, last = route[0] - view.position, self._onward, len(route) == 1
        length = abs(leg)
        # Round a corner, being near the goal is not yet being there.
        remaining = length - within if last else max(length + onward - within, length)
        if remaining <= 0.0:
            return Intent(state="done")
        speed = min(speed, arrival_speed(robot, self._scene, remaining))
        reach = remaining
        if not last:
            slowing = arrival_speed(robot, self._scene, length)
            speed = min(speed, math.hypot(self._bend_speed, slowing))
            reach = min(remaining, length + self._margins.waypoint_tolerance)
        intent = Intent(leg * (speed / length), reach, goal=goal, remaining=remaining)
        if self._blockage is not None and within < self._beyond_blockage:
            self._wait_at(self._blockage, view, length + onward - self._beyond_blockage, intent)
        return intent

    def through(self, view: View, waypoints: Sequence[complex]) -> Intent | None:
        """Drives past `waypoints` in turn, without slowing for any. None once all are passed."""
        if waypoints != self._waypoints:
            self._waypoints, self._passed = waypoints, 0
        near = self._margins.waypoint_tolerance
        for index, waypoint in enumerate(waypoints[self._passed :], self._passed + 1):
            if abs(waypoint - view.position) < near:
                self._passed = index
        if not (ahead := waypoints[self._passed :]):
            return None
        intent = self.toward(view, ahead[0], within=-near)
        intent.reach -= near
        intent.remaining = route_length(view.position, ahead)
        return intent

    def _wait_at(self, blockage: Blockage, view: View, metres: float, intent: Intent) -> None:
        """Changes `intent` to stop short of a blockage that is `metres` ahead, and to watch it."""
        body, offset = self._margins.body, blockage.place - view.position
        in_sight = self._world.mapped.in_sight(view.position, blockage.place)
        room = metres - body * (_WATCHING if in_sight else _NEAREST_WATCH)
        if room > self._margins.starting_tolerance:
            speed = min(abs(intent.velocity), arrival_speed(self._robot, self._scene, room))
            intent.velocity = unit(intent.velocity) * speed
        else:
            intent.velocity, intent.face = 0j, cmath.phase(offset)
        # Without a goal it is not taken for a robot in a deadlock, which others could clear.
        intent.goal = None
        intent.blocked = intent.reason = str(blockage)

    def _follow(self, view: View, world: World, goal: complex) -> list[complex] | None:
        route, position, off_route = self._route, view.position, self._off_route
        moved = abs(goal - self._goal)
        strayed = route is None or (
            abs(cross(unit(route[0] - self._leg_start), position - self._leg_start)) > off_route
            or dot(unit(route[0] - self._leg_start), position - self._leg_start) < -off_route
        )
        due = view.now - self._planned >= _REPLAN_PERIOD
        strayed = strayed or (due and drift_gap(self._robot, self._scene, view) != self._drift_gap)
        if (
            moved > 3 * off_route
            or (moved and self._robot.ideal)
            or (due and (strayed or moved > off_route or world is not self._world))
        ):
            route = self._plan(view, world, goal)
        if route is None:
            return None
        route[-1] = goal
        near = self._margins.starting_tolerance + _TURN_EARLY * abs(view.velocity)
        while len(route) > 1 and (
            abs(route[0] - position) < (1e-6 if self._robot.ideal else near)
            or dot(route[0] - self._leg_start, position - route[0]) > 0
        ):
            self._leg_start = route.pop(0)
            self._begin_leg(route)
        return route

    def _plan(self, view: View, world: World, goal: complex) -> list[complex] | None:
        found = find_route(world, self._robot.radius, view.position, goal)
        self._world, self._route, self._blockage = world, None, None
        self._goal, self._leg_start, self._planned = goal, view.position, view.now
        self._drift_gap = gap = drift_gap(self._robot, self._scene, view)
        if found is not None:
            roads, self._route = found
            if gap and roads.world is world:
                radius, step = self._robot.radius, self._margins.passing_gap
                self._route = widen_route(roads, radius, gap, step, view.position, self._route)
            self._begin_leg(self._route)
            if roads.world is not world:
                path = Path([view.position, *self._route])
                self._blockage = find_blockage(world, self._robot.radius, path)
                self._beyond_blockage = path.length - (self._blockage.arc if self._blockage else 0)
        return self._route

    def _begin_leg(self, route: list[complex]) -> None:
        self._onward = route_length(route[0], route[1:])
        far = _BEND_LENGTH * self._margins.body
        beyond = next((each for each in route if abs(each - route[0]) > far), route[-1])
        bend = abs(cmath.phase((beyond - route[0]) * (route[0] - self._leg_start).conjugate()))
        # However hard it brakes, it must not overshoot the waypoint in the second that it turns.
        brisk = min(_BEND_TIME * self._robot.max_accel, self._margins.waypoint_tolerance)
        self._bend_speed = 0.0 if self._robot.ideal else brisk / (_GENTLEST_BEND + bend)
