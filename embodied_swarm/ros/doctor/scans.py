"""Whether a laser scan holds any information, and whether that agrees with the map."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from embodied_swarm.geometry import Floats, Points, Pose
from embodied_swarm.protocol.specs import Laser
from embodied_swarm.ros.doctor.evidence import Evidence
from embodied_swarm.ros.doctor.finding import Finding
from embodied_swarm.ros.doctor.odometry import motion_of
from embodied_swarm.ros.scans import ScanReader
from embodied_swarm.world.floor import World

_FARTHEST = 150.0
"""Metres. If most returns lie beyond this, they are in a smaller unit."""
_NARROWER = math.radians(15)
"""By which a scan may fall short of the field of view that the mission gives it."""
_RANGE_ERROR, _BEARING_ERROR = 0.3, math.radians(5)
"""By which a sound return may miss the mapped wall, given an ordinary error in the pose."""
_THROUGH = 0.2
"""The share of returns from behind mapped walls that glass and open doors may explain."""
_FITS = 0.7
"""The share of returns on mapped walls at which another mount explains a scan."""
_FEWEST = 10
"""Returns from which anything is concluded."""
_STILL = 0.1
"""Metres and radians. A robot that moves more has no pose that belongs to its last scan."""


def check_scan(evidence: Evidence, name: str) -> Iterator[Finding]:
    scene, topic = evidence.mission.scene, evidence.topic(name, "scan")
    laser, scan = scene.robots[name].laser, evidence.last(topic)
    if laser is None or scan is None:
        return
    written = evidence.mission.wiring[name].written
    reader = ScanReader(scene.robots[name], written, evidence.frames[name], topic, patience=0.0)
    flaw = _flaw(scan, laser)
    hits = None if flaw else reader.read(scan, evidence.now)
    if hits is not None and not scene.world.is_open and (pose := _resting_pose(evidence, name)):
        flaw = _contradiction(scene.world, pose, reader.laser, hits)
    if flaw or reader.fault:
        yield Finding(name, f"{topic} {flaw}" if flaw else reader.fault)
    if reader.is_guessed and scan.header.frame_id:
        text = (
            f"the frame {scan.header.frame_id[:40]!r} of {topic} is not on TF, and the mission "
            "gives no laser.mount: the laser is taken to be at the centre, facing forward"
        )
        yield Finding(name, text, fatal=False)


def _flaw(scan: Any, laser: Laser) -> str:
    ranges = np.asarray(scan.ranges, dtype=float)
    span = abs(scan.angle_increment) * len(ranges)
    if not len(ranges):
        return "has no beams; probably the lidar is not spinning"
    if not (0.0 < span < 1.1 * math.tau and math.isfinite(scan.angle_min)):
        cause = "its angles are in degrees" if span else "angle_increment is never filled in"
        return f"spans {span:,.1f} radians; probably {cause}"
    if not scan.range_max > scan.range_min:
        return "has no range between range_min and range_max; probably they are never filled in"
    if not (measured := ranges[(ranges > 0) & (ranges >= scan.range_min)]).size:
        return "holds no measurement; probably the lidar is covered, or is not spinning"
    returns = measured[np.isfinite(measured)]
    # Some drivers write one large number for every beam that has no return.
    if len(np.unique(returns)) > _FEWEST and (usual := np.median(np.unique(returns))) > _FARTHEST:
        return f"has ranges of about {usual:,.0f} m; probably they are not in metres"
    if span < laser.fov - _NARROWER:
        return (
            f"covers {math.degrees(span):.0f}°, and the mission counts on "
            f"{math.degrees(laser.fov):.0f}°; correct the laser's fov"
        )
    return ""


def _resting_pose(evidence: Evidence, name: str) -> Pose | None:
    """Where the robot takes itself to stand, if that is on the floor."""
    scene, located = evidence.mission.scene, evidence.located(name)
    motion = motion_of(evidence.recent(evidence.topic(name, "odom")))
    if motion is None or max(motion) > _STILL:
        return None
    if located is None:
        is_placed = scene.sensing.localization != "global" and not evidence.reach(name)
        return scene.robots[name].start if is_placed else None
    pose = located.pose
    is_finite = cmath.isfinite(pose.position + pose.heading)
    return pose if is_finite and scene.world.clearance_at(pose.position) else None


def _contradiction(world: World, pose: Pose, laser: Laser, hits: Points) -> str:
    """A return from before a wall may be from anything. None can come from behind one."""
    origin = pose.compose(laser.mount)
    returns = (hits - laser.mount.position) * cmath.rect(1.0, -laser.mount.heading)
    if not len(returns):
        bearings = np.linspace(-laser.fov / 2, laser.fov / 2, 90)
        if np.mean(_expected(world, origin, bearings, laser.range) < laser.range / 2) > _THROUGH:
            return "has no return, though the map has walls near; probably the lidar is blind"
    if len(returns) < _FEWEST or (through := _fit(world, origin, returns, laser)[1]) <= _THROUGH:
        return ""
    mounts = {"upside down": returns.conjugate()}
    for degrees in (90, -90, 180):
        turn = cmath.rect(1.0, math.radians(degrees))
        mounts[f"turned by {degrees}°"] = returns * turn
        mounts[f"upside down and turned by {degrees}°"] = returns.conjugate() * turn
    fits = {mount: _fit(world, origin, each, laser)[0] for mount, each in mounts.items()}
    best = max(fits, key=fits.__getitem__)
    cause = "the pose, the laser's mount or the map is wrong"
    if fits[best] >= _FITS:
        cause = f"the laser is {best} from its mount, since that fits; or the pose is wrong"
    return (
        f"contradicts the map: {through:.0%} of its returns come from behind a wall; "
        f"probably {cause}"
    )


def _fit(world: World, origin: Pose, returns: Points, laser: Laser) -> tuple[float, float]:
    """The shares of `returns` that lie on a mapped wall, and behind one."""
    ranges, bearings = np.abs(returns), np.angle(returns)
    sides = (-_BEARING_ERROR, 0.0, _BEARING_ERROR)
    walls = np.array(
        [_expected(world, origin, np.add(bearings, each), laser.range) for each in sides]
    )
    on_wall = np.abs(ranges - walls[1]) < _RANGE_ERROR
    return float(on_wall.mean()), float((ranges > walls.max(axis=0) + _RANGE_ERROR).mean())


def _expected(world: World, origin: Pose, bearings: Floats, reach: float) -> Floats:
    return world.cast(origin.position, np.exp(1j * (bearings + origin.heading)), reach)
