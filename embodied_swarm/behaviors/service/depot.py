"""Who gets which bay, and when a worker without a tanker must leave for the depot."""

from __future__ import annotations

import heapq
import math
from collections.abc import Collection, Iterator, Sequence

from embodied_swarm.behaviors.service.errands import DepotTrip, Terms
from embodied_swarm.behaviors.service.fleet import Member, Worker
from embodied_swarm.behaviors.service.site import depot_places
from embodied_swarm.motion.approach import Approach

_QUEUE = 2.0
"""Metres outside the bays at which robots wait for one."""
_CHANGEOVER = 12.0
"""Seconds for one robot to leave a bay and the next to settle in it."""
_GATE = 1.0
"""Metres farther from the depot than a loop's nearest stop, within which a worker is at it."""
_BARRED = 60.0
"""Seconds for which a bay that failed a robot is the last choice."""


class Depot:
    def __init__(self, terms: Terms, place: complex, radius: float) -> None:
        self._terms, self.bays, self.radius = terms, terms.supply.bays, radius
        self.hub = self.bays[0]
        self._queue = max(abs(bay - self.hub) for bay in self.bays) + _QUEUE if radius else 0.0
        count = len(self.bays) + len(terms.supply.stocks)
        self._lay_bys = depot_places(terms.scene.world, place, radius, count)[len(self.bays) :]
        self._failed = [-math.inf] * len(self.bays)

    def trip(self, member: Member) -> DepotTrip:
        return DepotTrip(self._terms, member, self.hub, self._queue)

    def is_near(self, member: Member) -> bool:
        return abs(member.status.position - self.hub) <= self._queue + 0.5

    def distrust(self, bay: int, now: float) -> None:
        self._failed[bay] = now

    def admit(self, now: float, trips: Sequence[DepotTrip], standing: Collection[Member]) -> None:
        """Gives bays to those who have come, the emptiest first. `standing` may be in one."""
        for trip in sorted(trips, key=lambda each: each.member.gauge.charge):
            member, status = trip.member, trip.member.status
            near = self._queue + member.braking_distance + 1.0
            if trip.bay is not None or abs(status.position - self.hub) > near:
                continue
            if status.remaining > near:
                continue  # A wall is in between.
            taken = {each.bay for each in trips}
            squatters = {
                bay: [each for each in standing if each is not member and self._is_in(each, bay)]
                for bay in range(len(self.bays))
                if bay not in taken
            }
            if free := [bay for bay, found in squatters.items() if not found]:
                choice = min(
                    (now - self._failed[bay] < _BARRED, abs(self.bays[bay] - status.position), bay)
                    for bay in free
                )
                trip.admit(choice[-1], now)
            else:
                self._evict([each for found in squatters.values() for each in found])

    def _is_in(self, member: Member, bay: int) -> bool:
        room = self.radius + member.robot.radius + 0.15
        return bool(member.robot.radius) and abs(member.status.position - self.bays[bay]) < room

    def _evict(self, squatters: Sequence[Member]) -> None:
        for name, lay_by in zip(self._terms.supply.stocks, self._lay_bys, strict=False):
            for member in squatters:
                if member.name == name and member.alive:
                    member.task = Approach(lay_by, 0.0)

    def departures(self, workers: Sequence[Worker]) -> Iterator[tuple[Worker, float]]:
        """For each worker, the seconds until it should leave; negative if it is late.

        Turns in the bays are laid out backwards from the last to fall due, so that workers who
        would all come at once come one after another. Each leaves at its last pass of the stop
        nearest to the depot, if that is in time.
        """
        supply, turns = self._terms.supply, []
        for worker in workers:
            metres, gauge = worker.to_depot, worker.gauge
            spare = gauge.energy - worker.reserve - worker.trip_energy(metres)
            travel = metres / worker.robot.max_speed
            turns.append((spare / (worker.drain + 1e-9) + travel, travel, metres, worker))
        bays = [-math.inf] * len(self.bays)  # Minus the start of the earliest turn in each.
        for due, travel, metres, worker in sorted(turns, key=lambda turn: -turn[0]):
            filling = (worker.gauge.capacity - worker.reserve) / supply.transfer_rate
            start = min(due, -heapq.heappop(bays) - filling - supply.docking_time - _CHANGEOVER)
            heapq.heappush(bays, -start)
            slack = start - travel
            at_gate = metres < min(stop.to_depot for stop in worker.stops) + _GATE
            yield worker, min(slack, 0.0) if at_gate and slack < worker.lap else slack
