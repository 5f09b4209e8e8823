"""Which tanker meets which worker next, where and when.

It is vehicle routing with time windows, for customers that move. Workers are taken in the order
in which they fall due, and each is put in near the end of the queue where it adds least waste.
That is done for several widths of window, and the plan with the least waste for the energy that
it delivers wins. Times are seconds from now.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from embodied_swarm.geometry import Floats
from embodied_swarm.protocol.specs import Supply
from embodied_swarm.settings import LARGEST

_POLICIES = ((0.12, 0.0), (0.25, 0.02), (0.4, 0.1), (0.6, 0.4), (0.85, 1.0))
"""From thrifty to hasty: the share of a worker's usable charge at which its window opens, and
the price of a tanker's second as a share of one spent driving."""
_REORDERED = 2
"""How many of a queue's last visits a newcomer may go ahead of."""
_TIME_WORTH = 3.0
"""A second of lost work counts as much as the energy of this many seconds of patrol."""
_AGEING = 10.0
"""Seconds parked that add `_TIME_WORTH` again. Without it, a far worker is put off for ever."""
_SHORTAGE = 30.0
"""Each unit of energy that a worker is short of its floor counts as this many units of waste."""
_WORTH_A_VISIT = 0.7
"""The share of a worker's want that a tanker must have in stock, or else refill first."""
_HALF_EMPTY = 0.5
"""With less of its stock left, a tanker weighs going to the depot before it must."""
_SETTING_OFF, _CLOSING = 4.0, 4.0
"""Seconds: to turn, speed up and brake on a trip; to close the last gap."""
_SLOWER = 1.2
"""A trip takes this much longer than at top speed, for bends and traffic."""
_PATIENCE = 30.0
"""Seconds more than a trip to the depot would take, for which a worker waits for a tanker."""


class Pass(NamedTuple):
    """A stop, and when the worker first comes by it."""

    node: int
    time: float
    penalty: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Need:
    """The forecast for one worker."""

    name: str
    energy: float
    capacity: float
    floor: float
    """The energy by which it should be met."""
    drain: float
    idle: float
    """Energy a second: at work, and waiting."""
    passes: tuple[Pass, ...]
    lap: float
    """Seconds; zero if it stands."""
    parked: bool = False
    waited: float = 0.0
    """Seconds for which it has been parked."""
    aside: float = 0.0
    """Metres from its stop, for one that stands."""
    by_itself: float = math.inf
    """Seconds to the depot and back, if it could charge there."""

    def time_at(self, energy: float) -> float:
        return (self.energy - energy) / self.drain if self.drain else math.inf


@dataclass(frozen=True, kw_only=True)
class Carrier:
    """A tanker as it will be at the time `free`. Without a battery, its energy is infinite."""

    name: str
    free: float
    distances: Floats
    stock: float
    energy: float
    capacity: float
    floor: float
    per_metre: float
    idle: float
    speed: float

    @property
    def is_cut_off(self) -> bool:
        """Whether the depot is beyond its battery. Then it gives away what it has."""
        return bool(self.energy < self.per_metre * self.distances[0])

    def trip_time(self, metres: float) -> float:
        return _SETTING_OFF + _SLOWER * metres / self.speed


class Call(NamedTuple):
    """One planned meeting."""

    worker: str
    node: int
    refill_first: bool
    leave: float
    """When the tanker must set off, from the depot if it refills first."""
    halt: float
    """When the worker gets to the stop."""
    time: float
    end: float
    energy: float
    """What the worker has left by then."""
    wait: float


@dataclass(frozen=True)
class Schedule:
    queues: dict[str, tuple[Call, ...]]
    unserved: tuple[str, ...]
    """Workers that no tanker can meet in time."""
    waste: float
    """Energy, with lost time and shortage priced in, for each unit delivered."""


class _Leg(NamedTuple):
    """A tanker after a call, with the totals so far."""

    distances: Floats
    time: float
    stock: float
    energy: float
    waste: float = 0.0
    delivered: float = 0.0
    call: Call | None = None
    need: Need | None = None


def schedule(
    needs: Sequence[Need], carriers: Sequence[Carrier], distances: Floats, supply: Supply
) -> Schedule:
    """One visit to each worker. `distances` are between nodes, of which 0 is the depot."""
    needs = sorted(needs, key=lambda need: need.time_at(need.floor))
    onward = {n.name: distances[:, [p.node for p in n.passes]].min(axis=1).tolist() for n in needs}
    low = {each.name for each in carriers if each.stock < _HALF_EMPTY * supply.stocks[each.name]}
    plans: list[Schedule] = []
    for policy in _POLICIES:
        search = _Search(distances, onward, supply, *policy)
        options = [search.run(needs, carriers, first) for first in (set(), low)[: 1 + bool(low)]]
        plans.append(min(options, key=lambda plan: plan.waste))
        calm = not plans[-1].unserved and len(plans) > 2
        if calm and plans[-1].waste > plans[-2].waste > plans[-3].waste:
            break
    return min(plans, key=lambda plan: plan.waste)


