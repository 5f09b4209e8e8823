"""A test's own base and sensors for one robot, so that it can make each of them fail."""

import math
import threading
import time

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data

from embodied_swarm.ros.conversions import command_of, stamp_of
from support.live import wait_for


class Bench:
    """A robot on blocks at the origin: it reports no motion, so its controller keeps driving.

    `sources` maps a topic to its publisher and to a function that makes its message, or None.
    It runs in real time, where a late tick rightly gives a zero at any moment. A test that forbids
    zeros, or compares commands, needs a `LockstepBench`.
    """

    period = 0.05

    def __init__(self, graph, name="r0", stamped=False, cmd_vel=None, odom=None):
        self.graph, self.skew, self._lock = graph, 0.0, threading.Lock()
        self.commands = graph.listen(
            TwistStamped if stamped else Twist, cmd_vel or f"/{name}/cmd_vel", command_of
        )
        self.sources = {}
        self.add(odom or f"/{name}/odom", Odometry, Odometry)
        self.add(f"/{name}/pose", PoseStamped, PoseStamped)
        graph.node.create_timer(self.period, self._publish)

    def add(self, topic, kind, make):
        with self._lock:
            self.sources[topic] = [
                self.graph.node.create_publisher(kind, topic, qos_profile_sensor_data),
                make,
            ]

    def set(self, topic, make):
        self.sources[topic][1] = make

    def now(self):
        return time.time()

    def _publish(self):
        with self._lock:
            for publisher, make in self.sources.values():
                if make is not None and (message := make()) is not None:
                    if hasattr(message, "header"):
                        message.header.stamp = stamp_of(self.now() + self.skew)
                    publisher.publish(message)

    def wait_until_driving(self):
        self.commands.clear()
        wait_for(
            lambda: self.commands and self.commands[-1].velocity.real > 0.3, "the robot to drive"
        )

    def next_commands(self, count):
        start = len(self.commands)
        wait_for(lambda: len(self.commands) >= start + count, f"{count} commands")
        return self.commands[start : start + count]

    def ticks_until_zero(self, fault):
        """How many commands to move follow `fault()`. At 10 Hz each stands for 0.1 s."""
        start = len(self.commands)
        fault()
        wait_for(lambda: (0, 0) in self.commands[start:], "a command of exactly zero")
        return self.commands[start:].index((0, 0))


def with_nan(kind):
    def make():
        message = kind()
        getattr(message.pose, "pose", message.pose).position.x = math.nan
        return message

    return make
