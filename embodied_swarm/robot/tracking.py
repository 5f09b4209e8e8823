"""Where the neighbours are: one track each, from shared poses, sightings and laser returns.

A shared pose gives velocity and heading, but is only as good as both robots' localization. Unless
that is as precise as motion capture, the robot's own senses place the track. The laser does so
best, but cannot tell who a robot is. A sighting can, and its range and bearing have errors of their
own. Each track's `doubt` is the uncertainty of whichever source has placed it.

A laser must tell every team-mate in its range from a person, but only the nearest can be in the
way. So a far robot has no track, and only its last shared pose is kept. It gets a track when it
comes near, when it falls silent, and while the laser sees anything that no robot explains.
"""

from __future__ import annotations

import cmath
import math
from cmath import rect
from collections.abc import Callable, Sequence
from operator import attrgetter

import numpy as np

from embodied_swarm.behavior_api.control import Track
from embodied_swarm.geometry import Floats, Points
from embodied_swarm.motion.interest import laser_reach
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.messages import LostRobot, SharedPose
from embodied_swarm.protocol.readings import NEAREST, Sighting
from embodied_swarm.protocol.specs import ALL_ROUND, RobotSpec, Scene
from embodied_swarm.robot.localization import Localizer
from embodied_swarm.robot.track import COAST, FilteredTrack

EXPIRY = 2.0
"""Seconds after which a track is dropped. By then the coordinator names a silent robot."""
_BLIND_EXPIRY = 15.0
"""The same, for a robot that stood outside the camera's field of view."""
_TRUSTED = 1.25
"""Resolutions of uncertainty in localization up to which a shared pose places a track."""
_PRECISE = 0.25
"""The same, up to which a shared pose is better than the laser too."""
_LENS_BIAS, _LENS_NOISE = 0.06, 0.02
"""Shares of a range by which a camera with one lens errs, as those of the UTIAS data set do.
A camera that sees all round is taken at the mission's word."""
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
_COMING, _GONE = 1.0, 1.5
"""Body lengths beyond the horizon at which a far robot gets a track, and at which it loses it."""
_DISTANCE = attrgetter("distance")
_PI, _TAU = math.pi, math.tau


