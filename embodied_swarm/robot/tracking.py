"""Where the neighbours are: one track each, from sightings and shared poses.

A sighting has a good range and a poor bearing, so its radial and tangential parts get gains of
their own. A shared pose gives velocity and heading as well, but is only as good as both robots'
localization: once that has drifted, sightings alone place the track.
"""

from __future__ import annotations

import cmath
import math
from cmath import rect
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter

from embodied_swarm.behavior_api.control import Track
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.messages import LostRobot, SharedPose
from embodied_swarm.protocol.readings import NEAREST, Sighting
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.robot.localization import Localizer

EXPIRY = 2.0
"""Seconds after which a track is dropped. By then the coordinator names a silent robot."""
_BLIND_EXPIRY = 15.0
"""The same, for a robot that stood outside the camera's field of view."""
_COAST = 0.6
"""Seconds for which an unseen neighbour is taken to keep its velocity. Then it brakes."""
_TRUSTED = 1.25
"""Resolutions of uncertainty in localization up to which a shared pose places a track."""
_KEPT = 0.4 + 0j
"""The share of a track's disagreement with such a pose that it keeps."""
_GATE = 11.0
"""Resolutions, beyond bearing noise, by which a measurement may miss a fresh track."""
_SHARPER = 50.0
"""Resolutions of range beyond which a sighting adds nothing to a fresh, trusted shared pose."""
_MOST_UNCERTAIN = 8.75
"""Resolutions. A track that was taken to be less certain than this would block every door."""
_DRIVING, _TURNING = 2.5, 0.3
"""Resolutions and radians a second above which a neighbour is not at rest."""
_BRIEF = 0.35
"""Seconds after a shared pose for which a straight line will do for a neighbour's arc."""
_SLIGHT, _SLIGHT_TURN = 0.25, 0.01
"""Resolutions and radians. A smaller correction of the robot's own pose is only noise."""
_DISTANCE = attrgetter("distance")
_PI, _TAU = math.pi, math.tau


@dataclass(slots=True)
class _Track(Track):
    heard: float = -math.inf
    """When its last shared pose came."""
    placed: float = -math.inf
    """When a trusted shared pose last placed it."""
    seen: float = -math.inf
    """When it was last sighted."""
    misses: int = 0
    floor: float = 0.0
    """The uncertainty of its last measurement."""


