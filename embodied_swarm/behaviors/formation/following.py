"""A follower's half of `formation`: l-ψ or l-l control on its own tracks of its leaders."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from typing import NamedTuple

from embodied_swarm.algorithms.leader_following import (
    Leader,
    l_l,
    l_obstacle,
    l_psi,
    unicycle_command,
)
from embodied_swarm.behavior_api.control import Controller, Intent, Task, Track, View
from embodied_swarm.geometry import dot, heading_vector, unit, wrap
from embodied_swarm.motion.arrive import Arrive, ArriveController
from embodied_swarm.motion.goal_checker import HEADING_TOLERANCE
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.navigator import Navigator
from embodied_swarm.protocol.messages import Payload
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.world.routes import roadmap_for

_CASTOR = 0.463
"""Body lengths from the axle to the point that is steered: the thesis's d, 0.25 m on a Pioneer.
It is more where the robot drives over half of that within its latency, or it would weave."""
_SENSED_SHARE = 0.5
"""β: how much of a leader's velocity is taken from its track, and not from the plan. With a delay
τ, errors grow down a chain unless β² ≤ 1 − 2ατ."""
FRESH = 0.6
"""Seconds for which the track of an unseen leader is used. After that it is dead reckoning."""
_BLIND = 1.5
"""Seconds of dead reckoning after which it asks the coordinator where its place is."""
_ALIGNING = 4.0
"""Seconds over which a robot with only odometry learns how its compass differs from a leader's."""
WALL_REACH = 2.2
"""Body lengths beyond which a wall is ignored."""
_ONE_SIDED = 0.65
"""Body lengths from its place beyond which l-l might settle on the mirror image, so l-ψ is used."""
_ASTRAY, _BACK = 1.3, 0.46
"""Body lengths of error at which it finds its own route to its place, and at which it stops."""
_CATCHING_UP = 0.93
"""Body lengths a second by which it may then be faster than the lead."""
_AVERAGING = 0.5
"""Seconds over which a standing robot averages the sightings of its leaders."""


class Link(NamedTuple):
    """The set point relative to one leader, between centres."""

    leader: str
    length: float
    psi: float
    heading: float
    """The leader's planned heading, from which ψ is measured. Its actual one wavers, and each
    robot of a column would magnify that for the next."""
    rate: complex
    """The leader's planned motion for each metre that the lead robot drives."""


@dataclass(frozen=True)
class Follow(Task, tag="formation.follow"):
    """Keep a place beside one or two leaders."""

    yields, obstacle_range = False, WALL_REACH
    links: tuple[Link, ...]
    heading: float
    rate: complex
    """The place's planned motion for each metre that the lead robot drives."""
    turn: float
    """The same, of its heading."""
    pace: float
    """The lead robot's speed limit."""
    gain: float
    tolerance: float | None = None
    """Given once the formation stands: come to rest this near, and report `done`."""
    skew: float = 0.0
    """What it last reported as its skew, before it had other tasks."""
    most_skew: float | None = None
    """What odometry can explain. A leader that turns aside by itself must not pass for more."""
    hint: complex | None = None
    """Its place in the map frame, for a robot that has reported that it is blind."""

    @property
    def watch(self) -> tuple[str, ...]:
        return tuple(link.leader for link in self.links)

    def controller(self, robot: RobotSpec, scene: Scene) -> FollowController:
        return FollowController(robot, scene)


@dataclass(frozen=True)
class FollowReport(Payload, tag="formation.keeping"):
    """How well a follower keeps its place."""

    miss: complex
    """From the robot to its place."""
    lag: float
    """Metres that it has to make up. Keeping off a wall is no lag."""
    blind: bool
    skew: float
    """Radians from the plan's frame to its own, which drifts if it has only odometry."""


