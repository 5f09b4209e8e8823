"""How a robot is connected on a ROS graph: its topics, its camera and its tags."""

from __future__ import annotations

import re
from dataclasses import dataclass, fields
from typing import Annotated, Literal

from embodied_swarm.settings import Angle, Invalid, Within, setting

CommandType = Literal["auto", "twist", "twist_stamped"]
Mount = tuple[float, float, float, Angle]
"""x forward, y left and z up from the robot's centre, then the direction that it faces."""

_TOPIC = re.compile(r"/?[A-Za-z_][A-Za-z0-9_]*(/[A-Za-z_][A-Za-z0-9_]*)*")


@dataclass(frozen=True, kw_only=True)
class Topics:
    """Each is relative to the robot's namespace, unless it starts with a slash.

    `{name}` stands for the robot's name.
    """

    odom: str = setting("nav_msgs/Odometry.", "odom")
    pose: str = setting("geometry_msgs/PoseStamped, from motion capture.", "pose")
    amcl_pose: str = setting("geometry_msgs/PoseWithCovarianceStamped.", "amcl_pose")
    sightings: str = setting("sensor_msgs/MultiDOFJointState.", "sightings")
    tf: str = setting("tf2_msgs/TFMessage, with the robot's pose and the tags that it sees.", "tf")
    tf_static: str = setting("tf2_msgs/TFMessage, with the sensors' mounts.", "tf_static")
    initialpose: str = setting("geometry_msgs/PoseWithCovarianceStamped, to AMCL.", "initialpose")
    camera_info: str = setting(
        "sensor_msgs/CameraInfo, which shows that it is alive.", "camera_info"
    )
    scan: str = setting("sensor_msgs/LaserScan.", "scan")
    battery_state: str = setting("sensor_msgs/BatteryState.", "battery_state")
    dock_request: str = setting("std_msgs/String, to the docking routine.", "dock_request")
    docked: str = setting("std_msgs/String, from the docking routine.", "docked")
    grasp_force: str = setting("geometry_msgs/WrenchStamped, to the arm.", "grasp_force")
    cmd_vel: str = setting("geometry_msgs/Twist or TwistStamped.", "cmd_vel")
    cmd_vel_in: str = setting("The same, from your own controller.", "cmd_vel_in")
    tracks: str = setting("sensor_msgs/MultiDOFJointState, to your own controller.", "tracks")

    def __post_init__(self) -> None:
        for field in fields(self):
            topic = getattr(self, field.name)
            if len(topic) > 140 or not _TOPIC.fullmatch(topic.replace("{name}", "name")):
                raise Invalid(f"ROS does not allow the topic name {topic[:40]!r}", field.name)

    def of(self, robot: str) -> Topics:
        """With `{name}` filled in. A mission that uses the name `cmd_vel_in` or `tracks` for
        another purpose keeps it, and our topic gets the prefix `swarm_`."""
        topics = {key: topic.replace("{name}", robot) for key, topic in vars(self).items()}
        used = [robot_topic(robot, topic) for topic in topics.values()]
        for key in ("cmd_vel_in", "tracks"):
            if topics[key] == key and used.count(robot_topic(robot, key)) > 1:
                topics[key] = f"swarm_{key}"
        return Topics(**topics)


@dataclass(frozen=True, kw_only=True)
class Camera:
    mount: Mount = setting("[x, y, z, yaw] on the robot.", (0.0, 0.0, 0.0, 0.0))
    pitch: Annotated[float, Within(-1.58, 1.58, angle=True)] = setting("Down is positive.", 0.0)


@dataclass(frozen=True, kw_only=True)
class Tag:
    frame: str = setting("The detector's name for it, such as tag36h11:3 or marker_3.")
    mount: Mount = setting("[x, y, z, yaw] on the robot; yaw is where its face points.")


@dataclass(frozen=True, kw_only=True)
class Wiring:
    cmd_vel: CommandType = "auto"
    topics: Topics = Topics()
    camera: Camera = Camera()
    tags: tuple[Tag, ...] = ()
    written: frozenset[str] = frozenset()
    """Which of `camera`, `laser.mount` and `laser.upside_down` the mission gives."""


def robot_topic(robot: str, topic: str) -> str:
    """A robot's topic, for a node outside its namespace."""
    return topic if topic.startswith("/") else f"/{robot}/{topic}"
