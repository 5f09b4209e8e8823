"""The messages that the doctor has heard. Checks read this, and need no graph."""

from __future__ import annotations

from collections import defaultdict, deque
from typing import Any, NamedTuple

from geometry_msgs.msg import PoseWithCovarianceStamped

from embodied_swarm.geometry import Pose
from embodied_swarm.mission.loading import Mission
from embodied_swarm.mission.wiring import robot_topic
from embodied_swarm.ros.conversions import pose_of, set_pose
from embodied_swarm.ros.robot_frames import LOCALIZER_SILENCE, RobotFrames

_WINDOW = 2.0
"""Seconds for which a message is kept. A stream with none in that time has gone silent."""


class Sample(NamedTuple):
    time: float
    """When it arrived, by the doctor's steady clock."""
    message: Any


class Located(NamedTuple):
    """A robot's pose in the map frame, and the topic that gave it."""

    topic: str
    message: Any

    @property
    def pose(self) -> Pose:
        return pose_of(pose_in(self.message))


def pose_in(message: Any) -> Any:
    """The geometry_msgs/Pose of odometry or of a stamped pose, with or without a covariance."""
    return getattr(message.pose, "pose", message.pose)


class Evidence:
    def __init__(self, mission: Mission) -> None:
        self.mission = mission
        self.now = 0.0
        """The time up to which messages have been taken."""
        self.state: dict[str, Any] | None = None
        """The coordinator's last."""
        self.statuses: dict[str, deque[Sample]] = defaultdict(deque)
        """Each controller's recent ones, in their envelopes."""
        self.frames = {name: RobotFrames(name, len(mission.wiring)) for name in mission.wiring}
        self.optical_frames: dict[str, str] = {}
        """The frame of each robot's camera, by its `camera_info` or by its tags."""
        self._wheels = {self.topic(name, "odom"): each for name, each in self.frames.items()}
        self._samples: dict[str, deque[Sample]] = defaultdict(deque)

    def add(self, topic: str, message: Any) -> None:
        self._keep(self._samples[topic], message)
        if topic in self._wheels:
            self._wheels[topic].odometry = message

    def add_status(self, envelope: dict[str, Any]) -> None:
        self._keep(self.statuses[str(envelope.get("from"))], envelope)

    def topic(self, name: str, key: str) -> str:
        return robot_topic(name, getattr(self.mission.wiring[name].topics, key))

    def last(self, topic: str) -> Any:
        """The last message on `topic`, however old, or None."""
        samples = self._samples[topic]
        return samples[-1].message if samples else None

    def recent(self, topic: str) -> list[Sample]:
        return [each for each in self._samples[topic] if self.now - each.time <= _WINDOW]

    def located(self, name: str) -> Located | None:
        """From the source that the robot's controller goes by."""
        if self.mission.scene.sensing.localization != "global":
            return None
        if (message := self.last(topic := self.topic(name, "pose"))) is not None:
            return Located(topic, message)
        stated, found = (
            self.last(topic := self.topic(name, "amcl_pose")),
            self.frames[name].map_pose(),
        )
        if found is None or (found.is_static and stated is not None):
            return None if stated is None else Located(topic, stated)
        if self.now - found.refreshed > LOCALIZER_SILENCE:
            return None
        message = PoseWithCovarianceStamped()
        set_pose(message.pose.pose.position, message.pose.pose.orientation, *found.pose)
        if stated is None:
            return Located("TF", message)
        message.pose.covariance = stated.pose.covariance
        return Located(f"TF with {topic}", message)

    def reach(self, name: str) -> float:
        """Metres that the mission can have taken a robot from its start so far."""
        seconds = (self.state or {}).get("time")
        speed = self.mission.scene.robots[name].max_speed
        return speed * seconds if isinstance(seconds, int | float) else 0.0

    def _keep(self, samples: deque[Sample], message: Any) -> None:
        samples.append(Sample(self.now, message))
        while self.now - samples[0].time > _WINDOW:
            samples.popleft()
