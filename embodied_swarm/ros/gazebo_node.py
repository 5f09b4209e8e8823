"""`swarm_gazebo`: steps Gazebo, drives its bodies, and supplies the sensors that it does not."""

from __future__ import annotations

from functools import partial
from typing import Any, cast

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry

from embodied_swarm.gazebo.people import Walkers
from embodied_swarm.gazebo.rendering import plan_rendering
from embodied_swarm.gazebo.topics import person_topic, plant_topic
from embodied_swarm.mission.wiring import robot_topic
from embodied_swarm.protocol.readings import STOP, Command
from embodied_swarm.ros.conversions import pose_of, twist_of
from embodied_swarm.ros.gazebo_pacing import Pacing
from embodied_swarm.ros.graph import newest, reliable
from embodied_swarm.ros.host import spin
from embodied_swarm.ros.truth_host import TruthHost
from embodied_swarm.sim.bodies import Bodies, ObservedBodies


class GazeboHost(TruthHost):
    """Gazebo moves the bodies. Batteries, faults and synthetic sensors are the built-in ones."""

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
        self._walkers = Walkers(mission)
        self._people: dict[int, Any] = {}
        """Where each person's body was last."""
        self._legs = []
        for index in range(len(mission.people)):
            topic = person_topic(mission, index, "pose")
            self.subscribe(PoseStamped, topic, partial(self._people.__setitem__, index), newest())
            topic = person_topic(mission, index, "cmd_vel")
            self._legs.append(self.node.create_publisher(Twist, topic, reliable()))
        rendering = plan_rendering(mission, self.parameter("sensors", ""))
        self.leave_sensors(rendering.lasers, rendering.cameras)
        self._pacing = Pacing(self, rendering, self._tick)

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
            self._reach(message)
        self._pacing.catch_up()
        position, heading = pose_of(message.pose)
        if np.isfinite(position + heading):
            self._bodies.observe(index, position, heading)
        self._fresh.add(index)
        if len(self._fresh) == len(self._drives):
            self._reach(message)

    def _reach(self, last: PoseStamped) -> None:
        self._fresh.clear()
        self._pacing.reach(last.header.stamp)

    def _tick(self, stamp: Any) -> None:
        commands, bases = self.advance(), self._bases
        if bases is not None:
            bases.step(commands, self.plant.bodies.dead | self.plant.batteries.flat)
            commands = list(map(Command, bases.velocity.tolist(), bases.turn_rate.tolist()))
        for index, command in enumerate(commands):
            if bases is not None or command == STOP:
                self._drive(index, command)
        for index, odometry in self._odometry.items():
            self.frames.take_odometry(index, pose_of(odometry.pose.pose))
        self._walk()
        self.sense(stamp)

    def _walk(self) -> None:
        for index, message in self._people.items():
            place, height = pose_of(message.pose).position, message.pose.position.z
            along, up = self._walkers.velocity(index, self.mission_time, place, height)
            twist = twist_of(Command(along, 0.0))
            twist.linear.z = up
            self._legs[index].publish(twist)


def main() -> int:
    return spin(GazeboHost)


if __name__ == "__main__":
    raise SystemExit(main())
