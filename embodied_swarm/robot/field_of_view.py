"""What a robot with a narrow camera has looked at, and where it should look next.

It matters only where poses are not shared: the robot then knows of no team-mate that it has not
seen. An all-round laser sees every body, but only the camera tells whose it is.
"""

from __future__ import annotations

import cmath
import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from embodied_swarm.geometry import Points, Pose, unit
from embodied_swarm.protocol.specs import ALL_ROUND, RobotSpec, Scene

_MEMORY = 8.0
"""Seconds for which a place counts as seen. Others drive forwards too, and look where they go."""
_GLANCE = 1.5
"""The same for something that moves."""
_LOOK_ROUND = 30.0
"""Seconds after which a robot that seeks another looks all round again from the same place."""
_SURELY = 0.85
"""The share of a camera's field and of its range in which it finds a robot surely."""
_FRAMES = 2
"""Frames that must have shown an object before it is taken to have no tag."""
_BESIDE = 0.5
"""The share of two radii ahead of its centre from which a robot's path must have been seen."""


def is_needed(robot: RobotSpec, scene: Scene) -> bool:
    camera = scene.sensing.fiducials
    narrow = camera.enabled and camera.fov < ALL_ROUND and not scene.sensing.share_poses
    return narrow and not robot.ideal and len(scene.robots) > 1


class FieldOfView:
    def __init__(self, robot: RobotSpec, scene: Scene) -> None:
        self._camera, self._laser = scene.sensing.fiducials, robot.laser
        self._two_radii = robot.radius + max(each.radius for each in scene.robots.values())
        self._frames: deque[tuple[float, complex, complex]] = deque()
        """When each frame was taken, from where, and the conjugate of the way that it faced."""
        self._sees_all_round = robot.has_all_round_laser
        self._looked_round = (-math.inf, 0j)

    def add_frame(self, time: float, pose: Pose) -> None:
        self._frames.append((time, pose.position, cmath.rect(1.0, -pose.heading)))
        while time - self._frames[0][0] > _MEMORY:
            self._frames.popleft()

    def seen_ahead(self, position: complex, way: complex, reach: float) -> tuple[float, complex]:
        """Metres along `way`, up to `reach`, for which it has seen that no robot stands in its
        path; and the nearest place there that it has not seen."""
        if self._sees_all_round:
            return math.inf, 0j
        wide = self._two_radii
        arcs = np.linspace(_BESIDE * wide, reach + wide, 8)
        # A robot's centre that is nearer than two radii to the path would be touched.
        sides = wide * np.array([0, 0.85j, -0.85j])
        places = (position + (arcs[:, None] + sides) * way).ravel()
        half_fov = max(self._camera.fov, self._laser.fov if self._laser else 0.0) / 2
        unseen = np.flatnonzero(self._frames_of(places, half_fov, -math.inf) == 0)
        if not len(unseen):
            return math.inf, 0j
        return max(float(arcs[unseen[0] // 3]) - wide, 0.0), complex(places[unseen[0]])

    def to_look_at(
        self, now: float, pose: Pose, unnamed: Sequence[tuple[complex, bool]], seeking: bool
    ) -> complex | None:
        """Of the places that may hold a team-mate unseen, the one that needs the least turn.

        They are the laser's `unnamed` objects. A robot that is `seeking` a team-mate without an
        all-round laser also looks all round now and then.
        """
        here, sure = pose.position, _SURELY * self._camera.range
        places = list(unnamed)
        when, where = self._looked_round
        round_about = now - when > _LOOK_ROUND or abs(here - where) > sure
        if round_about := round_about and seeking and not self._sees_all_round:
            places += [(here + cmath.rect(sure / 2, k * math.tau / 12), False) for k in range(12)]
        half_fov, unseen = _SURELY * self._camera.fov / 2, []
        for place, moves in places:
            since = now - (_GLANCE if moves else _MEMORY)
            frames = self._frames_of(np.array([place]), half_fov, since)[0]
            if frames < _FRAMES and abs(place - here) < sure:
                unseen.append(place)
        if round_about and not unseen:
            self._looked_round = (now, here)
        facing = cmath.rect(1.0, pose.heading)
        return min(unseen, key=lambda place: abs(unit(place - here) - facing), default=None)

    def _frames_of(self, places: Points, half_fov: float, since: float) -> NDArray[np.intp]:
        """How many frames have had each place in view."""
        frames = np.array([each[1:] for each in self._frames if each[0] >= since]).reshape(-1, 2)
        local = (places[:, None] - frames[:, 0]) * frames[:, 1]
        in_view = (np.abs(np.angle(local)) <= half_fov) & (np.abs(local) <= self._camera.range)
        counts: NDArray[np.intp] = in_view.sum(axis=1)
        return counts
