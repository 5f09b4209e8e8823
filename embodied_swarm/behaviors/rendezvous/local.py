"""`method: local` on the robot: embodied descent on Σ cᵢ |x - rᵢ|, from bearings to the others."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from embodied_swarm.algorithms.rendezvous import moves, pull_on
from embodied_swarm.behavior_api.control import Controller, Intent, Task, View
from embodied_swarm.behaviors.rendezvous.cluster import Linker
from embodied_swarm.geometry import Points, unit
from embodied_swarm.motion.navigator import Navigator
from embodied_swarm.protocol.specs import RobotSpec, Scene, speed_to_stop_within
from embodied_swarm.world.routes import roadmap_for, route_length

_LOOK_ROUND = 0.5
"""Seconds for which a robot first stands, so that all have sensed all at their starts."""
_COMPANY = 0.8
"""Metres of gap within which bodies count as one robot. They travel about this far apart."""
_SET_OFF = 1.1
"""A noisy robot at rest waits for a pull this much above the hold, or it would chatter."""
_LEVEL = 0.02
"""The share of the team's cost below which a pull is none: a fixed minimum has been reached."""
_ROUTE_PERIOD = 0.5
"""Seconds between looks at the routes to those behind walls."""
_STRIDE = 1.0
"""Metres for which a robot means to keep its direction."""
_SLOWEST = 0.25
"""Metres a second."""


@dataclass(frozen=True)
class Descend(Task, tag="rendezvous.descend"):
    """Its own cost, and those of the others. No place is sent: each robot finds its own way."""

    yields = False
    cost: float
    others: Mapping[str, float]
    dynamic: bool
    meet_range: float

    @property
    def watch(self) -> tuple[str, ...]:
        return tuple(self.others)

    def controller(self, robot: RobotSpec, scene: Scene) -> DescendController:
        return DescendController(robot, scene)


class DescendController(Controller[Descend]):
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        self._navigator, self._linker = Navigator(robot, scene), Linker(robot, scene)
        self._task: Descend | None = None
        self._begun = self._routed = -math.inf
        self._places = np.zeros(0, dtype=complex)
        self._detours: dict[int, tuple[complex, float]] = {}
        """For each robot behind a wall, the corner on the way to it and the route's length."""
        self._moving = True

    def step(self, task: Descend, view: View) -> Intent:
        if task != self._task:
            self._adopt(task, view.now)
        looking = view.now - self._begun < _LOOK_ROUND
        if task.dynamic or looking or not len(self._places):
            self._places = np.array([self._sensed(name, view) for name in self._names])
        if looking:
            return Intent(report=self._linker.update(view, task.meet_range))
        offsets = self._offsets(view)
        pull, hold, stiffness = pull_on(offsets, self._costs, self._near)
        if not task.dynamic:
            hold = max(hold, _LEVEL * self._costs.sum())
        self._moving = moves(pull, hold * (1 if self._moving or self.robot.ideal else _SET_OFF))
        intent = (
            self._follow(pull, stiffness, offsets, view) if self._moving else Intent(state="idle")
        )
        return self._linker.stop_short(intent, view, task.meet_range, self._outsiders)

    def _adopt(self, task: Descend, now: float) -> None:
        robot, robots = self.robot, self.scene.robots
        if self._task is None or not task.dynamic:
            self._begun = now
        self._task, self._routed, self._moving = task, -math.inf, True
        self._costs = np.array([task.cost, *task.others.values()])
        self._names = (robot.name, *task.others)
        self._outsiders = tuple(name for name in robots if name not in self._names)
        radii = robot.radius + np.array([robots[name].radius for name in self._names])
        # Within a step and a half, two robots would only jump over each other.
        gap = _COMPANY if robot.radius else 1.5 * robot.max_speed / self.scene.rate
        self._near = (
            radii + max(gap, task.meet_range) if task.dynamic else radii * 0 + min(gap, 0.3)
        )

    def _sensed(self, name: str, view: View) -> complex:
        if name == self.robot.name:
            return view.position
        track = view.tracks.get(name)
        # For a robot that it has never seen, all it has is the start in the mission file.
        return track.position if track else self.scene.robots[name].start.position

    def _offsets(self, view: View) -> Points:
        """To each robot. For one behind a wall: along the route's first leg, and as long as it."""
        offsets: Points = self._places - view.position
        if self.scene.world.is_convex:
            return offsets
        if view.now - self._routed >= _ROUTE_PERIOD:
            self._routed, self._detours = view.now, {}
            roads = roadmap_for(self.scene.world, self.robot.radius)
            for index, place in enumerate(self._places.tolist()):
                # Routes run from the others to this robot, so they all share one cost field.
                route = roads.route(place, view.position)
                if route and len(route) > 1:
                    back = (each for each in route[::-1] if abs(each - view.position) > _STRIDE / 2)
                    self._detours[index] = next(back, place), route_length(place, route)
        for index, (corner, length) in self._detours.items():
            offsets[index] = unit(corner - view.position) * length
        return offsets

    def _follow(self, pull: complex, stiffness: float, offsets: Points, view: View) -> Intent:
        robot, world, way = self.robot, self.scene.world, unit(pull)
        if not world.is_convex:
            roads = roadmap_for(world, robot.radius)
            if not roads.is_clear(view.position, view.position + _STRIDE * way):
                # The pull leads at a wall. Take the route to whoever pulls most nearly that way.
                along = (offsets / way).real / (np.abs(offsets) + 1e-9)
                along[np.abs(offsets) <= self._near] = -np.inf
                routed = self._navigator.toward(view, complex(self._places[along.argmax()]))
                return routed if routed.state == "moving" else Intent(state="idle")
        # Weiszfeld's step, |D| / λ, falls short of the way left to the minimum.
        left = 2 * abs(pull) / stiffness
        braking = speed_to_stop_within(left, robot.max_accel / 2, 2 * self.scene.latency(robot))
        speed = min(robot.max_speed, max(braking, _SLOWEST))
        return Intent(way * speed, max(left, _STRIDE), remaining=max(left, _STRIDE))
