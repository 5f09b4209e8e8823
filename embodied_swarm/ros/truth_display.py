"""Publishes what only a simulator knows: its people, and the robots' contacts."""

from __future__ import annotations

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from visualization_msgs.msg import MarkerArray

from embodied_swarm.geometry import Points
from embodied_swarm.report.summary import describe_contacts
from embodied_swarm.ros.graph import latched, reliable
from embodied_swarm.ros.host import Host
from embodied_swarm.ros.markers import people_markers
from embodied_swarm.sim.referee import Referee

_DIAGNOSTICS_PERIOD = 1.0
"""Seconds."""


class TruthDisplay:
    """Contacts go on `/diagnostics`, and to the coordinator, whose array leads with them too."""

    def __init__(self, host: Host, referee: Referee) -> None:
        node = self._node = host.node
        self._team, self._referee = host.mission.team, referee
        self._people = node.create_publisher(MarkerArray, host.topics("people"), reliable())
        self._contacts = node.create_publisher(DiagnosticStatus, host.topics("contacts"), latched())
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", reliable())
        self._told = 0
        # This clears what a coordinator has kept from an earlier simulator.
        self._contacts.publish(self._status())
        host.every(_DIAGNOSTICS_PERIOD, self._diagnose, wall=True)

    def show(self, people: Points) -> None:
        if self._people.get_subscription_count():
            self._people.publish(people_markers(people.tolist()))
        if self._referee.contacts != self._told:
            self._told = self._referee.contacts
            self._contacts.publish(status := self._status())
            self._node.get_logger().error(status.message)
            self._diagnose()

    def _diagnose(self) -> None:
        if self._referee.contacts:
            message = DiagnosticArray(status=[self._status()])
            message.header.stamp = self._node.get_clock().now().to_msg()
            self._diagnostics.publish(message)

    def _status(self) -> DiagnosticStatus:
        referee = self._referee
        count, moving = referee.contacts, referee.moving_contacts
        return DiagnosticStatus(
            level=DiagnosticStatus.ERROR if count else DiagnosticStatus.OK,
            name=f"{self._team}: contacts",
            hardware_id="contacts",
            message=describe_contacts(count, moving, referee.first_contacts) if count else "none",
            values=[
                KeyValue(key="contacts", value=str(count)),
                KeyValue(key="moving_contacts", value=str(moving)),
            ],
        )
