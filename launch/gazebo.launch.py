"""The whole team in Gazebo."""

from embodied_swarm.ros.launching import description
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return description("gazebo", "rviz", "autostart", "out", "seed", "release", "gui", "sensors")
