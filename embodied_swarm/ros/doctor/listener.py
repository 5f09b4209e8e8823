"""Subscribes to a mission's topics, and gathers the evidence."""

from __future__ import annotations

import time
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState, CameraInfo, LaserScan, MultiDOFJointState
from std_msgs.msg import String

from embodied_swarm.mission.loading import Mission
from embodied_swarm.mission.wiring import robot_topic
from embodied_swarm.protocol.wire import WireError, parse
from embodied_swarm.ros.conversions import seconds_of
from embodied_swarm.ros.doctor.evidence import Evidence
from embodied_swarm.ros.graph import TeamTopics, latched, newest, tf_message_type
from embodied_swarm.ros.robot_frames import TfTopic, tf_topics
from embodied_swarm.ros.tag_frames import may_be_detectors


class Listener(Evidence):
    def __init__(self, node: Any, mission: Mission) -> None:
        super().__init__(mission)
        self.node, team = node, TeamTopics(mission.team)
        self.kinds: dict[str, type] = {}
        """The type with which each topic is subscribed."""
        self.skews: dict[str, float] = {}
        """The least by which a topic's stamps were off: more than that is only delay."""
        self.tagless: set[str] = set()
        """The `tf` topics that have carried other transforms."""
        self._tags = {tag.frame for each in mission.wiring.values() for tag in each.tags}
        self._watch("/clock", Clock)
        node.create_subscription(String, team("state"), self._on_state, newest())
        node.create_subscription(String, team("status"), self._on_status, newest(100))
        kinds = {
            "odom": Odometry, "pose": PoseStamped, "amcl_pose": PoseWithCovarianceStamped,
            "sightings": MultiDOFJointState, "scan": LaserScan,
            "battery_state": BatteryState,
        }  # fmt: skip
        for name in mission.wiring:
            for key, kind in kinds.items():
                self._watch(self.topic(name, key), kind)
            # A subscription that matches any publisher does not get the pose that AMCL has latched.
            topic = self.topic(name, "amcl_pose")
            node.create_subscription(kinds["amcl_pose"], topic, partial(self.add, topic), latched())
            topic = self.topic(name, "camera_info")
            node.create_subscription(CameraInfo, topic, partial(self._on_camera, name), newest())
        if (kind := tf_message_type()) is not None:
            self._watch_tf(kind)

    def _watch_tf(self, kind: type) -> None:
        readers: dict[TfTopic, list[str]] = {}
        for name, wiring in self.mission.wiring.items():
            self.kinds[self.topic(name, "tf")] = kind
            for each in tf_topics(wiring.topics):
                readers.setdefault(each._replace(name=robot_topic(name, each.name)), []).append(
                    name
                )
        for topic, names in readers.items():
            callback = partial(self._on_transforms, topic, names)
            self.node.create_subscription(kind, topic.name, callback, topic.qos)

    def _on_camera(self, name: str, message: CameraInfo) -> None:
        self.optical_frames[name] = message.header.frame_id

    def _on_transforms(self, topic: TfTopic, names: list[str], message: Any) -> None:
        """A detector's messages count as the robot's own `tf`, on whichever topic they come."""
        parents = [e.header.frame_id for e in message.transforms if e.child_frame_id in self._tags]
        for name in names:
            frames, own = self.frames[name], self.topic(name, "tf")
            frames.take(topic, message, self.now)
            if topic.is_static or not self._tags:
                continue
            if seen := [each for each in parents if not topic.is_shared or frames.owns(each)]:
                self.add(own, message)
                if not frames.is_body_or_world(seen[0]):
                    self.optical_frames.setdefault(name, seen[0])
            elif not topic.is_shared:
                self.tagless.add(own)
                camera = self.topic(name, "camera_info")
                if not message.transforms and may_be_detectors(self.node, own, camera):
                    self.add(own, message)

    def _watch(self, topic: str, kind: type) -> None:
        def keep(message: Any) -> None:
            self.add(topic, message)
            if hasattr(message, "header"):
                clock = self.last("/clock")
                now = seconds_of(clock.clock) if clock else time.time()
                skew = seconds_of(message.header.stamp) - now
                self.skews[topic] = min(skew, self.skews.get(topic, skew), key=abs)

        if topic not in self.kinds:
            self.kinds[topic] = kind
            self.node.create_subscription(kind, topic, keep, newest())

    def _on_state(self, message: String) -> None:
        self.state = _envelope(message)

    def _on_status(self, message: String) -> None:
        self.add_status(_envelope(message))


def _envelope(message: String) -> dict[str, Any]:
    try:
        return parse(message.data)
    except WireError:
        return {}
