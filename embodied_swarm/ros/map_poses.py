"""Chooses a robot's pose on the map from motion capture, TF and `amcl_pose`, in that order."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from embodied_swarm.protocol.readings import Fix
from embodied_swarm.ros.conversions import fix_of, pose_of
from embodied_swarm.ros.robot_frames import LOCALIZER_SILENCE, MapPose, RobotFrames

_CHANGE = 1e-3
"""Metres and radians by which a localizer's correction must change to be news."""
_CONFIRM_AFTER = 0.25
"""Metres after which an unchanged correction is passed on again. It is AMCL's default step."""
_TWICE = 1.0
"""Seconds within which the same message again is a copy, and no news."""

Aging = Callable[[Any, float], float]
"""Gives a reading's age from its stamp and the time at which it came."""


class MapPoses:
    def __init__(self, frames: RobotFrames) -> None:
        self.fault = ""
        """Why the last pose no longer holds, if it does not."""
        self.is_localized = False
        """Whether any source has ever given a pose."""
        self._frames = frames
        self._mocap: tuple[Any, float] | None = None
        self._amcl: Any = None
        self._amcl_at, self._amcl_is_new, self._has_mocap = -math.inf, False, False
        self._passed: MapPose | None = None

    def on_mocap(self, message: Any, now: float) -> None:
        self._mocap, self._has_mocap = (message, now), True

    def on_amcl(self, message: Any, now: float) -> None:
        """A transient-local publisher's message comes twice, once for each kind of subscription."""
        if message != self._amcl or now - self._amcl_at > _TWICE:
            self._amcl, self._amcl_at, self._amcl_is_new = message, now, True

    def take(self, now: float, age: Aging) -> Fix | None:
        """The pose, if there is news of it since the last call."""
        self.fault = ""
        fix = self._from_mocap(age) if self._has_mocap else self._from_localizer(now, age)
        self.is_localized |= fix is not None
        return fix

    def _from_mocap(self, age: Aging) -> Fix | None:
        heard, self._mocap = self._mocap, None
        # Motion capture runs on another computer's clock, so its stamps tell nothing.
        return None if heard is None else Fix(*pose_of(heard[0].pose), age(None, heard[1]))

    def _from_localizer(self, now: float, age: Aging) -> Fix | None:
        is_new, self._amcl_is_new = self._amcl_is_new, False
        stated = None
        if self._amcl is not None:
            stated = fix_of(self._amcl, age(self._amcl.header.stamp, self._amcl_at))
        found = self._frames.map_pose()
        if found is None or (found.is_static and stated is not None):
            return stated if is_new else None
        if now - found.refreshed > LOCALIZER_SILENCE:
            self._passed = None
            if self._amcl_at > found.refreshed + LOCALIZER_SILENCE:
                return stated if is_new else None
            self.fault = "its pose on TF is no longer refreshed: has its localizer stopped?"
            return None
        if not is_new and self._passed and _is_same(found, self._passed):
            return None
        self._passed = found
        fix = Fix(*found.pose, age(found.stamp, now), streamed=False)
        if stated is None:
            return fix
        return replace(fix, deviation=stated.deviation, heading_deviation=stated.heading_deviation)


def _is_same(new: MapPose, old: MapPose) -> bool:
    shift, turn = old.correction.relative(new.correction)
    moved = abs(new.pose.position - old.pose.position)
    return abs(shift) < _CHANGE and abs(turn) < _CHANGE and moved < _CONFIRM_AFTER
