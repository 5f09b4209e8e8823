"""Offers a robot's start to AMCL, which publishes nothing until it has been told a pose."""

from __future__ import annotations

import math

from geometry_msgs.msg import PoseWithCovarianceStamped

from embodied_swarm.geometry import Pose, wrap
from embodied_swarm.protocol.readings import Fix
from embodied_swarm.ros.conversions import fix_message, pose_of
from embodied_swarm.ros.graph import MAP_FRAME, is_tool, reliable
from embodied_swarm.ros.host import Host
from embodied_swarm.ros.map_poses import MapPoses
from embodied_swarm.ros.robot_frames import RobotFrames

_PATIENCE = 3.0
"""Seconds before each offer. A localizer that already has a pose is heard within them."""
_PLACED, _PLACED_TURN = 0.1, math.radians(5)
"""Metres and radians: the standard deviations of a robot that a person has put on its start."""


class InitialPoseOffer:
    def __init__(self, host: Host, name: str, frames: RobotFrames, poses: MapPoses) -> None:
        self._host, self._frames, self._poses = host, frames, poses
        self._start = host.mission.scene.robots[name].start
        topic = host.mission.wiring[name].topics.initialpose
        self._publisher = host.node.create_publisher(PoseWithCovarianceStamped, topic, reliable())
        self._stood: Pose | None = None
        """The first odometry, which is taken to be that of the start."""
        self._due = math.inf
        host.every(0.25, self._offer)

    def _offer(self) -> None:
        odometry, now = self._frames.odometry, self._host.now
        if self._poses.is_localized or odometry is None:
            return
        wheels = pose_of(odometry.pose.pose)
        if not math.isfinite(abs(wheels.position) + wheels.heading):
            return
        self._stood = self._stood or wheels
        listeners = self._host.node.get_subscriptions_info_by_topic(self._publisher.topic_name)
        if all(map(is_tool, listeners)):
            self._due = math.inf
        elif now < self._due:
            self._due = min(self._due, now + _PATIENCE)
        else:
            self._due = now + _PATIENCE
            # Someone may have driven the robot off its start while AMCL was starting.
            position, heading = self._start.compose(self._stood.relative(wheels))
            message = fix_message(Fix(position, wrap(heading), 0.0, False, _PLACED, _PLACED_TURN))
            message.header.frame_id, message.header.stamp = MAP_FRAME, odometry.header.stamp
            self._publisher.publish(message)
            self._host.node.get_logger().info(f"offered its start on {self._publisher.topic_name}")
