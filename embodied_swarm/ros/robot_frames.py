"""One robot's frames on TF, whether it has a `tf` of its own or prefixed frames on `/tf`."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from embodied_swarm.geometry import Floats, Pose
from embodied_swarm.mission.wiring import Topics
from embodied_swarm.ros.conversions import pose_of
from embodied_swarm.ros.graph import MAP_FRAME, latched, newest
from embodied_swarm.ros.transforms import FrameTree, from_above

LOCALIZER_SILENCE = 3.0
"""Seconds without a new transform from the map after which a localizer counts as dead. AMCL sends
one for each scan, also at rest."""
_BODY = ("base_footprint", "base_link")
_EVERY_ROBOTS = frozenset({"odom", *_BODY})
"""Frames that each robot has. On a topic that a team shares, nobody can tell whose they are."""
_DEPTH = 100
"""Many nodes publish on one TF topic, so one message must not push out another."""


class TfTopic(NamedTuple):
    name: str
    is_static: bool
    is_shared: bool

    @property
    def qos(self) -> Any:
        return latched(_DEPTH) if self.is_static else newest(_DEPTH)


def tf_topics(topics: Topics) -> list[TfTopic]:
    """The topics on which a robot's frames may come."""
    own = [TfTopic(topics.tf, False, False), TfTopic(topics.tf_static, True, False)]
    shared = [TfTopic("/tf", False, True), TfTopic("/tf_static", True, True)]
    return own + [each for each in shared if each.name not in (topics.tf, topics.tf_static)]


class MapPose(NamedTuple):
    pose: Pose
    correction: Pose
    """What the localizer itself says: the odom frame's pose on the map, or else the robot's."""
    stamp: Any
    """That of the robot's own motion. AMCL dates its correction into the future."""
    refreshed: float
    """When the stalest transform between the map and the robot came. Infinite if all are static."""
    is_static: bool
    """Whether the correction is a constant, and so comes from no localizer."""


class RobotFrames:
    def __init__(self, name: str, team_size: int) -> None:
        self.odometry: Any = None
        """The robot's last Odometry message, which names its odom and base frames."""
        self._name, self._is_alone = name, team_size == 1
        self._tree = FrameTree()
        self._own: set[str] = set()
        """The frames that have come on the robot's own topics, which outrank the shared ones."""

    def take(self, topic: TfTopic, message: Any, now: float) -> None:
        for each in message.transforms:
            parent, child = each.header.frame_id.lstrip("/"), each.child_frame_id.lstrip("/")
            if not topic.is_shared:
                self._own.add(child)
            elif child in self._own or (not self._is_alone and {parent, child} & _EVERY_ROBOTS):
                continue
            self._tree.add(parent, child, each, math.inf if topic.is_static else now)

    @property
    def base(self) -> str:
        """The frame that the odometry follows, which is the one that the robot turns about."""
        stated = self.odometry.child_frame_id if self.odometry else ""
        return self._find(stated, *reversed(_BODY)) or stated.lstrip("/") or "base_link"

    def mount(self, frame: str) -> Floats | None:
        """The pose of `frame` in the robot's frame. None if TF does not connect them."""
        return self._tree.lookup(self.base, self._find(frame) or frame.lstrip("/"))

    def floor_height(self) -> float:
        """The floor's z in the robot's frame, as far as TF tells."""
        footprint = self.mount("base_footprint")
        return 0.0 if footprint is None else float(footprint[2, 3])

    def is_body_or_world(self, frame: str) -> bool:
        """Whether `frame` is the robot's base or one that the base moves in, and so no sensor's."""
        found = self._find(frame) or frame.lstrip("/")
        return found.rsplit("/", 1)[-1] in _BODY or found in self._tree.lineage(self.base)

    def owns(self, frame: str) -> bool:
        """Whether a frame that is named on a shared topic is a part of this robot."""
        frame = frame.lstrip("/")
        if self._is_alone or frame.startswith(f"{self._name}/"):
            return True
        return frame not in self._own and self.base in self._tree.lineage(frame)[1:]

    def map_pose(self) -> MapPose | None:
        """The robot's pose on the map, however old. None if TF has none."""
        tree, base, odometry = self._tree, self.base, self.odometry
        world = MAP_FRAME if MAP_FRAME in tree else self._find(MAP_FRAME)
        odom = self._find(odometry.header.frame_id if odometry else "", "odom")
        whole, upper = tree.path(world, base), tree.path(world, odom) if odom else None
        if not world or not (whole or (upper and odometry)):
            return None
        if whole and odom not in tree.lineage(base):
            odom, upper = base, whole
        assert upper is not None
        correction = self._planar(world, odom)
        if whole:
            edges, pose = whole[1] + whole[0], self._planar(world, base)
            stamp = next((e for e in edges if not e.is_static), edges[0]).message.header.stamp
        else:  # Some bases leave odom to base_link off TF.
            edges, pose = upper[1] + upper[0], correction.compose(pose_of(odometry.pose.pose))
            stamp = odometry.header.stamp
        is_static = all(edge.is_static for edge in upper[0] + upper[1])
        return MapPose(pose, correction, stamp, min(e.refreshed for e in edges), is_static)

    def _planar(self, outer: str, inner: str) -> Pose:
        matrix = self._tree.lookup(outer, inner)
        assert matrix is not None
        return from_above(matrix)

    def _find(self, *frames: str) -> str:
        """The first of `frames` that is on TF, with or without the robot's prefix; or nothing."""
        stated = self.odometry.child_frame_id.lstrip("/") if self.odometry else ""
        prefixes = (f"{self._name}/", stated[: stated.rfind("/") + 1], "")
        for frame in filter(None, (each.lstrip("/") for each in frames)):
            for prefix in prefixes:
                if prefix + frame in self._tree:
                    return prefix + frame
        return ""
