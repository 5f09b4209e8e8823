"""Publishes what people look at: markers, the map, the fixed frame and diagnostics."""

from __future__ import annotations

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import OccupancyGrid
from visualization_msgs.msg import MarkerArray

from embodied_swarm.protocol.messages import TeamState
from embodied_swarm.ros.graph import MAP_FRAME, latched, reliable, tf_message_type
from embodied_swarm.ros.host import Host
from embodied_swarm.ros.markers import MarkerView, diagnostics, map_message

_DIAGNOSTICS_EVERY = 5
"""States."""


class Display:
    def __init__(self, host: Host) -> None:
        node, mission = host.node, host.mission
        self._node, self._team, self._view = node, mission.team, MarkerView(mission)
        self._markers = node.create_publisher(MarkerArray, host.topics("markers"), reliable())
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", reliable())
        self._shown = 0
        self._contacts: list[DiagnosticStatus] = []
        host.subscribe(DiagnosticStatus, host.topics("contacts"), self._on_contacts, latched())
        if (grid := mission.scene.world.map) is not None:
            node.create_publisher(OccupancyGrid, host.topics("map"), latched()).publish(
                map_message(grid)
            )
        if (kind := tf_message_type()) is not None:
            # rviz needs its fixed frame to exist on TF.
            origin = TransformStamped(child_frame_id=f"{mission.team}_origin")
            origin.header.frame_id = MAP_FRAME
            node.create_publisher(kind, "/tf_static", latched()).publish(kind(transforms=[origin]))

    def show(self, state: TeamState) -> None:
        self._view.follow(state)
        if self._markers.get_subscription_count():
            self._markers.publish(self._view.markers(state))
        if self._shown % _DIAGNOSTICS_EVERY == 0:
            message = DiagnosticArray(status=[*self._contacts, *diagnostics(self._team, state)])
            message.header.stamp = self._node.get_clock().now().to_msg()
            self._diagnostics.publish(message)
        self._shown += 1

    def _on_contacts(self, status: DiagnosticStatus) -> None:
        """Only a simulator knows of contacts. They lead the array, from the next state on."""
        self._contacts = [] if status.level == DiagnosticStatus.OK else [status]
        self._shown = 0
