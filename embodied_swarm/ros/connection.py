"""`connect`: a live team on a ROS graph."""

from __future__ import annotations

from embodied_swarm.mission.loading import Mission
from embodied_swarm.ros.supervisor import require_ros
from embodied_swarm.runner.live_team import LiveTeam


def connect(mission: Mission, *, patience: float = 20.0) -> LiveTeam:
    """The team whose coordinator runs `mission` in this ROS domain: simulated, in Gazebo or real.

    Any call raises `ConnectionError` once the coordinator has been silent for `patience` seconds.
    """
    require_ros("connect")
    from embodied_swarm.ros.graph_backend import GraphBackend

    return LiveTeam(mission, GraphBackend(mission, patience))
