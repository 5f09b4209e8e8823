"""Looks at the live graph, and says what is missing or wrong. It publishes nothing."""

from __future__ import annotations

import cmath
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import rclpy
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState, LaserScan, MultiDOFJointState
from std_msgs.msg import String

from embodied_swarm.mission.loading import Mission
from embodied_swarm.mission.wiring import robot_topic
from embodied_swarm.protocol.wire import WireError, parse
from embodied_swarm.ros.command_publisher import COMMAND_TYPES, command_type
from embodied_swarm.ros.conversions import pose_of, seconds_of
from embodied_swarm.ros.executor import Executor
from embodied_swarm.ros.graph import TeamTopics, is_tool, latched, newest, tf_message_type
from embodied_swarm.ros.tags import shows_detector
from embodied_swarm.settings import show

_SKEW = 1.0
"""Seconds."""
_NO_DEADLINE = 1e15
"""Nanoseconds. The middleware reports no deadline as a huge one."""
_MISPLACED = 0.5
"""Metres from its start in the mission."""


@dataclass(frozen=True)
class Finding:
    subject: str
    text: str
    fatal: bool = True


def examine(mission: Mission, seconds: float) -> list[Finding]:
    """Listens for up to `seconds`, and stops early only once nothing is wrong or missing."""
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("_swarm_doctor")
    examination, executor = _Examination(node, mission), Executor(node)
    try:
        deadline = time.monotonic() + seconds
        while True:
            pause = min(time.monotonic() + 1.0, deadline)
            while time.monotonic() < pause:
                executor.run_once(0.05)
            findings = list(examination.findings())
            if not findings or pause >= deadline:
                return findings
    finally:
        executor.close()
        node.destroy_node()
        rclpy.try_shutdown()


def _type_name(kind: type) -> str:
    return f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}"


