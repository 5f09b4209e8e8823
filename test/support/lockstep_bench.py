"""A bench on which commands depend neither on the load nor on how long a test has run."""

import json
import math
import re

from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from embodied_swarm.protocol.messages import HEARTBEAT
from embodied_swarm.ros.conversions import stamp_of
from embodied_swarm.ros.graph import newest
from support.bench import Bench
from support.runs import install_behavior

_PERSIST = """
from dataclasses import dataclass
from embodied_swarm.behaviors.goto import Goto
from embodied_swarm.extending import Arrive, Direction, Director

@dataclass(frozen=True)
class ArriveUnled(Arrive):
    yields = False

class Persisting(Director):
    def __init__(self, step, scene, planner):
        super().__init__(step, scene, planner)
        self._tasks = {n: ArriveUnled(*goal, step.tolerance) for n, goal in step.goals.items()}

    def step(self, team):
        return Direction(self._tasks)

@dataclass(frozen=True, kw_only=True)
class Persist(Goto):
    kind = "persist"
    def director(self, scene, planner):
        return Persisting(self, scene, planner)
"""
"""`goto` for a robot that never gets nearer: no traffic plan leads it, and it does not give up."""
_TICK = 0.1
_CREEP = 0.002
"""Seconds by which a waiting clock advances, so that a lost message cannot hold it for ever."""


class LockstepBench(Bench):
    """It keeps `/clock` for r0, and waits for the nodes as Gazebo does, so no tick is late.

    Each source sends one message a tick, a beat before the clock. Sent together, they would race,
    and the robot would take a source whose messages came in pairs for one of half the rate.
    """

    def __init__(self, graph):
        self._origin, self._elapsed = 2e7, 0.0
        self._has_ticked = self._reported = self._has_sensed = False
        self._last_order, self._ordered = -1, math.inf
        self._clock = graph.node.create_publisher(Clock, "/clock", newest())
        graph.node.create_subscription(String, "/swarm/status", self._on_status, newest(100))
        graph.node.create_subscription(String, "/swarm/orders/r0", self._on_order, newest(100))
        super().__init__(graph)

    def start(self, mission, **parameters):
        """Runs a mission of one `goto`. Returns r0's controller and the coordinator, by name."""
        graph = self.graph
        install_behavior(graph.folder, graph.environment, "persist", "persist:Persist", _PERSIST)
        plan = graph.plan(mission, autostart=True, use_sim_time=True)
        steps = [{"persist": each["goto"]} for each in mission["steps"]]
        graph.mission.path.write_text(json.dumps({**mission, "steps": steps}))
        return {
            "r0": graph.start(plan["r0"], gazebo_sensors="synthetic"),
            "coordinator": graph.start(plan["coordinator"], **parameters),
        }

    def now(self):
        return self._origin + self._elapsed

    def set_clock(self, seconds):
        self._origin = seconds - self._elapsed

    def _on_status(self, message):
        if '"from":"r0"' in message.data:
            self._has_ticked = self._reported = True

    def _on_order(self, message):
        """Only a new order, and no forged one, shows that the coordinator keeps up."""
        found = re.search(r'"seq":(\d+)', message.data)
        if found and '"version":1' in message.data and int(found[1]) > self._last_order:
            self._last_order, self._ordered = int(found[1]), self._elapsed

    def _publish(self):
        awaits_robot = self._has_ticked and not self._reported
        if self._has_sensed:
            self._has_sensed = self._reported = False
        elif awaits_robot or self._elapsed - self._ordered > 1.5 * HEARTBEAT:
            self._elapsed += _CREEP
        else:
            self._elapsed, self._has_sensed = self._elapsed + _TICK, True
            super()._publish()
            return
        self._clock.publish(Clock(clock=stamp_of(self.now())))
