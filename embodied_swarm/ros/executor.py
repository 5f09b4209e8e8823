"""Delivers a node's messages at a fifth of the cost of rclpy's standard executor.

That executor spends 0.5 ms on each message, which a team's shared poses cannot afford. The events
executor is cheap, but Humble lacks it, and with Fast DDS it can deadlock if it is attached while
messages arrive. So this waits on a wait set of its own, as `rclpy.wait_for_message` does, and
leaves services to the standard executor.
"""

from __future__ import annotations

import time
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation

_HOUSEKEEPING = 1.0
"""Seconds between turns of the standard executor, which also reports mismatches of QoS."""


class Executor:
    """For a node's subscriptions, and the services that it has when this is made."""

    def __init__(self, node: Any) -> None:
        self._node, self._services = node, list(node.services)
        self._make_wait_set()
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        self._kept_house = time.monotonic()

    def run_once(self, seconds: float) -> None:
        """Waits up to `seconds`, and delivers what has arrived."""
        if list(self._node.subscriptions) != list(self._subscriptions.values()):
            self._wait_set.destroy_when_not_in_use()
            self._make_wait_set()
        wait_set = self._wait_set
        wait_set.clear_entities()
        for subscription in self._subscriptions.values():
            wait_set.add_subscription(subscription.handle)
        for service in self._services:
            wait_set.add_service(service.handle)
        wait_set.wait(max(round(seconds * 1e9), 0))
        for pointer in wait_set.get_ready_entities("subscription"):
            subscription = self._subscriptions[pointer]
            for _ in range(subscription.qos_profile.depth):
                if (
                    taken := subscription.handle.take_message(subscription.msg_type, False)
                ) is None:
                    break
                subscription.callback(taken[0])
        if (
            wait_set.get_ready_entities("service")
            or time.monotonic() - self._kept_house > _HOUSEKEEPING
        ):
            self._kept_house = time.monotonic()
            self._executor.spin_once(timeout_sec=0)

    def _make_wait_set(self) -> None:
        self._subscriptions = {each.handle.pointer: each for each in self._node.subscriptions}
        self._wait_set = rclpy_implementation.WaitSet(
            len(self._subscriptions), 0, 0, 0, len(self._services), 0, self._node.context.handle
        )

    def close(self) -> None:
        self._executor.shutdown()
        self._wait_set.destroy_when_not_in_use()
