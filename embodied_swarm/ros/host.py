"""What every node shares: its mission, its time, and a main loop that ends cleanly."""

from __future__ import annotations

import faulthandler
import math
import signal
import sys
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from embodied_swarm.mission.loading import load_mission
from embodied_swarm.protocol.wire import Inbox, WireError
from embodied_swarm.ros.executor import Executor
from embodied_swarm.ros.graph import TeamTopics, newest
from embodied_swarm.text import MissionError

T = TypeVar("T")

_WARNING_PERIOD = 5.0
"""Seconds between warnings of one kind."""
_SIGNAL_DELAY = 0.05
"""Seconds, at most, until a signal is noticed."""
_MAX_CLOCK_STEP = 0.5
"""Seconds. A longer step of `/clock` is a jump, and no time that has passed."""


@dataclass
class _Timer:
    period: float
    callback: Callable[[], None]
    due: float = -math.inf

    def run(self, now: float) -> None:
        if now >= self.due - 1e-6:
            # Ticks that were missed are not made up in a burst.
            self.due = max(self.due + self.period, now + self.period / 2)
            self.callback()


class NodeHost:
    """A node. `now` never runs backwards, whatever `/clock` or the date does."""

    def __init__(self, name: str) -> None:
        self.node = Node(name)
        self.finished = False
        self.failure: Exception | None = None
        self.uses_sim_time: bool = self.node.get_parameter("use_sim_time").value
        self._warned: dict[str, float] = {}
        self._sim_time, self._last_clock = 0.0, math.nan
        self._clock_moved = time.monotonic()
        self._sim_timers: list[_Timer] = []
        self._wall_timers: list[_Timer] = []
        if self.uses_sim_time:
            self.subscribe(Clock, "/clock", self._on_clock, newest())

    @property
    def now(self) -> float:
        return self._sim_time if self.uses_sim_time else time.monotonic()

    @property
    def clock_still_for(self) -> float:
        """Seconds of wall time since `now` last advanced."""
        return time.monotonic() - self._clock_moved if self.uses_sim_time else 0.0

    def parameter(self, name: str, default: T) -> T:
        """A parameter of the type of `default`. A whole number serves for a float."""
        descriptor = ParameterDescriptor(dynamic_typing=True, read_only=True)
        value = self.node.declare_parameter(name, default, descriptor).value
        if type(default) is float and type(value) is int:
            value = float(value)
        if type(value) is not type(default):
            cause = f"the parameter {name} must be of type {type(default).__name__}, not {value!r}"
            raise MissionError(self.node.get_name(), None, cause)
        return value  # type: ignore[no-any-return]

    def every(self, seconds: float, callback: Callable[[], None], *, wall: bool = False) -> None:
        """Calls back in the mission's time, or with `wall`, in real time."""
        timers = self._sim_timers if self.uses_sim_time and not wall else self._wall_timers
        timers.append(_Timer(seconds, self.guarded(callback)))

    def run_timers(self) -> float:
        """Calls those on real time that are due. Returns the seconds until the next is."""
        for timer in self._wall_timers:
            timer.run(time.monotonic())
        return min((timer.due for timer in self._wall_timers), default=math.inf) - time.monotonic()

    def subscribe(self, kind: type, topic: str, callback: Callable[[Any], None], qos: Any) -> Any:
        guarded = self.guarded(callback)
        # rclpy reads the number of a callback's arguments from its signature.
        return self.node.create_subscription(kind, topic, lambda message: guarded(message), qos)

    def receive(
        self, topic: str, inbox: Inbox[T], callback: Callable[[T], None], depth: int = 1
    ) -> Any:
        """Subscribes to one of the team's own topics, and passes on what is fresh and whole."""

        def read(message: String) -> None:
            try:
                body = inbox.read(message.data, time.monotonic())
            except WireError as error:
                self.warn(topic, f"ignoring a message on {topic}: {error}")
            else:
                callback(body)

        return self.subscribe(String, topic, read, newest(depth))

    def warn(self, kind: str, text: str) -> None:
        if time.monotonic() - self._warned.get(kind, -math.inf) >= _WARNING_PERIOD:
            self._warned[kind] = time.monotonic()
            self.node.get_logger().warning(text)

    def guarded(self, callback: Callable[..., None]) -> Callable[..., None]:
        """An exception in a callback ends the main loop, so that `close` still runs."""

        def call(*arguments: Any) -> None:
            try:
                if not self.finished:
                    callback(*arguments)
            except Exception as error:
                self.failure, self.finished = error, True

        return call

    def close(self) -> None:
        """Called once, however the node ends, while it can still publish."""

    def _on_clock(self, message: Clock) -> None:
        reading = message.clock.sec + 1e-9 * message.clock.nanosec
        step, self._last_clock = reading - self._last_clock, reading
        if not step > 0.0:
            return
        self._sim_time += min(step, _MAX_CLOCK_STEP)
        self._clock_moved = time.monotonic()
        for timer in self._sim_timers:
            timer.run(self._sim_time)


class Host(NodeHost):
    """A node and its mission."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        path = self.parameter("mission", "")
        if not path:
            raise MissionError(name, None, "it needs a mission: --ros-args -p mission:=FILE")
        self.mission = load_mission(path, profile=self.parameter("profile", "") or None)
        self.topics = TeamTopics(self.mission.team)


def spin(build: Callable[[], NodeHost]) -> int:
    """Runs a node until it finishes or gets SIGINT or SIGTERM. Returns its exit code."""
    faulthandler.enable()  # A crash inside a compiled library leaves its stack in the log.
    signalled: list[int] = []
    for each in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(each, lambda number, _: signalled.append(number))
    # rclpy's own handlers would shut the context down before the last zero is sent.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        host = build()
    except MissionError as error:
        print(error, file=sys.stderr)
        rclpy.shutdown()
        return 2
    executor = Executor(host.node)
    try:
        while not (signalled or host.finished):
            executor.run_once(min(host.run_timers(), _SIGNAL_DELAY))
    finally:
        host.close()
        executor.close()
        host.node.destroy_node()
        rclpy.try_shutdown()
    if host.failure is not None:
        traceback.print_exception(host.failure)
    return int(host.failure is not None)
