"""Turns forecasts into errands: keeps the schedule fresh, and sets robots off in time."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from functools import partial

from embodied_swarm.behavior_api.direction import Planner
from embodied_swarm.behaviors.service.depot import Depot
from embodied_swarm.behaviors.service.errands import DepotTrip, Outcome, Terms, Visit
from embodied_swarm.behaviors.service.fleet import Member, Tanker, Worker
from embodied_swarm.behaviors.service.schedule import Call, Carrier, Need, Schedule, schedule
from embodied_swarm.behaviors.service.site import Site

_REPLAN = (3.0, 60.0)
"""Seconds between plans when nothing happens: the least and the most."""
_EARLY = 3.0
"""Seconds by which a tanker sets off before it must."""
_PARK, _PARK_IF_AWAITED = 0.9, 0.65
"""The shares of its floor at which a worker stops: alone, and with a tanker on its way."""
_TOO_FULL = 0.8
"""A robot with more charge does not go to the depot for it, however long the queue will be."""
_ROOM = 0.6
"""Metres of gap that a stop needs from a body that will not move."""
_BARRED = 120.0
"""Seconds for which a stop is shunned after a meeting there has failed."""
_BENCH = 20.0
"""Seconds without work for a tanker's second failure in a row; it doubles with each one more."""
_LONG_WAIT = 30.0
"""Seconds. A longer wait for charge is a shortfall."""

Errand = Visit | DepotTrip