class _Examination:
    def __init__(self, node: Any, mission: Mission) -> None:
        self._node, self._mission, self._team = node, mission, TeamTopics(mission.team)
        self._kinds: dict[str, tuple[type, Any]] = {}
        self._heard: dict[str, Any] = {}
        """The last message on each topic."""
        self._skews: dict[str, float] = {}
        """The least by which a topic's stamps were off: more than that is only delay."""
        self._digests: dict[str, str] = {}
        self._tags = {tag.frame for each in mission.wiring.values() for tag in each.tags}
        self._tagless: set[str] = set()
        """The `tf` topics that have carried other transforms."""
        self._watch("/clock", Clock)
        self._watch(self._team("state"), String)
        node.create_subscription(String, self._team("status"), self._on_status, newest(100))
        kinds = {
            "odom": Odometry, "pose": PoseStamped, "amcl_pose": PoseWithCovarianceStamped,
            "sightings": MultiDOFJointState, "scan": LaserScan,
            "battery_state": BatteryState, "tf": tf_message_type(),
        }  # fmt: skip
        for name in mission.wiring:
            for key, kind in kinds.items():
                if kind is not None:
                    self._watch(
                        self._topic(name, key), kind, latched() if key == "amcl_pose" else None
                    )

    def findings(self) -> Iterator[Finding]:
        coordinator = None
        if (state := self._heard.get(self._team("state"))) is None:
            yield Finding("coordinator", "it is not running yet", fatal=False)
        elif (coordinator := _envelope(state).get("mission")) != self._mission.digest:
            yield Finding("coordinator", f"it runs another mission file than {self._mission.path}")
        if "/clock" not in self._heard:
            for each in self._others(self._node.get_subscriptions_info_by_topic("/clock")):
                node = f"{each.node_namespace.rstrip('/')}/{each.node_name}"
                owner = next(
                    (part for part in node.split("/") if part in self._mission.wiring), None
                )
                if owner or each.node_name.startswith("swarm_"):
                    yield Finding(
                        owner or "coordinator", f"{node} has use_sim_time, and there is no /clock"
                    )
        for name in self._mission.wiring:
            for text in (*self._sensors(name), *self._base(name)):
                yield Finding(name, text)
            yield from self._controller(name, coordinator)

    def _controller(self, name: str, coordinator: str | None) -> Iterator[Finding]:
        if name not in self._digests:
            yield Finding(name, "its controller is not running yet", fatal=False)
        elif self._digests[name] != (coordinator or self._mission.digest):
            other = "the coordinator's" if coordinator else self._mission.path
            yield Finding(name, f"its controller runs another mission file than {other}")
        if (heard := self._heard.get(self._topic(name, "pose"))) is not None:
            here, start = (
                pose_of(heard.pose).position,
                self._mission.scene.robots[name].start.position,
            )
            if abs(here - start) > _MISPLACED:
                yield Finding(
                    name, f"it stands at {show(here)}; the mission says {show(start)}", fatal=False
                )

    def _sensors(self, name: str) -> Iterator[str]:
        scene, wiring = self._mission.scene, self._mission.wiring
        needs = {"odometry": ["odom"]}
        if scene.sensing.localization == "global":
            needs["pose in the map frame"] = ["pose", "amcl_pose"]
        if not scene.sensing.share_poses:
            tagged = any(each.tags for each in wiring.values()) and tf_message_type() is not None
            needs["camera"] = ["sightings", "tf"] if tagged else ["sightings"]
        if scene.robots[name].laser:
            needs["laser scan"] = ["scan"]
        if scene.robots[name].battery:
            needs["battery state"] = ["battery_state"]
        for need, keys in needs.items():
            topics = [self._topic(name, key) for key in keys]
            if not any(topic in self._heard for topic in topics):
                yield f"no {need}: " + "; ".join(map(self._why_silent, topics))
        for key in ("odom", "pose"):
            if (message := self._heard.get(topic := self._topic(name, key))) is None:
                continue
            pose = pose_of(getattr(message.pose, "pose", message.pose))
            if not cmath.isfinite(pose.position + pose.heading):
                yield f"{topic} holds NaN"
            if abs(skew := self._skews[topic]) > _SKEW:
                side = "ahead of" if skew > 0 else "behind"
                yield f"skewed clock: the stamps of {topic} are {abs(skew):,.1f} s {side} ours"

    def _why_silent(self, topic: str) -> str:
        kind, qos = self._kinds[topic]
        publishers = self._node.get_publishers_info_by_topic(topic)
        if not publishers:
            return f"nobody publishes {topic}"
        fitting = [each for each in publishers if each.topic_type == _type_name(kind)]
        if not fitting:
            return f"type mismatch: {topic} is {publishers[0].topic_type}, not {_type_name(kind)}"
        offered = fitting[0].qos_profile
        if qos.durability == DurabilityPolicy.TRANSIENT_LOCAL and (
            offered.durability != qos.durability
            or offered.reliability != ReliabilityPolicy.RELIABLE
        ):
            return f"QoS mismatch: {topic} must be reliable and transient-local"
        if topic in self._tagless:
            return f"{topic} carries no tag of the mission; show the camera one"
        return f"{topic} has a publisher, and is silent"

    def _base(self, name: str) -> Iterator[str]:
        topic, wiring = self._topic(name, "cmd_vel"), self._mission.wiring[name]
        listeners = self._others(self._node.get_subscriptions_info_by_topic(topic))
        types = (
            list(COMMAND_TYPES) if wiring.cmd_vel == "auto" else [_type_name(command_type(wiring))]
        )
        fitting = [each for each in listeners if each.topic_type in types]
        if not listeners:
            yield f"nobody listens to {topic}"
        elif not fitting:
            taken, sent = listeners[0].topic_type, " or ".join(types)
            yield f"type mismatch: the base takes {taken} on {topic}, not {sent}"
        elif fitting[0].qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL:
            yield f"QoS mismatch on {topic}: the base asks for transient-local commands"
        elif 0 < fitting[0].qos_profile.deadline.nanoseconds < _NO_DEADLINE:
            yield f"QoS mismatch on {topic}: the base asks for a deadline"
        drivers = [each.node_name for each in self._node.get_publishers_info_by_topic(topic)]
        if drivers.count("swarm_controller") > 1:
            yield f"two controllers publish {topic}"

    def _topic(self, name: str, key: str) -> str:
        return robot_topic(name, getattr(self._mission.wiring[name].topics, key))

    def _others(self, endpoints: list[Any]) -> list[Any]:
        return [each for each in endpoints if not is_tool(each)]

    def _watch(self, topic: str, kind: type, qos: Any = None) -> None:
        def keep(message: Any) -> None:
            clock = self._heard.get("/clock")
            if kind is tf_message_type():
                frames = [each.child_frame_id for each in message.transforms]
                if not shows_detector(frames, self._tags):
                    self._tagless.add(topic)
                    return
            self._heard[topic] = message
            if hasattr(message, "header"):
                now = seconds_of(clock.clock) if clock else time.time()
                skew = seconds_of(message.header.stamp) - now
                self._skews[topic] = min(skew, self._skews.get(topic, skew), key=abs)

        if topic not in self._kinds:
            self._kinds[topic] = (kind, qos or newest())
            self._node.create_subscription(kind, topic, keep, qos or newest())

    def _on_status(self, message: String) -> None:
        envelope = _envelope(message)
        self._digests[str(envelope.get("from"))] = str(envelope.get("mission"))


def _envelope(message: String) -> dict[str, Any]:
    try:
        return parse(message.data)
    except WireError:
        return {}
