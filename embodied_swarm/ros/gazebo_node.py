"""`swarm_gazebo`: sensors from Gazebo's true poses, and the time-out that its DiffDrive lacks."""

from __future__ import annotations

from functools import partial
from typing import cast

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry

from embodied_swarm.gazebo.files import plant_topic
from embodied_swarm.mission.wiring import robot_topic
from embodied_swarm.protocol.readings import STOP, Command
from embodied_swarm.ros.conversions import pose_of, twist_of
from embodied_swarm.ros.graph import newest, reliable
from embodied_swarm.ros.host import spin
from embodied_swarm.ros.truth_host import TruthHost
from embodied_swarm.sim.bodies import Bodies, ObservedBodies


class GazeboHost(TruthHost):
    """Gazebo moves the bodies. Sensors, batteries and scripted faults are the built-in ones."""

    def __init__(self) -> None:
        super().__init__("swarm_gazebo", ObservedBodies)
        mission = self.mission
        self._bodies = cast(ObservedBodies, self.plant.bodies)
        is_slow = mission.simulator.lag or mission.simulator.dead_band
        self._bases = Bodies(self.undelayed) if is_slow else None
        """DiffDrive has no lag or dead band, so it is sent the speeds of bases that do."""
        self._fresh: set[int] = set()
        self._odometry: dict[int, Odometry] = {}
        self._drives = []
        for index, name in enumerate(mission.scene.robots):
            topic = plant_topic(mission, name, "pose")
            self.subscribe(PoseStamped, topic, partial(self._on_pose, index), newest())
            topic = robot_topic(name, mission.wiring[name].topics.odom)
            self.subscribe(Odometry, topic, partial(self._odometry.__setitem__, index), newest())
            topic = plant_topic(mission, name, "cmd_vel")
            self._drives.append(self.node.create_publisher(Twist, topic, reliable()))

    def commanded(self, index: int, command: Command) -> None:
        if self._bases is None:
            self._drive(index, command)

    def _drive(self, index: int, command: Command) -> None:
        powered = not (self.plant.bodies.dead[index] or self.plant.batteries.flat[index])
        self._drives[index].publish(twist_of(command if powered else STOP))

    def close(self) -> None:
        for drive in self._drives:
            drive.publish(twist_of(STOP))
        super().close()

    def _on_pose(self, index: int, message: PoseStamped) -> None:
        # All models report at the same step. A second report means that one of them is missing.
        if index in self._fresh:
            self._tick(message)
        position, heading = pose_of(message.pose)
        if np.isfinite(position + heading):
            self._bodies.observe(index, position, heading)
        self._fresh.add(index)
        if len(self._fresh) == len(self._drives):
            self._tick(message)

    def _tick(self, last: PoseStamped) -> None:
        self._fresh.clear()
        commands, bases = self.advance(), self._bases
        if bases is not None:
            bases.step(commands, self.plant.bodies.dead | self.plant.batteries.flat)
            commands = list(map(Command, bases.velocity.tolist(), bases.turn_rate.tolist()))
        for index, command in enumerate(commands):
            if bases is not None or command == STOP:
                self._drive(index, command)
        for index, odometry in self._odometry.items():
            self.frames.take_odometry(index, pose_of(odometry.pose.pose))
        self.sense(last.header.stamp)


def main() -> int:
    return spin(GazeboHost)


if __name__ == "__main__":
    raise SystemExit(main())
