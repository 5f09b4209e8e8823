"""`swarm_simulator`: the built-in simulator's bodies and sensors, behind real robots' topics."""

from __future__ import annotations

import math
from typing import Any

from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock

from embodied_swarm.geometry import Pose
from embodied_swarm.ros.conversions import set_pose, stamp_of
from embodied_swarm.ros.graph import reliable
from embodied_swarm.ros.host import spin
from embodied_swarm.ros.truth_host import TruthHost
from embodied_swarm.text import MissionError

_CLOCKS_PER_TICK = 4
"""So that a node on simulated time can tell a reading's age to a quarter of a tick."""


class SimulatorHost(TruthHost):
    """At a `speed` other than 1 it publishes `/clock`, and the other nodes need `use_sim_time`."""

    def __init__(self) -> None:
        super().__init__("swarm_simulator")
        speed = self.parameter("speed", 1.0)
        if not 0.0 < speed < math.inf:
            raise MissionError("swarm_simulator", None, "the parameter speed must be above 0")
        self._odometry = self.publishers(Odometry, "odom")
        self._beats = 0
        if speed == 1.0:
            self.every(self.dt, lambda: self._tick(self.node.get_clock().now().to_msg()), wall=True)
        else:
            self._clock = self.node.create_publisher(Clock, "/clock", reliable())
            self.every(self.dt / speed / _CLOCKS_PER_TICK, self._beat, wall=True)

    def _beat(self) -> None:
        self._beats += 1
        stamp = stamp_of(self._beats * self.dt / _CLOCKS_PER_TICK)
        self._clock.publish(Clock(clock=stamp))
        if self._beats % _CLOCKS_PER_TICK == 0:
            self._tick(stamp)

    def _tick(self, stamp: Any) -> None:
        self.advance()
        bodies = self.plant.bodies
        readings = self.plant.wheels.read(bodies)
        for index, name in enumerate(self.mission.wiring):
            if not bodies.dead[index]:
                message, reading = Odometry(child_frame_id=f"{name}/base_link"), readings[index]
                message.header.stamp, message.header.frame_id = stamp, f"{name}/odom"
                pose, twist = message.pose.pose, message.twist.twist
                set_pose(pose.position, pose.orientation, reading.position, reading.heading)
                twist.linear.x, twist.linear.y = reading.velocity.real, reading.velocity.imag
                twist.angular.z = float(bodies.turn_rate[index])
                self._odometry[index].publish(message)
                self.frames.take_odometry(index, Pose(reading.position, reading.heading))
        self.sense(stamp)


def main() -> int:
    return spin(SimulatorHost)


if __name__ == "__main__":
    raise SystemExit(main())
