"""The last stage: slows a command until the robot can brake clear of all that it knows of.

Each wall and each neighbour gives a half-plane constraint, with a unit normal n that points at
it and a distance d to its edge. A command of speed v along the unit vector u is passed only if

    (v ε + v² / 2b) (u · n) ≤ d

for every one of them: the robot's whole stopping path lies inside. Here ε is the latency from a
measurement to the end of the command that answers it, and b is the braking that is counted on.

d is the robot's share of the gap that is left once the margin and the uncertainty are taken off.
A wall leaves the robot all of that gap. Two robots take half each, unless the other is leaving,
or is already coming too fast to stop in its half.

A person does not brake, and may come from any side at up to V, `safety.obstacle_speed`. The robot
must be at rest before one could reach it, which Mitsch, Ghorbal, Vogelbacher and Platzer call
passive safety. So for the gap g to anything that has been seen moving,

    v² / 2b + V v / b + ε (v + V) ≤ g

Here g is measured to where that may be by the next scan, and v includes the acceleration that this
command asks for.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

from embodied_swarm.behavior_api.control import Track
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.specs import (
    RobotSpec,
    Scene,
    speed_to_stop_within,
    stopping_distance,
)
from embodied_swarm.robot.base_response import Lag
from embodied_swarm.robot.drive import Twist

_BRAKING = 0.9
"""The share of a base's braking that is counted on."""
_CUSHION = 1.25
"""Resolutions outside the margin that a robot at speed leaves unused, against noise."""
_CREEP_SHARE = 0.3
"""The share of a gap that a stopping path may always use, so a robot can creep into the cushion."""
_LAG_STEP = 0.2
"""Seconds."""
_BEHIND = -0.8
"""The cosine of the bearing beyond which no turn can bring a stopping path towards a robot."""

_HalfPlane = tuple[complex, float, "Track | None"]
"""The conjugate of n in the robot's frame; d; and the robot that it is for, or None for a wall."""


