"""The built-in simulator with two traits of a ROS graph: late plans, and messages as text."""

from concurrent.futures import Future

import numpy as np

from embodied_swarm.coordinator.core import Coordinator
from embodied_swarm.protocol.wire import Inbox, Outbox, dump, to_plain


class RemoteCoordinator(Coordinator):
    """Each plan is worked out up to `slowest` seconds after it was asked for."""

    def __init__(self, mission, seed, slowest=3.0):
        super().__init__(mission, planner=self._plan)
        self._random, self._slowest = np.random.default_rng(seed), slowest
        self._jobs, self._time = [], 0.0

    def _plan(self, work):
        future = Future()
        self._jobs.append((self._time + self._slowest * self._random.random() ** 2, work, future))
        return future

    def step(self, now, statuses):
        self._time, due = now, [job for job in self._jobs if job[0] <= now]
        self._jobs = [job for job in self._jobs if job[0] > now]
        for _, work, future in due:
            try:
                future.set_result(work())
            except Exception as error:
                future.set_exception(error)
        orders = super().step(now, [_as_received(each) for each in statuses])
        if round(now * 10) % 10 == 0:
            dump(to_plain(self.state()))
        return {name: _as_received(order) for name, order in orders.items()}


def _as_received(message):
    sender = getattr(message, "name", "coordinator")
    return Inbox(type(message), "", [sender]).read(Outbox(sender, "").wrap(message), 0.0)


def remotely(seed):
    """For `trace`'s `each_tick`."""

    def take_over(simulation):
        if simulation.ticks == 0:
            simulation.coordinator = RemoteCoordinator(simulation.coordinator._mission, seed)

    return take_over
