"""Topic names and qualities of service."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

MAP_FRAME = "map"
COORDINATOR = "/coordinator"
"""The coordinator's name as a sender, which no robot can have."""


def newest(depth: int = 1) -> QoSProfile:
    """Best effort, and so compatible with any publisher. A short queue keeps no backlog."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def reliable(depth: int = 1) -> QoSProfile:
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.RELIABLE)


def latched(depth: int = 1) -> QoSProfile:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


@dataclass(frozen=True)
class TeamTopics:
    team: str

    def __call__(self, name: str) -> str:
        return f"/{self.team}/{name}"

    def orders(self, robot: str) -> str:
        return self(f"orders/{robot}")

    def poses(self, robot: str) -> str:
        """Where `robot` is sent the poses of others."""
        return self(f"poses/{robot}")


def tf_message_type() -> Any:
    """TFMessage, or None: the PyPI wheels of ROS have no tf2_msgs."""
    try:
        from tf2_msgs.msg import TFMessage
    except ImportError:
        return None
    return TFMessage


def is_tool(endpoint: Any) -> bool:
    """Whether an endpoint belongs to a hidden node, as that of `ros2 topic echo` does."""
    return endpoint.node_name.startswith("_") and "UNKNOWN" not in endpoint.node_name
