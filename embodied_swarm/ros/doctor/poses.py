"""Whether a pose, taken by itself, can be that of a robot on a floor."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from embodied_swarm.ros.doctor.evidence import Evidence, pose_in
from embodied_swarm.ros.doctor.finding import Finding

_LENGTH_ERROR = 0.05
"""By which a quaternion's length may differ from 1. Rounding to two digits stays within it."""
_TILT = math.radians(30)
"""More than any ramp that these robots climb."""
_HEIGHT = 3.0
"""Metres above or below the origin."""
_UNSURE, _UNSURE_TURN = 0.75, math.radians(30)
"""Standard deviations in metres and radians, well above the 0.5 m and 15° of rviz's first guess."""


def check_poses(evidence: Evidence, name: str) -> Iterator[Finding]:
    if (odometry := evidence.last(topic := evidence.topic(name, "odom"))) is not None:
        yield from (Finding(name, f"{topic} {flaw}") for flaw in _flaws(pose_in(odometry)))
    if (located := evidence.located(name)) is not None:
        flaws = (*_flaws(pose_in(located.message)), *_flaws_on_the_map(located.message))
        yield from (Finding(name, f"{located.topic} {flaw}") for flaw in flaws)


def _flaws(pose: Any) -> Iterator[str]:
    q = pose.orientation
    length = math.hypot(q.x, q.y, q.z, q.w)
    if not math.isfinite(pose.position.x + pose.position.y + length):
        yield "holds NaN; its source has probably lost the robot"
    elif abs(length - 1.0) > _LENGTH_ERROR:
        cause = "an angle is written into it" if length else "it is never filled in"
        yield f"has a quaternion of length {length:.2f}, which is no rotation; probably {cause}"
    elif (tilt := 2 * math.atan2(math.hypot(q.x, q.y), math.hypot(q.z, q.w))) > _TILT:
        cause = "its frame has y up, or the tracked body's axes are not the robot's"
        if tilt > math.pi - _TILT:
            cause = "its frame has z down or y up, or its quaternion has w first"
        yield f"has the robot {math.degrees(tilt):.0f}° from upright; probably {cause}"


def _flaws_on_the_map(message: Any) -> Iterator[str]:
    frame = message.header.frame_id
    if frame.rsplit("/", 1)[-1] in ("odom", "base_link", "base_footprint"):
        yield f"is in the frame {frame[:40]!r}; it must be in the map's"
    if abs(height := pose_in(message).position.z) > _HEIGHT:
        yield f"has the robot at z = {height:,.1f} m; probably it is not in metres, or has y up"
    if not hasattr(message.pose, "covariance"):
        return
    x, y, turn = variances = [float(message.pose.covariance[each]) for each in (0, 7, 35)]
    if not all(0.0 <= each < math.inf for each in variances):
        yield "has a variance that is NaN, infinite or negative; probably its filter has diverged"
    elif max(x, y) > _UNSURE**2 or turn > _UNSURE_TURN**2:
        yield (
            f"is unsure by {math.sqrt(max(x, y)):,.2f} m and {math.degrees(math.sqrt(turn)):,.0f}°;"
            " probably it is not localized, and needs an initial pose"
        )
