"""The simulated radio: who hears whom, how late, and what is lost."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from embodied_swarm.geometry import Points
from embodied_swarm.mission.loading import Mission
from embodied_swarm.protocol.messages import Order, SharedPose, Status


@dataclass
class Delivery:
    statuses: list[Status]
    orders: Mapping[str, Order]
    shared_poses: list[list[tuple[SharedPose, float]]] | None
    """For each robot, what it hears."""


class Radio:
    def __init__(self, mission: Mission, random: np.random.Generator) -> None:
        self._settings, self.world, self._random = (
            mission.simulator.radio,
            mission.true_world,
            random,
        )
        self._index = {name: index for index, name in enumerate(mission.scene.robots)}
        self._tick = 1 / mission.scene.rate
        ticks = 1 + round(self._settings.delay * mission.scene.rate)
        self._in_flight = deque(Delivery([], {}, None) for _ in range(ticks))

    def receive(self) -> Delivery:
        return self._in_flight.popleft()

    def send(
        self,
        position: Points,
        dead: NDArray[np.bool_],
        statuses: list[Status],
        orders: Mapping[str, Order],
        shared_poses: Sequence[SharedPose | None],
        listeners: list[list[int]],
    ) -> None:
        """`listeners` has, for each robot, those whose shared poses it would keep."""
        links, loss, index = self._links(position, dead), self._settings.loss, self._index

        def arrives(a: int, b: int) -> bool:
            return (links is None or links[a, b]) and not (loss and self._random.random() < loss)

        # A receiver knows only of the tick that a message took, not of any delay beyond it.
        aged = [shared_pose and (shared_pose, self._tick) for shared_pose in shared_poses]
        heard = None
        if links is not None or loss:
            statuses = [each for each in statuses if arrives(index[each.name], -1)]
            orders = {name: each for name, each in orders.items() if arrives(index[name], -1)}
            listeners = [
                [j for j in row if aged[j] and arrives(i, j)] for i, row in enumerate(listeners)
            ]
        if any(aged):
            heard = [[each for j in row if (each := aged[j])] for row in listeners]
        self._in_flight.append(Delivery(statuses, orders, heard))

    def _links(self, position: Points, dead: NDArray[np.bool_]) -> NDArray[np.bool_] | None:
        """Who reaches whom; the coordinator comes last. None if everyone reaches everyone."""
        radio = self._settings
        if radio.range is None and not radio.walls:
            return None
        host = radio.coordinator
        places = np.append(
            position, position[self._index[host]] if isinstance(host, str) else host or 0
        )
        links: NDArray[np.bool_] = np.abs(places[:, None] - places) <= (radio.range or np.inf)
        if radio.walls:
            a, b = np.nonzero(np.triu(links, 1))
            links[a, b] = links[b, a] = ~self.world.hides(places[a], places[b])
        silent = np.append(dead, host is None)
        links[silent] = links[:, silent] = False
        if radio.mesh:
            groups = connected_components(csr_matrix(links), directed=False)[1]
            links = groups[:, None] == groups
        if host is None:
            links[-1] = links[:, -1] = True
        return links
