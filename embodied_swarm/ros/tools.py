"""What a robot asks of its own equipment: a docking routine, and an arm."""

from __future__ import annotations

from geometry_msgs.msg import WrenchStamped
from std_msgs.msg import String

from embodied_swarm.ros.graph import reliable
from embodied_swarm.ros.host import Host

_ENDINGS = 5
"""Ticks for which the end of a request to dock is repeated."""


class Tools:
    def __init__(self, host: Host, name: str) -> None:
        self._node, self._frame = host.node, f"{name}/base_link"
        topics = host.mission.wiring[name].topics
        self._dock = host.node.create_publisher(String, topics.dock_request, reliable())
        self._grasp = host.node.create_publisher(WrenchStamped, topics.grasp_force, reliable())
        self._endings = 0

    def send(self, dock: str, grasp: complex | None) -> None:
        if dock or self._endings:
            self._dock.publish(String(data=dock))
            self._endings = _ENDINGS if dock else self._endings - 1
        if grasp is not None:
            message = WrenchStamped()
            message.header.stamp = self._node.get_clock().now().to_msg()
            message.header.frame_id = self._frame
            message.wrench.force.x, message.wrench.force.y = float(grasp.real), float(grasp.imag)
            self._grasp.publish(message)
