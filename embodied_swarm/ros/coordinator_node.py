"""`swarm_coordinator`: the coordinator, on a ROS graph."""

from __future__ import annotations

import secrets
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar, get_args

from geometry_msgs.msg import PoseStamped
from std_msgs.msg import String
from std_srvs.srv import Trigger

from embodied_swarm.behavior_api.registry import installed_steps
from embodied_swarm.coordinator.core import Coordinator
from embodied_swarm.coordinator.desk import Desk, Reply, Topic
from embodied_swarm.protocol.messages import Status
from embodied_swarm.protocol.wire import Inbox, Outbox, dump, to_plain
from embodied_swarm.ros.conversions import pose_of
from embodied_swarm.ros.display import Display
from embodied_swarm.ros.graph import COORDINATOR, MAP_FRAME, newest, reliable
from embodied_swarm.ros.host import Host, spin
from embodied_swarm.settings import Invalid
from embodied_swarm.world.routes import roadmap_for

R = TypeVar("R")

_STATE_PERIOD = 0.2
_READING = 0.02
"""Seconds between turns at reading requests, and for which one turn goes on to the next request."""
_DEPTH = 500
"""Requests on one topic that may arrive while the node is busy, before the oldest is lost."""


def plan_in_thread(work: Callable[[], R]) -> Future[R]:
    """A daemon thread, so that a long plan delays neither the heartbeat nor the exit."""
    future: Future[R] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


class CoordinatorHost(Host):
    def __init__(self) -> None:
        super().__init__("swarm_coordinator")
        mission, node, robots = self.mission, self.node, self.mission.scene.robots
        for radius in {robot.radius for robot in robots.values()}:
            roadmap_for(mission.scene.world, radius)  # Now, and not while a stop waits.
        installed_steps()  # A job may be of any kind, and must import nothing.
        self._coordinator = Coordinator(
            mission,
            autostart=self.parameter("autostart", False),
            planner=plan_in_thread,
            name=secrets.token_hex(4),
            wait_for_robots=self.parameter("muster", 10.0),
        )
        self._statuses: dict[str, Status] = {}
        self._outbox = Outbox(COORDINATOR, mission.digest)
        self._orders = {
            n: node.create_publisher(String, self.topics.orders(n), newest()) for n in robots
        }
        self._state = node.create_publisher(String, self.topics("state"), reliable())
        self._said = ("", "", 0)
        self._display = Display(self)
        inbox = Inbox(Status, mission.digest, robots)
        self.receive(self.topics("status"), inbox, self._hear, depth=2 * len(robots))
        self._desk = Desk(self._coordinator)
        self._replies = node.create_publisher(String, self.topics("replies"), reliable(_DEPTH))
        for topic in get_args(Topic):
            self.subscribe(String, self.topics(topic), partial(self._take, topic), reliable(_DEPTH))
        self._reads_again = 0.0
        self.every(_READING, self._read_requests, wall=True)
        self.subscribe(PoseStamped, self.topics("goal_pose"), self._click, reliable())
        for name in ("start", "pause", "stop"):
            node.create_service(
                Trigger, self.topics(name), self._service(getattr(self._coordinator, name))
            )
        self.every(1 / mission.scene.rate, self._tick)
        self.every(_STATE_PERIOD, self._publish_state, wall=True)

    def close(self) -> None:
        """Halts the robots at once, rather than when they miss their orders."""
        for name, order in self._coordinator.farewell().items():
            self._orders[name].publish(String(data=self._outbox.wrap(order)))

    def _hear(self, status: Status) -> None:
        self._statuses[status.name] = status

    def _service(self, command: Callable[[], str]) -> Callable[[Any, Any], Any]:
        def serve(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
            response.success, response.message = True, command()
            self.guarded(self._tick)()
            return response

        return serve

    def _take(self, topic: Topic, message: String) -> None:
        if reply := self._desk.take(topic, message.data):
            self._answer(reply)

    def _read_requests(self) -> None:
        """Reading gets at most a third of the time, so a flood cannot hold up orders or a stop."""
        began = time.monotonic()
        if began < self._reads_again:
            return
        while self._desk.has_work and time.monotonic() - began < _READING:
            self._answer(self._desk.answer_next())
        self._reads_again = time.monotonic() + 2 * (time.monotonic() - began)

    def _answer(self, reply: Reply) -> None:
        self._replies.publish(String(data=dump(to_plain(reply))))
        if not reply.accepted:
            self.warn("request", f"ignoring a request: {reply.reason}")

    def _click(self, message: PoseStamped) -> None:
        point, frame = pose_of(message.pose).position, message.header.frame_id
        try:
            if frame.lstrip("/") not in ("", MAP_FRAME):
                raise Invalid(f"its frame is {frame[:40]!r}; set rviz's fixed frame to {MAP_FRAME}")
            self._coordinator.send_to(point)
        except Invalid as refusal:
            self.warn("goal", f"ignoring a goal: {refusal}")

    def _tick(self) -> None:
        coordinator, statuses, self._statuses = self._coordinator, self._statuses, {}
        for name, order in coordinator.step(self.now, statuses.values()).items():
            self._orders[name].publish(String(data=self._outbox.wrap(order)))
        while coordinator.warnings:
            self.node.get_logger().warning(coordinator.warnings.pop(0))
        if coordinator.phase != self._said[0]:
            self._publish_state()

    def _publish_state(self) -> None:
        state = self._coordinator.state()
        head = {"mission": self.mission.digest, "use_sim_time": self.uses_sim_time}
        self._state.publish(String(data=dump(head | to_plain(state))))
        self._display.show(state)
        if (news := (state.phase, state.kind, state.step)) != self._said:
            self._said = news
            doing = (
                f" step {state.step + 1}: {state.kind}"
                if state.phase == "running" and state.kind
                else ""
            )
            self.node.get_logger().info(
                state.phase + doing + (f": {state.reason}" * bool(state.reason))
            )


def main() -> int:
    return spin(CoordinatorHost)


if __name__ == "__main__":
    raise SystemExit(main())
