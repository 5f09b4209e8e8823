"""A live team's back end on a ROS graph."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import Twist
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan, MultiDOFJointState
from std_msgs.msg import String
from std_srvs.srv import Trigger

from embodied_swarm.behavior_api.registry import installed_steps
from embodied_swarm.mission.job_text import SOURCE, parse_request
from embodied_swarm.mission.loading import Mission
from embodied_swarm.mission.wiring import robot_topic
from embodied_swarm.protocol.messages import HEARTBEAT, JobReport, RobotReport, Status, TeamState
from embodied_swarm.protocol.readings import Command
from embodied_swarm.protocol.wire import Inbox, WireError
from embodied_swarm.ros.client import Client
from embodied_swarm.ros.conversions import seconds_of, twist_of, yaw_of
from embodied_swarm.ros.graph import newest, reliable
from embodied_swarm.runner.backend import Backend, Neighbour, Scan, Service
from embodied_swarm.text import MissionError

_FAREWELL = 3.0
"""Seconds for which a script that ends tries to cancel each of its jobs."""


class GraphBackend(Backend):
    """It connects to a robot's topics when they are first used, which spares the radio. That first
    use waits for the robot, as long as it would for the coordinator."""

    def __init__(self, mission: Mission, patience: float) -> None:
        installed_steps()  # A robot's status may hold the report of any behaviour.
        self._mission, self._client = mission, Client(mission, patience)
        self._latest: dict[str, Any] = {}
        """The last message on each robot's topic that it subscribes to."""
        self._statuses: dict[str, tuple[Status, float]] | None = None
        """Each robot's last, and when it came. They are fresher than the team's state."""
        self._commands: dict[str, Any] = {}
        self._cancelled: set[str] = set()
        """Jobs that it knows to have ended, though the last state may list them as running."""
        self._unanswered: tuple[str, str] | None = None
        self._began, self._clock, self._passed = time.monotonic(), float("nan"), 0.0
        if self._client.uses_sim_time:
            self._client.subscribe(Clock, "/clock", self._on_clock, newest())

    @property
    def time(self) -> float:
        return self._passed if self._client.uses_sim_time else time.monotonic() - self._began

    def wait(self, seconds: float, until: Callable[[], bool] | None = None) -> None:
        client, end = self._client, self.time + seconds - 1e-6
        client.require_coordinator()
        real = float("inf") if client.uses_sim_time else seconds
        client.wait_for(lambda: self.time >= end or (until and until()), real)

    def submit(self, text: str) -> JobReport:
        client = self._client
        name, request = self._unanswered = client.new_job(parse_request(text))
        reply, self._unanswered = client.ask("submit", name, request), None
        if reply.job is None:
            del client.jobs[name]
            raise MissionError(SOURCE, None, reply.reason)
        return reply.job

    def job(self, name: str) -> JobReport:
        report = self._client.jobs[name]
        assert report is not None
        if report.has_ended:
            del self._client.jobs[name]
        else:
            self._client.require_coordinator()
        return report

    def cancel(self, name: str) -> JobReport | None:
        self._cancelled = {job.id for job in self.state().jobs if job.id in self._cancelled}
        self._cancelled.add(name)
        return self._client.ask("cancel", name, name).job

    def request(self, name: str, text: str) -> None:
        number = self._client.new_id()
        request = f"{{id: {number}, job: {name}, request: {parse_request(text).flow()}}}"
        if not (reply := self._client.ask("request", number, request)).accepted:
            raise MissionError("request", None, reply.reason)

    def call(self, service: Service) -> None:
        client, topic = self._client, self._client.topics(service)
        caller = client.node.create_client(Trigger, topic)
        if not client.wait_for(caller.service_is_ready, client.patience):
            raise ConnectionError(f"nobody serves {topic}")
        if not client.wait_for(caller.call_async(Trigger.Request()).done, client.patience):
            raise ConnectionError(f"{topic} does not answer")
        client.node.destroy_client(caller)

    def state(self) -> TeamState:
        self._client.require_coordinator()
        return self._client.state

    def job_of(self, robot: str) -> JobReport | None:
        own = {name: job for name, job in list(self._client.jobs.items()) if job}
        jobs = ({job.id: job for job in self.state().jobs} | own).values()
        unfinished = (job for job in jobs if not (job.has_ended or job.id in self._cancelled))
        return next((job for job in unfinished if robot in job.robots), None)

    def robot(self, name: str) -> RobotReport:
        if self._statuses is None:
            self._statuses, robots = {}, self._mission.scene.robots
            hear = partial(self._on_status, Inbox(Status, self._mission.digest, robots))
            self._client.subscribe(String, self._client.topics("status"), hear, newest(len(robots)))
        report, (status, heard) = self.state().robots[name], self._statuses.get(name, (None, 0.0))
        if status is None or self.time - heard > HEARTBEAT:
            return report
        return RobotReport.of(status)

    def tracks(self, name: str) -> dict[str, Neighbour]:
        topic = self._mission.wiring[name].topics.tracks
        message = self._last(MultiDOFJointState, robot_topic(name, topic)) or MultiDOFJointState()
        parts = zip(message.joint_names, message.transforms, message.twist, strict=False)
        return {
            other: Neighbour(
                at.translation.x, at.translation.y, yaw_of(at.rotation), v.linear.x, v.linear.y
            )
            for other, at, v in parts
        }

    def scan(self, name: str) -> Scan | None:
        scan = self._last(LaserScan, robot_topic(name, self._mission.wiring[name].topics.scan))
        if scan is None:
            return None
        ranges = np.array(scan.ranges, dtype=float)
        ranges[~((scan.range_min <= ranges) & (ranges <= scan.range_max))] = np.inf
        return Scan(scan.angle_min + scan.angle_increment * np.arange(len(ranges)), ranges)

    def drive(self, commands: Mapping[str, tuple[float, float]]) -> None:
        client, new = self._client, [name for name in commands if name not in self._commands]
        for name in new:
            topic = robot_topic(name, self._mission.wiring[name].topics.cmd_vel_in)
            self._commands[name] = client.node.create_publisher(Twist, topic, reliable())
        publishers = [self._commands[name] for name in new]
        client.wait_for(
            lambda: all(e.get_subscription_count() for e in publishers), client.patience
        )
        for name, (speed, turn_rate) in commands.items():
            self._commands[name].publish(twist_of(Command(complex(speed), turn_rate)))

    def close(self, error: BaseException | None) -> None:
        client = self._client
        try:
            with contextlib.suppress(ConnectionError, MissionError):
                if self._unanswered is not None:
                    client.ask("submit", *self._unanswered, _FAREWELL)
                # The last come first, or a queued job would start when the one before it ends.
                for name, job in list(client.jobs.items())[::-1]:
                    if job is not None and not job.has_ended:
                        client.ask("cancel", name, name, _FAREWELL)
        finally:
            client.close()

    def _last(self, kind: type, topic: str) -> Any:
        if topic not in self._latest:
            self._latest[topic] = None
            self._client.subscribe(kind, topic, partial(self._latest.__setitem__, topic), newest())
            self._client.wait_for(lambda: self._latest[topic] is not None, self._client.patience)
        return self._latest[topic]

    def _on_status(self, inbox: Inbox[Status], message: String) -> None:
        assert self._statuses is not None
        with contextlib.suppress(WireError):
            status = inbox.read(message.data, time.monotonic())
            self._statuses[status.name] = (status, self.time)

    def _on_clock(self, message: Clock) -> None:
        step, self._clock = seconds_of(message.clock) - self._clock, seconds_of(message.clock)
        if step > 0.0:
            self._passed += step
