"""The coordinator of a team of real robots."""

from embodied_swarm.ros.launching import description
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return description("coordinator", "rviz", "autostart", "use_sim_time")
