"""A program's link to a running coordinator: its state, and requests with their answers."""

from __future__ import annotations

import math
import secrets
import threading
import time
from collections.abc import Callable
from itertools import count
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

from embodied_swarm.coordinator.desk import MOST_WAITING, Reply, Topic
from embodied_swarm.mission.document import Node
from embodied_swarm.mission.loading import Mission
from embodied_swarm.protocol.messages import JobReport, TeamState
from embodied_swarm.protocol.wire import WireError, from_plain, parse
from embodied_swarm.ros.graph import TeamTopics, reliable
from embodied_swarm.text import MissionError

_REPEAT = 0.5
"""Seconds after which a request that has no answer is sent again."""
_GLANCE = 0.05
"""Seconds, at most, between looks at what is awaited."""


class Client:
    """It has a ROS context and a thread of its own, and leaves the program's signals alone."""

    def __init__(self, mission: Mission, patience: float) -> None:
        self.mission, self.topics, self.patience = mission, TeamTopics(mission.team), patience
        self._token, self._numbers = secrets.token_hex(3), count(1)
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node(
            f"swarm_client_{self._token}", context=self._context, start_parameter_services=False
        )
        self._news = threading.Condition()
        self._state: TeamState | None = None
        self.uses_sim_time = self._is_foreign = False
        self._heard = time.monotonic()
        self.jobs: dict[str, JobReport | None] = {}
        """The jobs that it follows, and the last that it knows of each."""
        self._asked: dict[str, float] = {}
        """When it last asked about each followed job that the state lacks."""
        self._awaited: tuple[Topic, str] | None = None
        self._reply: Reply | None = None
        self._publishers = {
            name: self.node.create_publisher(String, self.topics(name), reliable(10))
            for name in ("submit", "cancel", "request")
        }
        self.subscribe(String, self.topics("state"), self._on_state, reliable())
        self.subscribe(String, self.topics("replies"), self._on_reply, reliable(MOST_WAITING))
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._is_open = True
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()
        try:
            self.wait_for(lambda: self._state is not None)
        except BaseException:
            self.close()
            raise

    @property
    def state(self) -> TeamState:
        assert self._state is not None
        return self._state

    def new_id(self) -> str:
        return f"{self._token}-{next(self._numbers)}"

    def new_job(self, step: Node) -> tuple[str, str]:
        """The id of a job that it follows from now on, and the request that submits it."""
        name = self.new_id()
        self.jobs[name] = None
        return name, f"{{id: {name}, step: {step.flow()}}}"

    def subscribe(self, kind: type, topic: str, callback: Callable[[Any], None], qos: Any) -> None:
        def deliver(message: Any) -> None:
            with self._news:
                callback(message)
                self._news.notify_all()

        self.node.create_subscription(kind, topic, deliver, qos)

    def wait_for(self, condition: Callable[[], object], seconds: float = math.inf) -> bool:
        """Whether `condition` has come true within `seconds` of real time."""
        deadline = time.monotonic() + seconds
        with self._news:
            while not condition():
                self.require_coordinator()
                if (left := deadline - time.monotonic()) <= 0:
                    return False
                self._news.wait(min(left, _GLANCE))
        return True

    def require_coordinator(self) -> None:
        if not self._is_open or time.monotonic() - self._heard < self.patience:
            return
        if self._is_foreign:
            cause = "the coordinator runs another mission file, or this one with another profile"
            raise MissionError(self.mission.path, None, cause)
        raise ConnectionError(
            f"no coordinator has published {self.topics('state')} for {self.patience:g} s; "
            f"is it running, and in ROS domain {self._context.get_domain_id()}?"
        )

    def ask(self, topic: Topic, name: str, text: str, seconds: float | None = None) -> Reply:
        """Sends a request until it is answered. The coordinator acts on it only once."""
        deadline = time.monotonic() + (seconds or self.patience)
        with self._news:
            self._awaited, self._reply = (topic, name), None
        while self._reply is None:
            if time.monotonic() > deadline:
                raise ConnectionError(f"the coordinator does not answer on {self.topics(topic)}")
            self._publishers[topic].publish(String(data=text))
            self.wait_for(lambda: self._reply, _REPEAT)
        return self._reply

    def close(self) -> None:
        self._is_open = False
        self._thread.join()
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()

    def _spin(self) -> None:
        while self._is_open:
            self._executor.spin_once(timeout_sec=_GLANCE)

    def _on_state(self, message: String) -> None:
        try:
            plain = parse(message.data)
            self._is_foreign = plain.get("mission") != self.mission.digest
            if self._is_foreign:
                return
            self._state = state = from_plain(TeamState, plain)
        except WireError:
            return
        self._heard, self.uses_sim_time = time.monotonic(), plain.get("use_sim_time") is True
        for job in state.jobs:
            self._note(job)
        if state.phase != "waiting":
            self._ask_after_the_unlisted({job.id for job in state.jobs})

    def _ask_after_the_unlisted(self, listed: set[str]) -> None:
        """Such a job has ended among many others, or a coordinator that restarted lacks it."""
        now, before, self._asked = time.monotonic(), self._asked, {}
        for name, job in list(self.jobs.items()):
            if job is not None and not job.has_ended and name not in listed:
                self._asked[name] = before.get(name, now)
                if now - self._asked[name] > _REPEAT:
                    self._asked[name] = now
                    self._publishers["submit"].publish(String(data=f"{{id: {name}}}"))

    def _on_reply(self, message: String) -> None:
        try:
            reply = from_plain(Reply, parse(message.data))
        except WireError:
            return
        if reply.job is not None:
            self._note(reply.job)
        if (reply.to, reply.id) == self._awaited and self._reply is None:
            self._reply = reply
        elif reply.reason.startswith("no job has") and (job := self.jobs.get(reply.id)):
            cause = "the coordinator has restarted without it"
            self._note(JobReport(job.id, job.kind, job.robots, "failed", cause))

    def _note(self, job: JobReport) -> None:
        """States and replies come on different topics, so the older of two may come last."""
        if job.id in self.jobs and not ((known := self.jobs[job.id]) and known.has_ended):
            self.jobs[job.id] = job
