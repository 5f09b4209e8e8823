"""`cmd_vel`, in whichever type the base takes."""

from __future__ import annotations

import time
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration

from embodied_swarm.mission.wiring import Wiring
from embodied_swarm.protocol.readings import STOP, Command
from embodied_swarm.ros.conversions import twist_of
from embodied_swarm.ros.graph import is_tool, reliable
from embodied_swarm.ros.host import Host

COMMAND_TYPES = {"geometry_msgs/msg/Twist": Twist, "geometry_msgs/msg/TwistStamped": TwistStamped}


def command_type(wiring: Wiring) -> Any:
    """What a simulated base takes."""
    return TwistStamped if wiring.cmd_vel == "twist_stamped" else Twist


class CommandPublisher:
    def __init__(self, host: Host, wiring: Wiring) -> None:
        self._node, self._topic = host.node, wiring.topics.cmd_vel
        self._publisher: Any = None
        self._has_base = wiring.cmd_vel != "auto"
        if wiring.cmd_vel == "auto":
            host.every(0.25, self._match_base, wall=True)
        else:
            self._publisher = self._node.create_publisher(
                command_type(wiring), self._topic, reliable()
            )

    @property
    def is_heard(self) -> bool:
        return self._has_base and self._publisher.get_subscription_count() > 0

    def send(self, command: Command) -> None:
        if self._publisher is None:
            return
        message = twist_of(command)
        if self._publisher.msg_type is TwistStamped:
            message = TwistStamped(twist=message)
            message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def close(self) -> None:
        """Sends the last zero, and waits until the base has it."""
        if self._publisher is not None:
            # A best-effort base acknowledges nothing, so it gets the zero more than once.
            for _ in range(3):
                self.send(STOP)
                time.sleep(0.02)
            self._publisher.wait_for_all_acked(Duration(seconds=1))

    def _match_base(self) -> None:
        topic = self._node.resolve_topic_name(self._topic)
        listeners = self._node.get_subscriptions_info_by_topic(topic)
        listeners = [each for each in listeners if each.topic_type in COMMAND_TYPES]
        bases = [each for each in listeners if not is_tool(each)]
        self._has_base = bool(bases)
        kinds = [COMMAND_TYPES[each.topic_type] for each in bases or listeners]
        if kinds and (self._publisher is None or self._publisher.msg_type not in kinds):
            if self._publisher is not None:
                self._node.destroy_publisher(self._publisher)
            self._publisher = self._node.create_publisher(kinds[0], self._topic, reliable())
