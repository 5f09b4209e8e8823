"""Slows a robot until it can brake without breaking a link: the mirror of the safety stage.

Each bound's slack is shared between the link's ends, and each keeps its whole stopping path
inside its share. So the link holds whenever either end brakes, whoever tells it to.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

from embodied_swarm.behavior_api.control import Intent, Track, View
from embodied_swarm.behaviors.linked.constraints import Bound
from embodied_swarm.geometry import cross, dot, unit, wrap
from embodied_swarm.motion.margins import Margins, arrival_speed
from embodied_swarm.protocol.specs import RobotSpec, Scene

_FRESH = 0.35
"""Seconds. An older track may be off by half of what its robot can drive in the excess."""
_CUSHION = 0.8
"""The share of its room that a robot steers for, so that the brake is seldom needed."""


class HalfPlane(NamedTuple):
    """The stopping path may go `room` metres along `normal`. With a `radius`, it is a disc."""

    normal: complex
    room: float
    radius: float = 0.0


class Tether:
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        self._robot, self._scene, self._dt = robot, scene, 1 / scene.rate
        self._latency = scene.latency(robot)
        self._speed_uncertainty = Margins.of(scene).speed_uncertainty

    def share(self, bound: Bound, partner: Track, speed: float) -> HalfPlane | None:
        """This end's share of `bound`, in a team that drives at up to `speed`."""
        lever, partner_lever = abs(bound.gradient), abs(bound.partner_gradient)
        if lever < 1e-3:
            return None
        drift = 0.5 * speed * max(partner.age - _FRESH, 0.0)
        slack = bound.slack - bound.reserve - drift * partner_lever
        room = slack / (lever + partner_lever)
        straining = dot(partner.velocity, bound.partner_gradient)
        if straining > 0.0:
            room = min(
                room, (slack - straining * self._coasting(partner.velocity, partner.spec)) / lever
            )
        elif not drift and (sure := -straining - self._speed_uncertainty) > 0.0:
            # The partner is closing in, and adds this much slack however hard it brakes.
            room += sure * sure / (2 * partner.spec.max_accel)
        return HalfPlane(bound.gradient / lever, max(room, 0.0), bound.radius)

    def can_hold(self, bound: Bound, velocity: complex, partner: Track) -> bool:
        """Whether `bound` would hold if both ends braked now."""
        mine = max(dot(velocity, bound.gradient), 0.0) * self._coasting(velocity, self._robot)
        theirs = max(dot(partner.velocity, bound.partner_gradient), 0.0)
        theirs *= self._coasting(partner.velocity, partner.spec)
        return bound.slack - mine - theirs > bound.reserve / 2

    def slide(self, wanted: complex, planes: Sequence[HalfPlane]) -> complex:
        """The velocity nearest to `wanted` that nears no plane faster than its room allows."""
        speed = abs(wanted)
        limits = [
            (each.normal, arrival_speed(self._robot, self._scene, _CUSHION * each.room))
            for each in planes
        ]
        return nearest_allowed(wanted, [each for each in limits if each[1] < speed])

    def drive(self, velocity: complex, view: View, planes: Sequence[HalfPlane]) -> Intent:
        """Goes for `velocity`, no faster than `planes` allow where the base really goes."""
        direction, pace = unit(velocity), abs(view.velocity)
        speed = min(abs(velocity), self._allowed(direction, planes))
        slowest = pace - 2 * self._robot.max_accel * self._dt
        if self._robot.holonomic:
            if (
                min(self._allowed(unit(view.velocity), planes), self._allowed(direction, planes))
                < slowest
            ):
                speed = 0.0  # The base brakes along the path that was cleared before.
            return Intent(direction * speed, avoid=False)
        # Wheels go where they point, which is somewhere between the heading and the end of a turn.
        error = wrap(cmath.phase(direction) - view.heading)
        swing = min(max(error, -0.5), 0.5) + view.turn_rate * self._dt
        ahead = self._allowed(cmath.rect(1.0, view.heading), planes)
        turned = self._allowed(cmath.rect(1.0, view.heading + swing), planes)
        if turned < min(slowest, ahead):
            return Intent()
        return Intent(
            direction * min(speed, ahead, turned), face=cmath.phase(direction), avoid=False
        )

    def _coasting(self, velocity: complex, robot: RobotSpec) -> float:
        """The stopping distance for each metre a second."""
        return self._latency + (abs(velocity) + self._speed_uncertainty) / (2 * robot.max_accel)

    def _allowed(self, direction: complex, planes: Sequence[HalfPlane]) -> float:
        length = math.inf
        for normal, room, radius in planes:
            toward = dot(direction, normal)
            if radius:
                inside = max(radius - room, 0.0)
                half_chord = math.sqrt(
                    max(radius**2 - (inside * cross(direction, normal)) ** 2, 0.0)
                )
                length = min(length, half_chord - inside * toward)
            elif toward > 1e-6:
                length = min(length, room / toward)
        return arrival_speed(self._robot, self._scene, length) if length < math.inf else length


def nearest_allowed(wanted: complex, limits: Sequence[tuple[complex, float]]) -> complex:
    """The u nearest to `wanted` with u·n ≤ b for each unit normal n and b ≥ 0 in `limits`."""
    best = wanted
    for index, (normal, most) in enumerate(limits):
        if dot(best, normal) <= most:
            continue
        # The answer so far breaks this limit, so the new one lies on its edge.
        foot, edge, low, high = most * normal, 1j * normal, -math.inf, math.inf
        for other, other_most in limits[:index]:
            slope, left = dot(edge, other), other_most - dot(foot, other)
            if slope > 1e-9:
                high = min(high, left / slope)
            elif slope < -1e-9:
                low = max(low, left / slope)
        best = foot + edge * min(max(dot(wanted, edge), low), high)
    return best
