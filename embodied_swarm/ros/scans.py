"""From a driver's laser scans to returns in the robot's frame."""

from __future__ import annotations

import cmath
import math
from dataclasses import replace
from typing import Any

import numpy as np

from embodied_swarm.geometry import Floats, Points, Pose, wrap
from embodied_swarm.mission.models import STOCK_LASER_MOUNTS
from embodied_swarm.protocol.specs import Laser, RobotSpec
from embodied_swarm.ros.robot_frames import RobotFrames
from embodied_swarm.ros.transforms import from_above, lifted, placed

_TF_PATIENCE = 2.0
"""Seconds for which scans are held back while their frame may still come on TF."""
_SEAM = math.radians(10)
"""The widest gap between the last beam and the first in a scan that counts as all round."""
_LEVEL, _STEEPEST = math.radians(1), math.radians(60)
"""The tilt up to which a laser cannot hit the floor, and that beyond which it sees little else."""
_ON_FLOOR = 0.03
"""Metres above the floor within which a tilted laser's return is taken for the floor."""
_SAME, _SAME_ANGLE = 0.01, math.radians(3)
"""Metres and radians within which a laser is unchanged. A spinning lidar's span varies a little."""
_EMPTY = 3
"""Scans in a row without a measurement that make a fault."""


def measured_ranges(scan: Any) -> Floats | None:
    """A scan's ranges by REP 117, with inf for each beam that hit nothing or failed.

    None if no beam says anything: a stalled or covered lidar sends NaN or zeros all round.
    """
    ranges = np.asarray(scan.ranges, dtype=float)
    if not (math.isfinite(scan.angle_min + scan.angle_increment) and scan.angle_increment):
        return None
    least = scan.range_min if scan.range_min > 0 else 0.0
    most = float(np.float32(scan.range_max)) if scan.range_max > least else math.inf
    too_near, valid = ranges == -np.inf, (ranges > 0) & (ranges >= np.float32(least))
    if not (valid | too_near).any():
        return None
    return np.where(too_near, least, np.where(valid & (ranges < most), ranges, np.inf))


def written_mount(laser: Laser) -> Floats:
    return lifted(laser.mount, roll=math.pi * laser.upside_down)


class ScanReader:
    def __init__(
        self,
        robot: RobotSpec,
        written: frozenset[str],
        frames: RobotFrames,
        topic: str,
        patience: float = _TF_PATIENCE,
    ) -> None:
        """`written` holds the keys that the mission gives, such as `laser.mount`."""
        assert robot.laser is not None
        self.laser = self._declared = robot.laser
        """The laser as its scans and its mount show it. Its heading is the middle of its view."""
        self.fault = ""
        """Why the robot must not drive by these scans."""
        self.is_guessed = False
        """Whether neither the mission, TF nor the robot's model says where the laser is."""
        self._stock = STOCK_LASER_MOUNTS.get(robot.model)
        self._written, self._frames, self._topic = written, frames, topic
        self._patience, self._first, self._empty = patience, math.inf, 0

    def read(self, scan: Any, now: float) -> Points | None:
        """Where the beams hit, seen from above. None if the scan is of no use."""
        self._first = min(self._first, now)
        if (ranges := measured_ranges(scan)) is None:
            self._empty += 1
            if self._empty >= _EMPTY:
                self.fault = f"its laser scans on {self._topic} hold no measurement"
            return None
        self._empty, self.fault = 0, ""
        step = abs(scan.angle_increment)
        span = step * (len(ranges) - 1)
        is_all_round = span + step >= math.tau - _SEAM
        if (mount := self._mount(scan.header.frame_id, is_all_round, now)) is None:
            return None
        tilt = math.acos(min(abs(mount[2, 2]), 1.0)) if np.isfinite(mount).all() else math.inf
        if tilt > _STEEPEST:
            self.fault = f"on TF, its laser's frame {scan.header.frame_id} is far from level"
            return None
        if self._declared.is_all_round and not is_all_round:
            self.fault = (
                f"its laser scans on {self._topic} cover {math.degrees(span):.0f} degrees, and the "
                "mission says all round: correct laser.fov"
            )
        angles = scan.angle_min + scan.angle_increment * np.arange(len(ranges))
        self._describe(scan, mount, math.tau if is_all_round else span, float(angles.mean()))
        hit = np.isfinite(ranges)
        flat = ranges[hit] * np.array([np.cos(angles[hit]), np.sin(angles[hit])])
        x, y, z = mount[:3, :2] @ flat + mount[:3, 3:]
        points: Points = x + 1j * y
        if tilt > _LEVEL:
            floor = self._frames.floor_height()
            # A mount whose height was left at zero would lose every return that lies downhill.
            if mount[2, 3] > floor + 2 * _ON_FLOOR:
                return points[z > floor + _ON_FLOOR]
        return points

    def _mount(self, frame: str, is_all_round: bool, now: float) -> Floats | None:
        declared, self.is_guessed = self._declared, False
        if "laser.mount" in self._written:
            return written_mount(declared)
        if frame and (mount := self._frames.mount(frame)) is not None:
            if "laser.upside_down" in self._written and declared.upside_down != (mount[2, 2] < 0):
                return mount @ placed((0, 0, 0), roll=math.pi)
            return mount
        if frame and now - self._first < self._patience:
            return None
        if self._stock is not None and is_all_round:
            return written_mount(replace(declared, mount=self._stock))
        self.is_guessed = True
        return written_mount(replace(declared, mount=Pose(0j)))

    def _describe(self, scan: Any, mount: Floats, fov: float, middle: float) -> None:
        """Keeps `laser` the same object for as long as nothing has changed."""
        old, (position, heading) = self.laser, from_above(mount)
        if fov < math.tau:
            heading = cmath.phase(complex(*mount[:2, :2] @ (math.cos(middle), math.sin(middle))))
        reach = self._declared.range
        reach = min(reach, scan.range_max) if scan.range_max > max(scan.range_min, 0) else reach
        if (
            max(abs(position - old.mount.position), abs(reach - old.range)) > _SAME
            or max(abs(wrap(heading - old.mount.heading)), abs(fov - old.fov)) > _SAME_ANGLE
            or not 2 / 3 < abs(scan.angle_increment) / old.spacing < 3 / 2
        ):
            fov, beams = max(fov, _SAME_ANGLE), max(len(scan.ranges), 2)
            self.laser = Laser(range=reach, fov=fov, beams=beams, mount=Pose(position, heading))
