"""The robot's half of `carry`: track the plan, and keep the range to the partner.

Robots share no clock. Each has its own phase, the time along the plan, which it slows or stops
when it falls behind, when its own motion would strain the load, or when it is told that it leads.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from embodied_swarm.behavior_api.control import Controller, Intent, Task, View
from embodied_swarm.geometry import dot, heading_vector, unit, wrap
from embodied_swarm.motion.goal_checker import HEADING_TOLERANCE
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.messages import Payload
from embodied_swarm.protocol.specs import RobotSpec, Scene

_ALONG_GAIN = 1.5
"""Per second. This and the next are as high as a command that acts 0.25 s late allows."""
_HEADING_GAIN = 2.2
_ACROSS_GAIN = 0.16
"""Radians of steering for each resolution beside the path, once the robot rolls."""
_RANGE_GAIN = 0.7
"""Metres by which a robot aims towards its partner for each metre of stretch."""
_DRIFT_GAIN = 0.1
"""The same for each resolution driven, summed: it takes out the drift between two odometries."""
_DRIFT_LEAK = 0.04
"""The share of that sum that is forgotten in each resolution driven, unless poses drift."""
_STRAIN = (0.375, 1.0)
"""Resolutions of stretch at which a robot that would add to it begins to slow, and stands."""
_LAG = (0.75, 2.0)
"""The same, for resolutions behind its own place in the plan."""
_LEAD = (0.1, 0.8)
"""The same, for seconds of phase ahead of its partner."""
_PICK_UP = 1.0
"""Seconds from standing to the full pace."""
_GENTLE = 4.25
"""Resolutions a second. Above this speed, the steering gains fall and `_STRAIN` and `_LAG` grow
with it, so that the control loops get no quicker. With late commands, quicker ones weave."""
_UNSEEN = 0.7
"""Seconds without sight or word of the partner after which it stands."""
_FINAL_APPROACH = 3.0
"""Seconds for which it may close the last errors at the end."""


class Knot(NamedTuple):
    """One moment of one robot's plan."""

    position: complex
    heading: float
    speed: float
    turn_rate: float
    separation: float
    grasp: complex
    """Newtons on the load: towards the partner, + i·to the left of that."""


@dataclass(frozen=True)
class Stretch:
    """The next few seconds of a plan. All of it would be too much to repeat in each order."""

    plan: float
    """The plan's name: the time at which it was made."""
    first: int
    """How many knots of the plan come before these."""
    spacing: float
    """Seconds between knots."""
    knots: tuple[Knot, ...]
    duration: float
    """Of the whole plan."""
    goal: complex

    def at(self, phase: float) -> Knot:
        place = min(max(phase / self.spacing - self.first, 0.0), len(self.knots) - 1.0)
        index = min(int(place), len(self.knots) - 2)
        pairs = zip(self.knots[index], self.knots[index + 1], strict=True)
        return Knot._make(a + (place - index) * (b - a) for a, b in pairs)


@dataclass(frozen=True)
class Bear(Task, tag="carry.bear"):
    """Hold the load with `partner`; and if there is a `stretch`, drive along it."""

    yields = False
    partner: str
    squeeze: float
    """Newtons that hold the load at rest."""
    stretch: Stretch | None = None
    lead: float = 0.0
    """Seconds by which its phase was last heard to be ahead of its partner's."""
    blocked: str = ""
    """What the pair waits for, if the obstacle layer leaves it no route."""

    @property
    def watch(self) -> tuple[str, ...]:
        return (self.partner,)

    def controller(self, robot: RobotSpec, scene: Scene) -> BearController:
        return BearController(robot, scene)


@dataclass(frozen=True)
class Borne(Payload, tag="carry.borne"):
    """A robot's report."""

    plan: float | None
    phase: float
    separation: float
    """As it senses it."""
    miss: float | None = None
    """Metres from its place in the plan, once it has ended or given up that plan."""


