"""Bends a wanted velocity round whatever is in its way.

Each neighbour and wall blocks an interval of directions; a moving neighbour's interval is that
of its velocity obstacle. The robot takes the nearest free direction. Against moving robots it
prefers the right, so a head-on pair passes, and it keeps to
the side that it has chosen. Avoidance gets robots past each other; only safety keeps them apart.
"""

from __future__ import annotations

import math
from cmath import phase, rect
from collections.abc import Sequence
from math import asin

from embodied_swarm.behavior_api.control import Track
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.specs import RobotSpec, Scene

_LOOK_AHEAD = 2.5
"""Seconds of driving within which a robot heeds its neighbours."""
_WALL_LOOK_AHEAD = 1.0
"""The same for walls. Its route already goes round those that are farther on."""
_CLEAR = 0.8
"""Seconds with nothing in its way after which a robot forgets the side that it chose."""
_KEEP_RIGHT = 0.6
"""Radians of extra turn that a robot accepts to pass a moving robot on the right."""
_KEEP_SIDE = 0.9
"""The same, to stay with the side that it chose before."""
_RIGHT_ANGLE = math.pi / 2
_BUSY = 3.0
"""Seconds. A neighbour that has stood for longer is parked, and no part of a crowd."""
_PRESSING, _IMMINENT = 2.8, 2.0
"""A neighbour within so many body lengths presses, and fully if it would touch in these seconds."""
_VEER_EACH, _MAX_VEER, _VEER_PER_BODY = 0.45, 1.1, 0.16
"""Radians of veer: for each neighbour that presses; at most; at most for each body length to go."""
_WALLED = 1.5
"""Body lengths of gap to a wall below which there is no room for a roundabout."""
_VEER_RISE, _VEER_FALL = 1.0, 0.3
"""Radians a second."""

_Block = tuple[float, float, float, "Track | None"]
"""The right and left edge of blocked directions, from the wanted one; the gap; whose it is."""