@dataclass(frozen=True)
class _Search:
    distances: Floats
    onward: dict[str, list[float]]
    """Metres from each node to each worker's nearest stop."""
    supply: Supply
    window: float
    haste: float

    def run(self, needs: Sequence[Need], carriers: Sequence[Carrier], low: set[str]) -> Schedule:
        """The tankers in `low` refill before anything else."""
        tours = [[_Leg(c.distances, c.free, c.stock, c.energy)] for c in carriers]
        unserved, waste = [], 0.0
        for need in needs:
            options = [
                (self._cost(carrier, longer[-1]) - self._cost(carrier, tour[-1]), index, longer)
                for index, (carrier, tour) in enumerate(zip(carriers, tours, strict=True))
                for longer in self._insertions(carrier, tour, need, carrier.name in low)
            ]
            if options:
                _, index, longer = min(options, key=lambda option: option[0])
                tours[index] = longer
            else:
                unserved.append(need.name)
                waste += need.capacity
        waste += sum(self._cost(c, tour[-1]) for c, tour in zip(carriers, tours, strict=True))
        queues = {
            carrier.name: tuple(leg.call for leg in tour if leg.call)
            for carrier, tour in zip(carriers, tours, strict=True)
        }
        delivered = sum(tour[-1].delivered for tour in tours)
        return Schedule(queues, tuple(unserved), waste / (delivered + 1e-9))

    def _cost(self, carrier: Carrier, last: _Leg) -> float:
        """The waste so far, and the share of the next trip to the depot that it has run up."""
        used = 1.0 - last.stock / self.supply.stocks[carrier.name]
        return last.waste + used * 2 * carrier.per_metre * min(float(last.distances[0]), LARGEST)

    def _insertions(
        self, carrier: Carrier, tour: list[_Leg], need: Need, refill: bool
    ) -> list[list[_Leg]]:
        kept = max(len(tour) - _REORDERED, 1)
        tail, found = [leg.need for leg in tour[kept:] if leg.need], []
        for place in range(len(tail), -1, -1):
            order, longer = [*tail[:place], need, *tail[place:]], tour[:kept]
            for each, then in zip(order, [*order[1:], None], strict=True):
                last, forced = longer[-1], refill and len(longer) == 1
                leg = None if forced else self._call(carrier, last, each, then, False)
                if leg is None and not carrier.is_cut_off:
                    leg = self._call(carrier, self._refill(carrier, last), each, then, True)
                if leg is None:
                    break
                longer.append(leg)
            else:
                found.append(longer)
        return found

    def _refill(self, carrier: Carrier, last: _Leg) -> _Leg:
        metres, full = float(last.distances[0]), self.supply.stocks[carrier.name]
        wanted = full - last.stock + carrier.per_metre * metres
        if carrier.capacity < math.inf:
            wanted += carrier.capacity - last.energy
        time = last.time + carrier.trip_time(metres) + self.supply.docking_time
        time += wanted / self.supply.depot_rate
        waste = last.waste + carrier.per_metre * metres
        return _Leg(self.distances[0], time, full, carrier.capacity, waste, last.delivered)

    def _call(
        self, carrier: Carrier, last: _Leg, need: Need, then: Need | None, refilled: bool
    ) -> _Leg | None:
        """The best meeting with `need` after `last`, if the tanker's stock and battery allow."""
        best = self._best_stop(carrier, last, need, then, refilled)
        if best is None:
            return None
        node, metres, halt, time, energy, wait, waste = best
        wanted = need.capacity - energy
        given = min(wanted, last.stock)
        if given < _WORTH_A_VISIT * min(wanted, self.supply.stocks[carrier.name]):
            return None
        fixed = _CLOSING + self.supply.docking_time
        end = time + fixed + given / self.supply.transfer_rate
        leave = time - carrier.trip_time(metres)
        awake = end - (leave if refilled else last.time)
        return _Leg(
            self.distances[node],
            end,
            last.stock - given,
            last.energy - carrier.per_metre * metres - carrier.idle * awake,
            last.waste + waste + _TIME_WORTH * need.drain * fixed,
            last.delivered + given,
            Call(need.name, node, refilled, leave, halt, time, end, energy, wait),
            need,
        )

    def _best_stop(
        self, carrier: Carrier, last: _Leg, need: Need, then: Need | None, refilled: bool
    ) -> tuple[int, float, float, float, float, float, float] | None:
        opens = max(need.time_at(need.floor + self.window * (need.capacity - need.floor)), 0.0)
        due = max(need.time_at(need.floor), min(each.time for each in need.passes))
        per_metre, lap, drain = carrier.per_metre, need.lap, need.drain
        hurry, home = self.haste * per_metre * carrier.speed, self.distances[0]
        onward = self.onward[then.name] if then else None
        impatience = _TIME_WORTH * (1.0 + need.waited / _AGEING)
        filling = need.capacity / self.supply.transfer_rate + self.supply.docking_time
        best, least, returns = None, math.inf, not carrier.is_cut_off
        for node, first, penalty in need.passes:
            metres, back = (
                last.distances.item(node) + need.aside,
                home.item(node) if returns else 0.0,
            )
            trip = carrier.trip_time(metres)
            arrival = last.time + trip
            if arrival + back == math.inf:
                continue
            if lap:
                # The first pass that finds the tanker there; or the one before, and a wait.
                halt = first + lap * max(math.ceil((max(arrival, opens) - first) / lap), 0)
                before = first + lap * math.floor((min(halt - 1e-6, due) - first) / lap)
                halts = [halt] * (halt <= due) + [before] * (before >= max(first, opens))
            else:
                halts = [0.0 if need.parked else max(arrival, opens)]
            for halt in halts:
                time = max(halt, arrival)
                wait = time - halt
                energy = need.energy - drain * halt - need.idle * wait
                awake = (trip if refilled else time - last.time) + filling + back / carrier.speed
                used = per_metre * (metres + back) + carrier.idle * awake
                too_late = wait > need.by_itself + _PATIENCE or (
                    energy < 0.5 * min(need.floor, need.energy) and need.by_itself < math.inf
                )
                if too_late or last.energy - used < carrier.floor:
                    continue
                waste = per_metre * (metres + penalty) + impatience * drain * wait
                waste += _SHORTAGE * max(min(need.floor, need.energy) - energy, 0.0)
                score = waste + hurry * time + (per_metre * onward[node] if onward else 0.0)
                if score < least:
                    best, least = (node, metres, halt, time, energy, wait, waste), score
        return best
