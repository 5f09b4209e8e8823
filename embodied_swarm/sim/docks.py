"""The simulated docking routine: moves charge by ground truth, and says when it has finished."""

from __future__ import annotations

import math
from collections.abc import Sequence

from embodied_swarm.mission.loading import Mission
from embodied_swarm.protocol.specs import DEPOT, Supplier, Supply
from embodied_swarm.sim.batteries import Batteries
from embodied_swarm.sim.bodies import Bodies

_STILL = 0.01
"""Metres or radians a second. Any faster motion breaks a coupling."""

_Link = tuple[str, str]
"""Who gives, which may be the depot, and who takes."""


class Docks:
    def __init__(self, mission: Mission, bodies: Bodies, batteries: Batteries) -> None:
        self._bodies, self._batteries = bodies, batteries
        self._robots, self.world = mission.scene.robots, mission.true_world
        self._index = {name: index for index, name in enumerate(self._robots)}
        steps = [part for step in mission.steps for part in step.parts().values()]
        self._own = [step.supply(mission.scene) for step in steps if isinstance(step, Supplier)]
        self._supplies = self._own
        self.stock = {n: full for each in self._supplies[::-1] for n, full in each.stocks.items()}
        """The energy that each tanker carries for others. It starts full."""
        self._coupled: dict[_Link, float] = {}
        """Seconds for which each link has held."""
        self._finished: set[_Link] = set()

    def equip(self, supplies: Sequence[Supply]) -> None:
        """Takes the equipment of the jobs that are running and are not in the mission."""
        self._supplies = [*supplies, *self._own]
        for supply in supplies:
            self.stock = dict(supply.stocks) | self.stock

    def step(self, asks: Sequence[str], dt: float) -> list[str | None]:
        """Returns each robot's signal, which stays on for as long as it goes on asking."""
        signals: list[str | None] = [None] * len(asks)
        # Links that already hold come first, so that a newcomer takes nobody's bay.
        links = sorted(self._links(asks), key=lambda link: link not in self._coupled)
        before, self._coupled = self._coupled, {}
        self._finished.intersection_update(links)
        for link in links:
            giver, taker = link
            if supply := next((each for each in self._supplies if self._holds(each, link)), None):
                self._coupled[link] = before.get(link, 0.0) + dt
                flowing = self._coupled[link] > supply.docking_time + 1e-9
                if flowing and link not in self._finished and self._pour(supply, link, dt):
                    self._finished.add(link)
            if link in self._finished:
                signals[self._index[taker]] = giver
                if giver != DEPOT:
                    signals[self._index[giver]] = taker
        return signals

    def _links(self, asks: Sequence[str]) -> list[_Link]:
        wants = {name: ask for name, ask in zip(self._index, asks, strict=True) if ask}
        return [
            (giver, taker)
            for taker, giver in wants.items()
            if giver == DEPOT or (giver in self.stock and wants.get(giver) == taker)
        ]

    def _holds(self, supply: Supply, link: _Link) -> bool:
        giver, taker = link
        place = self._resting_place(taker)
        if place is None:
            return False
        if giver == DEPOT:
            busy = sum(other == DEPOT for other, _ in self._coupled)
            nearest = min((abs(bay - place) for bay in supply.bays), default=math.inf)
            return busy < len(supply.bays) and nearest <= supply.bay_range
        other = self._resting_place(giver)
        if other is None or giver not in supply.stocks or taker in supply.stocks:
            return False
        gap = abs(other - place) - self._robots[giver].radius - self._robots[taker].radius
        return gap <= supply.meet_range + 1e-6 and (
            link in self._finished or self.world.in_sight(place, other)
        )

    def _resting_place(self, name: str) -> complex | None:
        bodies, index = self._bodies, self._index[name]
        pace = max(abs(bodies.velocity[index]), abs(bodies.turn_rate[index]))
        return None if bodies.dead[index] or pace > _STILL else complex(bodies.position[index])

    def _pour(self, supply: Supply, link: _Link, dt: float) -> bool:
        """One tick's flow. True once the taker is full or the giver is empty."""
        giver, taker = link
        index = self._index[taker]
        if giver != DEPOT:
            offered = min(supply.transfer_rate * dt, self.stock[giver])
            spare = self._batteries.fill(index, offered)
            self.stock[giver] -= offered - spare
            return spare > 0.0 or self.stock[giver] <= 0.0
        if taker not in supply.stocks:
            return self._batteries.fill(index, supply.transfer_rate * dt) > 0.0
        spare = self._batteries.fill(index, supply.depot_rate * dt)
        self.stock[taker] = min(self.stock[taker] + spare, supply.stocks[taker])
        return spare > 0.0 and self.stock[taker] == supply.stocks[taker]
