"""From the tags that a camera sees to the robots that carry them."""

from __future__ import annotations

import cmath
import math
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from transforms3d.quaternions import quat2mat

from embodied_swarm.geometry import Floats, heading_vector, wrap
from embodied_swarm.mission.wiring import Camera, Wiring
from embodied_swarm.protocol.readings import Sighting
from embodied_swarm.ros.transforms import from_above, placed

_REMEMBERED = 5
"""Frames over which a tag's slant is a median. That outvotes two flips in a row."""
_FORGOTTEN = 1.0
"""Seconds."""
_LYING = 0.3
"""A face whose normal has less than this in the floor's plane tells no heading."""


class Detection(NamedTuple):
    """A tag in its parent frame, which is the camera's optical frame as a rule."""

    frame: str
    translation: tuple[float, float, float]
    rotation: tuple[float, float, float, float]
    """x, y, z, w. The tag's z points out of its face."""
    parent: Floats | None = None
    """That frame in the robot's. None stands for the camera that the mission describes."""
    lens: complex | None = None
    """Where on the robot the tag was seen from. None stands for that camera too."""


def optical_frame(camera: Camera) -> Floats:
    """In the robot's frame. It has x right, y down and z forward."""
    body = placed(camera.mount[:3], camera.mount[3], camera.pitch)
    return body @ placed((0, 0, 0), yaw=-math.pi / 2, roll=-math.pi / 2)


class TagReader:
    def __init__(self, name: str, wiring: Mapping[str, Wiring]) -> None:
        self._camera = optical_frame(wiring[name].camera)
        self.tags = {
            tag.frame: (owner, tag.mount)
            for owner, each in wiring.items()
            for tag in each.tags
            if owner != name
        }
        self._slants: dict[str, deque[tuple[float, float]]] = defaultdict(
            lambda: deque(maxlen=_REMEMBERED)
        )

    def sightings(self, now: float, detections: Iterable[Detection]) -> list[Sighting]:
        """One for each robot, the mean of its tags. Unknown tags are passed over."""
        found: dict[str, list[tuple[complex, complex]]] = defaultdict(list)
        for detection in detections:
            if detection.frame in self.tags:
                found[self.tags[detection.frame][0]].append(self._locate(now, detection))
        sightings: list[Sighting] = []
        for name, estimates in found.items():
            centres, headings = zip(*estimates, strict=True)
            forward = sum(headings)
            sightings.append(
                (name, sum(centres) / len(centres), cmath.phase(forward) if forward else None)
            )
        return sightings

    def _locate(self, now: float, detection: Detection) -> tuple[complex, complex]:
        """The centre of the tag's robot, and the unit vector of its heading, or 0 if unknown."""
        mount_x, mount_y, _, mount_yaw = self.tags[detection.frame][1]
        parent = self._camera if detection.parent is None else detection.parent
        lens = from_above(self._camera).position if detection.lens is None else detection.lens
        x, y, z, w = detection.rotation
        place = complex(*parent[:2] @ (*detection.translation, 1.0))
        sight, normal = place - lens, complex(*parent[:2, :3] @ quat2mat((w, x, y, z))[:, 2])
        told = abs(normal) > _LYING and abs(sight) > 0.0
        facing = cmath.phase(-sight)
        if told:
            facing += self._steady_slant(now, detection.frame, cmath.phase(normal / -sight))
        forward = heading_vector(facing - mount_yaw)
        return place - complex(mount_x, mount_y) * forward, forward if told else 0j

    def _steady_slant(self, now: float, frame: str, slant: float) -> float:
        """The angle of a tag's face from the line of sight, which flips when it is small."""
        if abs(slant) > math.pi / 2:
            slant = wrap(slant + math.pi)  # Nobody sees a tag from behind: its z points inward.
        history = self._slants[frame]
        history.append((now, slant))
        recent = sorted(each for time, each in history if now - time < _FORGOTTEN)
        return recent[len(recent) // 2]
