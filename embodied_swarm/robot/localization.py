"""Where the robot is, and how sure of it: odometry, corrected by poses and by laser scans."""

from __future__ import annotations

import cmath
import math
from typing import TypeVar

import numpy as np

from embodied_swarm.geometry import Points, Pose, wrap
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.readings import Fix, Odometry, Sources
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.robot.cross_checks import CrossChecks
from embodied_swarm.robot.dead_reckoning import DeadReckoning
from embodied_swarm.robot.pose_filter import PoseFilter
from embodied_swarm.robot.scan_matching import match_scan
from embodied_swarm.settings import show
from embodied_swarm.world.wall_field import WallField

_SILENCE = 0.33
"""Seconds after which a stream counts as silent, so that the stop comes within half a second."""
_FIX_GAIN = 0.3
"""How much of a streamed pose's disagreement with odometry is taken at once."""
_WILD, _WILD_TURN = 12.5, 0.5
"""Resolutions and radians. A streamed pose so far off is believed only once it is repeated."""
_REPEATS = 3
_CHECK_PERIOD = 0.15
"""Seconds between the poses of a stream that are checked against the odometry, at least."""
_STILL, _DRIVEN = 1.5, 7.5
"""Resolutions. A pose that stays within the first while the wheels go the second is frozen."""
_UNCORRECTED = 2.0
"""Metres that a robot may drive after AMCL's last pose. AMCL sends one each 0.25 m by default."""
_DRIFT = 0.02
"""Metres of uncertainty for each metre driven without a correction."""
_SIGMAS = 2.0
"""Standard deviations in an uncertainty."""
_UNSTATED, _UNSTATED_TURN = 1.25, math.radians(2)
"""Resolutions and radians: AMCL's usual error, for a pose whose covariance says nothing."""
_LOST, _LOST_TURN = 18.0, 0.6
"""Resolutions and radians of deviation beyond which a pose is no use. A pose that someone has just
given AMCL in rviz has 0.5 m and 0.26 rad, and sharpens only as the robot drives."""
_PLACED, _PLACED_TURN = 0.75, math.radians(2)
"""Resolutions and radians to which people put a robot on its start."""
_MATCH_PERIOD, _MATCH_AFTER, _MATCH_TURN = 2.0, 6.0, 0.4
"""Seconds, resolutions driven or radians turned after which a scan is matched again."""
_SKEWING = 0.8
"""Radians a second of turning above which a spinning lidar's scan is too skewed to match."""
_MAP_ERROR, _MAP_TURN = 0.25, math.radians(0.15)
"""Resolutions and radians by which a map errs, however many scans agree with it."""

_Places = TypeVar("_Places", complex, Points)


