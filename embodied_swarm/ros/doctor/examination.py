"""Listens, and runs every check on every robot."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator

import rclpy
from rclpy.signals import SignalHandlerOptions

from embodied_swarm.mission.loading import Mission
from embodied_swarm.ros.doctor.connections import check_base, check_clock, check_sensors
from embodied_swarm.ros.doctor.finding import Finding
from embodied_swarm.ros.doctor.listener import Listener
from embodied_swarm.ros.doctor.mounts import check_mounts
from embodied_swarm.ros.doctor.nodes import check_controller, check_coordinator
from embodied_swarm.ros.doctor.odometry import check_odometry
from embodied_swarm.ros.doctor.placement import check_placement
from embodied_swarm.ros.doctor.poses import check_poses
from embodied_swarm.ros.doctor.scans import check_scan
from embodied_swarm.ros.executor import Executor

_ROBOT_CHECKS: tuple[Callable[[Listener, str], Iterator[Finding]], ...] = (
    check_sensors,
    check_base,
    check_poses,
    check_placement,
    check_odometry,
    check_mounts,
    check_scan,
    check_controller,
)
"""Each takes a robot's name. Causes come before the controller's fault that follows from them."""
_ROUND = 1.0
"""Seconds of listening between two rounds of checks."""
_CLEAN_ROUNDS = 3
"""In a row, after which it stops early. Comparing two streams takes two seconds of both."""


def examine(mission: Mission, seconds: float) -> list[Finding]:
    """Listens for up to `seconds`, and stops early only once nothing is wrong or missing."""
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("_swarm_doctor")
    listener = Listener(node, mission)
    executor = Executor(node)
    try:
        deadline, clean = time.monotonic() + seconds, 0
        while True:
            pause = min(time.monotonic() + _ROUND, deadline)
            while (now := time.monotonic()) < pause:
                listener.now = now
                executor.run_once(0.05)
            findings = list(_findings(listener))
            clean = 0 if findings else clean + 1
            if clean == _CLEAN_ROUNDS or pause >= deadline:
                return findings
    finally:
        executor.close()
        node.destroy_node()
        rclpy.try_shutdown()


def _findings(listener: Listener) -> Iterator[Finding]:
    yield from check_coordinator(listener)
    yield from check_clock(listener)
    for name in listener.mission.wiring:
        for check in _ROBOT_CHECKS:
            yield from check(listener, name)