class Avoidance:
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        self._radius, self._dt = robot.radius, 1 / scene.rate
        self._margins = margins = Margins.of(scene)
        # It steers by a little less than the least gaps, so that a place at just those is free.
        self._gap, self._tight_gap = margins.passing_gap, margins.least_gap - margins.resolution / 4
        self._wall_room = robot.radius + margins.wall_gap - margins.resolution / 8
        self._moving, self._near = (
            margins.speed_uncertainty,
            margins.standing_gap - margins.resolution,
        )
        self._side = 0
        self._veer = 0.0
        self._clear_ticks = 0
        self.blocker = ""
        """What it last had to turn from: a robot's name, "a wall", or nothing."""

    def bend(
        self,
        velocity: complex,
        reach: float,
        bodies: Sequence[Track],
        walls: Sequence[complex],
        squeeze: bool,
        wall_uncertainty: float = 0.0,
    ) -> complex:
        self._gap = self._tight_gap if squeeze else self._margins.passing_gap
        speed = abs(velocity)
        ahead = velocity.conjugate() / speed  # A product with it turns the wanted way to +x.
        hopeful = self._clear_ticks > 0
        blocks = self._robot_blocks(ahead, speed, reach, bodies, ahead_only=hopeful)
        wall_blocks: list[_Block] = []
        if walls:
            wall_reach = min(reach, self._near + _WALL_LOOK_AHEAD * speed)
            wall_blocks = self._wall_blocks(ahead, wall_reach, walls, wall_uncertainty)
            blocks += wall_blocks
        in_the_way = [block for block in blocks if block[0] < 0.0 < block[1]]
        if not in_the_way:
            self._clear_ticks += 1
            if self._clear_ticks * self._dt > _CLEAR:
                self._side, self.blocker = 0, ""
            return velocity
        self._clear_ticks = 0
        if hopeful:
            blocks = self._robot_blocks(ahead, speed, reach, bodies) + wall_blocks
        first = min(in_the_way, key=lambda block: block[2])[3]
        self.blocker = "a wall" if first is None else first.spec.name
        bias = 0.02 if first is None or abs(first.velocity) < self._moving else _KEEP_RIGHT
        bias -= _KEEP_SIDE * self._side
        turn = _nearest_free(blocks, bias)
        if turn is None or abs(turn) > _RIGHT_ANGLE:
            turn = _nearest_free([block for block in blocks if block[2] < self._near], bias)
            speed *= 0.6
        if turn is None:
            return 0j
        if turn:
            self._side = 1 if turn > 0 else -1
        return rect(speed * max(math.cos(turn), 0.5), turn) / ahead

    def veer(
        self,
        velocity: complex,
        reach: float,
        bodies: Sequence[Track],
        walls: Sequence[complex],
    ) -> complex:
        """Turns `velocity` to the right by as much as busy robots press in on it.

        A converging crowd then turns into a roundabout before it can jam. Among walls there is
        no room for one.
        """
        pressure, behind, length = 0.0, -0.3 / abs(velocity), self._margins.body
        walled = bool(walls) and min(map(abs, walls)) < self._radius + _WALLED * length
        pressing, margin = _PRESSING * length, self._margins.margin
        for body in () if walled else bodies:
            distance, radius = body.distance, body.spec.radius
            gap = distance - self._radius - radius
            if gap >= pressing:
                break
            if body.rested < _BUSY and radius and distance:
                offset = body.offset
                closing = ((velocity - body.velocity) / offset).real * distance * _IMMINENT
                if closing > 0.0 and (offset / velocity).real > behind * distance:
                    gap = gap if gap > margin else margin
                    pressure += 1.0 if closing > gap else closing / gap
        if not (pressure or self._veer):
            return velocity
        wanted = min(pressure * _VEER_EACH, _MAX_VEER, reach / length * _VEER_PER_BODY)
        if wanted > self._veer:
            self._veer = min(wanted, self._veer + _VEER_RISE * self._dt)
        else:
            self._veer = max(wanted, self._veer - _VEER_FALL * self._dt)
        return velocity * rect(1.0, -self._veer)

    def _robot_blocks(
        self,
        ahead: complex,
        speed: float,
        reach: float,
        bodies: Sequence[Track],
        ahead_only: bool = False,
    ) -> list[_Block]:
        """With `ahead_only`, just those on the wanted direction: most ticks have none."""
        blocks: list[_Block] = []
        look_ahead = reach / speed if reach < _LOOK_AHEAD * speed else _LOOK_AHEAD
        for body in bodies:
            distance, offset = body.distance, body.offset * ahead
            forward = offset.real
            if ahead_only and forward < -0.5 * distance:
                continue
            drift = body.velocity * ahead
            pace = abs(drift)
            stands = pace < self._moving
            if forward > 0.0 and not stands and drift.real > 0.7 * pace and pace > 0.3 * speed:
                continue  # It goes the same way: follow it, at the distance that safety keeps.
            if not (distance and (radius := body.spec.radius)):
                continue
            touching = self._radius + radius + body.doubt
            room = touching + self._gap
            if stands:
                if distance - room > speed * look_ahead + self._near or (
                    ahead_only and abs(offset.imag) > room
                ):
                    continue
                # It passes more closely where its goal lies right beside the neighbour.
                room = max(
                    min(room, abs(offset - reach) - self._margins.resolution / 2),
                    touching + self._tight_gap,
                )
                right = left = _half_angle(distance, room, reach)
            else:
                inward = drift * distance / offset
                if distance - room > (speed - inward.real) * look_ahead:
                    continue
                # Each of two moving robots does half of the avoiding.
                inward *= 0.5 / (speed if speed > pace else pace)
                half = asin(room / distance) if distance > room else _RIGHT_ANGLE
                edge = rect(1.0, half)
                right, left = half - asin((inward * edge).imag), half + asin((inward / edge).imag)
            bearing = phase(offset)
            if -right < left and (not ahead_only or -left < bearing < right):
                blocks.append((bearing - right, bearing + left, distance - room, body))
        return blocks

    def _wall_blocks(
        self, ahead: complex, reach: float, walls: Sequence[complex], uncertainty: float
    ) -> list[_Block]:
        blocks: list[_Block] = []
        room = max(self._wall_room, self._radius + self._margins.margin + 1.2 * uncertainty)
        for wall in walls:
            distance = abs(wall)
            if distance - room < reach and (half := _half_angle(distance, room, reach)):
                bearing = phase(wall * ahead)
                blocks.append((bearing - half, bearing + half, distance - room, None))
        return blocks


def _half_angle(distance: float, room: float, reach: float) -> float:
    """Half the span of directions in which `reach` metres of travel enter a disc of `room`."""
    if distance <= room:
        return _RIGHT_ANGLE
    if reach <= distance - room:
        return 0.0
    if reach * reach < distance * distance - room * room:
        return math.acos(min((distance**2 + reach**2 - room**2) / (2 * distance * reach), 1.0))
    return asin(room / distance)


def _nearest_free(blocks: Sequence[_Block], bias: float) -> float | None:
    """The least turn that clears every block, a left one counting `bias` more. None: no way."""
    left = _sweep(sorted((block[0], block[1]) for block in blocks))
    right = _sweep(sorted((-block[1], -block[0]) for block in blocks))
    if left >= math.tau or right >= math.tau:
        return None
    return left if left + bias < right else -right


def _sweep(spans: list[tuple[float, float]]) -> float:
    """The first angle from zero upwards that no span covers."""
    angle = 0.0
    for lap in (0.0, math.tau):
        for low, high in spans:
            if low + lap < angle < high + lap:
                angle = high + lap + 0.01
    return angle
