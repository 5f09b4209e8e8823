"""Turns forecasts into preempting goals: keeps the schedule fresh, and sets robots off in time."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from embodied_swarm.behavior_api.direction import Planner
from embodied_swarm.behaviors.service.depot import Depot
from embodied_swarm.behaviors.service.fleet import Member, Tanker, Worker
from embodied_swarm.behaviors.service.goals import DepotTrip, Outcome, Terms, Visit
from embodied_swarm.behaviors.service.guests import Chase, Guest
from embodied_swarm.behaviors.service.schedule import Call, Carrier, Need, Schedule, schedule
from embodied_swarm.behaviors.service.site import Site
from embodied_swarm.motion.background import BackgroundPlan
from embodied_swarm.world.routes import travel_distance

_REPLAN = (3.0, 60.0)
"""Seconds between plans when nothing happens: the least and the most."""
_EARLY = 3.0
"""Seconds by which a tanker sets off before it must."""
_PARK, _PARK_IF_AWAITED = 0.9, 0.65
"""The shares of its floor at which a worker stops: alone, and with a tanker on its way."""
_TOO_FULL = 0.8
"""A robot with more charge does not go to the depot for it, however long the queue will be."""
_BARRED = 120.0
"""Seconds for which a stop is avoided after a meeting there has failed, and for which a worker
that a blockage has cut off comes after all others."""
_REST = 20.0
"""Seconds without work for a tanker's second failure in a row; it doubles with each one more."""
_DETOUR_TIME = 2.0
"""The time that a tanker is allowed for a new detour, over what it would take at top speed."""
_CHARGED = 0.1
"""The share of its battery above its floor at which a parked worker goes back to work."""
_LONG_WAIT = 30.0
"""Seconds. A longer wait for charge is a shortfall."""

