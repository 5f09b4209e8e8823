"""A robot's sensor topics, gathered into the readings of the next tick."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry as OdometryMessage
from sensor_msgs.msg import BatteryState, LaserScan, MultiDOFJointState
from std_msgs.msg import String

from embodied_swarm.protocol.readings import Odometry, Readings, Sighting
from embodied_swarm.ros.battery import ChargeReader
from embodied_swarm.ros.conversions import pose_of, seconds_of, sightings_of
from embodied_swarm.ros.graph import latched, newest, tf_message_type
from embodied_swarm.ros.host import Host
from embodied_swarm.ros.initial_pose import InitialPoseOffer
from embodied_swarm.ros.map_poses import MapPoses
from embodied_swarm.ros.robot_frames import RobotFrames, TfTopic, tf_topics
from embodied_swarm.ros.scans import ScanReader
from embodied_swarm.ros.tag_frames import TagFrames

_LATEST_POSE, _LATEST_SENSOR = 1.5, 0.5
"""Seconds by which a stamp may lie behind the odometry's. More is taken for another clock."""
_SENSOR_LATENCY = 0.005
"""Seconds allowed for a message's way here, since its stamp cannot be trusted."""


class SensorSubscriptions:
    def __init__(self, host: Host, name: str) -> None:
        self._host, self._name = host, name
        scene, wiring = host.mission.scene, host.mission.wiring[name]
        robot, topics = scene.robots[name], wiring.topics
        self._frames, self._charge = RobotFrames(name, len(scene.robots)), ChargeReader()
        self._poses: MapPoses | None = None
        self._scans: ScanReader | None = None
        self._tags: TagFrames | None = None
        self._has_warned = False
        self._latest: dict[str, tuple[Any, float]] = {}
        """Only the newest message of each kind is converted, however fast they come."""
        self._seen: dict[str, Sighting] | None = None
        self._seen_at, self._seen_stamp = 0.0, Time()
        self._clock_offset = math.inf
        """Our time less the robot's, by its last odometry. Its own stamps are compared by this."""
        host.subscribe(OdometryMessage, topics.odom, self._on_odometry, newest())
        self._keep("battery", BatteryState, topics.battery_state)
        self._keep("docked", String, topics.docked)
        if scene.sensing.localization == "global":
            self._subscribe_to_poses()
        if robot.laser is not None:
            topic = host.node.resolve_topic_name(topics.scan)
            self._scans = ScanReader(robot, wiring.written, self._frames, topic)
            self._keep("scan", LaserScan, topics.scan)
        host.subscribe(
            MultiDOFJointState, topics.sightings, lambda m: self._see(sightings_of(m), m), newest()
        )
        self._subscribe_to_tf()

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
        if self._poses is not None:
            readings.fix = self._poses.take(now, partial(self._pose_age, now))
            readings.fault = self._poses.fault
        if self._scans is not None:
            if "scan" in aged:
                self._read_scan(self._scans, readings, now, *aged["scan"])
            readings.fault = self._scans.fault or readings.fault
        if "battery" in aged:
            readings.charge = self._charge.read(aged["battery"][0])
        if "docked" in aged:
            readings.docked = aged["docked"][0].data
        if self._seen is not None:
            readings.sightings, self._seen = list(self._seen.values()), None
            age = now - self._seen_at + _SENSOR_LATENCY
            readings.sightings_age = self._age(self._seen_stamp, now, age, _LATEST_SENSOR)
        return readings

    def _subscribe_to_poses(self) -> None:
        host, topics = self._host, self._host.mission.wiring[self._name].topics
        poses = self._poses = MapPoses(self._frames)
        host.subscribe(PoseStamped, topics.pose, lambda m: poses.on_mocap(m, host.now), newest())
        # No one subscription both matches every publisher and gets the pose that AMCL has latched.
        for qos in (latched(), newest()):
            host.subscribe(
                PoseWithCovarianceStamped,
                topics.amcl_pose,
                lambda m: poses.on_amcl(m, host.now),
                qos,
            )
        InitialPoseOffer(host, self._name, self._frames, poses)

    def _subscribe_to_tf(self) -> None:
        host, wiring = self._host, self._host.mission.wiring
        sees_tags = any(each.tags for name, each in wiring.items() if name != self._name)
        if (kind := tf_message_type()) is None:
            if sees_tags:
                host.warn("tags", "tags cannot be read, since tf2_msgs is not installed")
            return
        if sees_tags:
            self._tags = TagFrames(host, self._name, self._frames, self._see)
        if self._tags or self._poses or self._scans:
            for topic in tf_topics(wiring[self._name].topics):
                host.subscribe(kind, topic.name, partial(self._on_transforms, topic), topic.qos)

    def _read_scan(
        self, scans: ScanReader, readings: Readings, now: float, message: LaserScan, age: float
    ) -> None:
        readings.scan, readings.laser = scans.read(message, now), scans.laser
        readings.scan_age = self._age(message.header.stamp, now, age, _LATEST_SENSOR)
        if scans.is_guessed and not self._has_warned:
            self._has_warned = True
            self._host.warn(
                "mount",
                f"the laser's frame '{message.header.frame_id}' is not on TF, and the mission "
                "gives no laser.mount: it is taken to be at the robot's centre, facing forward",
            )

    def _pose_age(self, now: float, stamp: Time | None, received: float) -> float:
        age = now - received + _SENSOR_LATENCY
        return age if stamp is None else self._age(stamp, now, age, _LATEST_POSE)

    def _age(self, stamp: Time, now: float, since_receipt: float, latest: float) -> float:
        """Seconds since a reading was taken. A robot's clock need not agree with ours."""
        age = now - self._clock_offset - seconds_of(stamp) + _SENSOR_LATENCY
        return age if since_receipt < age < latest else since_receipt

    def _keep(self, key: str, kind: type, topic: str) -> None:
        def keep(message: Any) -> None:
            self._latest[key] = (message, self._host.now)

        self._host.subscribe(kind, topic, keep, newest())

    def _on_odometry(self, message: OdometryMessage) -> None:
        self._clock_offset = self._host.now - seconds_of(message.header.stamp)
        self._latest["odom"] = (message, self._host.now)
        self._frames.odometry = message

    def _on_transforms(self, topic: TfTopic, message: Any) -> None:
        self._frames.take(topic, message, self._host.now)
        if self._tags is not None and not topic.is_static:
            self._tags.take(topic, message)

    def _see(self, sightings: list[Sighting], stamped: Any) -> None:
        if stamped is not None and (sightings or not self._seen):
            self._seen_stamp = stamped.header.stamp
        self._seen = (self._seen or {}) | {each[0]: each for each in sightings}
        self._seen_at = self._host.now