class Safety:
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        margins = Margins.of(scene)
        self._robot, self._speed_uncertainty = robot, margins.speed_uncertainty
        self._dt, self._least_latency = 1 / scene.rate, scene.latency(robot)
        self._obstacle_speed = scene.safety.obstacle_speed
        self._braking = _BRAKING * robot.max_accel
        # A robot with no body senses exactly. It keeps only what rounding needs.
        self._keep_off = robot.radius + margins.margin if robot.radius else margins.margin / 20
        self._cushion = _CUSHION * margins.resolution if robot.radius else 0.0
        # A base that is slowing is faster than its command for two ticks, and so covers up to
        # 2 a dt² more than the stopping path. At a low rate, that is more than the cushion.
        overrun = 2 * min(robot.max_accel * self._dt, robot.max_speed) * self._dt
        self._reserve = max(self._cushion, overrun) if robot.radius else 0.0
        self._two_radii = robot.radius + max(each.radius for each in scene.robots.values())
        self._sight = math.inf if scene.sensing.share_poses else scene.sensing.fiducials.range
        self.allow_for(Lag())
        self.cause = ""
        """What slowed the last command: a robot's name, "a wall", or nothing."""

    def allow_for(self, lag: Lag) -> None:
        """Takes the base's lag. Team-mates are taken to have the same."""
        self._latency, self._turning_lag = self._least_latency + lag.driving, lag.turning
        # The world keeps the walls near a place for each reach, so there should be few reaches.
        latency = self._least_latency + math.ceil(lag.driving / _LAG_STEP) * _LAG_STEP
        stopping = stopping_distance(self._robot.max_speed, self._braking, latency)
        self.wall_reach = self._keep_off + self._reserve + stopping
        """Metres beyond which a wall cannot matter."""

    def stopping_distance(self, speed: float) -> float:
        return stopping_distance(speed, self._braking, self._latency)

    def passive_limit(self, wanted: Twist, room: float) -> Twist:
        """`wanted`, slowed so that the robot rests before a person `room` from its centre comes."""
        (velocity, turn_rate), robot, fastest = wanted, self._robot, self._obstacle_speed
        gap = room - self._keep_off - self._reserve - fastest * self._latency
        speed = speed_to_stop_within(gap, self._braking, self._latency + fastest / self._braking)
        if abs(velocity) > speed:
            velocity *= speed / abs(velocity)
        turning = _BRAKING * robot.max_turn_accel * max(gap, 0.0) / max(fastest, 1e-9)
        return velocity, min(max(turn_rate, -turning), turning)

    def limit(
        self,
        wanted: Twist,
        moving: Twist,
        heading: float,
        bodies: Sequence[Track],
        horizon: float,
        walls: Sequence[complex],
        wall_uncertainty: float,
        seen: float = math.inf,
    ) -> Twist:
        """`moving` is what the base does now. Beyond `horizon` there may be unknown robots, and
        so there may beyond the metres of its path that it has `seen`."""
        self.cause = ""
        (velocity, turn_rate), (coasting, turning) = wanted, moving
        speed, pace = abs(velocity), abs(coasting)
        if not speed and not pace:
            return wanted  # A disc that turns on the spot sweeps nothing.
        need = stopping_distance(speed if speed > pace else pace, self._braking, self._latency)
        way, facing = velocity / speed if speed else coasting / pace, cmath.rect(1.0, heading)
        constraints = self._wall_constraints(facing, need, walls, wall_uncertainty) if walls else []
        known = math.inf
        if self._robot.radius:
            swing = self._widest_swing(turn_rate, turning)
            constraints += self._robot_constraints(facing, way, swing, need, bodies)
            # A robot that it does not know of yet will want half of the gap between them.
            known = ((horizon if horizon < self._sight else self._sight) - self._two_radii) / 2
            known = known if known > self._cushion else self._cushion
            known = known if known < seen else seen
        if not constraints and need <= known:
            return wanted
        allowed = self._top_speed(way, constraints, known)
        slowest = pace - self._robot.max_accel * self._dt
        if self._robot.holonomic:
            if allowed < speed and allowed < slowest:
                return (0j, turn_rate)  # The base brakes along the path cleared before.
        elif turn_rate or turning:
            turned = self._top_speed(way * self._swing(turn_rate, turning), constraints, known)
            if turned < slowest:
                # It is too fast for where the turn leads, so it goes straight on if that is better.
                straight = self._top_speed(way * self._swing(0.0, turning), constraints, known)
                if straight > turned:
                    turn_rate, turned = 0.0, straight
            allowed = min(allowed, turned)
        if allowed >= speed:
            self.cause = ""
            return (velocity, turn_rate)
        return (way * allowed, turn_rate)

    def _swing(self, turn_rate: float, turning: float) -> complex:
        """How far the heading turns if this command is followed by a stop."""
        angle = (turning + turn_rate) * self._dt + turning * self._turning_lag
        return cmath.rect(
            1.0, angle + turn_rate * abs(turn_rate) / (2 * self._robot.max_turn_accel)
        )

    def _widest_swing(self, turn_rate: float, turning: float) -> float:
        """Radians that `_swing` does not exceed, with this command's turn or without it."""
        rate, dt = abs(turn_rate), self._dt
        braking = rate / (2 * self._robot.max_turn_accel)
        return abs(turning) * (dt + self._turning_lag) + rate * (dt + braking)

    def _top_speed(self, way: complex, constraints: Sequence[_HalfPlane], longest: float) -> float:
        """The greatest v along the unit vector `way`, for a stopping path of at most `longest`."""
        for normal, distance, body in constraints:
            toward = (way * normal).real
            if toward > 1e-9 and longest * toward > distance:
                longest = distance / toward
                self.cause = "a wall" if body is None else body.spec.name
        if longest > 1e9:
            return math.inf
        return speed_to_stop_within(longest, self._braking, self._latency)

    def _usable(self, gap: float) -> float:
        """The part of a gap outside the margin that a stopping path may take up."""
        most, creep = gap - self._reserve, _CREEP_SHARE * gap
        return 0.0 if gap < 0.0 else most if most > creep else creep

    def _wall_constraints(
        self, facing: complex, need: float, walls: Sequence[complex], uncertainty: float
    ) -> list[_HalfPlane]:
        """Those that a stopping path of `need` metres could break."""
        constraints: list[_HalfPlane] = []
        for wall in walls:
            distance = abs(wall)
            room = self._usable(distance - self._keep_off - uncertainty)
            if room < need and distance:
                constraints.append((wall.conjugate() * facing / distance, room, None))
        return constraints

    def _robot_constraints(
        self, facing: complex, way: complex, swing: float, need: float, bodies: Sequence[Track]
    ) -> list[_HalfPlane]:
        """Those that a stopping path of `need` metres could break, within `swing` radians of `way`.

        A turn adds no more than its angle to u · n, so most robots abreast or behind drop out.
        """
        constraints: list[_HalfPlane] = []
        course = facing * way
        for body in bodies:
            distance, offset = body.distance, body.offset
            if not distance or (cosine := (course / offset).real * distance) < _BEHIND:
                continue
            toward = cosine + swing + body.bearing_doubt
            if toward <= 0.0 or not (radius := body.spec.radius):
                continue
            room = self._share(self._usable(distance - self._keep_off - radius - body.doubt), body)
            if room < need and room < need * toward:
                normal = facing * distance / offset
                if body.bearing_doubt:
                    # It may lie nearer to the course than it seems, which matters when abreast.
                    off = cmath.phase(way * normal)
                    normal *= cmath.rect(
                        1.0, -math.copysign(min(abs(off), body.bearing_doubt), off)
                    )
                constraints.append((normal, room, body))
        return constraints

    def _share(self, gap: float, other: Track) -> float:
        """This robot's part of `gap`, which leaves `other` what it needs to stop."""
        leaving, unsure = (
            (other.velocity / other.offset).real * other.distance,
            self._speed_uncertainty,
        )
        if leaving > unsure:
            # One that is surely leaving needs none of the gap, and adds its own braking distance.
            sure = leaving - unsure
            own = gap if sure > unsure else gap / 2 * (1.0 + sure / unsure)
            return own + sure * sure / (2 * other.spec.max_accel)
        if leaving < 0.0:
            seconds = self._latency + (abs(other.velocity) + unsure) / (2 * other.spec.max_accel)
            if (left := gap + leaving * seconds) < gap / 2:
                return left if left > 0.0 else 0.0
        return gap / 2
