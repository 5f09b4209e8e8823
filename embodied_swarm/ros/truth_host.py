"""What the nodes that know the ground truth share: sensors made from it, and the run's outputs."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from numpy.typing import NDArray
from sensor_msgs.msg import BatteryState, LaserScan, MultiDOFJointState
from std_msgs.msg import String

from embodied_swarm.geometry import Floats, Points
from embodied_swarm.protocol.messages import TeamState
from embodied_swarm.protocol.wire import WireError, from_plain, parse
from embodied_swarm.report.progress import Progress
from embodied_swarm.report.recorder import Recorder
from embodied_swarm.ros.conversions import scan_message, set_pose, sightings_message
from embodied_swarm.ros.graph import MAP_FRAME, reliable, robot_topic
from embodied_swarm.ros.host import Host
from embodied_swarm.sim.sensors import Sensors, nearest_others

_IN_FRAME = 40
"""A camera frame holds at most this many robots, the nearest."""
_AT_REST = 1e-4
"""Metres a tick."""
_NO_START = 90.0
"""Seconds after which a recorded run gives up on a coordinator that is silent or hears nobody."""


class TruthHost(Host):
    """With the parameter `out`, it records the mission there, and exits when that has ended."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        mission, seed, out = self.mission, self.parameter("seed", 0), self.parameter("out", "")
        self.random = np.random.default_rng(abs(seed))
        self.state: TeamState | None = None
        self.mission_time: float | None = None
        """Seconds since the mission began; None before."""
        self._sensors = Sensors(mission, self.random)
        self._recorder = Recorder(mission, Path(out), seed) if out else None
        self._progress = Progress(len(mission.steps), sys.stdout)
        self._last: Points | None = None
        self._in_touch = self.now
        self._poses = self.publishers(PoseStamped, "pose")
        self._sightings = self.publishers(MultiDOFJointState, "sightings")
        self._scans = self.publishers(LaserScan, "scan", lambda robot: robot.laser)
        self._batteries = self.publishers(
            BatteryState, "battery_state", lambda robot: robot.battery
        )
        self.subscribe(String, self.topics("state"), self._on_state, reliable())

    def publishers(self, kind: type, topic: str, has: Any = lambda _: True) -> dict[int, Any]:
        """By index, a publisher for each robot that `has` the sensor."""
        wiring = self.mission.wiring
        return {
            index: self.node.create_publisher(
                kind, robot_topic(name, getattr(wiring[name].topics, topic)), reliable()
            )
            for index, (name, robot) in enumerate(self.mission.scene.robots.items())
            if has(robot)
        }

    def sense(
        self, stamp: Any, position: Points, heading: Floats, charge: Floats, dead: NDArray[np.bool_]
    ) -> None:
        """Publishes what each living robot senses."""
        scene, sensors = self.mission.scene, self._sensors
        frames = sensors.sightings(position, heading, nearest_others(position, _IN_FRAME), ())
        fixes = sensors.fixes(position, heading)
        for index, robot in enumerate(scene.robots.values()):
            if dead[index]:
                continue
            body = f"{robot.name}/base_link"
            messages = [(self._sightings, sightings_message(frames[index]), body)]
            if scene.sensing.localization == "global":
                pose = PoseStamped()
                set_pose(
                    pose.pose.position,
                    pose.pose.orientation,
                    fixes[index].position,
                    fixes[index].heading,
                )
                messages.append((self._poses, pose, MAP_FRAME))
            if robot.laser is not None:
                ranges = sensors.scan(index, robot.laser, position, heading)
                messages.append(
                    (self._scans, scan_message(ranges, robot.laser), f"{robot.name}/laser")
                )
            if robot.battery is not None:
                battery = BatteryState(percentage=float(charge[index]), present=True)
                messages.append((self._batteries, battery, body))
            for publishers, message, frame in messages:
                message.header.stamp, message.header.frame_id = stamp, frame
                publishers[index].publish(message)

    def record(self, position: Points, heading: Floats, charge: Floats) -> None:
        """Call once a tick."""
        state, last, self._last = self.state, self._last, position
        if self.mission_time is not None:
            self.mission_time += 1 / self.mission.scene.rate
        elif state is not None and state.kind:
            self.mission_time = (
                round(state.time * self.mission.scene.rate) / self.mission.scene.rate
            )
        if self._recorder is None:
            return
        if self.mission_time is not None:
            self._recorder.tick(self.mission_time, position, heading, charge)
        still = last is not None and np.abs(position - last).max() < _AT_REST
        ended = state is not None and state.is_over
        self.finished |= (ended and still) or self.now - self._in_touch > _NO_START

    def close(self) -> None:
        if self._recorder is not None:
            self._progress.clear()
            self._recorder.finish(
                "" if self.finished and not self.failure else "it was interrupted"
            )

    def _on_state(self, message: String) -> None:
        try:
            plain = parse(message.data)
            if plain.get("mission") != self.mission.digest:
                raise WireError("the coordinator runs another mission file")
            self.state = from_plain(TeamState, plain)
        except WireError as error:
            self.warn("state", f"ignoring a message on {self.topics('state')}: {error}")
            return
        if len(self.state.lost) < len(self.state.robots):
            self._in_touch = self.now
        if self._recorder is not None:
            self._recorder.note(self.state)
            self._progress.show(self.state)