class FollowController(Controller[Follow]):
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        self._navigator, self._arrival = Navigator(robot, scene), ArriveController(robot, scene)
        self._drifts = scene.sensing.localization == "odometry" and not robot.ideal
        self._margins, self._skew = Margins.of(scene), 0.0
        self._place: complex | None = None
        self._stand: Arrive | None = None
        self._ticked = self._saw = -math.inf
        self._astray = self._rolling = self._settled = False

    def step(self, task: Follow, view: View) -> Intent:
        if self._place is None:
            self._skew = task.skew
        dt, self._ticked = min(view.now - self._ticked, FRESH), view.now
        seen = [
            (link, track)
            for link in task.links
            if (track := view.tracks.get(link.leader)) and track.age <= FRESH
        ]
        if seen:
            self._saw = view.now
            if task.tolerance is None:
                self._align(*seen[0], dt)
        if task.most_skew is not None:
            self._skew = min(max(self._skew, -task.most_skew), task.most_skew)
        place = self._find_place(task, view, seen, dt)
        blind = view.now - self._saw > _BLIND
        if blind and task.hint is None:
            return Intent(report=FollowReport(0j, _ASTRAY * self._margins.body, blind, self._skew))
        if task.tolerance is None:
            intent = self._drive(task, view, seen, place)
        else:
            intent = self._settle(task, task.tolerance, view, place)
        intent.report = FollowReport(place - view.position, intent.remaining, blind, self._skew)
        return intent

    def _align(self, link: Link, track: Track, dt: float) -> None:
        """Learns the skew from a leader that stands or drives straight, and so faces as planned."""
        driving = abs(track.velocity) > self._margins.speed_uncertainty
        steady = abs(track.turn_rate) < 0.15 and (track.rested > 1 or driving)
        error = wrap(track.heading - link.heading - self._skew)
        if self._drifts and steady and abs(error) < 0.6:
            self._skew += error * dt / _ALIGNING

    def _offset(self, link: Link) -> complex:
        return cmath.rect(link.length, link.psi + link.heading + self._skew)

    def _find_place(
        self, task: Follow, view: View, seen: list[tuple[Link, Track]], dt: float
    ) -> complex:
        if seen:
            place = sum(track.position + self._offset(link) for link, track in seen) / len(seen)
        elif task.hint is not None:
            place = task.hint
        elif self._place is None:
            place = view.position
        else:
            place = self._place + task.rate * heading_vector(self._skew) * task.pace * dt
        if task.tolerance is not None and self._place is not None and not self.robot.ideal:
            place = self._place + (place - self._place) * min(dt / _AVERAGING, 1.0)
        self._place = place
        return place

    def _drive(
        self, task: Follow, view: View, seen: list[tuple[Link, Track]], place: complex
    ) -> Intent:
        robot, turn, body = self.robot, heading_vector(self._skew), self._margins.body
        front = heading_vector(task.heading) * turn
        backwards = robot.max_reverse > 0 and dot(task.rate * turn, front) < 0
        d = (
            0.0
            if robot.holonomic
            else max(_CASTOR * body, 2 * task.pace * self.scene.latency(robot))
        )
        d = -d if backwards else d
        # The laws steer the castor. To put the centre on its place, the castor's is d further on.
        castor, nose = view.position + d * heading_vector(view.heading), d * front
        planned = (task.rate * turn + 1j * task.turn * nose) * task.pace
        leaders, wanted = [], []
        for link, track in seen:
            surprise = track.velocity - link.rate * turn * task.pace
            leaders.append(Leader(track.position, planned + _SENSED_SHARE * surprise))
            wanted.append(cmath.polar(self._offset(link) + nose))
        pulls = [l_psi(castor, a, *b, task.gain) for a, b in zip(leaders, wanted, strict=True)]
        lag = abs(place - view.position)
        velocity = planned + task.gain * (place + nose - castor)
        if pulls:
            velocity = sum(pulls) / len(pulls)
        if len(pulls) == 2 and lag < _ONE_SIDED * body:
            lengths = (wanted[0][0], wanted[1][0])
            velocity = l_l(castor, (leaders[0], leaders[1]), lengths, task.gain, velocity)
        walls = self.scene.world.walls_near(view.position, robot.radius + WALL_REACH * body)
        walls = [*walls, *view.obstacles]
        if walls and leaders:
            leader, length = leaders[0], wanted[0][0]
            skirting = self._skirt(castor, leader, length, min(walls, key=abs), task, velocity)
            if skirting != velocity:
                velocity, lag = skirting, min(lag, abs(abs(castor - leader.position) - length))
        self._astray = lag > body * (_BACK if self._astray else _ASTRAY)
        if self._astray:
            return self._catch_up(task, view, place)
        if robot.holonomic:
            return Intent(velocity, face=cmath.phase(front), avoid=False, remaining=lag)
        return Intent(twist=unicycle_command(velocity, view.heading, d), remaining=lag)

    def _skirt(
        self,
        castor: complex,
        leader: Leader,
        length: float,
        wall: complex,
        task: Follow,
        free: complex,
    ) -> complex:
        """`wall` is from the robot's centre, whose clearance is what counts."""
        clearance = self.robot.radius + self._margins.route_gap + self._margins.resolution / 4
        return l_obstacle(castor, leader, length, castor + wall, clearance, 2 * task.gain, free)

    def _catch_up(self, task: Follow, view: View, place: complex) -> Intent:
        """Makes for its place, or the nearest with room, round walls and robots."""
        world, body = self.scene.world, self._margins.body
        if not world.is_open:
            place = roadmap_for(world, self.robot.radius).nearest_free(place)
        lag = abs(place - view.position)
        ahead = unit(task.rate) * min(task.pace, _BACK * body)
        intent = self._navigator.toward(view, place + ahead, speed=task.pace + _CATCHING_UP * body)
        if intent.state != "moving":
            return Intent(remaining=0.0)  # A place that it cannot get to may yet come out again.
        intent.remaining = max(lag, intent.remaining - abs(ahead))
        return intent

    def _settle(self, task: Follow, tolerance: float, view: View, place: complex) -> Intent:
        robot, heading = self.robot, wrap(task.heading + self._skew)
        # Errors add up down the graph, so each robot takes only half of the tolerance.
        slack = 1e-4 if robot.ideal else tolerance / 2
        miss = (place - view.position) * heading_vector(-heading)
        askew = wrap(heading - view.heading)
        # Noise must not set it off again, or a long column would never be at rest all at once.
        self._settled &= abs(miss) < 1.6 * slack and abs(askew) < 2 * HEADING_TOLERANCE
        if self._settled:
            return Intent(state="done")
        rolls = not robot.holonomic and (robot.max_reverse or miss.real > 0)
        if self._stand is None and abs(1j * miss.imag if rolls else miss) > slack:
            self._stand = Arrive(place, heading, slack, circulate=False)
        if self._stand is not None:
            intent = self._arrival.step(self._stand, view)
            if intent.state != "done" and abs(self._stand.goal - place) < tolerance:
                return intent
            self._stand = None
            return Intent(remaining=abs(miss))
        # An error along its heading is rolled out, which saves turning round twice.
        self._rolling = bool(rolls) and abs(miss.real) > slack * (0.3 if self._rolling else 0.8)
        if abs(askew) > HEADING_TOLERANCE:
            return Intent(face=heading, remaining=abs(miss))
        if self._rolling:
            return Intent(twist=(task.gain * miss.real, askew), remaining=abs(miss))
        self._settled = self._margins.is_stopped(view.velocity)
        return Intent()
