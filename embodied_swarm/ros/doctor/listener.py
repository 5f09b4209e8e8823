"""Subscribes to a mission's topics, and gathers the evidence."""

from __future__ import annotations

import time
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState, LaserScan, MultiDOFJointState
from std_msgs.msg import String

from embodied_swarm.mission.loading import Mission
from embodied_swarm.protocol.wire import WireError, parse
from embodied_swarm.ros.conversions import seconds_of
from embodied_swarm.ros.doctor.evidence import Evidence
from embodied_swarm.ros.graph import TeamTopics, latched, newest, tf_message_type
from embodied_swarm.ros.tags import shows_detector


class Listener(Evidence):
    def __init__(self, node: Any, mission: Mission) -> None:
        super().__init__(mission)
        self.node, team = node, TeamTopics(mission.team)
        self.kinds: dict[str, tuple[type, Any]] = {}
        """The type and the QoS with which each topic is subscribed."""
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
            "battery_state": BatteryState, "tf": tf_message_type(),
        }  # fmt: skip
        for name in mission.wiring:
            for key, kind in kinds.items():
                if kind is not None:
                    qos = latched() if key == "amcl_pose" else None
                    self._watch(self.topic(name, key), kind, qos)

    def _watch(self, topic: str, kind: type, qos: Any = None) -> None:
        def keep(message: Any) -> None:
            if kind is tf_message_type():
                frames = [each.child_frame_id for each in message.transforms]
                if not shows_detector(frames, self._tags):
                    self.tagless.add(topic)
                    return
            self.add(topic, message)
            if hasattr(message, "header"):
                clock = self.last("/clock")
                now = seconds_of(clock.clock) if clock else time.time()
                skew = seconds_of(message.header.stamp) - now
                self.skews[topic] = min(skew, self.skews.get(topic, skew), key=abs)

        if topic not in self.kinds:
            self.kinds[topic] = (kind, qos or newest())
            self.node.create_subscription(kind, topic, keep, qos or newest())

    def _on_state(self, message: String) -> None:
        self.state = _envelope(message)

    def _on_status(self, message: String) -> None:
        self.add_status(_envelope(message))


def _envelope(message: String) -> dict[str, Any]:
    try:
        return parse(message.data)
    except WireError:
        return {}
