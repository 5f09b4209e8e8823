"""The topics on either side of the bridge, and `bridge.yaml`."""

from __future__ import annotations

from collections.abc import Iterator

import yaml

from embodied_swarm.gazebo.rendering import Rendering
from embodied_swarm.gazebo.sdf import Release
from embodied_swarm.mission.loading import Mission
from embodied_swarm.mission.wiring import robot_topic

GAZEBO_STEP_TOPIC = "/world/mission/stride"


def model_name(robot: str) -> str:
    return "robot-world" if robot == "world" else robot  # SDF reserves that name.


def person_name(index: int) -> str:
    return f"person-{index}"  # No robot can have a name with a hyphen.


def gazebo_topic(robot: str, what: str) -> str:
    return f"/model/{model_name(robot)}/{what}"


def plant_topic(mission: Mission, robot: str, what: str) -> str:
    """A ROS topic between the bridge and `swarm_gazebo`, which no controller may use."""
    return f"/{mission.team}/gazebo/{robot}/{what}"


def person_topic(mission: Mission, index: int, what: str) -> str:
    return plant_topic(mission, "people", f"person{index}/{what}")


def step_topic(mission: Mission) -> str:
    """Each message on it lets Gazebo simulate a few steps."""
    return f"/{mission.team}/gazebo/stride"


def camera_topics(mission: Mission, robot: str) -> tuple[str, str]:
    """The image and its `camera_info`, which image_transport expects side by side."""
    info = robot_topic(robot, mission.wiring[robot].topics.camera_info)
    return f"{info.rpartition('/')[0]}/image_rect", info


def bridge_text(mission: Mission, release: Release, rendering: Rendering) -> str:
    entries = []
    for ros_topic, gz_topic, ros_type in _pairs(mission, rendering):
        package, kind = ros_type.split("/")
        entries.append(
            {
                "ros_topic_name": ros_topic,
                "gz_topic_name": gz_topic,
                "ros_type_name": f"{package}/msg/{kind}",
                "gz_type_name": f"{release.brand}.msgs.{kind.removesuffix('Stamped')}",
                "direction": "ROS_TO_GZ" if kind in ("Twist", "Empty") else "GZ_TO_ROS",
            }
        )
    return yaml.safe_dump(entries, sort_keys=False)


def _pairs(mission: Mission, rendering: Rendering) -> Iterator[tuple[str, str, str]]:
    """A ROS topic, its Gazebo topic, and its ROS type."""
    moved = {"pose": "geometry_msgs/PoseStamped", "cmd_vel": "geometry_msgs/Twist"}
    yield "/clock", "/clock", "rosgraph_msgs/Clock"
    for name, wiring in mission.wiring.items():
        odometry, scan = (robot_topic(name, t) for t in (wiring.topics.odom, wiring.topics.scan))
        yield odometry, gazebo_topic(name, "odometry"), "nav_msgs/Odometry"
        for what, kind in moved.items():
            yield plant_topic(mission, name, what), gazebo_topic(name, what), kind
        if name in rendering.lasers:
            yield scan, gazebo_topic(name, "scan"), "sensor_msgs/LaserScan"
        if name in rendering.cameras:
            image, info = camera_topics(mission, name)
            yield image, gazebo_topic(name, "image"), "sensor_msgs/Image"
            yield info, gazebo_topic(name, "camera_info"), "sensor_msgs/CameraInfo"
    for index in range(len(mission.people)):
        for what, kind in moved.items():
            yield person_topic(mission, index, what), gazebo_topic(person_name(index), what), kind
    yield step_topic(mission), GAZEBO_STEP_TOPIC, "std_msgs/Empty"
