"""Publishes simulated robots' frames, models and scans, for rviz and other users of TF."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

from geometry_msgs.msg import TransformStamped
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String
from transforms3d.euler import euler2quat

from embodied_swarm.geometry import Pose
from embodied_swarm.protocol.readings import Fix
from embodied_swarm.ros.conversions import set_pose
from embodied_swarm.ros.graph import MAP_FRAME, latched, reliable, tf_message_type
from embodied_swarm.ros.host import Host
from embodied_swarm.ros.urdf import laser_height, robot_urdf, team_urdf

_HISTORY = 2.0
"""Seconds of odometry that are kept, to find where a late pose was taken."""
_QUEUE = 100


class TruthFrames:
    """All robots share `/tf`, with the frames `<robot>/odom`, `/base_link` and `/laser`.

    Where a robot has a simulated AMCL, `map` to `odom` is that AMCL's correction, so that no
    controller learns the truth from TF. Otherwise it puts the robot on its true pose.
    """

    def __init__(self, host: Host) -> None:
        node = self._node = host.node
        scene = host.mission.scene
        self._names, self._rate = list(scene.robots), scene.rate
        length = math.ceil(_HISTORY * scene.rate)
        self._odometry: list[deque[Pose]] = [deque(maxlen=length) for _ in self._names]
        self._corrections: dict[int, Pose] = {}
        self._scans = node.create_publisher(LaserScan, host.topics("scans"), reliable(_QUEUE))
        models = {f"/{r.name}/robot_description": robot_urdf(r) for r in scene.robots.values()}
        models[host.topics("robot_description")] = team_urdf(
            host.mission.team, MAP_FRAME, scene.robots.values()
        )
        for topic, text in models.items():
            node.create_publisher(String, topic, latched()).publish(String(data=text))
        self._kind, self._is_wanted = tf_message_type(), False
        if self._kind is None:
            return
        mounts = []
        for name, robot in scene.robots.items():
            if (laser := robot.laser) is not None:
                mounts.append(_transform(f"{name}/base_link", f"{name}/laser", laser.mount))
                mounts[-1].transform.translation.z = laser_height(robot)
                q = mounts[-1].transform.rotation
                turn = euler2quat(math.pi * laser.upside_down, 0.0, laser.mount.heading)
                q.w, q.x, q.y, q.z = turn.tolist()
        node.create_publisher(self._kind, "/tf_static", latched()).publish(
            self._kind(transforms=mounts)
        )
        self._tf = node.create_publisher(self._kind, "/tf", reliable(_QUEUE))
        host.every(0.5, self._look_for_listeners, wall=True)

    def take_odometry(self, index: int, pose: Pose) -> None:
        self._odometry[index].append(pose)

    def take_fix(self, index: int, fix: Fix) -> None:
        """Takes a pose of the simulated AMCL."""
        if history := self._odometry[index]:
            then = history[max(len(history) - 1 - round(fix.age * self._rate), 0)]
            self._corrections[index] = _correction(Pose(fix.position, fix.heading), then)

    def show_scan(self, scan: LaserScan) -> None:
        """One topic carries every robot's scans, so that one view fits any team."""
        if self._scans.get_subscription_count():
            self._scans.publish(scan)

    def show(self, stamp: Any, poses: dict[int, Pose | None]) -> None:
        """`poses` has each living robot's true pose, or None for one that AMCL places."""
        if not self._is_wanted:
            return
        transforms = []
        for index, pose in poses.items():
            if not self._odometry[index]:
                continue
            name, wheels = self._names[index], self._odometry[index][-1]
            transforms.append(_transform(f"{name}/odom", f"{name}/base_link", wheels))
            correction = self._corrections.get(index) if pose is None else _correction(pose, wheels)
            if correction is not None:
                transforms.append(_transform(MAP_FRAME, f"{name}/odom", correction))
        for each in transforms:
            each.header.stamp = stamp
        self._tf.publish(self._kind(transforms=transforms))

    def _look_for_listeners(self) -> None:
        """Each controller reads all of `/tf`, a cost that grows with the square of the team. So it
        starts only for another listener. It never stops, which would look like a dead localizer."""
        names = [each.node_name for each in self._node.get_subscriptions_info_by_topic("/tf")]
        # A listener's name may come long after the listener itself, so their number counts too.
        self._is_wanted |= len(names) > len(self._names) or any(
            name != "swarm_controller" and "UNKNOWN" not in name for name in names
        )


def _correction(on_map: Pose, wheels: Pose) -> Pose:
    return on_map.compose(wheels.relative(Pose(0j)))


def _transform(parent: str, child: str, pose: Pose) -> TransformStamped:
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id = parent
    set_pose(message.transform.translation, message.transform.rotation, *pose)
    return message
