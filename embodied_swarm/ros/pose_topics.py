"""The topics on which shared poses travel.

Each robot listens on a topic of its own, and has a publisher for each team-mate's. All are made at
the start. DDS announces every new endpoint to every node, so subscribing to neighbours as they
come and go would cost more than their poses, and would have a robot wait for discovery just when
another comes near.

The team's common topic is for other programs. A controller publishes there only while one of them
listens, and listens only while one of them publishes.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from std_msgs.msg import String

from embodied_swarm.protocol.messages import SharedPose
from embodied_swarm.protocol.wire import Inbox, Outbox
from embodied_swarm.ros.graph import newest
from embodied_swarm.ros.host import Host

T = TypeVar("T")

_RADIO_LATENCY = 0.02
"""Seconds allowed for a message's way here, since its stamp cannot be trusted."""
_LOOK = 0.5
"""Seconds between looks for other programs."""


@dataclass(frozen=True)
class _CommonPose:
    """A pose on the common topic. `doubt` is the released name of `uncertainty`: both are written,
    and either is read."""

    name: str
    position: complex
    heading: float
    velocity: complex
    turn_rate: float
    doubt: float = 0.0
    uncertainty: float = 0.0


class PoseTopics:
    def __init__(self, host: Host, name: str, outbox: Outbox) -> None:
        self._host, self._name, self._outbox = host, name, outbox
        self._heard: dict[str, tuple[SharedPose, float]] = {}
        node, scene, self._topic = host.node, host.mission.scene, host.topics("poses")
        self._common = node.create_publisher(String, self._topic, newest())
        self._subscription: Any = None
        self._has_listener = False
        if not scene.sensing.share_poses:
            return
        self._publishers = {
            other: node.create_publisher(String, host.topics.poses(other), newest())
            for other in scene.robots
            if other != name
        }
        self._listen(host.topics.poses(name), SharedPose, self._hear)
        self._talkers = _Outsiders(node, node.count_publishers, node.get_publishers_info_by_topic)
        self._listeners = _Outsiders(
            node, node.count_subscribers, node.get_subscriptions_info_by_topic
        )
        host.every(_LOOK, self._look, wall=True)

    def take(self, now: float) -> list[tuple[SharedPose, float]]:
        """The poses that have come since the last call, each with its age."""
        heard, self._heard = self._heard, {}
        return [(pose, now - at + _RADIO_LATENCY) for pose, at in heard.values()]

    def send(self, pose: SharedPose, audience: Sequence[str]) -> None:
        message = String(data=self._outbox.wrap(pose))
        for name in audience:
            if name in self._publishers:
                self._publishers[name].publish(message)
        if self._has_listener:
            common = _CommonPose(*_motion(pose), pose.uncertainty, pose.uncertainty)
            self._common.publish(String(data=self._outbox.wrap(common)))

    def _listen(self, topic: str, kind: type[T], callback: Callable[[T], None]) -> Any:
        mission = self._host.mission
        inbox = Inbox(kind, mission.digest, mission.scene.robots)
        return self._host.receive(topic, inbox, callback, depth=len(mission.scene.robots))

    def _hear_common(self, pose: _CommonPose) -> None:
        self._hear(SharedPose(*_motion(pose), max(pose.doubt, pose.uncertainty)))

    def _hear(self, pose: SharedPose) -> None:
        if pose.name == self._name:
            return
        # A greeting holds until it is read, though a newer pose may overtake it.
        if pose.greeting is None and pose.name in self._heard:
            pose.greeting = self._heard[pose.name][0].greeting
        self._heard[pose.name] = (pose, self._host.now)

    def _look(self) -> None:
        self._has_listener = self._listeners.are_on(self._topic)
        has_talker = self._talkers.are_on(self._topic)
        if has_talker and self._subscription is None:
            self._subscription = self._listen(self._topic, _CommonPose, self._hear_common)
        elif self._subscription is not None and not has_talker:
            self._host.node.destroy_subscription(self._subscription)
            self._subscription = None


def _motion(pose: SharedPose | _CommonPose) -> tuple[str, complex, float, complex, float]:
    return pose.name, pose.position, pose.heading, pose.velocity, pose.turn_rate


class _Outsiders:
    """Tells whether any endpoint of one kind belongs to a node that is no controller.

    Listing the endpoints is slow in a large team, so their number stands in for a while.
    """

    _RELIST = 10
    """Looks after which they are listed anyway, in case one has replaced another."""

    def __init__(
        self, node: Any, count: Callable[[str], int], endpoints: Callable[[str], list[Any]]
    ) -> None:
        self._own, self._count, self._endpoints = node.get_name(), count, endpoints
        self._counted, self._found, self._has_nameless = 0, False, False
        self._looks = 0
        """Since their number last changed."""

    def are_on(self, topic: str) -> bool:
        count = self._count(topic)
        self._counted, self._looks = count, self._looks + 1 if count == self._counted else 0
        if self._looks % self._RELIST == 0 or (self._has_nameless and not self._found):
            names = {each.node_name for each in self._endpoints(topic)} - {self._own}
            # Discovery brings an endpoint before its node's name. One that stays nameless is a
            # plain DDS program's.
            nameless = {name for name in names if "UNKNOWN" in name}
            is_settled = self._found or self._looks >= self._RELIST
            self._has_nameless = bool(nameless)
            self._found = bool(names if is_settled else names - nameless)
        return self._found