class Localizer:
    def __init__(self, robot: RobotSpec, scene: Scene, sources: Sources | None = None) -> None:
        self.position, self.heading = robot.start
        self.velocity = 0j
        self.uncertainty = 0.0
        """Metres by which its position may be off, beyond the noise that `Margins` allows for."""
        self.correction: tuple[complex, complex, float] | None = None
        """This tick's change of belief, as the map p → turn·p + shift, and the angle of turn."""
        self.shift = 0j
        """How far that moved the robot itself."""
        self.wheels = DeadReckoning(robot, scene)
        self._sources, self._floor = sources or Sources(), scene.world.extent
        self.checks = CrossChecks(robot, scene, self._sources)
        self._refused = ""
        """Why the last pose was not taken, if it says itself that it cannot be right."""
        self.silence = max(_SILENCE, 1.5 / scene.rate)
        """Seconds after which a steady stream of readings counts as silent."""
        self._turn, self._origin, self._angle = 1 + 0j, 0j, 0.0
        """From the wheels' frame to the map's: p → turn·p + origin."""
        self._resolution = unit = Margins.of(scene).resolution
        self._filter = PoseFilter(unit, _PLACED * unit, _PLACED_TURN)
        self._filtered = (self.position, 0.0, 0.0)
        """The wheels' position, metres driven and radians turned, when the filter last ran."""
        self._needs_fix, self._exact = scene.sensing.localization == "global", robot.ideal
        self._now, self._fix_time, self._checked = 0.0, -math.inf, -math.inf
        self._fix_nan, self._streamed = False, True
        self._wild: list[tuple[Fix, Pose]] = []
        """Streamed poses that are not believed yet, each with where the wheels then were."""
        self._fixed_at = self._corrected_at = self._corrected_to = 0.0
        """Metres driven at the last pose and at the last correction, and the uncertainty then."""
        self._stood = (complex(math.inf), 0j)
        """Where the streamed pose has stayed, and where the wheels were when it came there."""
        self._frozen = False
        self._matched = (-math.inf, 0.0, 0.0)

    def update(
        self, now: float, odometry: Odometry | None, fix: Fix | None, turn_rate: float
    ) -> str:
        """Advances the pose to `now`. Returns why it cannot be trusted, or nothing."""
        self.correction, self.shift, self._now, wheels = None, 0j, now, self.wheels
        if odometry is not None:
            wheels.update(now, odometry)
        position, heading = (
            self._turn * wheels.position + self._origin,
            wheels.heading + self._angle,
        )
        age = now - wheels.time
        self.velocity = 0j if age > self.silence else wheels.velocity * cmath.rect(1.0, heading)
        if 0.0 < age <= self.silence:
            position, heading = position + self.velocity * age, heading + turn_rate * age
        self.position, self.heading = position, wrap(heading)
        if fix is not None and self._needs_fix:
            self._take(fix, turn_rate)
        if not self._exact:
            self.uncertainty = self._corrected_to + _DRIFT * (wheels.driven - self._corrected_at)
        if age > self.silence:
            return "its odometry holds NaN" if wheels.holds_nan else "it has no odometry"
        return self.checks.contradiction or (self._fault() if self._needs_fix else "")

    def pose_before(self, age: float) -> Pose:
        """Where the robot now believes that it was `age` seconds ago."""
        if not age:
            return Pose(self.position, self.heading)
        position, heading = self.wheels.pose_at(self._now - age)
        return Pose(self._turn * position + self._origin, heading + self._angle)

    def to_map(self, points: _Places) -> _Places:
        """Points of the wheels' frame, in the map's."""
        return points * self._turn + self._origin

    @property
    def wants_match(self) -> bool:
        """Whether to match the next scan to the map. Motion capture is better than any match."""
        if self._exact or (self._needs_fix and self._streamed):
            return False
        time, driven, turned = self._matched
        return abs(self.wheels.turn_rate) < _SKEWING and (
            self._now - time >= _MATCH_PERIOD
            or self.wheels.driven - driven >= _MATCH_AFTER * self._resolution
            or self.wheels.turned - turned >= _MATCH_TURN
        )

    def match(self, age: float, scan: Points, walls: WallField) -> None:
        """Corrects the pose by returns that may be from walls, in the robot's frame `age` ago."""
        self._matched = (self._now, self.wheels.driven, self.wheels.turned)
        if walls.is_empty:
            return
        self._allow_for_driving()
        unit, then = self._resolution, self.pose_before(age)
        if found := match_scan(walls, scan, then, self._filter.covariance, unit):
            x, y, turn = found.correction.tolist()
            floor = np.diag([(_MAP_ERROR * unit) ** 2] * 2 + [_MAP_TURN**2])
            self._filter.covariance = found.covariance + floor
            self._correct(then.position, complex(x, y), turn, _SIGMAS * self._filter.deviation)

    def _fault(self) -> str:
        if self._refused:
            return self._refused
        if self._frozen:
            return "its pose stood still while its wheels turned"
        if self._streamed and self._now - self._fix_time > self.silence:
            return "its pose holds NaN" if self._fix_nan else "it has no pose in the map frame"
        if self._fix_nan and not self._streamed:
            return "its pose holds NaN"
        if self.wheels.driven - self._fixed_at > _UNCORRECTED:
            return "its AMCL pose is out of date"
        return ""

    def _take(self, fix: Fix, turn_rate: float) -> None:
        self._fix_nan = not cmath.isfinite(
            fix.position + fix.heading + fix.deviation + fix.heading_deviation
        )
        if self._fix_nan:
            return
        refusal = self._refusal(fix)
        # One wild pose in a stream is passed over, as any other is.
        patient = fix.streamed and self._now - self._fix_time <= self.silence
        self._refused = "" if patient else refusal
        if refusal:
            return
        if fix.streamed:
            if self._is_frozen(fix) or not self._follow_stream(fix, turn_rate):
                return
        else:
            self.checks.take_pose(fix, self.wheels.pose_at(self._now - fix.age), self.wheels)
            self._fuse(fix)
        self._fix_time, self._streamed = self._now - fix.age, fix.streamed
        self._fixed_at = self.wheels.driven

    def _refusal(self, fix: Fix) -> str:
        source, unit = self._sources.pose_of, self._resolution
        if fix.deviation > _LOST * unit or fix.heading_deviation > _LOST_TURN:
            return (
                f"{source(fix.streamed)} is unsure by {fix.deviation:.2g} m and "
                f"{fix.heading_deviation:.2g} rad: its localizer is lost, and needs an initial pose"
            )
        (left, bottom, right, top), slack = self._floor, _WILD * unit
        x, y = fix.position.real, fix.position.imag
        if not (left - slack < x < right + slack and bottom - slack < y < top + slack):
            where = f"off the floor, at {show(fix.position)}"
            return f"{source(fix.streamed)} is {where}: check its unit and frame"
        return ""

    def _is_frozen(self, fix: Fix) -> bool:
        """A tracker that loses a body may repeat its last pose. Spinning wheels look the same.

        Either way the robot stands until the pose moves, and goes by its odometry meanwhile.
        """
        (place, began), wheels = self._stood, self.wheels.position
        if abs(fix.position - place) > _STILL * self._resolution:
            self._stood, self._frozen = (fix.position, wheels), False
        elif abs(wheels - began) > _DRIVEN * self._resolution:
            self._frozen = True
        return self._frozen

    def _follow_stream(self, fix: Fix, turn_rate: float) -> bool:
        """Smooths a stream of precise poses. Returns whether this one is believed."""
        shift = fix.position + self.velocity * fix.age - self.position
        angle = wrap(fix.heading + turn_rate * fix.age - self.heading)
        gain = 1.0 if self._exact or self._now - self._fix_time > self.silence else _FIX_GAIN
        if gain < 1.0 and (abs(shift) > _WILD * self._resolution or abs(angle) > _WILD_TURN):
            self._wild.append((fix, self.wheels.pose_at(self._now - fix.age)))
            if len(self._wild) < _REPEATS:
                return False
            gain = 1.0
            for each in self._wild:
                self.checks.take_pose(*each, self.wheels)
        elif self._now - self._checked >= _CHECK_PERIOD:
            self._checked = self._now
            self.checks.take_pose(fix, self.wheels.pose_at(self._now - fix.age), self.wheels)
        self._wild.clear()
        self._correct(self.position, shift * gain, angle * gain, 0.0)
        return True

    def _fuse(self, fix: Fix) -> None:
        """Weighs a pose of AMCL's kind by its covariance, where the robot was when it was taken."""
        self._allow_for_driving()
        then, unit = self.pose_before(fix.age), self._resolution
        shift, angle = fix.position - then.position, wrap(fix.heading - then.heading)
        deviations = (
            max(fix.deviation or _UNSTATED * unit, _MAP_ERROR * unit),
            max(fix.heading_deviation or _UNSTATED_TURN, _MAP_TURN),
        )
        if self._streamed or self._exact:  # It is the first.
            self._filter.reset(*deviations)
        else:
            miss = np.array([shift.real, shift.imag, angle])
            x, y, angle = self._filter.fuse_pose(miss, *deviations).tolist()
            shift = complex(x, y)
        self._correct(then.position, shift, angle, _SIGMAS * self._filter.deviation)

    def _allow_for_driving(self) -> None:
        wheels, (position, driven, turned) = self.wheels, self._filtered
        self._filtered = (wheels.position, wheels.driven, wheels.turned)
        moved = (wheels.position - position) * self._turn
        self._filter.drive(moved, wheels.driven - driven, wheels.turned - turned)

    def _correct(self, pivot: complex, moved: complex, angle: float, uncertainty: float) -> None:
        """Turns all that the robot believes by `angle` about `pivot`, and then moves it."""
        turn = cmath.rect(1.0, angle)
        shift = pivot + moved - turn * pivot
        before, self.position = self.position, turn * self.position + shift
        self.heading, self.shift = wrap(self.heading + angle), self.shift + self.position - before
        self._origin, self._angle = turn * self._origin + shift, self._angle + angle
        self._turn = cmath.rect(1.0, self._angle)
        if self.correction is not None:
            last_turn, last_shift, last_angle = self.correction
            turn, shift, angle = turn * last_turn, turn * last_shift + shift, angle + last_angle
        self.correction = (turn, shift, angle)
        self._corrected_at, self._corrected_to = self.wheels.driven, uncertainty
        self.uncertainty = 0.0 if self._exact else uncertainty