class BearController(Controller[Bear]):
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        super().__init__(robot, scene)
        self._margins = Margins.of(scene)
        self._drifts = scene.sensing.localization == "odometry"
        self._delay = scene.latency(robot) - 0.5 / scene.rate
        # At a low control rate, the gains fall with the delay.
        self._stiffness = min(0.2 / self._delay, 1.0)
        self._patience = max(_UNSEEN, 2.5 / scene.rate)
        self._now = -math.inf
        self._plan: float | None = None
        self._phase = self._pace = self._settled = 0.0
        self._shift = 0j
        """From the plan to where the partner's range says that it should drive."""
        self._miss: float | None = None

    def step(self, task: Bear, view: View) -> Intent:
        dt, self._now = view.now - self._now, view.now
        if dt > 4 / self.scene.rate:
            dt = self._pace = 0.0  # It has been held, and stands.
        partner, stretch = view.tracks.get(task.partner), task.stretch
        if partner is None or partner.age > self._patience:
            self._pace = 0.0
            return Intent(reason=f"it cannot sense {task.partner}")
        offset = partner.position - view.position
        intent, grasp = Intent(blocked=task.blocked, reason=task.blocked), complex(task.squeeze)
        if stretch is not None and stretch.plan != self._plan:
            self._plan, self._phase, self._pace, self._settled = stretch.plan, 0.0, 0.0, 0.0
            self._shift = view.position - stretch.knots[0].position
            # A controller that has restarted does not know how far it had come.
            self._miss = self._margins.waypoint_tolerance if stretch.first else None
        if stretch is None or self._miss is not None:
            self._pace = 0.0
        else:
            self._phase = min(self._phase + self._pace * dt, stretch.duration)
            intent = self._track(stretch, task.lead, view, offset, dt)
            grasp += self._pace**2 * (stretch.at(self._phase).grasp - grasp)
        intent.grasp = grasp * unit(offset) * heading_vector(-view.heading)
        intent.report = Borne(self._plan, self._phase, abs(offset), self._miss)
        return intent

    def _track(
        self, stretch: Stretch, lead: float, view: View, offset: complex, dt: float
    ) -> Intent:
        knot, toward = stretch.at(self._phase), unit(offset)
        margins, resolution = self._margins, self._margins.resolution
        strain = abs(offset) - knot.separation
        haste = max(abs(knot.speed) / (_GENTLE * resolution), 1.0)
        driven = self._pace * abs(knot.speed) * dt / resolution
        self._shift += driven * _DRIFT_GAIN / haste * strain * toward
        if not self._drifts:
            self._shift *= 1 - _DRIFT_LEAK * driven
        error = knot.position + self._shift - view.position
        # The sign of the speed, which fades out below a resolution a second.
        rolling = knot.speed / math.hypot(knot.speed, resolution)
        travel = rolling * heading_vector(knot.heading)
        pace = min(
            _easing(-strain * dot(travel, toward) / (haste * resolution), _STRAIN),
            _easing(dot(error, travel) / (haste * resolution), _LAG),
            _easing(lead, _LEAD),
        )
        # The phase slows no faster than the robot can brake, or the robot would overrun its place.
        slowest = self._pace - self.robot.max_accel * dt / (abs(knot.speed) + 1e-9)
        self._pace = min(max(pace, slowest), self._pace + dt / (haste * _PICK_UP))
        aim = (error + _RANGE_GAIN * strain * toward) * heading_vector(-view.heading)
        turn = wrap(knot.heading - view.heading)
        ended = self._phase >= stretch.duration
        self._settled += dt * ended
        there = abs(aim.real) < margins.stopping_tolerance / 2 and abs(turn) < HEADING_TOLERANCE / 2
        if abs(error) > margins.waypoint_tolerance or (
            ended
            and ((there and margins.is_stopped(view.velocity)) or self._settled > _FINAL_APPROACH)
        ):
            self._miss = abs(error if self._drifts else knot.position - view.position)
            return Intent()
        coming = stretch.at(self._phase + self._pace * self._delay)
        turn += rolling * math.atan(self._stiffness * _ACROSS_GAIN / haste * aim.imag / resolution)
        twist = (
            self._pace * coming.speed + self._stiffness * _ALONG_GAIN * aim.real,
            self._pace * coming.turn_rate + self._stiffness * _HEADING_GAIN * turn,
        )
        if self._pace == 0.0 and lead >= _LEAD[1]:
            twist = (0.0, 0.0)
        # With a goal, a robot that stands in its way is sent aside.
        left = abs(stretch.goal - view.position)
        return Intent(twist=twist, goal=stretch.goal if pace < 0.5 else None, remaining=left)


def _easing(amount: float, span: tuple[float, float]) -> float:
    """1 below the span, falling to 0 at its top."""
    return min(max((span[1] - amount) / (span[1] - span[0]), 0.0), 1.0)
