"""`cmd_vel`, in whichever type the base takes, and only while the robot needs its base."""

from __future__ import annotations

import math
import time
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration

from embodied_swarm.geometry import wrap
from embodied_swarm.mission.wiring import Wiring
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.messages import RobotState
from embodied_swarm.protocol.readings import STOP, Command, Odometry
from embodied_swarm.ros.conversions import twist_of
from embodied_swarm.ros.graph import is_tool, reliable
from embodied_swarm.ros.host import Host

COMMAND_TYPES = {"geometry_msgs/msg/Twist": Twist, "geometry_msgs/msg/TwistStamped": TwistStamped}

_RESTING: tuple[RobotState, ...] = ("idle", "waiting", "held", "done")
"""The states in which a robot has no use for its base."""
_STANDING_TIME, _STANDING_TURN = 0.5, 0.02
"""A base stands once it has kept its place for so many seconds, and its heading to these radians.
Bases disagree on where a twist holds the yaw rate, so this goes by the odometry's pose."""


def command_type(wiring: Wiring) -> Any:
    """What a simulated base takes."""
    return TwistStamped if wiring.cmd_vel == "twist_stamped" else Twist


class BaseClaim:
    """Whether a controller speaks on `cmd_vel`.

    twist_mux gives the base to its highest input that is speaking, even in zeros. So a resting
    robot sends zeros only until its base stands, and then stays quiet while others drive it.
    """

    def __init__(self, stopped_speed: float) -> None:
        self.is_held = True
        self._creep = stopped_speed * _STANDING_TIME
        self._stood: Odometry | None = None
        self._stood_since = math.inf

    def update(
        self, now: float, command: Command, state: RobotState, odometry: Odometry | None
    ) -> None:
        if command != STOP or state not in _RESTING:
            self.is_held, self._stood = True, None
        elif self.is_held and odometry is not None:
            stood = self._stood
            if not (
                stood is not None
                and abs(odometry.position - stood.position) < self._creep
                and abs(wrap(odometry.heading - stood.heading)) < _STANDING_TURN
            ):
                self._stood, self._stood_since = odometry, now
            self.is_held = now - self._stood_since < _STANDING_TIME


class CommandPublisher:
    def __init__(self, host: Host, wiring: Wiring) -> None:
        self._node, self._topic = host.node, wiring.topics.cmd_vel
        self._publisher: Any = None
        self._claim = BaseClaim(Margins.of(host.mission.scene).stopped_speed)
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

    def drive(
        self, now: float, command: Command, state: RobotState, odometry: Odometry | None
    ) -> None:
        """Sends a tick's command, unless the robot is at rest and leaves its base to others."""
        self._claim.update(now, command, state, odometry)
        if self._claim.is_held:
            self.send(command)

    def halt(self) -> None:
        """Sends a zero between ticks, unless the base has been left to others."""
        if self._claim.is_held:
            self.send(STOP)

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
