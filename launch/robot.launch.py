"""One robot's controller, on its own computer."""

from embodied_swarm.ros.launching import description
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return description("robot", "robot", "use_sim_time")
