"""Drivers of a test's own that move as they are told, and offer only `odom`, `scan` and TF."""

import cmath
import math
import time

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped, Twist
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from embodied_swarm.geometry import Pose
from embodied_swarm.ros.conversions import set_pose, stamp_of

LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
LIDAR = Pose(-0.04 + 0j, math.pi / 2)
ANGLES = np.linspace(-math.pi, math.pi, 360, endpoint=False)


def transform(parent, child, xyz=(0, 0, 0), rpy=(0, 0, 0), stamp=0.0):
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id, message.header.stamp = parent, stamp_of(stamp)
    t, q = message.transform.translation, message.transform.rotation
    t.x, t.y, t.z = map(float, xyz)
    q.x, q.y, q.z, q.w = Rotation.from_euler("xyz", rpy).as_quat().tolist()
    return message


def planar(parent, child, pose, stamp=0.0):
    xyz = (pose.position.real, pose.position.imag, 0)
    return transform(parent, child, xyz, (0, 0, pose.heading), stamp)


class Driver:
    """A base with a lidar that is turned to the left, and an AMCL that waits for `initialpose`."""

    def __init__(self, node, robot, prefixed):
        self.robot, self.pose, self.wheels = robot, robot.start, Pose(5 - 3j, 1.0)
        self.speed = self.turn_rate = 0.0
        self.offers, self.correction = [], None
        self._command, self._commanded = Twist(), 0.0
        name = robot.name
        self._prefix, namespace = (f"{name}/", "") if prefixed else ("", f"/{name}")
        self._tf = node.create_publisher(TFMessage, f"{namespace}/tf", 100)
        self._odom = node.create_publisher(Odometry, f"/{name}/odom", qos_profile_sensor_data)
        self._scan = node.create_publisher(LaserScan, f"/{name}/scan", qos_profile_sensor_data)
        footprint, base, lidar = self._frames("base_footprint", "base_link", "lidar")
        mounts = [transform(footprint, base, (0, 0, 0.1)), planar(base, lidar, LIDAR)]
        node.create_publisher(TFMessage, f"{namespace}/tf_static", LATCHED).publish(
            TFMessage(transforms=mounts)
        )
        node.create_subscription(Twist, f"/{name}/cmd_vel", self._obey, 1)
        node.create_subscription(PoseWithCovarianceStamped, f"/{name}/initialpose", self._place, 1)

    def localize(self, pose):
        self.correction = pose.compose(self.wheels.relative(Pose(0j)))

    def move(self, seconds):
        command = self._command if time.monotonic() - self._commanded < 0.5 else Twist()
        most, most_turn = self.robot.max_accel * seconds, self.robot.max_turn_accel * seconds
        self.speed += float(np.clip(command.linear.x - self.speed, -most, most))
        self.turn_rate += float(np.clip(command.angular.z - self.turn_rate, -most_turn, most_turn))
        turn = self.turn_rate * seconds
        step = Pose(cmath.rect(self.speed * seconds, turn / 2), turn)
        self.pose, self.wheels = self.pose.compose(step), self.wheels.compose(step)

    def send_odometry(self, now):
        odom, footprint = self._frames("odom", "base_footprint")
        message = Odometry(child_frame_id=footprint)
        message.header.frame_id, message.header.stamp = odom, stamp_of(now)
        set_pose(message.pose.pose.position, message.pose.pose.orientation, *self.wheels)
        message.twist.twist.linear.x, message.twist.twist.angular.z = self.speed, self.turn_rate
        self._odom.publish(message)
        self._tf.publish(TFMessage(transforms=[planar(odom, footprint, self.wheels, now)]))

    def send_scan(self, now, discs):
        origin, ranges = self.pose.compose(LIDAR), np.full(len(ANGLES), math.inf)
        for centre, radius in discs:
            seen = (centre - origin.position) * np.exp(-1j * (ANGLES + origin.heading))
            hit = seen.real - np.sqrt(np.maximum(radius**2 - seen.imag**2, 0))
            ranges = np.where((abs(seen.imag) < radius) & (hit > 0), np.fmin(ranges, hit), ranges)
        scan = LaserScan(angle_min=-math.pi, angle_increment=math.tau / 360, range_max=12.0)
        odom, scan.header.frame_id = self._frames("odom", "lidar")
        scan.header.stamp, scan.ranges = stamp_of(now), ranges.tolist()
        self._scan.publish(scan)
        if self.correction is not None:  # AMCL dates it a second ahead.
            self._tf.publish(TFMessage(transforms=[planar("map", odom, self.correction, now + 1)]))

    def _frames(self, *names):
        return [self._prefix + name for name in names]

    def _obey(self, command):
        self._command, self._commanded = command, time.monotonic()

    def _place(self, message):
        self.offers.append(message)
        place, q = message.pose.pose.position, message.pose.pose.orientation
        self.localize(Pose(complex(place.x, place.y), 2 * math.atan2(q.z, q.w)))


class Floor:
    """A driver for each robot of the graph's mission, among `discs` that no map has."""

    def __init__(self, graph, prefixed, discs=()):
        robots = graph.mission.scene.robots
        self.drivers = {name: Driver(graph.node, each, prefixed) for name, each in robots.items()}
        self.least_gap, self._discs = math.inf, list(discs)
        self._last, self._ticks = time.time(), 0
        graph.node.create_timer(0.05, self._tick)

    def _tick(self):
        now, drivers = time.time(), self.drivers.values()
        for driver in drivers:
            driver.move(now - self._last)
        self._last, self._ticks = now, self._ticks + 1
        for driver in drivers:
            mates = [(each.pose.position, each.robot.radius) for each in drivers if each != driver]
            for centre, radius in self._discs + mates:
                gap = abs(centre - driver.pose.position) - radius - driver.robot.radius
                self.least_gap = min(self.least_gap, gap)
            driver.send_odometry(now)
            if self._ticks % 2:
                driver.send_scan(now, self._discs + mates)
