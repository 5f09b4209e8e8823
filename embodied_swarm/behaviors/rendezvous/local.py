"""`method: local` on the robot: embodied descent on Σ cᵢ |x - rᵢ|, from bearings to the others."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from embodied_swarm.algorithms.rendezvous import moves, pull_on
from embodied_swarm.behavior_api.control import Intent, Task, View
from embodied_swarm.behaviors.rendezvous.cluster import ClusterController
from embodied_swarm.behaviors.rendezvous.homing import Homing
from embodied_swarm.geometry import Points, unit
from embodied_swarm.motion.drift import drift_gap, wary_roadmap
from embodied_swarm.motion.margins import arrival_speed
from embodied_swarm.motion.progress import ProgressChecker
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.world.routes import find_route, route_length

_LOOK_ROUND = 0.5
"""Seconds for which a robot first stands, so that all have sensed all at their starts."""
_COMPANY = 2.0
"""Standing gaps within which bodies count as one robot. They travel about this far apart."""
_SET_OFF = 1.1
"""A noisy robot at rest waits for a pull this much above the hold, or it would chatter."""
_LEVEL = 0.02
"""The share of the team's cost below which a pull is none: a fixed minimum has been reached."""
_ROUTE_PERIOD = 0.5
"""Seconds between looks at the routes to those behind walls."""
_STRIDE = 1.85
"""Body lengths for which a robot means to keep its direction."""
_DRAWN_IN = 4.0
"""Seconds in which those that it sees come no nearer, after which a robot that hears no coordinator
settles by itself."""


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


class DescendController(ClusterController[Descend]):
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        self._stride = _STRIDE * self._margins.body
        self._task: Descend | None = None
        self._begun = self._routed = -math.inf
        self._known: dict[str, complex] = {}
        """Where it takes itself and each robot that it has sensed to be."""
        self._places = np.zeros(0, dtype=complex)
        self._progress = ProgressChecker(
            self._margins.starting_tolerance, _DRAWN_IN * self._margins.patience
        )
        self._homing: Homing | None = None
        self._detours: dict[int, tuple[complex, float]] = {}
        """For each robot behind a wall, the corner on the way to it and the route's length."""
        self._moving = True

    def step(self, task: Descend, view: View) -> Intent:
        if task != self._task:
            self._adopt(task, view.now)
        looking = view.now - self._begun < _LOOK_ROUND
        if self._homing is not None:
            return self._homing.step(self.scene, view, task.meet_range)
        self._sense(task, view, task.dynamic or looking)
        if looking:
            return Intent(report=self.sense_links(view, task.meet_range))
        offsets = self._offsets(view)
        stalled = self._progress.update(view.now, float(np.abs(offsets).mean()))
        if stalled and not view.in_touch:
            costs = {self.robot.name: task.cost, **task.others}
            anchor = max(sorted(costs), key=costs.__getitem__)
            self._homing = Homing(self.robot, self.scene, anchor, task.others, self.links)
        pull, hold, stiffness = pull_on(offsets, self._costs, self._near)
        if not task.dynamic:
            hold = max(hold, _LEVEL * self._costs.sum())
        self._moving = moves(pull, hold * (1 if self._moving or self.robot.ideal else _SET_OFF))
        intent = (
            self._follow(pull, stiffness, offsets, view) if self._moving else Intent(state="idle")
        )
        return self._stop_short(intent, view, task.meet_range, self._outsiders)

    def _adopt(self, task: Descend, now: float) -> None:
        if self._task is None or not task.dynamic:
            self._begun = now
        self._task, self._moving, self._known, self._homing = task, True, {}, None
        self._outsiders = tuple(
            name for name in self.scene.robots if name not in (self.robot.name, *task.others)
        )

    def _sense(self, task: Descend, view: View, anew: bool) -> None:
        """Takes in where robots are: all of them `anew`, or else those that it has just found.

        One that it has never sensed does not pull.
        """
        sensed = {self.robot.name: view.position} | {
            name: track.position for name in task.others if (track := view.tracks.get(name))
        }
        count = len(self._known)
        self._known |= sensed if anew else {n: sensed[n] for n in sensed if n not in self._known}
        self._places = np.array(list(self._known.values()))
        if len(self._known) != count:
            self._weigh(task)

    def _weigh(self, task: Descend) -> None:
        robot, robots = self.robot, self.scene.robots
        self._routed = -math.inf
        self._progress.reset()
        self._costs = np.array([task.others.get(name, task.cost) for name in self._known])
        radii = robot.radius + np.array([robots[name].radius for name in self._known])
        # Within a step and a half, two robots would only jump over each other.
        gap = 1.5 * robot.max_speed / self.scene.rate
        if robot.radius:
            gap = _COMPANY * self._margins.standing_gap
        fixed = np.full(len(radii), min(gap, self._margins.waypoint_tolerance))
        self._near = radii + max(gap, task.meet_range) if task.dynamic else fixed

    def _offsets(self, view: View) -> Points:
        """To each robot. For one behind a wall: along the route's first leg, and as long as it."""
        offsets: Points = self._places - view.position
        if self.scene.world.is_convex:
            return offsets
        if view.now - self._routed >= _ROUTE_PERIOD:
            self._routed, self._detours = view.now, {}
            for index, place in enumerate(self._places.tolist()):
                # Routes run from the others to this robot, so they all share one cost field.
                found = find_route(self.scene.world, self.robot.radius, place, view.position)
                if found and len(route := found[1]) > 1:
                    back = (p for p in route[::-1] if abs(p - view.position) > self._stride / 2)
                    self._detours[index] = next(back, place), route_length(place, route)
        for index, (corner, length) in self._detours.items():
            offsets[index] = unit(corner - view.position) * length
        return offsets

    def _follow(self, pull: complex, stiffness: float, offsets: Points, view: View) -> Intent:
        robot, world, ahead = self.robot, self.scene.world, unit(pull)
        if not world.is_convex:
            roads = wary_roadmap(world, robot.radius, drift_gap(robot, self.scene, view))
            if not roads.is_clear(view.position, view.position + self._stride * ahead):
                # The pull leads at a wall. Take the route to whoever pulls most nearly that way.
                along = (offsets / ahead).real / (np.abs(offsets) + 1e-9)
                along[np.abs(offsets) <= self._near] = -np.inf
                routed = self._navigator.toward(view, complex(self._places[along.argmax()]))
                return routed if routed.state == "moving" else Intent(state="idle")
        # Weiszfeld's step, |D| / λ, is about half of the distance left to the minimum.
        step, slowest = abs(pull) / stiffness, 2 * self._margins.speed_uncertainty
        speed = min(robot.max_speed, max(arrival_speed(robot, self.scene, step), slowest))
        left = max(2 * step, self._stride)
        return Intent(ahead * speed, left, remaining=left)
