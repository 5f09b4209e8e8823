"""All that a robot makes of its readings: its pose, its neighbours, walls and people."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from embodied_swarm.behavior_api.control import Intent
from embodied_swarm.geometry import Points, unit, wrap
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.readings import Readings, Sources
from embodied_swarm.protocol.specs import RobotSpec, Scene
from embodied_swarm.robot import field_of_view
from embodied_swarm.robot.laser import LaserPerception
from embodied_swarm.robot.localization import Localizer
from embodied_swarm.robot.sharing import PoseSharing
from embodied_swarm.robot.survey import Survey
from embodied_swarm.robot.tracking import EXPIRY, Tracker

_MOST_DRIFT = 0.625
"""Resolutions of wall uncertainty for a robot that has only odometry. More would close doors to
it, and would not help, since its drift has no bound."""
_MISSING = 1.5
"""Seconds without news of a neighbour that its task names, after which a robot looks for it."""
_LONGEST_PERIOD = 0.35
"""Seconds between readings that a slow sensor may take as its habit."""
_SCANS_MISSED, _FRAMES_MISSED = 1.4, 3.4
"""Periods by which a scan and a camera frame may be overdue. Detectors drop frames as a rule."""


class Silence:
    """Tells when a sensor has gone silent, by the rate at which it has been sending."""

    def __init__(self, least: float, missed: float) -> None:
        self._least, self._missed = least, missed
        self._last, self._period = -math.inf, 0.0

    def heard(self, now: float) -> None:
        gap, self._last = now - self._last, now
        if gap <= _LONGEST_PERIOD:
            self._period += (gap - self._period) * (0.3 if self._period else 1.0)

    def is_silent(self, now: float) -> bool:
        # Only a sensor that is slower than the ticks is given longer.
        slow = self._period > self._least / 2
        return now - self._last > (self._period * (1 + self._missed) if slow else self._least)


class Perception:
    def __init__(self, robot: RobotSpec, scene: Scene, sources: Sources) -> None:
        self._robot, self._scene, self._margins = robot, scene, Margins.of(scene)
        self.me, self.tracker = Localizer(robot, scene, sources), Tracker(robot, scene)
        self.survey, self.sharing = Survey(robot, scene), PoseSharing(robot, scene)
        self.charge: float | None = None
        self.knows_of_others = False
        """Whether any sense that would tell it of a team-mate is alive."""
        self.sees_others = False
        """The same, of its own senses alone."""
        self.field_of_view = None
        if field_of_view.is_needed(robot, scene):
            self.field_of_view = field_of_view.FieldOfView(robot, scene)
        self._laser = LaserPerception(robot.laser, scene) if robot.laser else None
        self._sees_all_round = robot.has_all_round_laser
        self.must_face_its_way = robot.holonomic and bool(
            (robot.laser and not self._sees_all_round) or self.field_of_view
        )
        """Whether it could drive sideways out of its senses' view."""
        sensing = scene.sensing
        self._needs_camera = sensing.fiducials.enabled and not sensing.share_poses
        # An all-round laser keeps the robot off its team-mates while the camera is out.
        patience = EXPIRY if self._sees_all_round else self.me.silence
        self._camera = Silence(patience, _FRAMES_MISSED)
        self._scans = Silence(self.me.silence, _SCANS_MISSED)
        self._now: float | None = None
        self._heard_others = self._looked_for_others = -math.inf
        self._camera_nan = False

    def update(self, now: float, readings: Readings, turn_rate: float) -> str:
        """Takes in the readings. Returns what is missing, if the robot must not drive."""
        dt, self._now, me = 0.0 if self._now is None else now - self._now, now, self.me
        fault = me.update(now, readings.odometry, readings.fix, turn_rate)
        take_scan = None
        if self._laser and readings.laser and readings.laser != self._laser.spec:
            self._laser.describe(readings.laser)
        if self._laser and readings.scan is not None and np.isfinite(readings.scan).all():
            self._scans.heard(now)
            # What lies within its own outline is a part of the robot, such as a post.
            scan = readings.scan[np.abs(readings.scan) > self._robot.radius]
            if not fault:
                self._laser.localize(readings.scan_age, scan, me, self.tracker)
            take_scan = partial(self._take_scan, self._laser, now, scan, readings.scan_age, fault)
        if readings.sightings is not None and self._needs_camera:
            self._take_frame(now, readings)
        heard = self.sharing.hear(now, readings)
        self.tracker.update(
            dt, me, readings.sightings or (), readings.sightings_age, heard, take_scan
        )
        by_laser = take_scan is not None and self._sees_all_round
        if readings.sightings is not None or by_laser:
            self._looked_for_others = now
        if heard:
            self._heard_others = now
        self.sees_others = now - self._looked_for_others <= EXPIRY
        self.knows_of_others = self.sees_others or now - self._heard_others <= EXPIRY
        if readings.charge is not None and math.isfinite(readings.charge):
            self.charge = readings.charge
        return fault or readings.fault or self._fault(now)

    def walls_near(self, reach: float) -> tuple[list[complex], float]:
        """Vectors to the walls within `reach`, and the metres by which those may be nearer."""
        me, uncertainty = self.me, 0.0 if self._sees_all_round else self.me.uncertainty
        if self._scene.sensing.localization != "global":
            uncertainty = min(uncertainty, _MOST_DRIFT * self._margins.resolution)
        if self._laser is None:
            return self.survey.layer.found.walls_near(me.position, reach), uncertainty
        # A robot that has a laser goes by what that sees now, and not by what others have found.
        walls = self._scene.world.walls_near(me.position, reach)
        return walls + self._laser.walls_near(me, reach), uncertainty

    def obstacles_near(self, bodies: float) -> list[complex]:
        """Vectors to what its laser sees within so many body lengths of its edge."""
        if self._laser is None or not bodies:
            return []
        return self._laser.walls_near(self.me, self._robot.radius + bodies * self._margins.body)

    def is_in_view(self, direction: float) -> bool:
        """Whether a path in this direction of the map lies well within its laser's field."""
        if self._laser is None:
            return True
        laser = self._laser.spec
        return abs(wrap(direction - self.me.heading - laser.mount.heading)) < max(
            laser.fov / 4, 0.2
        )

    def room_to_moving(self, now: float) -> float:
        """Metres from the robot's centre to where a person may be."""
        if self._laser is None:
            return math.inf
        return self._laser.room_to_moving(now, self.me, self._scene.safety.obstacle_speed)

    def seen_ahead(self, velocity: complex, reach: float) -> float:
        """Metres for which the path of `velocity`, in the robot's frame, has been seen."""
        if self.field_of_view is None or not velocity:
            return math.inf
        way = unit(velocity) * cmath.rect(1.0, self.me.heading)
        return self.field_of_view.seen_ahead(self.me.position, way, reach)[0]

    def heading_to_look(
        self, now: float, intent: Intent, watch: Sequence[str], curious: bool
    ) -> float | None:
        """Where a narrow camera must turn: to a path that it has not seen, to find a neighbour
        that the task names, or, if it is `curious`, to whatever may be a team-mate."""
        view, me, place = self.field_of_view, self.me, None
        if view is None:
            return None
        seeking = any(self.tracker.is_missing(name, _MISSING) for name in watch)
        if seeking or curious:
            unnamed = self._laser.unnamed if self._laser else []
            place = view.to_look_at(now, me.pose_before(0.0), unnamed, seeking)
        way = intent.velocity or (intent.twist or (0.0,))[0] * cmath.rect(1.0, me.heading)
        if place is None and way:
            first_step = self._margins.starting_tolerance
            seen, unseen = view.seen_ahead(me.position, unit(way), first_step)
            place = unseen if seen < first_step else None
        return None if place is None else cmath.phase(place - me.position)

    def _take_scan(
        self, laser: LaserPerception, now: float, scan: Points, age: float, fault: str
    ) -> None:
        laser.take(now, age, scan, self.me, self.tracker)
        if not fault:
            pose = self.me.pose_before(age)
            self.survey.take_scan(now, laser.spec, scan, laser.fixed, pose, self.me.uncertainty)

    def _take_frame(self, now: float, readings: Readings) -> None:
        self._camera_nan = not cmath.isfinite(sum([each[1] for each in readings.sightings or ()]))
        if self._camera_nan:
            return
        self._camera.heard(now)
        if self.field_of_view is not None:
            age = readings.sightings_age
            self.field_of_view.add_frame(now - age, self.me.pose_before(age))

    def _fault(self, now: float) -> str:
        if self._laser is not None and self._scans.is_silent(now):
            return "it has no laser scan"
        if self._needs_camera and self._camera.is_silent(now):
            return "its sightings hold NaN" if self._camera_nan else "its camera is silent"
        # Some drivers leave the charge at zero, so it counts only if the mission has a battery.
        return "its battery is flat" if self.charge == 0.0 and self._robot.battery else ""
