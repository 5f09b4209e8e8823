"""Steps Gazebo one tick at a time, and no faster than the team's nodes and sensors can follow."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Empty, String

from embodied_swarm.gazebo.lockstep import PATIENCE, Lockstep
from embodied_swarm.gazebo.rendering import Rendering, sensor_rates
from embodied_swarm.gazebo.topics import step_topic
from embodied_swarm.mission.wiring import robot_topic
from embodied_swarm.protocol.messages import HEARTBEAT
from embodied_swarm.protocol.wire import WireError, parse
from embodied_swarm.ros.conversions import seconds_of
from embodied_swarm.ros.graph import newest, reliable, tf_message_type
from embodied_swarm.ros.truth_host import TruthHost

_COORDINATOR = "the coordinator"
_QUEUE = 100
_NUDGE = 0.1
"""Seconds of wall time after which a world that stands short of its tick gets another stride."""


class Pacing:
    def __init__(self, host: TruthHost, rendering: Rendering, tick: Callable[[Any], None]) -> None:
        """`tick` is called once for each stamp that Gazebo reaches, before the world goes on."""
        self._host, self._tick, mission = host, tick, host.mission
        self._stamp: Any = None
        """Gazebo's time, while the world waits."""
        self._clock, self._asked = 0.0, -math.inf
        self._steps = host.node.create_publisher(Empty, step_topic(mission), reliable(_QUEUE))
        (scans, frames), members = sensor_rates(mission), [_COORDINATOR, *mission.wiring]
        for name, wiring in mission.wiring.items():
            host.subscribe(String, host.topics.orders(name), self._on_order, newest())
            if name in rendering.lasers:
                members.append(sensor := f"the laser of {name}")
                topic = robot_topic(name, wiring.topics.scan)
                host.subscribe(LaserScan, topic, partial(self._on_scan, sensor, scans), newest())
            if name in rendering.cameras and (kind := tf_message_type()) is not None:
                members.append(sensor := f"the tag detector of {name}")
                topic = robot_topic(name, wiring.topics.tf)
                host.subscribe(kind, topic, partial(self._on_tags, sensor, frames), newest())
        self._lockstep = Lockstep(host.dt, members)
        depth = 2 * len(mission.wiring)
        host.subscribe(String, host.topics("status"), self._on_status, newest(depth))
        host.subscribe(Clock, "/clock", self._on_clock, newest())
        host.every(0.05, self._look, wall=True)

    def catch_up(self) -> None:
        """Ends the tick that is waiting. Gazebo has gone on unasked, as it does when unpaused."""
        if (stamp := self._stamp) is not None:
            self._stamp, self._asked = None, time.monotonic()
            self._tick(stamp)

    def reach(self, stamp: Any) -> None:
        self._stamp = stamp
        self._lockstep.reach(seconds_of(stamp), time.monotonic())
        self._look()

    def _look(self) -> None:
        if self._stamp is None or self._lockstep.is_waiting(time.monotonic()):
            return
        if silent := ", ".join(self._lockstep.release()):
            self._host.warn(silent, f"going on without {silent}: silent for {PATIENCE:g} s")
        self.catch_up()
        for _ in range(self._lockstep.strides(self._clock)):
            self._steps.publish(Empty())

    def _on_clock(self, message: Clock) -> None:
        """A paused world repeats its time. At the start nothing has stepped it, and later Gazebo
        may sit on a message until the next one comes, which is why a tick is several strides."""
        before, self._clock, now = self._clock, seconds_of(message.clock), time.monotonic()
        if before != self._clock:
            self._asked = now
        elif self._stamp is None and now - self._asked > _NUDGE:
            self._asked = now
            self._steps.publish(Empty())

    def _on_order(self, _: String) -> None:
        self._lockstep.hear_node(_COORDINATOR, HEARTBEAT)
        self._look()

    def _on_status(self, message: String) -> None:
        try:
            sender = parse(message.data).get("from")
        except WireError:
            return  # The coordinator warns of it.
        if isinstance(sender, str) and sender in self._host.mission.wiring:
            self._lockstep.hear_node(sender)
            self._look()

    def _on_scan(self, sensor: str, rate: float, message: LaserScan) -> None:
        self._lockstep.hear_sensor(sensor, 1 / rate, seconds_of(message.header.stamp))
        self._host.frames.show_scan(message)
        self._look()

    def _on_tags(self, sensor: str, rate: float, message: Any) -> None:
        stamps = [seconds_of(each.header.stamp) for each in message.transforms]
        self._lockstep.hear_sensor(sensor, 1 / rate, max(stamps, default=None))
        self._look()
