"""`swarm_controller`: one robot's agent, on a ROS graph."""

from __future__ import annotations

from std_msgs.msg import String

from embodied_swarm.behavior_api.registry import installed_steps
from embodied_swarm.gazebo.rendering import plan_rendering
from embodied_swarm.protocol.messages import Order
from embodied_swarm.protocol.readings import STOP, Sources
from embodied_swarm.protocol.wire import Inbox, Outbox
from embodied_swarm.robot.agent import Agent
from embodied_swarm.ros.command_publisher import CommandPublisher
from embodied_swarm.ros.external_topics import ExternalTopics
from embodied_swarm.ros.graph import COORDINATOR, newest
from embodied_swarm.ros.host import Host, spin
from embodied_swarm.ros.pose_topics import PoseTopics
from embodied_swarm.ros.sensor_subscriptions import SensorSubscriptions
from embodied_swarm.ros.tools import Tools
from embodied_swarm.ros.watchdog import Watchdog
from embodied_swarm.ros.worker import Worker
from embodied_swarm.settings import suggest
from embodied_swarm.text import MissionError

_CLOCK_SILENCE = 0.3
"""Seconds of wall time without `/clock` advancing, after which the base is told to stop."""


class ControllerHost(Host):
    def __init__(self) -> None:
        super().__init__("swarm_controller")
        # Gazebo waits for each tick, so there no tick is late, and a still clock is no fault.
        sensors = self.parameter("gazebo_sensors", "")
        if sensors:
            self.mission = plan_rendering(self.mission, sensors).equip(self.mission)
        mission, namespace = self.mission, self.node.get_namespace()
        name, robots = namespace.rsplit("/", 1)[-1], mission.scene.robots
        if name not in robots:
            cause = f"the namespace {namespace} must end in a robot's name; {suggest(name, robots)}"
            raise MissionError(mission.path, None, cause)
        installed_steps()  # An order may hold the task of any job.
        topics = mission.wiring[name].topics
        odom, pose, amcl, cmd_vel = (
            self.node.resolve_topic_name(each)
            for each in (topics.odom, topics.pose, topics.amcl_pose, topics.cmd_vel)
        )
        sources = Sources(odom, pose, f"the pose on {amcl} or TF", cmd_vel)
        self._agent = Agent(name, mission.scene, sources, None if sensors else Worker())
        # The first question about a map traces its walls, which no tick has the time for.
        mission.scene.world.walls_near(robots[name].start.position, 1.0)
        self._senses, self._base = (
            SensorSubscriptions(self, name),
            CommandPublisher(self, mission.wiring[name]),
        )
        self._watchdog = Watchdog(self._base.halt, is_on=not sensors)
        self._tools = Tools(self, name)
        self._external = ExternalTopics(self, topics)
        self._outbox = Outbox(name, mission.digest)
        self._statuses = self.node.create_publisher(String, self.topics("status"), newest())
        self._poses = PoseTopics(self, name, self._outbox)
        self._order: Order | None = None
        self._mode, self._fault = "hold", ""
        self.receive(
            self.topics.orders(name), Inbox(Order, mission.digest, [COORDINATOR]), self._obey
        )
        self.every(1 / mission.scene.rate, self._tick)
        if self.uses_sim_time and not sensors:
            self.every(0.1, self._mind_the_clock, wall=True)

    def close(self) -> None:
        self._watchdog.close()
        self._tools.send("", None)
        self._base.close()

    def _obey(self, order: Order) -> None:
        self._order = order
        halts, self._mode = order.mode not in ("run", self._mode), order.mode
        if halts:
            self._tick()  # A stop does not wait for the next tick.

    def _tick(self) -> None:
        now = self.now
        readings = self._senses.take(now)
        readings.shared_poses = self._poses.take(now)
        self._external.add_command(readings, now)
        readings.order, self._order = self._order, None
        self._watchdog.begin()
        outputs = self._agent.step(now, readings)
        # A late command answers a world that has moved on.
        command = outputs.command if self._watchdog.end() else STOP
        self._base.drive(now, command, outputs.status.state, readings.odometry)
        self._tools.send(outputs.dock, outputs.grasp)
        status = outputs.status
        if not status.reason and not self._base.is_heard:
            status.reason = "nobody listens to its cmd_vel"
        self._statuses.publish(String(data=self._outbox.wrap(status)))
        if outputs.shared_pose is not None:
            self._poses.send(outputs.shared_pose, self._agent.audience)
        self._external.show(lambda: self._agent.tracks)
        fault = status.reason if status.state in ("fault", "waiting", "stopped") else ""
        if fault != self._fault:
            self._fault = fault
            self.node.get_logger().info(f"standing still: {fault}" if fault else "ready")

    def _mind_the_clock(self) -> None:
        if self.clock_still_for > _CLOCK_SILENCE:
            self._base.send(STOP)
        if self.clock_still_for > 5.0:
            self.warn("clock", "use_sim_time is set, and /clock does not advance")


def main() -> int:
    return spin(ControllerHost)


if __name__ == "__main__":
    raise SystemExit(main())