class Tracker:
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        self.tracks: dict[str, _Track] = {}
        self.bodies: list[Track] = []
        """The tracks that may be in the way, the nearest first."""
        self.horizon = math.inf
        """Metres within which no neighbour has been left out for being one too many."""
        self._robot, self._team = robot, scene.robots
        fiducials = scene.sensing.fiducials
        self._bearing_noise, self._half_fov = fiducials.bearing_noise, fiducials.fov / 2
        self._exact, self._unit = robot.ideal, Margins.of(scene).resolution
        self._driving, self._most_uncertain = _DRIVING * self._unit, _MOST_UNCERTAIN * self._unit
        self._now = 0.0
        self._watch: Sequence[str] = ()
        self._absent: dict[str, LostRobot] = {}

    def expect(self, watch: Sequence[str], absent: Sequence[LostRobot]) -> None:
        """Takes the names in the latest order."""
        self._watch = watch
        if absent or self._absent:
            self._absent = {
                each.name: each
                for each in absent
                if each.name in self._team and each.name != self._robot.name
            }

    def is_in_sight(self, name: str) -> bool:
        return name in self.tracks and self._now - self.tracks[name].seen < _COAST

    def update(
        self,
        dt: float,
        me: Localizer,
        turn_rate: float,
        sightings: Sequence[Sighting],
        sightings_age: float,
        shared_poses: Sequence[tuple[SharedPose, float]],
    ) -> None:
        self._now += dt
        self._predict(dt, me)
        if shared_poses and not self._exact:
            self._hear(shared_poses, me)
        if sightings:
            origin = me.position - me.velocity * sightings_age
            heading = me.heading - turn_rate * sightings_age
            if self._exact:
                self._know(sightings, origin, heading)
            else:
                self._see(sightings, origin, heading, sightings_age)
        if self._absent:
            self._place_lost_robots()
        self._prune(me)

    def _predict(self, dt: float, me: Localizer) -> None:
        turn, shift, angle = me.correction or (1 + 0j, 0j, 0.0)
        whole, half = complex(dt), complex(dt / 2)
        # A task that steers by a neighbour needs more than avoidance does.
        rough = (
            not self._watch and abs(angle) < _SLIGHT_TURN and abs(me.shift) < _SLIGHT * self._unit
        )
        lately = self._now - _BRIEF if rough else math.inf
        for track in self.tracks.values():
            track.age += dt
            if track.placed > lately:
                track.position += track.velocity * whole
                track.heading += track.turn_rate * dt
                track.rested += dt
                continue
            velocity, turn_rate = track.velocity, track.turn_rate
            if not (velocity or turn_rate):
                track.position = track.position * turn + shift
                track.heading += angle
                track.rested += dt
                continue
            if abs(velocity) > self._driving or abs(turn_rate) > _TURNING:
                track.rested = 0.0
            else:
                track.rested += dt
            if track.age > _COAST:
                speed = abs(velocity)
                turn_rate = track.turn_rate = 0.0
                track.doubt = max(
                    min(track.doubt + 0.5 * speed * dt, self._most_uncertain), track.floor
                )
                velocity *= max(1.0 - track.spec.max_accel * dt / speed, 0.0) if speed else 0.0
            elif not track.spec.holonomic:
                velocity *= rect(1.0, turn_rate * dt)
            track.position = (track.position + (velocity + track.velocity) * half) * turn + shift
            track.velocity = velocity * turn
            track.heading += angle + turn_rate * dt

    def _hear(self, shared_poses: Sequence[tuple[SharedPose, float]], me: Localizer) -> None:
        tracks, now, own_doubt = self.tracks, self._now, me.uncertainty
        for shared_pose, age in shared_poses:
            velocity, turn_rate = shared_pose.velocity, shared_pose.turn_rate
            position = shared_pose.position + velocity * age
            track = tracks.get(shared_pose.name)
            if track is None:
                if (
                    abs(position - me.position) > self.horizon
                    and shared_pose.name not in self._watch
                ):
                    continue
                track = tracks[shared_pose.name] = _Track(
                    self._team[shared_pose.name], position, 0.0
                )
            track.heard = now - age
            track.velocity = velocity
            track.turn_rate = turn_rate
            track.heading = shared_pose.heading + turn_rate * age
            if abs(velocity) > self._driving or abs(turn_rate) > _TURNING:
                track.rested = 0.0
            doubt = shared_pose.uncertainty + own_doubt
            if doubt <= _TRUSTED * self._unit:
                if track.age < _COAST:
                    position += (track.position - position) * _KEPT
                track.position = position
                track.placed = track.heard
            elif now - track.seen > EXPIRY:
                track.position, doubt = position, min(doubt, self._most_uncertain)
            else:
                continue
            track.age = age
            track.doubt = track.floor = self._unit / 2 + doubt

    def _see(
        self, sightings: Sequence[Sighting], origin: complex, facing: float, age: float
    ) -> None:
        tracks, turn, noise = self.tracks, rect(1.0, facing), self._bearing_noise
        time, fresh = self._now - age, self._now - _COAST
        for name, local, heading in sightings:
            distance, track = abs(local), tracks.get(name)
            if distance > _SHARPER * self._unit and track is not None and track.placed > fresh:
                continue
            if not 0.0 < distance < 1e6:
                continue
            offset = local * turn
            if track is None:
                if name in self._team and name != self._robot.name:
                    tracks[name] = _Track(
                        self._team[name], origin + offset, facing + (heading or 0.0), seen=time
                    )
                continue
            miss = origin + offset - track.position
            if age:
                miss += track.velocity * age
            blur = noise * distance
            if abs(miss) > _GATE * self._unit + 2.0 * blur:
                track.misses += 1
                if track.misses < 3 and track.age < _COAST:
                    continue
                track.position += miss
                track.velocity = 0j
            elif track.placed > fresh:
                # It takes half of the error in range, and less across as the bearing blurs.
                across = 0.3 / (1.0 + (1.6 * blur / self._unit) ** 2)
                track.position += miss * across + offset * ((miss / offset).real * (0.5 - across))
            else:
                radial = offset / distance
                self._filter(track, miss / radial, radial, distance, heading, facing)
            track.age = age
            track.seen = time
            track.misses = 0
            track.doubt = track.floor = self._unit / 4

    def _filter(
        self,
        track: _Track,
        miss: complex,
        radial: complex,
        distance: float,
        heading: float | None,
        facing: float,
    ) -> None:
        """An alpha-beta filter, for a track that only sightings place.

        The real part of `miss` is the error in range, and its imaginary part the error across.
        """
        gap = min(max(self._now - track.seen, 0.02), 1.0)
        along = min(7.0 * gap, 0.9)
        across = min(
            gap * 2.5 / math.sqrt(0.1 + 0.4 * self._bearing_noise * distance / self._unit), along
        )
        track.position += complex(along * miss.real, across * miss.imag) * radial
        if self._now - track.heard < _COAST:
            return
        push = complex(along**2 / (2 - along) * miss.real, across**2 / (2 - across) * miss.imag)
        velocity = track.velocity + push * radial / gap
        if heading is not None:
            error = (facing + heading - track.heading + _PI) % _TAU - _PI
            # A tag seen face-on flips its orientation: a jump moves the track only a little.
            error = min(max(error, -3.0 * gap), 3.0 * gap)
            gain = min(5.0 * gap, 1.0)
            track.heading = (track.heading + gain * error + _PI) % _TAU - _PI
            limit = track.spec.max_turn_rate
            rate = track.turn_rate + 0.3 * gain**2 * error / gap
            track.turn_rate = min(max(rate, -limit), limit)
            if not track.spec.holonomic:
                # Wheels do not slip sideways, which takes out most of the bearing's noise.
                forward = rect(1.0, track.heading)
                velocity -= gain * (velocity / forward).imag * 1j * forward
        speed = abs(velocity)
        limit = track.spec.max_speed
        track.velocity = velocity if speed <= limit else velocity * (limit / speed)

    def _know(self, sightings: Sequence[Sighting], origin: complex, facing: float) -> None:
        """An ideal robot's sightings are exact."""
        turn = rect(1.0, facing)
        for name, local, seen_heading in sightings:
            if name not in self._team or not cmath.isfinite(local):
                continue
            position, heading = origin + local * turn, facing + (seen_heading or 0.0)
            track = self.tracks.get(name)
            if track is None or not 0.0 < track.age < _COAST:
                self.tracks[name] = _Track(self._team[name], position, heading, seen=self._now)
                continue
            track.velocity += (position - track.position) / track.age
            track.turn_rate += ((heading - track.heading + _PI) % _TAU - _PI) / track.age
            track.position, track.heading = position, heading
            track.age, track.seen = 0.0, self._now

    def _place_lost_robots(self) -> None:
        for name, lost_robot in self._absent.items():
            track = self.tracks.get(name)
            # What the robot has seen of a body that stands, since it fell silent, beats a guess.
            if track is None or (track.age > _COAST and track.seen <= track.heard + EXPIRY):
                spec, doubt = self._team[name], lost_robot.uncertainty
                self.tracks[name] = _Track(
                    spec,
                    lost_robot.position,
                    0.0,
                    age=EXPIRY,
                    doubt=doubt,
                    rested=math.inf,
                    floor=doubt,
                )

    def _prune(self, me: Localizer) -> None:
        here = me.position
        bodies: list[Track] = []
        dropped: list[Track] = []
        for track in self.tracks.values():
            if (
                track.age <= EXPIRY
                or track.spec.name in self._absent
                or self._out_of_view(track, me)
            ):
                track.offset = offset = track.position - here
                track.distance = abs(offset)
                bodies.append(track)
            else:
                dropped.append(track)
        bodies.sort(key=_DISTANCE)
        self.horizon = bodies[NEAREST - 1].distance if len(bodies) >= NEAREST else math.inf
        if len(bodies) > NEAREST + 1:
            dropped += bodies[NEAREST + 1 :]
            del bodies[NEAREST + 1 :]
        for body in dropped:
            if body.spec.name not in self._watch and body.spec.name not in self._absent:
                del self.tracks[body.spec.name]
        self.bodies = bodies

    def _out_of_view(self, track: _Track, me: Localizer) -> bool:
        bearing = cmath.phase((track.position - me.position) * rect(1.0, -me.heading))
        return track.age < _BLIND_EXPIRY and abs(bearing) > self._half_fov
