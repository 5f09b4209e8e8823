"""Whether each topic is there, with the right type, QoS and clock."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from rclpy.qos import DurabilityPolicy

from embodied_swarm.ros.command_publisher import COMMAND_TYPES, command_type
from embodied_swarm.ros.doctor.finding import Finding
from embodied_swarm.ros.doctor.listener import Listener
from embodied_swarm.ros.graph import is_tool, tf_message_type

_SKEW = 1.0
"""Seconds."""
_NO_DEADLINE = 1e15
"""Nanoseconds. The middleware reports no deadline as a huge one."""
_STREAMS = ("odom", "pose", "scan", "sightings")
"""The topics that must keep coming. The others may be slow, or silent at rest."""


def check_clock(listener: Listener) -> Iterator[Finding]:
    if listener.last("/clock") is not None:
        return
    for each in _subscribers(listener, "/clock"):
        node = f"{each.node_namespace.rstrip('/')}/{each.node_name}"
        owner = next((part for part in node.split("/") if part in listener.mission.wiring), None)
        if owner or each.node_name.startswith("swarm_"):
            text = f"{node} has use_sim_time, and there is no /clock"
            yield Finding(owner or "coordinator", text)


def check_sensors(listener: Listener, name: str) -> Iterator[Finding]:
    scene, wiring = listener.mission.scene, listener.mission.wiring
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
        is_alive = any(_is_alive(listener, name, key) for key in keys)
        on_tf = listener.frames[name].map_pose() if "pose" in keys else None
        if on_tf is not None and listener.last(listener.topic(name, "pose")) is None:
            if listener.located(name) is None:
                cause = "TF no longer refreshes it; probably its localizer has stopped"
                yield Finding(name, f"no {need}: {cause}")
        elif not is_alive:
            causes = [_why_silent(listener, listener.topic(name, key)) for key in keys]
            if "pose" in keys and on_tf is None:
                causes.append(f"TF does not connect map to {listener.frames[name].base}")
            yield Finding(name, f"no {need}: " + "; ".join(causes))
    for key in ("odom", "pose"):
        if abs(skew := listener.skews.get(topic := listener.topic(name, key), 0.0)) > _SKEW:
            side = "ahead of" if skew > 0 else "behind"
            text = f"skewed clock: the stamps of {topic} are {abs(skew):,.1f} s {side} ours"
            yield Finding(name, text)


def check_base(listener: Listener, name: str) -> Iterator[Finding]:
    topic, wiring = listener.topic(name, "cmd_vel"), listener.mission.wiring[name]
    listeners = _subscribers(listener, topic)
    types = list(COMMAND_TYPES) if wiring.cmd_vel == "auto" else [_type_name(command_type(wiring))]
    fitting = [each for each in listeners if each.topic_type in types]
    if not listeners:
        yield Finding(name, f"nobody listens to {topic}")
    elif not fitting:
        taken, sent = listeners[0].topic_type, " or ".join(types)
        yield Finding(name, f"type mismatch: the base takes {taken} on {topic}, not {sent}")
    elif fitting[0].qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL:
        yield Finding(name, f"QoS mismatch on {topic}: the base asks for transient-local commands")
    elif 0 < fitting[0].qos_profile.deadline.nanoseconds < _NO_DEADLINE:
        yield Finding(name, f"QoS mismatch on {topic}: the base asks for a deadline")
    drivers = [each.node_name for each in listener.node.get_publishers_info_by_topic(topic)]
    if drivers.count("swarm_controller") > 1:
        yield Finding(name, f"two controllers publish {topic}")


def _is_alive(listener: Listener, name: str, key: str) -> bool:
    topic = listener.topic(name, key)
    return bool(listener.recent(topic)) if key in _STREAMS else listener.last(topic) is not None


def _why_silent(listener: Listener, topic: str) -> str:
    kind = listener.kinds[topic]
    publishers = listener.node.get_publishers_info_by_topic(topic)
    if not publishers:
        return f"nobody publishes {topic}"
    fitting = [each for each in publishers if each.topic_type == _type_name(kind)]
    if not fitting:
        return f"type mismatch: {topic} is {publishers[0].topic_type}, not {_type_name(kind)}"
    if topic in listener.tagless:
        return f"{topic} carries no tag of the mission; show the camera one"
    return f"{topic} has a publisher, and is silent"


def _subscribers(listener: Listener, topic: str) -> list[Any]:
    endpoints = listener.node.get_subscriptions_info_by_topic(topic)
    return [each for each in endpoints if not is_tool(each)]


def _type_name(kind: type) -> str:
    return f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}"
