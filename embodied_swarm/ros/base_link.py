"""`cmd_vel`, in whichever type the base takes."""

from __future__ import annotations

import time
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration

from embodied_swarm.mission.wiring import Wiring
from embodied_swarm.protocol.readings import STOP, Command
from embodied_swarm.ros.conversions import twist_of
from embodied_swarm.ros.graph import reliable
from embodied_swarm.ros.host import Host

COMMAND_TYPES = {"geometry_msgs/msg/Twist": Twist, "geometry_msgs/msg/TwistStamped": TwistStamped}


def command_type(wiring: Wiring) -> Any:
    """What a simulated base takes."""
    return TwistStamped if wiring.cmd_vel == "twist_stamped" else Twist


class BaseLink:
    def __init__(self, host: Host, wiring: Wiring) -> None:
        self._node, self._topic = host.node, wiring.topics.cmd_vel
        self._publisher: Any = None
        if wiring.cmd_vel == "auto":
            host.every(0.25, self._match_base, wall=True)
        else:
            self._publisher = self._node.create_publisher(
                command_type(wiring), self._topic, reliable()
            )

    @property
    def is_heard(self) -> bool:
        return self._publisher is not None and self._publisher.get_subscription_count() > 0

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
        if self.is_heard:
            return
        listeners = self._node.get_subscriptions_info_by_topic(
            self._node.resolve_topic_name(self._topic)
        )
        # A tool such as `ros2 topic echo` has a hidden node, and is no base.
        for listener in sorted(listeners, key=lambda each: each.node_name.startswith("_")):
            if kind := COMMAND_TYPES.get(listener.topic_type):
                if self._publisher is not None and self._publisher.msg_type is not kind:
                    self._node.destroy_publisher(self._publisher)
                    self._publisher = None
                self._publisher = self._publisher or self._node.create_publisher(
                    kind, self._topic, reliable()
                )
                return
