"""Finds a robot's tag detections among the transforms on TF, and whether its detector lives."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from sensor_msgs.msg import CameraInfo

from embodied_swarm.geometry import Floats
from embodied_swarm.protocol.readings import Sighting
from embodied_swarm.ros.graph import newest
from embodied_swarm.ros.host import Host
from embodied_swarm.ros.robot_frames import RobotFrames, TfTopic
from embodied_swarm.ros.tags import Detection, TagReader
from embodied_swarm.ros.transforms import from_above

_GRAPH_PERIOD = 1.0
"""Seconds for which what the graph says of a topic's publishers is reused."""


def may_be_detectors(node: Any, topic: str, camera_info: str) -> bool:
    """Whether an empty message on a robot's own `tf` may be a detector's frame without tags.

    robot_state_publisher sends empty messages too. Where it publishes, another publisher must be
    reading the camera.
    """

    def nodes(endpoints: list[Any]) -> set[tuple[str, str]]:
        return {(each.node_namespace, each.node_name) for each in endpoints}

    publishers = nodes(node.get_publishers_info_by_topic(topic))
    if not any("state_publisher" in name for _, name in publishers):
        return True
    return bool(publishers & nodes(node.get_subscriptions_info_by_topic(camera_info)))


class TagFrames:
    def __init__(
        self, host: Host, name: str, frames: RobotFrames, see: Callable[[list[Sighting], Any], None]
    ) -> None:
        """`see` is called for each camera frame, with its sightings and a message for its stamp."""
        self._host, self._frames, self._see = host, frames, see
        wiring = host.mission.wiring[name]
        self._reader = TagReader(name, host.mission.wiring)
        self._is_written = "camera" in wiring.written
        self._camera_info = host.node.resolve_topic_name(wiring.topics.camera_info)
        self._optical_frame = ""
        self._topic, self._publishers = wiring.topics.tf, math.inf
        """Where the detector was last heard, and how many published there then."""
        self._trusts_empty = (-math.inf, False)
        host.subscribe(CameraInfo, self._camera_info, self._on_frame, newest())

    def take(self, topic: TfTopic, message: Any) -> None:
        seen = [
            each
            for each in message.transforms
            if each.child_frame_id in self._reader.tags
            and (not topic.is_shared or self._frames.owns(each.header.frame_id))
        ]
        if not seen and (message.transforms or topic.is_shared or not self._is_empty_frame(topic)):
            return
        self._topic = topic.name
        self._publishers = max(self._host.node.count_publishers(topic.name), 1)
        detections = [
            Detection(
                each.child_frame_id,
                (t.x, t.y, t.z),
                (q.x, q.y, q.z, q.w),
                self._parent(each.header.frame_id),
                self._lens(each.header.frame_id),
            )
            for each in seen
            for t, q in [(each.transform.translation, each.transform.rotation)]
        ]
        self._see(self._reader.sightings(self._host.now, detections), seen[0] if seen else None)

    def _parent(self, frame: str) -> Floats | None:
        """A tag's parent frame in the robot's. None stands for the mission's camera."""
        is_other = self._optical_frame not in ("", frame) or self._frames.is_body_or_world(frame)
        if not frame or (self._is_written and not is_other):
            return None
        return self._frames.mount(frame)

    def _lens(self, parent: str) -> complex | None:
        frame = self._optical_frame or ("" if self._frames.is_body_or_world(parent) else parent)
        mount = self._frames.mount(frame) if frame and not self._is_written else None
        return None if mount is None else from_above(mount).position

    def _is_empty_frame(self, topic: TfTopic) -> bool:
        node, now = self._host.node, self._host.now
        if now - self._trusts_empty[0] > _GRAPH_PERIOD:
            name = node.resolve_topic_name(topic.name)
            self._trusts_empty = (now, may_be_detectors(node, name, self._camera_info))
        return self._trusts_empty[1]

    def _on_frame(self, message: CameraInfo) -> None:
        """Some detectors say nothing of a frame without tags, so the camera speaks for them.

        That holds once a detector has been heard, and for as long as no publisher has left.
        """
        self._optical_frame = message.header.frame_id
        if self._host.node.count_publishers(self._topic) >= self._publishers:
            self._see([], message)
