"""The whole team in the built-in simulator, as one ROS 2 process for each robot."""

from embodied_swarm.ros.launching import description
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return description("sim", "rviz", "autostart", "out", "seed", "speed")
