"""`swarm_simulator`: the built-in simulator's bodies and sensors, behind real robots' topics."""

from __future__ import annotations

import cmath
import math
from dataclasses import replace
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from embodied_swarm.protocol.readings import STOP
from embodied_swarm.ros.base_link import command_type
from embodied_swarm.ros.conversions import command_of, set_pose, stamp_of
from embodied_swarm.ros.graph import newest, reliable, robot_topic
from embodied_swarm.ros.host import spin
from embodied_swarm.ros.truth_host import TruthHost
from embodied_swarm.sim.plant import Plant
from embodied_swarm.text import MissionError

BASE_TIMEOUT = 0.5
"""Seconds without a command after which a base stops by itself, as most do."""
_CLOCKS_PER_TICK = 4
"""So that a node on simulated time can tell a reading's age to a quarter of a tick."""


class SimulatorHost(TruthHost):
    """At a `speed` other than 1 it publishes `/clock`, and the other nodes need `use_sim_time`."""

    def __init__(self) -> None:
        super().__init__("swarm_simulator")
        mission, speed = self.mission, self.parameter("speed", 1.0)
        if not 0.0 < speed < math.inf:
            raise MissionError("swarm_simulator", None, "the parameter speed must be above 0")
        # A command waits for this node's next tick, which is the first tick of its delay.
        delay = max(mission.simulator.command_delay - 1, 0)
        settings = replace(mission.simulator, command_delay=delay)
        self._plant = Plant(replace(mission, simulator=settings), self.random)
        self._dt, self._time, self._beats = 1 / mission.scene.rate, 0.0, 0
        self._commands = [(STOP, 0.0)] * len(mission.scene.robots)
        self._asks = [("", 0.0)] * len(mission.scene.robots)
        self._odometry = self.publishers(Odometry, "odom")
        self._docked = self.publishers(String, "docked")
        for index, (name, wiring) in enumerate(mission.wiring.items()):
            topic = robot_topic(name, wiring.topics.cmd_vel)
            self.subscribe(command_type(wiring), topic, partial(self._command, index), newest())
            topic = robot_topic(name, wiring.topics.dock_request)
            self.subscribe(String, topic, partial(self._ask_to_dock, index), newest())
        self._clock = (
            self.node.create_publisher(Clock, "/clock", reliable()) if speed != 1.0 else None
        )
        if self._clock is None:
            self.every(self._dt, self._tick, wall=True)
        else:
            self.every(self._dt / speed / _CLOCKS_PER_TICK, self._beat, wall=True)

    def _command(self, index: int, message: Any) -> None:
        command = command_of(message)
        self._commands[index] = (command if cmath.isfinite(sum(command)) else STOP, self._time)

    def _ask_to_dock(self, index: int, message: String) -> None:
        self._asks[index] = (message.data, self._time)

    def _beat(self) -> None:
        self._beats += 1
        if self._clock is not None:
            self._clock.publish(Clock(clock=stamp_of(self._beats * self._dt / _CLOCKS_PER_TICK)))
        if self._beats % _CLOCKS_PER_TICK == 0:
            self._tick()

    def _tick(self) -> None:
        plant, bodies = self._plant, self._plant.bodies
        timeout = max(BASE_TIMEOUT, 2 * self._dt)
        plant.apply_faults(self.mission_time or 0.0)
        plant.asks[:] = [each if self._time - at < timeout else "" for each, at in self._asks]
        plant.step([each if self._time - at < timeout else STOP for each, at in self._commands])
        self._time += self._dt
        stamp = stamp_of(self._time) if self._clock else self.node.get_clock().now().to_msg()
        for index, (name, reading) in enumerate(
            zip(self.mission.wiring, plant.wheels.read(bodies), strict=True)
        ):
            if not bodies.dead[index]:
                message = Odometry(child_frame_id=f"{name}/base_link")
                message.header.stamp, message.header.frame_id = stamp, f"{name}/odom"
                pose, twist = message.pose.pose, message.twist.twist
                set_pose(pose.position, pose.orientation, reading.position, reading.heading)
                twist.linear.x, twist.linear.y = reading.velocity.real, reading.velocity.imag
                twist.angular.z = float(bodies.turn_rate[index])
                self._odometry[index].publish(message)
                if partner := plant.docked[index]:
                    self._docked[index].publish(String(data=partner))
        self.sense(stamp, bodies.position, bodies.heading, plant.batteries.charge, bodies.dead)
        self.record(bodies.position, bodies.heading, plant.batteries.charge)


def main() -> int:
    return spin(SimulatorHost)


if __name__ == "__main__":
    raise SystemExit(main())