class Tracker:
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        self.tracks: dict[str, FilteredTrack] = {}
        self.bodies: Sequence[Track] = []
        """The tracks that may be in the way, the nearest first."""
        self.horizon = math.inf
        """Metres within which no neighbour has been left out for being one too many."""
        self._robot, self._team = robot, scene.robots
        fiducials = scene.sensing.fiducials
        self._bearing_noise, self._half_fov = fiducials.bearing_noise, fiducials.fov / 2
        self._exact, self._unit = robot.ideal, Margins.of(scene).resolution
        self._driving, self._most_uncertain = _DRIVING * self._unit, _MOST_UNCERTAIN * self._unit
        self._gate = _GATE * self._unit / 2
        self._has_lens = fiducials.fov < ALL_ROUND
        self._is_global = scene.sensing.localization == "global"
        self._is_told = scene.sensing.share_poses
        self._laser_range = laser_reach(robot, scene)
        """Metres within which it keeps every track, since a return must not pass for a person."""
        self._far: dict[str, tuple[SharedPose, float]] = {}
        """The last shared pose of each far robot that has no track, and when it was true."""
        is_told_well = self._is_told and self._is_global and scene.sensing.share_rate > 2 / COAST
        self._tracks_all_until = -math.inf if is_told_well and robot.laser else math.inf
        self._body, self._uncertainty = Margins.of(scene).body, 0.0
        if robot.has_all_round_laser:
            self._half_fov = math.pi
        self._now = 0.0
        self._watch: Sequence[str] = ()
        self._absent: dict[str, LostRobot] = {}
        self._knows_starts = self._has_lens and not (self._is_told or self._is_global)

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
        return name in self.tracks and self._now - self.tracks[name].seen < COAST

    def is_missing(self, name: str, seconds: float) -> bool:
        """Whether a living robot has been neither sensed nor heard of for so long."""
        track = self.tracks.get(name)
        is_other = name != self._robot.name and name not in self._absent
        return is_other and (track is None or track.age > seconds)

    def is_followed(self, track: FilteredTrack) -> bool:
        """Whether the laser has placed it lately."""
        return self._now - track.ranged < COAST

    def within_laser_range(self, place: complex) -> list[FilteredTrack]:
        """The tracks of the bodies that a laser at `place` could find again."""
        return [
            track
            for track in self.tracks.values()
            if (track.age <= EXPIRY or track.spec.name in self._absent)
            and track.spec.radius > 0.0
            and abs(track.position - place) < self._laser_range
        ]

    def far_robots(self, age: float) -> tuple[Points, Floats, Floats] | None:
        """Where those that have no track were `age` seconds ago, their radii and uncertainties."""
        if not self._far:
            return None
        then, far = self._now - age, self._far.values()
        places = np.array([pose.position + pose.velocity * (then - time) for pose, time in far])
        doubts = np.hypot([pose.uncertainty for pose, _ in far], self._uncertainty) + self._unit / 2
        return places, np.array([self._team[name].radius for name in self._far]), doubts

    def track_far_robots(self) -> list[FilteredTrack]:
        """Has every robot in the laser's range tracked for a while. Returns the new tracks."""
        self._tracks_all_until = max(self._tracks_all_until, self._now + EXPIRY)
        return self._begin_tracks(list(self._far))

    def _begin_tracks(self, names: Sequence[str]) -> list[FilteredTrack]:
        """For these far robots, from their last shared poses."""
        begun = []
        for name in names:
            pose, time = self._far.pop(name)
            if name not in self.tracks and self._team[name].radius:
                age = self._now - time
                doubt = self._unit / 2 + math.hypot(pose.uncertainty, self._uncertainty)
                self.tracks[name] = FilteredTrack(
                    self._team[name], pose.position + pose.velocity * age,
                    pose.heading + pose.turn_rate * age, pose.velocity, pose.turn_rate, age, doubt,
                    heard=time, floor=doubt,
                )  # fmt: skip
                begun.append(self.tracks[name])
        return begun

    def take_range(self, track: FilteredTrack, centre: complex, misfit: float, age: float) -> None:
        """The laser found `track`'s body at `centre`, `age` seconds ago, to within `misfit`."""
        gap, track.ranged = self._now - age - track.ranged, self._now - age
        if track.placed > self._now - COAST and track.floor <= (0.5 + _PRECISE) * self._unit:
            return
        miss = centre + track.velocity * age - track.position
        if 0.0 < gap < COAST:
            track.filter_range(self._now, gap, miss, self._driving)
        else:
            track.position += miss
        track.age, track.seen, track.placed = age, track.ranged, -math.inf
        track.bearing_doubt = 0.0
        track.doubt = track.floor = self._unit / 4 + misfit + track.distance * _SLIGHT_TURN / 4

    def update(
        self,
        dt: float,
        me: Localizer,
        sightings: Sequence[Sighting],
        sightings_age: float,
        shared_poses: Sequence[tuple[SharedPose, float]],
        take_scan: Callable[[], None] | None = None,
    ) -> None:
        """`take_scan` is called once the tracks are up to date, and may call `take_range`."""
        self._now += dt
        self._uncertainty = me.uncertainty
        self._predict(dt, me)
        if shared_poses and not self._exact:
            self._hear(shared_poses, me)
        if sightings:
            origin, heading = me.pose_before(sightings_age)
            if self._exact:
                self._know(sightings, origin, heading)
            else:
                self._see(sightings, origin, heading, sightings_age)
        if self._absent:
            self._place_lost_robots()
        if take_scan is not None:
            if self._knows_starts:
                self._expect_at_starts()
            silent = self._now - COAST
            self._begin_tracks([name for name, (_, time) in self._far.items() if time < silent])
            take_scan()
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
            if track.age > COAST:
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
        tracks, now, reach = self.tracks, self._now, max(self.horizon, self._laser_range)
        if now > self._tracks_all_until and (self._far or self.horizon < self._laser_range):
            shared_poses = self._set_far_aside(shared_poses, me.position)
        trusted, least_doubt = _TRUSTED * self._unit, self._unit / 2
        for shared_pose, age in shared_poses:
            velocity, turn_rate = shared_pose.velocity, shared_pose.turn_rate
            position = shared_pose.position + velocity * age
            track = tracks.get(shared_pose.name)
            if track is None:
                if abs(position - me.position) > reach and shared_pose.name not in self._watch:
                    continue
                track = tracks[shared_pose.name] = FilteredTrack(
                    self._team[shared_pose.name], position, 0.0
                )
            track.heard = now - age
            track.velocity = velocity
            track.turn_rate = turn_rate
            track.heading = shared_pose.heading + turn_rate * age
            if abs(velocity) > self._driving or abs(turn_rate) > _TURNING:
                track.rested = 0.0
            doubt = math.hypot(shared_pose.uncertainty, me.uncertainty)
            if now - track.ranged < COAST and doubt > _PRECISE * self._unit:
                if not self._is_global or abs(position - track.position) < 2 * doubt + self._gate:
                    continue
                track.ranged = track.seen = -math.inf  # The laser follows something else.
            if doubt <= trusted:
                if track.age < COAST:
                    position += (track.position - position) * _KEPT
                track.position = position
                track.placed, track.bearing_doubt = track.heard, 0.0
            elif now - track.seen > EXPIRY or (self._is_global and track.age > COAST):
                # Odometry drifts without bound, and the truth is mostly far within that bound.
                track.position = position
                doubt = doubt if self._is_global else min(doubt, self._most_uncertain)
            else:
                continue
            track.age = age
            track.doubt = track.floor = least_doubt + doubt

    def _set_far_aside(
        self, shared_poses: Sequence[tuple[SharedPose, float]], here: complex
    ) -> list[tuple[SharedPose, float]]:
        """Keeps those of far robots for the laser, and returns the rest."""
        coming, gone = self.horizon + _COMING * self._body, self.horizon + _GONE * self._body
        near = []
        for pose, age in shared_poses:
            name = pose.name
            track = self.tracks.get(name)
            is_far = abs(pose.position - here) > coming if track is None else track.distance > gone
            if is_far and name not in self._watch and name not in self._absent:
                self._far[name] = (pose, self._now - age)
                if track is not None:
                    del self.tracks[name]
            else:
                self._far.pop(name, None)
                near.append((pose, age))
        return near

    def _see(
        self, sightings: Sequence[Sighting], origin: complex, facing: float, age: float
    ) -> None:
        tracks, turn, noise = self.tracks, rect(1.0, facing), self._bearing_noise
        time, fresh = self._now - age, self._now - COAST
        unit, lens_bias = self._unit, _LENS_BIAS if self._has_lens else 0.0
        sharper, gate, least_doubt = _SHARPER * unit, _GATE * unit, unit / 4
        for name, local, heading in sightings:
            distance, track = abs(local), tracks.get(name)
            if distance > sharper and track is not None and track.placed > fresh:
                continue
            if not 0.0 < distance < 1e6:
                continue
            offset, bias = local * turn, lens_bias * distance
            heading = None if heading is None else facing + heading
            if track is None:
                if name in self._team and name != self._robot.name:
                    tracks[name] = FilteredTrack(
                        self._team[name], origin + offset, facing if heading is None else heading,
                        doubt=bias, seen=time, floor=bias,
                    )  # fmt: skip
                    self._take_over(tracks[name], sightings)
                continue
            miss = origin + offset - track.position
            if age:
                miss += track.velocity * age
            blur = noise * distance
            if abs(miss) > gate + 2.0 * blur + bias:
                track.misses += 1
                if track.misses < 3 and track.age < COAST:
                    continue
                track.position += miss
                track.velocity, track.ranged = 0j, -math.inf
                self._take_over(track, sightings)
            elif track.ranged > fresh and track.placed <= fresh:
                if (
                    heading is not None
                    and track.heard < fresh
                    and abs(track.velocity) < self._driving
                ):
                    track.filter_heading(heading)
                track.misses = 0
                continue
            elif track.placed > fresh:
                # It takes half of the error in range, and less across as the bearing blurs.
                smear = 1.6 * blur / unit
                across = 0.3 / (1.0 + smear * smear)
                track.position += miss * across + offset * ((miss / offset).real * (0.5 - across))
            else:
                radial = offset / distance
                blurs = complex(bias * _LENS_NOISE / _LENS_BIAS, blur) / self._unit
                track.filter_sighting(self._now, miss / radial, radial, blurs, heading)
                track.bearing_doubt = (blur / 2 + abs(track.lag)) / distance
            track.age = age
            track.seen = time
            track.misses = 0
            track.doubt = track.floor = bias if bias > least_doubt else least_doubt

    def _take_over(self, track: FilteredTrack, sightings: Sequence[Sighting]) -> None:
        """A sighting has put `track` somewhere new. If the laser follows a body there under the
        name of a robot that the camera does not see, then that name was wrong."""
        if self._is_told or not self._laser_range:
            return
        seen = {each[0] for each in sightings}
        for name, other in list(self.tracks.items()):
            if name not in seen and abs(other.position - track.position) < other.spec.radius:
                del self.tracks[name]

    def _know(self, sightings: Sequence[Sighting], origin: complex, facing: float) -> None:
        """An ideal robot's sightings are exact."""
        turn = rect(1.0, facing)
        for name, local, seen_heading in sightings:
            if name not in self._team or not cmath.isfinite(local):
                continue
            position, heading = origin + local * turn, facing + (seen_heading or 0.0)
            track = self.tracks.get(name)
            if track is None or not 0.0 < track.age < COAST:
                self.tracks[name] = FilteredTrack(
                    self._team[name], position, heading, seen=self._now
                )
                continue
            track.velocity += (position - track.position) / track.age
            track.turn_rate += ((heading - track.heading + _PI) % _TAU - _PI) / track.age
            track.position, track.heading = position, heading
            track.age, track.seen = 0.0, self._now

    def _expect_at_starts(self) -> None:
        """On odometry all robots begin at their start poses, so the first scan can name them.
        A track that it does not bear out expires at once."""
        self._knows_starts = False
        for name, spec in self._team.items():
            if name != self._robot.name and name not in self.tracks:
                self.tracks[name] = FilteredTrack(
                    spec, spec.start.position, spec.start.heading,
                    age=EXPIRY, doubt=self._unit, rested=math.inf, floor=self._unit,
                )  # fmt: skip

    def _place_lost_robots(self) -> None:
        for name, lost_robot in self._absent.items():
            track = self.tracks.get(name)
            # What the robot has seen of a body that stands, since it fell silent, beats a guess.
            if track is None or (track.age > COAST and track.seen <= track.heard + EXPIRY):
                spec, doubt = self._team[name], lost_robot.uncertainty
                self.tracks[name] = FilteredTrack(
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
        bodies: list[FilteredTrack] = []
        dropped: list[FilteredTrack] = []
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
            dropped += [b for b in bodies[NEAREST + 1 :] if b.distance > self._laser_range]
            del bodies[NEAREST + 1 :]
        for body in dropped:
            # A watched robot is remembered where it was sensed, never where it was only expected.
            name = body.spec.name
            is_kept = name in self._watch and max(body.seen, body.heard) > -math.inf
            if not is_kept and name not in self._absent:
                del self.tracks[name]
        self.bodies = bodies

    def _out_of_view(self, track: FilteredTrack, me: Localizer) -> bool:
        bearing = cmath.phase((track.position - me.position) * rect(1.0, -me.heading))
        return track.age < _BLIND_EXPIRY and abs(bearing) > self._half_fov
