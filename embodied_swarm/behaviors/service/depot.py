"""Who gets which bay, and when a worker without a tanker must leave for the depot."""

from __future__ import annotations

import heapq
import math
from collections.abc import Collection, Iterator, Sequence

from embodied_swarm.behaviors.service.fleet import Member, Worker
from embodied_swarm.behaviors.service.goals import DepotTrip, Terms
from embodied_swarm.behaviors.service.site import Site
from embodied_swarm.motion.approach import Approach
from embodied_swarm.motion.free_poses import free_poses
from embodied_swarm.motion.margins import Margins
from embodied_swarm.world.floor import World

_QUEUE = 3.7
"""Body lengths outside the bays at which robots wait for one."""
_CHANGEOVER = 12.0
"""Seconds for one robot to leave a bay and the next to settle in it."""
_GATE = 2.0
"""Body lengths within which a robot is at the queue, or at its path's nearest stop to the depot."""
_BARRED = 60.0
"""Seconds for which a bay that failed a robot is the last choice."""


def depot_places(
    world: World, margins: Margins, depot: complex, radius: float, count: int
) -> tuple[complex, ...]:
    """Up to `count` places for robots of `radius`. The first four are a square round `depot`.

    They go by the map alone, since chargers do not move when the obstacle layer changes.
    """
    world = world.mapped
    if not world.clearance_at(depot):
        return ()
    if not radius:
        return (depot,) * count
    spacing = 2 * radius + margins.standing_gap + margins.passing_gap
    places = free_poses(world, radius, depot, count, spacing, 4, offset=spacing * (0.5 + 0.5j))
    return tuple(places) if world.in_sight(depot, places[0]) else ()


class Depot:
    def __init__(self, terms: Terms, place: complex, radius: float) -> None:
        self._terms, self.bays, self.radius = terms, terms.supply.bays, radius
        self._margins = margins = Margins.of(terms.scene)
        spread = max(abs(bay - self.bays[0]) for bay in self.bays)
        self._queue = spread + _QUEUE * margins.body if radius else 0.0
        count = len(self.bays) + len(terms.supply.stocks)
        places = depot_places(terms.scene.world, margins, place, radius, count)
        self._lay_bys = places[len(self.bays) :]
        """Where each tanker goes if it stands idle in a bay that is wanted."""
        self._failed = [-math.inf] * len(self.bays)

    def trip(self, site: Site, member: Member) -> DepotTrip:
        return DepotTrip(self._terms, member, site.hub, self._queue)

    def is_near(self, site: Site, member: Member) -> bool:
        return abs(member.status.position - site.hub) <= self._queue + self._margins.body

    def distrust(self, bay: int, now: float) -> None:
        self._failed[bay] = now

    def admit(
        self, site: Site, now: float, trips: Sequence[DepotTrip], standing: Collection[Member]
    ) -> None:
        """Gives bays to those who have come, the emptiest first. `standing` may be in one."""
        for trip in sorted(trips, key=lambda each: each.member.estimate.charge):
            member, status = trip.member, trip.member.status
            near = self._queue + member.braking_distance + _GATE * self._margins.body
            if trip.bay is not None or abs(status.position - site.hub) > near:
                continue
            if status.remaining > near:
                continue  # A wall is in between.
            taken = {each.bay for each in trips}
            occupants = {
                bay: [each for each in standing if each is not member and self._is_in(each, bay)]
                for bay in site.open_bays
                if bay not in taken
            }
            if free := [bay for bay, found in occupants.items() if not found]:
                choice = min(
                    (now - self._failed[bay] < _BARRED, abs(self.bays[bay] - status.position), bay)
                    for bay in free
                )
                trip.admit(choice[-1], now)
            else:
                self._evict([each for found in occupants.values() for each in found])

    def _is_in(self, member: Member, bay: int) -> bool:
        room = self.radius + member.robot.radius + self._margins.route_gap
        return bool(member.robot.radius) and abs(member.status.position - self.bays[bay]) < room

    def _evict(self, occupants: Sequence[Member]) -> None:
        for name, lay_by in zip(self._terms.supply.stocks, self._lay_bys, strict=False):
            for member in occupants:
                if member.name == name:
                    member.task = Approach(lay_by, 0.0)

    def departures(self, workers: Sequence[Worker]) -> Iterator[tuple[Worker, float]]:
        """For each worker, the seconds until it should leave; negative if it is late.

        Turns in the bays are laid out backwards from the last to fall due, so that workers who
        would all come at once come one after another. Each leaves at its last pass of the stop
        nearest to the depot, if that is in time.
        """
        supply, turns = self._terms.supply, []
        for worker in workers:
            metres, estimate = worker.to_depot, worker.estimate
            spare = estimate.energy - worker.reserve - worker.trip_energy(metres)
            travel = metres / worker.robot.max_speed
            turns.append((spare / (worker.drain + 1e-9) + travel, travel, metres, worker))
        bays = [-math.inf] * len(self.bays)  # Minus the start of the earliest turn in each.
        for due, travel, metres, worker in sorted(turns, key=lambda turn: -turn[0]):
            filling = (worker.estimate.capacity - worker.reserve) / supply.transfer_rate
            start = min(due, -heapq.heappop(bays) - filling - supply.docking_time - _CHANGEOVER)
            heapq.heappush(bays, -start)
            slack = start - travel
            at_gate = (
                metres < min(stop.to_depot for stop in worker.stops) + _GATE * self._margins.body
            )
            yield worker, min(slack, 0.0) if at_gate and slack < worker.lap else slack
