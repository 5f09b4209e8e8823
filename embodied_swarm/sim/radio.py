"""The simulated radio: who hears whom, how late, and what is lost."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from embodied_swarm.geometry import Points
from embodied_swarm.mission.loading import Mission
from embodied_swarm.protocol.messages import Order, SharedPose, Status

_SPIKE = (0.04, 0.06)
"""Seconds that a spike adds, at least and at most."""
_COORDINATOR = -1


@dataclass
class Delivery:
    statuses: list[Status] = field(default_factory=list)
    orders: dict[str, Order] = field(default_factory=dict)
    shared_poses: dict[int, list[tuple[SharedPose, float]]] = field(default_factory=dict)
    """What each robot hears, by its index."""


class Radio:
    def __init__(self, mission: Mission, random: np.random.Generator) -> None:
        self._settings, self._random = mission.simulator.radio, random
        self.world, self.blackouts = mission.true_world, mission.blackouts
        self._index = {name: index for index, name in enumerate(mission.scene.robots)}
        self._tick, self._ticks = 1 / mission.scene.rate, 0
        self._in_flight: defaultdict[int, Delivery] = defaultdict(Delivery)
        """By the tick of arrival."""
        self._fades: dict[tuple[int, int], tuple[bool, float]] = {}
        """Whether each link is in a burst of loss, and when that next changes."""
        self._held_up: dict[tuple[int, int], int] = {}
        """When the last message that a spike held up on each link arrives. None overtakes it."""
        self._usual_delay = self._arrival(0.0)
        """Ticks that a message takes without a spike."""

    def receive(self) -> Delivery:
        """Call once for each tick, before `send`."""
        self._ticks += 1
        return self._in_flight.pop(self._ticks, None) or Delivery()

    def send(
        self,
        position: Points,
        dead: NDArray[np.bool_],
        statuses: list[Status],
        orders: Mapping[str, Order],
        shared_poses: Sequence[SharedPose | None],
        audiences: Sequence[Sequence[str]],
    ) -> None:
        """`audiences` has, for each robot, those to which it sends its shared pose."""
        now = (self._ticks - 1) * self._tick + 1e-9
        if any(start <= now < end for start, end in self.blackouts):
            return
        links, index = self._links(position, dead), self._index
        # A receiver knows only of the tick that a message took, not of any delay beyond it.
        sent = [
            (sender, (pose, self._tick), audiences[sender])
            for sender, pose in enumerate(shared_poses)
            if pose is not None
        ]
        if links is None and not (self._settings.loss or self._settings.spikes):
            heard: defaultdict[int, list[tuple[SharedPose, float]]] = defaultdict(list)
            for _, aged, audience in sent:
                for name in audience:
                    heard[index[name]].append(aged)
            self._in_flight[self._arrival(0.0)] = Delivery(statuses, dict(orders), heard)
            return
        for status in statuses:
            if delivery := self._route(links, index[status.name], _COORDINATOR):
                delivery.statuses.append(status)
        for name, order in orders.items():
            if delivery := self._route(links, _COORDINATOR, index[name]):
                delivery.orders[name] = order
        for sender, aged, audience in sent:
            for name in audience:
                if delivery := self._route(links, sender, index[name]):
                    delivery.shared_poses.setdefault(index[name], []).append(aged)

    def _arrival(self, spike: float) -> int:
        return self._ticks + 1 + round((self._settings.delay + spike) / self._tick)

    def _route(
        self, links: NDArray[np.bool_] | None, sender: int, receiver: int
    ) -> Delivery | None:
        """The delivery in which a message will come. None if it is lost."""
        if (links is not None and not links[sender, receiver]) or self._is_lost(sender, receiver):
            return None
        spikes, tick = self._settings.spikes, self._ticks + self._usual_delay
        if spikes:
            link, held_up = (sender, receiver), self._held_up
            if self._random.random() < spikes:
                tick = self._arrival(self._random.uniform(*_SPIKE))
                held_up[link] = max(tick, held_up.get(link, 0))
            if (last := held_up.get(link, 0)) > tick:
                tick = last
        return self._in_flight[tick]

    def _is_lost(self, a: int, b: int) -> bool:
        """With bursts, a link is good and bad by turns, each for an exponentially drawn time."""
        loss, burst, random = self._settings.loss, self._settings.burst, self._random
        if not burst or not 0.0 < loss < 1.0:
            return bool(loss) and random.random() < loss
        link, now = (a, b) if a < b else (b, a), self._ticks * self._tick
        bad, until = self._fades.get(link) or (random.random() >= loss, now)
        if until > now:
            return bad
        while until <= now:
            bad = not bad
            until += random.exponential(burst if bad else burst * (1 - loss) / loss)
        self._fades[link] = (bad, until)
        return bad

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