PreemptingGoal = Visit | DepotTrip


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
        self._terms, self.site, self.depot = terms, site, depot
        self.members = members
        self.tankers = {n: each for n, each in members.items() if isinstance(each, Tanker)}
        self.workers = {n: each for n, each in members.items() if isinstance(each, Worker)}
        self.guests = {n: each for n, each in members.items() if isinstance(each, Guest)}
        self.goals: list[PreemptingGoal] = []
        self.plan = Schedule({}, (), 0.0)
        self.short: dict[str, float] = {}
        """The workers that will have to stop for want of charge, and in how many seconds."""
        self._scheduling: BackgroundPlan[Schedule] = BackgroundPlan(planner)
        self._planned = self._next_plan = 0.0
        self._arcs: dict[str, tuple[float, float]] = {}
        """Each worker's arc at the plan's time, less the metres to its path, and its pace."""
        self._barred: dict[complex, float] = {}
        self._cut_off: dict[str, float] = {}
        """When a meeting last failed at each spot, and when each worker was last out of reach."""

    @property
    def borrowed(self) -> frozenset[str]:
        """The guests that must leave their jobs: for a meeting or the depot, or as they are low."""
        return frozenset(
            name
            for name, guest in self.guests.items()
            if guest.alive and (guest.parked or (guest.task and not guest.is_at_post))
        )

    def invalidate(self) -> None:
        """Something has happened that the plan did not know of."""
        self._next_plan = -math.inf
        self._scheduling.cancel()

    def move_to(self, site: Site) -> None:
        """Goes on with a `site` that was laid out for a changed obstacle layer."""
        for visit in [each for each in self.goals if isinstance(each, Visit)]:
            tanker, worker, stand = visit.tanker, visit.worker, visit.stop.stand
            if site.paths[worker.name].legs != worker.path.legs:
                visit.resume_at = None
                if visit.stage == "travel":
                    self._close(visit)
            if visit.stage != "transfer":
                before, after = (
                    travel_distance(each.world, tanker.robot.radius, tanker.status.position, stand)
                    for each in (self.site, site)
                )
                if after > before:
                    visit.deadline += _DETOUR_TIME * (after - before) / tanker.robot.max_speed
        for worker in self.workers.values():
            worker.move_to(site)
        self.site, self.plan = site, replace(self.plan, queues={})
        self.invalidate()

    def advance(
        self, now: float, dt: float, ended: Callable[[PreemptingGoal, Outcome], None]
    ) -> None:
        """Runs the preempting goals, and parks the workers that have run low."""
        for goal in list(self.goals):
            driver = goal.members[0]
            if driver.status.blocked and not self.plan.queues.get(driver.name):
                goal.deadline += dt  # With nobody else to serve, it waits for the route to open.
            if not all(each.alive for each in goal.members) or self._is_stranded(goal):
                self._close(goal)
            elif outcome := goal.step(now, dt):
                self._learn(goal, outcome, now)
                self._close(goal)
                ended(goal, outcome)
        awaited = {each.name: goal for goal in self.goals for each in goal.members}
        for worker in self.workers.values():
            if worker.alive and worker.stops:
                self._park_if_low(worker, awaited.get(worker.name))
        if trips := [each for each in self.goals if isinstance(each, DepotTrip)]:
            standing = [each for each in self.members.values() if each.alive and not each.task]
            self.depot.admit(self.site, now, trips, standing)

    def assign(self, now: float, left: float) -> None:
        """Starts the preempting goals that are due, with `left` seconds of the step to go."""
        for guest in self.guests.values():
            guest.move_stop(self.site)
        if now >= self._next_plan and not self._scheduling.is_pending:
            self._planned = now
            self._scheduling.start(self.problem(now, left))
        if self._scheduling.is_pending:
            if not self._scheduling.is_ready:
                return
            self.plan = self._scheduling.take()
            calls = [queue[0] for queue in self.plan.queues.values() if queue]
            quiet = min((call.leave / 2 for call in calls), default=_REPLAN[1] / 4)
            self._next_plan = now + min(max(quiet, _REPLAN[0] * (1 + len(calls))), _REPLAN[1])
        busy = {each.name for goal in self.goals for each in goal.members}
        for name, tanker in self.tankers.items():
            if tanker.alive and name not in busy and not tanker.is_spent:
                self._send(tanker, now, left, busy)
        self._serve_the_rest(now, busy)

    def problem(self, now: float, left: float) -> Callable[[], Schedule]:
        """A snapshot of the team, ready to be solved on another thread."""
        self.site.measure()
        busy = {each.name: goal for goal in self.goals for each in goal.members}
        barred = {spot for spot, since in self._barred.items() if now - since < _BARRED}
        needs: list[Need] = []
        for name, worker in self.workers.items():
            if worker.alive and worker.stops and name not in busy:
                need = worker.forecast(barred)
                if need.parked or need.time_at(need.floor) < left:
                    needs.append(need)
                    self._arcs[name] = (worker.arc - worker.to_join, worker.pace)
        cut_off = {name for name, since in self._cut_off.items() if now - since < _BARRED}
        needs = [need for need in needs if need.name not in cut_off] or needs
        carriers = [
            self._carrier(tanker, busy.get(name), now)
            for name, tanker in self.tankers.items()
            if tanker.alive and not tanker.is_spent
        ]
        return partial(schedule, needs, carriers, self.site.distances, self._terms.supply)

    def queue(self, tanker: str) -> list[str]:
        """Whom it is going to meet, in order."""
        visits = [each for each in self.goals if isinstance(each, Visit)]
        names = [each.worker.name for each in visits if each.tanker.name == tanker]
        return list(dict.fromkeys([*names, *(c.worker for c in self.plan.queues.get(tanker, ()))]))

    def _carrier(self, tanker: Tanker, goal: PreemptingGoal | None, now: float) -> Carrier:
        place, free, to_give = tanker.status.position, max(tanker.rests_until - now, 0.0), 0.0
        if isinstance(goal, Visit):
            estimate = goal.worker.estimate
            place, free = goal.stop.stand, max(goal.end - now, 1.0)
            to_give = estimate.capacity - estimate.energy
        elif goal is not None:
            seconds = abs(self.site.hub - place) / tanker.robot.max_speed
            return tanker.refilled(self.site, seconds + goal.filling_time + _EARLY)
        return tanker.forecast(self.site, place, free, to_give)

    def _send(self, tanker: Tanker, now: float, left: float, busy: set[str]) -> None:
        call = next(iter(self.plan.queues.get(tanker.name, ())), None)
        wait = math.inf if call is None else self._planned + call.leave - _EARLY - now
        refill = call is not None and call.refill_first and not tanker.is_full
        if refill and self.depot.is_near(self.site, tanker) and tanker.stock == tanker.full_stock:
            refill = wait < 3 * _EARLY + self._terms.supply.docking_time  # A last top-up.
        if refill or self._must_go_home(tanker, left):
            self.goals.append(self.depot.trip(self.site, tanker))
        elif call is not None and wait <= 0.0 and call.worker not in busy:
            self._visit(tanker, call, now)
            busy.add(call.worker)
        elif tanker.status.state == "idle":
            tanker.task = None

    def _must_go_home(self, tanker: Tanker, left: float) -> bool:
        """Whether waiting any longer would eat into what it needs to get to the depot."""
        estimate = tanker.estimate
        if (
            estimate.charge > _TOO_FULL
            or estimate.energy - estimate.per_second * left > tanker.reserve
        ):
            return False
        metres = self.site.to_depot(tanker.status.position, tanker.robot.radius)
        return (
            estimate.per_metre * metres
            < estimate.energy
            < tanker.reserve + tanker.trip_energy(metres)
        )

    def _visit(self, tanker: Tanker, call: Call, now: float) -> None:
        worker, (arc, pace) = self.workers[call.worker], self._arcs[call.worker]
        visit = (
            Chase(self._terms, self.site, tanker, worker)
            if isinstance(worker, Guest) and worker.has_roamed
            else Visit(self._terms, tanker, worker, worker.stop(call.node), arc + pace * call.halt)
        )
        visit.expect(now, self._planned + call.time, self._planned + call.end)
        self.goals.append(visit)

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
                spare = max(worker.estimate.energy - worker.floor, 0.0)
                self.short[worker.name] = spare / (worker.drain + 1e-9)
        for worker, slack in self.depot.departures(able):
            if slack < -_LONG_WAIT and not worker.parked:
                self.short[worker.name] = 0.0
            if (slack <= 0.0 and worker.estimate.charge < _TOO_FULL) or worker.parked:
                worker.parked = worker.at_work = False
                self.goals.append(self.depot.trip(self.site, worker))

    def _park_if_low(self, worker: Worker, goal: PreemptingGoal | None) -> None:
        energy, floor = worker.estimate.energy, worker.floor
        if goal is not None:
            early = isinstance(goal, Visit) and goal.stage == "travel"
            if early and (energy < _PARK_IF_AWAITED * floor or worker.is_spent):
                worker.park()
        elif worker.parked:
            if (
                energy > floor + _CHARGED * worker.estimate.capacity
            ):  # Someone has charged it by hand.
                worker.resume()
                self.invalidate()
        elif (energy < _PARK * floor or worker.is_spent) and not (
            worker.name in self.plan.unserved and worker.can_charge
        ):
            worker.park()
            self.invalidate()

    def _is_stranded(self, goal: PreemptingGoal) -> bool:
        """Whether the robot that must drive for this goal has no charge left to do so."""
        return goal.stage != "transfer" and goal.members[0].is_spent

    def _learn(self, goal: PreemptingGoal, outcome: Outcome, now: float) -> None:
        if isinstance(goal, Visit) and goal.tanker.status.blocked:
            self._cut_off[goal.worker.name] = now
        elif isinstance(goal, Visit):
            tanker = goal.tanker
            tanker.failures = 0 if outcome == "done" else tanker.failures + 1
            if tanker.failures:
                self._barred[goal.stop.spot] = now
                tanker.rests_until = now + _REST * (2 ** min(tanker.failures - 1, 5) - 1)
        elif outcome != "done" and goal.bay is not None:
            self.depot.distrust(goal.bay, now)

    def _close(self, goal: PreemptingGoal) -> None:
        self.goals.remove(goal)
        for member in goal.members:
            if not isinstance(member, Worker):
                member.task = None
            elif member.estimate.energy < _PARK * member.floor or member.is_spent:
                member.park()
            elif isinstance(goal, DepotTrip):
                member.resume()
                member.is_returning = True
            elif goal.stage != "travel" or member.parked:
                member.resume(goal.resume_at)
        self.invalidate()
