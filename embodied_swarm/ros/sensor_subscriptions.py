"""A robot's sensor topics, gathered into the readings of the next tick."""

from __future__ import annotations

import math
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry as OdometryMessage
from sensor_msgs.msg import BatteryState, CameraInfo, LaserScan, MultiDOFJointState
from std_msgs.msg import String

from embodied_swarm.protocol.messages import SharedPose
from embodied_swarm.protocol.readings import Fix, Odometry, Readings, Sighting
from embodied_swarm.protocol.wire import Inbox
from embodied_swarm.ros.conversions import fix_of, hits_of, pose_of, seconds_of, sightings_of
from embodied_swarm.ros.graph import latched, newest, tf_message_type
from embodied_swarm.ros.host import Host
from embodied_swarm.ros.tags import Detection, TagReader, shows_detector

_TF_DEPTH = 10
"""Several nodes publish on a robot's `tf`, so one message must not push out another."""
_LATEST_POSE, _LATEST_SENSOR = 1.5, 0.5
"""Seconds by which a stamp may lie behind the odometry's. More is taken for another clock."""
_SENSOR_LATENCY = 0.005
_RADIO_LATENCY = 0.02
"""Seconds allowed for a message's way here, since its stamp cannot be trusted."""


class SensorSubscriptions:
    def __init__(self, host: Host, name: str) -> None:
        self._host, self._name = host, name
        scene, topics = host.mission.scene, host.mission.wiring[name].topics
        self._laser = scene.robots[name].laser
        self._latest: dict[str, tuple[Any, float]] = {}
        """Only the newest message of each kind is converted, however fast they come."""
        self._seen: dict[str, Sighting] | None = None
        self._seen_at, self._seen_stamp = 0.0, Time()
        self._has_mocap = False
        self._shared_poses: dict[str, tuple[SharedPose, float]] = {}
        self._clock_offset = math.inf
        """Our time less the robot's, by its last odometry. Its own stamps are compared by this."""
        host.subscribe(OdometryMessage, topics.odom, self._on_odometry, newest())
        self._keep("battery", BatteryState, topics.battery_state)
        self._keep("docked", String, topics.docked)
        if scene.sensing.localization == "global":
            self._keep("pose", PoseStamped, topics.pose)
            self._keep("amcl", PoseWithCovarianceStamped, topics.amcl_pose, latched())
        if self._laser is not None:
            self._keep("scan", LaserScan, topics.scan)
        host.subscribe(
            MultiDOFJointState, topics.sightings, lambda m: self._see(sightings_of(m), m), newest()
        )
        self._tf, self._tf_publishers = topics.tf, math.inf
        self._tags = TagReader(name, host.mission.wiring)
        if self._tags.tags and (kind := tf_message_type()) is not None:
            host.subscribe(kind, topics.tf, self._on_transforms, newest(_TF_DEPTH))
            host.subscribe(CameraInfo, topics.camera_info, self._on_frame, newest())
        elif self._tags.tags:
            host.warn("tags", "tags cannot be read, since tf2_msgs is not installed")
        if scene.sensing.share_poses:
            inbox = Inbox(SharedPose, host.mission.digest, scene.robots)
            host.receive(host.topics("poses"), inbox, self._hear, depth=len(scene.robots))

    def take(self, now: float) -> Readings:
        """What has arrived since the last call."""
        latest, self._latest = self._latest, {}
        aged = {key: (message, now - at + _SENSOR_LATENCY) for key, (message, at) in latest.items()}
        readings = Readings()
        if "odom" in aged:
            message, age = aged["odom"]
            # Bases disagree on where the twist holds the yaw rate, so only its speed is used.
            speed = message.twist.twist.linear
            readings.odometry = Odometry(
                *pose_of(message.pose.pose), complex(speed.x, speed.y), age
            )
        if "pose" in aged:
            self._has_mocap = True
            readings.fix = Fix(*pose_of(aged["pose"][0].pose), aged["pose"][1])
        elif "amcl" in aged and not self._has_mocap:
            message, age = aged["amcl"]
            readings.fix = fix_of(message, self._age(message.header.stamp, now, age, _LATEST_POSE))
        if "scan" in aged and self._laser is not None:
            message, age = aged["scan"]
            readings.scan = hits_of(message, self._laser)
            readings.scan_age = self._age(message.header.stamp, now, age, _LATEST_SENSOR)
        if "battery" in aged:
            # Some drivers give a percentage where the message asks for a fraction.
            charge = aged["battery"][0].percentage
            readings.charge = charge / 100 if charge > 1.001 else charge
        if "docked" in aged:
            readings.docked = aged["docked"][0].data
        if self._seen is not None:
            readings.sightings, self._seen = list(self._seen.values()), None
            age = now - self._seen_at + _SENSOR_LATENCY
            readings.sightings_age = self._age(self._seen_stamp, now, age, _LATEST_SENSOR)
        readings.shared_poses = [
            (each, now - at + _RADIO_LATENCY) for each, at in self._shared_poses.values()
        ]
        self._shared_poses = {}
        return readings

    def _age(self, stamp: Time, now: float, since_receipt: float, latest: float) -> float:
        """Seconds since a reading was taken. A robot's clock need not agree with ours."""
        age = now - self._clock_offset - seconds_of(stamp) + _SENSOR_LATENCY
        return age if since_receipt < age < latest else since_receipt

    def _keep(self, key: str, kind: type, topic: str, qos: Any = None) -> None:
        def keep(message: Any) -> None:
            self._latest[key] = (message, self._host.now)

        self._host.subscribe(kind, topic, keep, qos or newest())

    def _on_odometry(self, message: OdometryMessage) -> None:
        self._clock_offset = self._host.now - seconds_of(message.header.stamp)
        self._latest["odom"] = (message, self._host.now)

    def _on_frame(self, message: CameraInfo) -> None:
        """Some detectors say nothing of a frame without tags, so the camera speaks for them.

        That holds once a detector has been heard, and for as long as no publisher has left.
        """
        if self._host.node.count_publishers(self._tf) >= self._tf_publishers:
            self._see([], message)

    def _on_transforms(self, message: Any) -> None:
        detections = [
            Detection(each.child_frame_id, (t.x, t.y, t.z), (q.x, q.y, q.z, q.w))
            for each in message.transforms
            for t, q in [(each.transform.translation, each.transform.rotation)]
        ]
        if shows_detector([each.frame for each in detections], self._tags.tags):
            self._tf_publishers = max(self._host.node.count_publishers(self._tf), 1)
            tag = next((e for e in message.transforms if e.child_frame_id in self._tags.tags), None)
            self._see(self._tags.sightings(self._host.now, detections), tag)

    def _see(self, sightings: list[Sighting], stamped: Any) -> None:
        if stamped is not None and (sightings or not self._seen):
            self._seen_stamp = stamped.header.stamp
        self._seen = (self._seen or {}) | {each[0]: each for each in sightings}
        self._seen_at = self._host.now

    def _hear(self, shared_pose: SharedPose) -> None:
        if shared_pose.name != self._name:
            self._shared_poses[shared_pose.name] = (shared_pose, self._host.now)
