"""Between ROS messages and the package's own values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Transform, Twist
from sensor_msgs.msg import LaserScan, MultiDOFJointState

from embodied_swarm.geometry import Floats, Pose, worst_deviation
from embodied_swarm.protocol.readings import Command, Fix, Sighting
from embodied_swarm.protocol.specs import Laser


def yaw_of(q: Any) -> float:
    """The heading of a quaternion of any length; NaN if it is no rotation."""
    if not (q.x or q.y or q.z or q.w):
        return math.nan
    return math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)


def pose_of(pose: Any) -> Pose:
    return Pose(complex(pose.position.x, pose.position.y), yaw_of(pose.orientation))


def set_pose(point: Any, quaternion: Any, position: complex, heading: float) -> None:
    point.x, point.y = position.real, position.imag
    quaternion.z, quaternion.w = math.sin(heading / 2), math.cos(heading / 2)


def stamp_of(seconds: float) -> Time:
    whole, nanoseconds = divmod(round(seconds * 1e9), 10**9)
    return Time(sec=whole, nanosec=nanoseconds)


def seconds_of(stamp: Time) -> float:
    return float(stamp.sec + 1e-9 * stamp.nanosec)


def twist_of(command: Command) -> Twist:
    twist = Twist()
    twist.linear.x, twist.linear.y = float(command.velocity.real), float(command.velocity.imag)
    twist.angular.z = float(command.turn_rate)
    return twist


def command_of(message: Any) -> Command:
    """From a Twist or a TwistStamped."""
    twist = getattr(message, "twist", message)
    return Command(complex(twist.linear.x, twist.linear.y), twist.angular.z)


def sightings_of(message: MultiDOFJointState) -> list[Sighting]:
    found: list[Sighting] = []
    for name, transform in zip(message.joint_names, message.transforms, strict=False):
        heading = yaw_of(transform.rotation)
        position = complex(transform.translation.x, transform.translation.y)
        found.append((name, position, heading if math.isfinite(heading) else None))
    return found


def sightings_message(sightings: Sequence[Sighting]) -> MultiDOFJointState:
    message = MultiDOFJointState()
    for name, position, heading in sightings:
        transform = Transform()
        set_pose(transform.translation, transform.rotation, position, heading or 0.0)
        message.joint_names.append(name)
        message.transforms.append(transform)
    return message


def fix_message(fix: Fix) -> PoseStamped | PoseWithCovarianceStamped:
    message = PoseStamped() if fix.streamed else PoseWithCovarianceStamped()
    pose = message.pose if fix.streamed else message.pose.pose
    set_pose(pose.position, pose.orientation, fix.position, fix.heading)
    if not fix.streamed:
        covariance = message.pose.covariance
        covariance[0] = covariance[7] = fix.deviation**2
        covariance[35] = fix.heading_deviation**2
    return message


def scan_message(ranges: Floats, laser: Laser) -> LaserScan:
    scan = LaserScan(range_min=0.02, range_max=laser.range)
    scan.angle_min, scan.angle_increment = -laser.fov / 2, laser.spacing
    scan.angle_max = scan.angle_min + (laser.beams - 1) * laser.spacing
    if laser.upside_down:  # Its own angles run clockwise, seen from above.
        scan.angle_min, scan.angle_max, ranges = -scan.angle_max, -scan.angle_min, ranges[::-1]
    scan.ranges.extend(ranges.tolist())
    return scan


def fix_of(message: PoseWithCovarianceStamped, age: float) -> Fix:
    covariance = np.asarray(message.pose.covariance, dtype=float)
    xx, xy, yy, turn = covariance[[0, 1, 7, 35]].tolist()
    deviations = worst_deviation(xx, xy, yy), math.sqrt(abs(turn))
    return Fix(*pose_of(message.pose.pose), age, False, *deviations)
