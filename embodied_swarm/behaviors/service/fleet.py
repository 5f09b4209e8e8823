"""What the coordinator knows of each robot, and forecasts from that."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace

from embodied_swarm.behavior_api.control import Task
from embodied_swarm.behaviors.service.patrol import Patrol, PatrolReport
from embodied_swarm.behaviors.service.schedule import Carrier, Need, Pass
from embodied_swarm.behaviors.service.site import Site, Stop
from embodied_swarm.behaviors.service.state_of_charge import StateOfChargeEstimator
from embodied_swarm.behaviors.service.transfer import Transfer
from embodied_swarm.motion.margins import PLANNED_BRAKING, Margins
from embodied_swarm.protocol.messages import Status
from embodied_swarm.protocol.specs import RobotSpec, stopping_distance

_ESTIMATE_PERIOD = 2.0
"""Seconds between updates of a state-of-charge estimator."""
_REACTION = 0.5
"""Seconds from a robot's status to its obeying the task that answers it."""
_UNUSABLE = 0.02
"""The share of its battery that a robot never drives on."""
_PACE_MEMORY = 3.0
"""Laps over which a worker's pace is averaged."""
_HANDOVER = 45.0
"""Seconds of waiting that a worker's floor allows for, in case its tanker dies on the way."""
_MOST_EXTRA = 0.3
"""The share of a battery that the floor may add to the reserve."""
_FULL = 0.95
"""A tanker with this much charge has nothing to gain at the depot."""
_DETOURS = 1.15
"""A trip's energy over that of its shortest route."""


class Member:
    """`reserve` is the share of its battery that plans leave alone."""

    def __init__(self, robot: RobotSpec, margins: Margins, reserve: float) -> None:
        self.robot, self.name, self.estimate = robot, robot.name, StateOfChargeEstimator(robot)
        self.braking_distance = stopping_distance(
            robot.max_speed, PLANNED_BRAKING * robot.max_accel, _REACTION
        )
        self._speed_noise = margins.stopped_speed / 3
        """A lower speed is not counted as driving."""
        self.reserve = 0.0
        if robot.battery:
            capacity = robot.battery.capacity
            self.reserve = max(reserve * capacity, self._last_resort + _UNUSABLE * capacity)
        self.status = Status(robot.name, "waiting", "", *robot.start, 0j)
        self.alive = False
        self.task: Task | None = None
        self._metres, self._seconds = 0.0, math.inf

    @property
    def is_spent(self) -> bool:
        """Whether it must stop now, so as not to run flat."""
        return self.estimate.energy < self._last_resort

    @property
    def _last_resort(self) -> float:
        braking = self.braking_distance + _ESTIMATE_PERIOD * self.robot.max_speed / 2
        return _UNUSABLE * self.estimate.capacity + self.estimate.per_metre * braking

    def trip_energy(self, metres: float) -> float:
        estimate = self.estimate
        return _DETOURS * metres * (estimate.per_metre + estimate.per_second / self.robot.max_speed)

    def observe(self, status: Status, seconds: float, running: float) -> float:
        """Takes its status `seconds` after the last one, of which `running` were no pause.

        Returns the metres driven in between.
        """
        speed = (abs(status.velocity) + abs(self.status.velocity)) / 2
        metres = speed * running if speed > self._speed_noise else 0.0
        self.status, self._metres = status, self._metres + metres
        self._seconds += seconds
        filling = isinstance(self.task, Transfer) or not self.alive
        if filling and status.charge is not None:
            self.estimate.set(status.charge)
        elif self._seconds < _ESTIMATE_PERIOD:
            return metres
        elif self.alive:
            self.estimate.update(self._metres, self._seconds, status.charge)
        self._metres, self._seconds, self.alive = 0.0, 0.0, True
        return metres


class Tanker(Member):
    def __init__(self, robot: RobotSpec, margins: Margins, reserve: float, stock: float) -> None:
        super().__init__(robot, margins, reserve)
        self.stock = self.full_stock = stock
        """Nothing measures it: it is counted down by what workers gain."""
        self.failures, self.rests_until = 0, 0.0
        """Its failures in a row, and the time until which it is given no work for them."""

    @property
    def is_full(self) -> bool:
        return self.stock == self.full_stock and self.estimate.charge > _FULL

    def refilled(self, site: Site, free: float) -> Carrier:
        """As it will be on leaving the depot, `free` seconds from now."""
        return replace(
            self.forecast(site, self.status.position, free, 0.0),
            distances=site.distances[0],
            stock=self.full_stock,
            energy=self.estimate.capacity,
        )

    def forecast(self, site: Site, place: complex, free: float, to_give: float) -> Carrier:
        """As it will be `free` seconds from now, at `place`."""
        estimate = self.estimate
        used = self.trip_energy(abs(place - self.status.position)) + estimate.per_second * free
        return Carrier(
            name=self.name,
            free=free,
            distances=site.distances_from(place),
            stock=max(self.stock - to_give, 0.0),
            energy=estimate.energy - used,
            capacity=estimate.capacity,
            floor=self.reserve,
            per_metre=_DETOURS * estimate.per_metre,
            idle=estimate.per_second,
            speed=self.robot.max_speed,
        )


