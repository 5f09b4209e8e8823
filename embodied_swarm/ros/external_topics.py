"""The topics of a user's own controller: its commands in, and the robot's tracks out."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from geometry_msgs.msg import Transform, Twist
from sensor_msgs.msg import MultiDOFJointState

from embodied_swarm.behavior_api.control import Track
from embodied_swarm.mission.wiring import Topics
from embodied_swarm.protocol.readings import Readings
from embodied_swarm.ros.command_publisher import COMMAND_TYPES
from embodied_swarm.ros.conversions import command_of, set_pose
from embodied_swarm.ros.graph import MAP_FRAME, newest, reliable
from embodied_swarm.ros.host import Host

_LOOK = 0.25
"""Seconds between looks at the type in which commands are published."""


class ExternalTopics:
    """A node can subscribe to a topic in only one type, so this takes that of its publisher."""

    def __init__(self, host: Host, topics: Topics) -> None:
        self._host, self._topic = host, host.node.resolve_topic_name(topics.cmd_vel_in)
        self._latest: tuple[Any, float] | None = None
        self._kind: type = Twist
        self._subscription = self._subscribe(self._kind)
        self._tracks = host.node.create_publisher(MultiDOFJointState, topics.tracks, reliable())
        host.every(_LOOK, self._match_publisher, wall=True)

    def add_command(self, readings: Readings, now: float) -> None:
        """Only the newest command is read, however fast they come."""
        if self._latest is not None:
            (message, received), self._latest = self._latest, None
            velocity, turn_rate = command_of(message)
            readings.command, readings.command_age = (velocity.real, turn_rate), now - received

    def show(self, tracks: Callable[[], Mapping[str, Track]]) -> None:
        if not self._tracks.get_subscription_count():
            return
        message = MultiDOFJointState()
        message.header.frame_id = MAP_FRAME
        message.header.stamp = self._host.node.get_clock().now().to_msg()
        for name, track in tracks().items():
            transform, twist = Transform(), Twist()
            set_pose(transform.translation, transform.rotation, track.position, track.heading)
            twist.linear.x, twist.linear.y = track.velocity.real, track.velocity.imag
            message.joint_names.append(name)
            message.transforms.append(transform)
            message.twist.append(twist)
        self._tracks.publish(message)

    def _subscribe(self, kind: type) -> Any:
        return self._host.subscribe(kind, self._topic, self._keep, newest())

    def _keep(self, message: Any) -> None:
        self._latest = (message, self._host.now)

    def _match_publisher(self) -> None:
        node = self._host.node
        if self._subscription is None:
            self._subscription = self._subscribe(self._kind)
        elif node.count_publishers(self._topic):
            names = {each.topic_type for each in node.get_publishers_info_by_topic(self._topic)}
            kinds = [kind for name, kind in COMMAND_TYPES.items() if name in names]
            if kinds and self._subscription.msg_type not in kinds:
                # The executor must let go of the old type before the next look takes the new.
                node.destroy_subscription(self._subscription)
                self._subscription, self._kind = None, kinds[0]