class Dispatch:
    """`now` is always seconds of work since the step began."""

    def __init__(
        self,
        terms: Terms,
        site: Site,
        depot: Depot,
        members: Mapping[str, Member],
        planner: Planner,
    ) -> None:
        self._terms, self.site, self.depot, self._planner = terms, site, depot, planner
        self.members = members
        self.tankers = {n: each for n, each in members.items() if isinstance(each, Tanker)}
        self.workers = {n: each for n, each in members.items() if isinstance(each, Worker)}
        self.errands: list[Errand] = []
        self.plan = Schedule({}, (), 0.0)
        self.short: dict[str, float] = {}
        """The workers that will have to stop for want of charge, and in how many seconds."""
        self._pending: Future[Schedule] | None = None
        self._planned = self._next_plan = 0.0
        self._arcs: dict[str, tuple[float, float]] = {}
        """Each worker's arc at the plan's time, less its way to the loop, and its pace."""
        self._barred: dict[int, float] = {}

    def upset(self) -> None:
        """Something has happened that the plan did not know of."""
        self._next_plan, self._pending = -math.inf, None

    def advance(self, now: float, dt: float, ended: Callable[[Errand, Outcome], None]) -> None:
        """Runs the errands, and parks the workers that have run low."""
        for errand in list(self.errands):
            if not all(each.alive for each in errand.members) or self._is_stranded(errand):
                self._close(errand)
            elif outcome := errand.step(now, dt):
                self._learn(errand, outcome, now)
                self._close(errand)
                ended(errand, outcome)
        awaited = {each.name: errand for errand in self.errands for each in errand.members}
        for worker in self.workers.values():
            if worker.alive and worker.stops:
                self._ration(worker, awaited.get(worker.name))
        if trips := [each for each in self.errands if isinstance(each, DepotTrip)]:
            standing = [each for each in self.members.values() if not (each.alive and each.task)]
            self.depot.admit(now, trips, standing)

    def assign(self, now: float, left: float) -> None:
        """Starts the errands that are due, with `left` seconds of the step to go."""
        if now >= self._next_plan and self._pending is None:
            self._planned, self._pending = now, self._planner(self.problem(now, left))
        if self._pending is not None:
            if not self._pending.done():
                return
            self.plan, self._pending = self._pending.result(), None
            calls = [queue[0] for queue in self.plan.queues.values() if queue]
            quiet = min((call.leave / 2 for call in calls), default=_REPLAN[1] / 4)
            self._next_plan = now + min(max(quiet, _REPLAN[0] * (1 + len(calls))), _REPLAN[1])
        busy = {each.name for errand in self.errands for each in errand.members}
        for name, tanker in self.tankers.items():
            if tanker.alive and name not in busy and not tanker.is_spent:
                self._send(tanker, now, left, busy)
        self._serve_the_rest(now, busy)

    def problem(self, now: float, left: float) -> Callable[[], Schedule]:
        """A snapshot of the team, ready to be solved on another thread."""
        busy = {each.name: errand for errand in self.errands for each in errand.members}
        barred = self._barred_nodes(now)
        needs: list[Need] = []
        for name, worker in self.workers.items():
            if worker.alive and worker.stops and name not in busy:
                need = worker.forecast(barred)
                if need.parked or need.time_at(need.floor) < left:
                    needs.append(need)
                    self._arcs[name] = (worker.arc - worker.to_join, worker.pace)
        carriers = [
            self._carrier(tanker, busy.get(name), now)
            for name, tanker in self.tankers.items()
            if tanker.alive and not tanker.is_spent
        ]
        return partial(schedule, needs, carriers, self.site.distances, self._terms.supply)

    def queue(self, tanker: str) -> list[str]:
        """Whom it is going to meet, in order."""
        visits = [each for each in self.errands if isinstance(each, Visit)]
        names = [each.worker.name for each in visits if each.tanker.name == tanker]
        return list(dict.fromkeys([*names, *(c.worker for c in self.plan.queues.get(tanker, ()))]))

    def _carrier(self, tanker: Tanker, errand: Errand | None, now: float) -> Carrier:
        place, free, to_give = tanker.status.position, max(tanker.benched_until - now, 0.0), 0.0
        if isinstance(errand, Visit):
            gauge = errand.worker.gauge
            place, free = errand.stop.stand, max(errand.end - now, 1.0)
            to_give = gauge.capacity - gauge.energy
        elif errand is not None:
            way = abs(self.depot.hub - place) / tanker.robot.max_speed
            return tanker.refilled(self.site, way + errand.filling_time + _EARLY)
        return tanker.forecast(self.site, place, free, to_give)

    def _barred_nodes(self, now: float) -> set[int]:
        bodies = [(m.status.position, m.robot.radius) for m in self.members.values() if not m.alive]
        return {node for node, since in self._barred.items() if now - since < _BARRED} | {
            stop.node
            for place, radius in bodies
            for worker in self.workers.values()
            for stop in worker.stops
            if min(abs(stop.stand - place), abs(stop.spot - place))
            < 2 * radius + _ROOM * (radius > 0)
        }

    def _send(self, tanker: Tanker, now: float, left: float, busy: set[str]) -> None:
        call = next(iter(self.plan.queues.get(tanker.name, ())), None)
        wait = math.inf if call is None else self._planned + call.leave - _EARLY - now
        refill = call is not None and call.refill_first and not tanker.is_full
        if refill and self.depot.is_near(tanker) and tanker.stock == tanker.full_stock:
            refill = wait < 3 * _EARLY + self._terms.supply.docking_time  # A last top-up.
        if refill or self._must_go_home(tanker, left):
            self.errands.append(self.depot.trip(tanker))
        elif call is not None and wait <= 0.0 and call.worker not in busy:
            self._visit(tanker, call, now)
            busy.add(call.worker)
        elif tanker.status.state == "idle":
            tanker.task = None

    def _must_go_home(self, tanker: Tanker, left: float) -> bool:
        """Whether waiting any longer would eat into what it needs to get to the depot."""
        gauge = tanker.gauge
        if gauge.charge > _TOO_FULL or gauge.energy - gauge.per_second * left > tanker.reserve:
            return False
        metres = self.site.to_depot(tanker.status.position, tanker.robot.radius)
        return gauge.per_metre * metres < gauge.energy < tanker.reserve + tanker.trip_energy(metres)

    def _visit(self, tanker: Tanker, call: Call, now: float) -> None:
        worker, (arc, pace) = self.workers[call.worker], self._arcs[call.worker]
        visit = Visit(self._terms, tanker, worker, worker.stop(call.node), arc + pace * call.halt)
        visit.expect(now, self._planned + call.time, self._planned + call.end)
        self.errands.append(visit)

    def _serve_the_rest(self, now: float, busy: set[str]) -> None:
        """Sends workers without a tanker to the depot, and notes who will go short."""
        since = now - self._planned
        self.short = {
            call.worker: max(call.halt - since, 0.0)
            for queue in self.plan.queues.values()
            for call in queue
            if call.wait > _LONG_WAIT
        }
        able = []
        for worker in (self.workers[name] for name in self.plan.unserved if name not in busy):
            if worker.can_charge:
                able.append(worker)
            else:
                spare = max(worker.gauge.energy - worker.floor, 0.0)
                self.short[worker.name] = spare / (worker.drain + 1e-9)
        for worker, slack in self.depot.departures(able):
            if slack < -_LONG_WAIT and not worker.parked:
                self.short[worker.name] = 0.0
            if (slack <= 0.0 and worker.gauge.charge < _TOO_FULL) or worker.parked:
                worker.parked = worker.at_work = False
                self.errands.append(self.depot.trip(worker))

    def _ration(self, worker: Worker, errand: Errand | None) -> None:
        energy, floor = worker.gauge.energy, worker.floor
        if errand is not None:
            early = isinstance(errand, Visit) and errand.stage == "travel"
            if early and (energy < _PARK_IF_AWAITED * floor or worker.is_spent):
                worker.park()
        elif worker.parked:
            if energy > floor + 0.1 * worker.gauge.capacity:  # Someone has charged it by hand.
                worker.resume()
                self.upset()
        elif (energy < _PARK * floor or worker.is_spent) and not (
            worker.name in self.plan.unserved and worker.can_charge
        ):
            worker.park()
            self.upset()

    def _is_stranded(self, errand: Errand) -> bool:
        """Whether the one that drives has no more to drive on."""
        return errand.stage != "transfer" and errand.members[0].is_spent

    def _learn(self, errand: Errand, outcome: Outcome, now: float) -> None:
        if isinstance(errand, Visit):
            tanker = errand.tanker
            tanker.failures = 0 if outcome == "done" else tanker.failures + 1
            if tanker.failures:
                self._barred[errand.stop.node] = now
                tanker.benched_until = now + _BENCH * (2 ** min(tanker.failures - 1, 5) - 1)
        elif outcome != "done" and errand.bay is not None:
            self.depot.distrust(errand.bay, now)

    def _close(self, errand: Errand) -> None:
        self.errands.remove(errand)
        for member in errand.members:
            if not isinstance(member, Worker):
                member.task = None
            elif member.gauge.energy < _PARK * member.floor or member.is_spent:
                member.park()
            elif isinstance(errand, DepotTrip):
                member.resume()
                member.is_returning = True
            elif errand.stage != "travel" or member.parked:
                member.resume(errand.resume_at)
        self.upset()