class Worker(Member):
    def __init__(
        self,
        robot: RobotSpec,
        margins: Margins,
        reserve: float,
        patrol: Patrol,
        site: Site,
        may_charge: bool,
    ) -> None:
        super().__init__(robot, margins, reserve)
        self.path, self.stops, self._patrol = site.paths[self.name], site.stops[self.name], patrol
        self.pace = self.path.pace(robot, patrol.speed)
        """Its mean speed along the path."""
        self.arc = 0.0
        """Metres along the path, counting on from lap to lap."""
        self.to_join = 0.0
        self.at_work = self.parked = False
        self._waited = 0.0
        self.is_returning = False
        """Whether it is on its way back from the depot."""
        self.may_charge = may_charge
        """Whether it may drive to the depot itself."""

    @property
    def drain(self) -> float:
        """Energy a second at work."""
        return self.estimate.per_metre * self.pace + self.estimate.per_second

    @property
    def lap(self) -> float:
        return self.path.length / self.pace if self.path.length else 0.0

    @property
    def floor(self) -> float:
        """Its reserve, with enough on top to wait for another tanker or to reach the depot."""
        farthest = max((stop.to_depot for stop in self.stops), default=0.0)
        escape = self.trip_energy(farthest) if self.may_charge else 0.0
        extra = max(escape, _HANDOVER * self.estimate.per_second)
        stopping = self.estimate.per_metre * self.braking_distance
        return self.reserve + min(extra + stopping, _MOST_EXTRA * self.estimate.capacity)

    @property
    def nearest_stop(self) -> Stop:
        return min(self.stops, key=lambda stop: abs(stop.spot - self.status.position))

    @property
    def to_depot(self) -> float:
        stop = self.nearest_stop
        return stop.to_depot + abs(stop.spot - self.status.position)

    @property
    def can_charge(self) -> bool:
        """Whether it can get to the depot now, and come back with something to work on."""
        trip, estimate = self.trip_energy(self.to_depot), self.estimate
        arrives = estimate.energy > trip / _DETOURS + 2 * _UNUSABLE * estimate.capacity
        return self.may_charge and arrives and 2 * trip + self.reserve < estimate.capacity

    @property
    def is_at_post(self) -> bool:
        """Whether its task is its own work, and neither a meeting nor a trip."""
        return isinstance(self.task, Patrol)

    def stop(self, node: int) -> Stop:
        return self.stops[node - self.stops[0].node]

    def resume(self, arc: float | None = None) -> None:
        """Sends it back to work: where it left off, or else at `arc`."""
        self.arc = self.arc if arc is None else arc
        self.task = replace(self._patrol, legs=self.path.legs, start=self._arc_in_lap)
        self.to_join = abs(self.path.at(self.arc) - self.status.position)
        self.at_work = self.parked = False

    def join(self) -> None:
        """Sends it to work from the nearest point of its path."""
        self.resume(self.path.locate(self.status.position)[0])

    def move_to(self, site: Site) -> None:
        """Takes its path and stops from a new `site`, and keeps the waypoint that it makes for."""
        path, self.stops = site.paths[self.name], site.stops[self.name]
        if path.legs != self.path.legs:
            self.arc = path.locate_on(self.path.leg_after(self._arc_in_lap), self.status.position)
            self.path, self.pace = path, path.pace(self.robot, self._patrol.speed)
            if isinstance(self.task, Patrol):
                self.resume()

    @property
    def _arc_in_lap(self) -> float:
        return self.arc % self.path.length if self.path.length else 0.0

    def park(self) -> None:
        self.task, self.parked = None, True

    def follow(self, seconds: float) -> None:
        """Reads its progress off its status, and learns its pace."""
        self._waited = self._waited + seconds if self.parked else 0.0
        report, length = self.status.report, self.path.length
        if not isinstance(self.task, Patrol) or not isinstance(report, PatrolReport):
            # Until it has come to rest at its stop, it is still driving its route.
            self.at_work &= self.task is not None and self.status.state == "moving"
            return
        was_at_work, self.to_join = self.at_work, report.to_join
        self.at_work = not (report.to_join or self.status.blocked)
        self.is_returning &= not self.at_work
        if length:
            ahead = (report.arc - self.arc + length / 2) % length - length / 2
            self.arc += ahead
            if was_at_work and self.at_work:
                self.pace += (ahead - self.pace * seconds) / (_PACE_MEMORY * self.lap + 10.0)
                self.pace = max(self.pace, 0.05 * self._patrol.speed)

    def forecast(self, barred: Collection[complex]) -> Need:
        """`barred` are the spots at which a meeting has lately failed."""
        estimate, aside, lap = self.estimate, 0.0, 0.0 if self.parked else self.lap
        if lap:
            soonest = self.arc + max(self.braking_distance / 2 - self.to_join, 0.0)
            lead = soonest - self.arc + self.to_join
            stops = [s for s in self.stops if not (s.obstructed or s.spot in barred)] or self.stops
            passes = tuple(
                Pass(s.node, (lead + (s.arc - soonest) % self.path.length) / self.pace, s.penalty)
                for s in stops
            )
        else:
            stop = self.nearest_stop
            passes, aside = (Pass(stop.node, 0.0),), abs(stop.spot - self.status.position)
        return Need(
            name=self.name,
            energy=estimate.energy,
            capacity=estimate.capacity,
            floor=self.floor,
            drain=self.drain,
            idle=estimate.per_second,
            passes=passes,
            lap=lap,
            parked=self.parked,
            waited=self._waited,
            aside=aside,
            by_itself=2 * self.to_depot / self.robot.max_speed if self.can_charge else math.inf,
        )
