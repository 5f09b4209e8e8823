"""What the coordinator knows of each robot, and forecasts from that."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

from embodied_swarm.behavior_api.control import Task
from embodied_swarm.behaviors.service.gauge import Gauge
from embodied_swarm.behaviors.service.patrol import Loop, Patrol, Progress
from embodied_swarm.behaviors.service.schedule import Carrier, Need, Pass
from embodied_swarm.behaviors.service.site import Site, Stop
from embodied_swarm.behaviors.service.transfer import Transfer
from embodied_swarm.protocol.messages import Status
from embodied_swarm.protocol.specs import RobotSpec, stopping_distance

_GAUGE_PERIOD = 2.0
"""Seconds between a gauge's updates."""
_CREEP = 0.01
"""Metres a second. A lower speed is noise."""
_DREGS = 0.02
"""The share of its battery that a robot never drives on."""
_PACE_MEMORY = 3.0
"""Laps over which a worker's pace is averaged."""
_HANDOVER = 45.0
"""Seconds of waiting that a worker's floor allows for, in case its tanker dies on the way."""
_MOST_PUT_BY = 0.3
"""The share of a battery that the floor may add to the reserve."""
_FULL = 0.95
"""A tanker with this much charge has nothing to gain at the depot."""
_DETOURS = 1.15
"""A trip's energy over that of its shortest route."""


class Member:
    """`reserve` is the share of its battery that plans leave alone."""

    def __init__(self, robot: RobotSpec, reserve: float) -> None:
        self.robot, self.name, self.gauge = robot, robot.name, Gauge(robot)
        self.reserve = 0.0
        if robot.battery:
            capacity = robot.battery.capacity
            self.reserve = max(reserve * capacity, self._last_resort + _DREGS * capacity)
        self.status = Status(robot.name, "waiting", "", *robot.start, 0j)
        self.alive = False
        self.task: Task | None = None
        self._metres, self._seconds = 0.0, math.inf

    @property
    def is_spent(self) -> bool:
        """Whether it must stop now, so as not to run flat."""
        return self.gauge.energy < self._last_resort

    @property
    def _last_resort(self) -> float:
        braking = self.braking_distance + _GAUGE_PERIOD * self.robot.max_speed / 2
        return _DREGS * self.gauge.capacity + self.gauge.per_metre * braking

    @property
    def braking_distance(self) -> float:
        return stopping_distance(self.robot.max_speed, 0.75 * self.robot.max_accel, 0.5)

    def trip_energy(self, metres: float) -> float:
        gauge = self.gauge
        return _DETOURS * metres * (gauge.per_metre + gauge.per_second / self.robot.max_speed)

    def observe(self, status: Status, seconds: float, running: float) -> float:
        """Takes its status `seconds` after the last one, of which `running` were no pause.

        Returns the metres driven in between.
        """
        speed = (abs(status.velocity) + abs(self.status.velocity)) / 2
        metres = speed * running if speed > _CREEP else 0.0
        self.status, self._metres = status, self._metres + metres
        self._seconds += seconds
        filling = isinstance(self.task, Transfer) or not self.alive
        if filling and status.charge is not None:
            self.gauge.set(status.charge)
        elif self._seconds < _GAUGE_PERIOD:
            return metres
        elif self.alive:
            self.gauge.update(self._metres, self._seconds, status.charge)
        self._metres, self._seconds, self.alive = 0.0, 0.0, True
        return metres


class Tanker(Member):
    def __init__(self, robot: RobotSpec, reserve: float, stock: float) -> None:
        super().__init__(robot, reserve)
        self.stock = self.full_stock = stock
        """Nothing measures it: it is counted down by what workers gain."""
        self.failures, self.benched_until = 0, 0.0
        """A tanker that fails again and again is given no work for a while."""

    @property
    def is_full(self) -> bool:
        return self.stock == self.full_stock and self.gauge.charge > _FULL

    def refilled(self, site: Site, free: float) -> Carrier:
        """As it will be on leaving the depot, `free` seconds from now."""
        return replace(
            self.forecast(site, self.status.position, free, 0.0),
            distances=site.distances[0],
            stock=self.full_stock,
            energy=self.gauge.capacity,
        )

    def forecast(self, site: Site, place: complex, free: float, to_give: float) -> Carrier:
        """As it will be `free` seconds from now, at `place`."""
        gauge = self.gauge
        used = self.trip_energy(abs(place - self.status.position)) + gauge.per_second * free
        return Carrier(
            name=self.name,
            free=free,
            distances=site.distances_from(place),
            stock=max(self.stock - to_give, 0.0),
            energy=gauge.energy - used,
            capacity=gauge.capacity,
            floor=self.reserve,
            per_metre=_DETOURS * gauge.per_metre,
            idle=gauge.per_second,
            speed=self.robot.max_speed,
        )


class Worker(Member):
    def __init__(
        self,
        robot: RobotSpec,
        reserve: float,
        patrol: Patrol,
        loop: Loop,
        stops: Sequence[Stop],
        may_charge: bool,
    ) -> None:
        super().__init__(robot, reserve)
        self.loop, self.stops, self._patrol = loop, stops, patrol
        self.pace = loop.pace(robot, patrol.speed)
        """Its mean speed along the loop."""
        self.arc = 0.0
        """Metres along the loop, counting on from lap to lap."""
        self.to_join = 0.0
        self.at_work = self.parked = False
        self._waited = 0.0
        self.is_returning = False
        """Whether it is on its way back from the depot."""
        self.may_charge = may_charge
        """Whether it may drive to the depot itself."""
        self._farthest = max((stop.to_depot for stop in stops), default=0.0)

    @property
    def drain(self) -> float:
        """Energy a second at work."""
        return self.gauge.per_metre * self.pace + self.gauge.per_second

    @property
    def lap(self) -> float:
        return self.loop.length / self.pace if self.loop.length else 0.0

    @property
    def floor(self) -> float:
        """Its reserve, with enough on top to wait for another tanker or to reach the depot."""
        escape = self.trip_energy(self._farthest) if self.may_charge else 0.0
        put_by = max(escape, _HANDOVER * self.gauge.per_second)
        stopping = self.gauge.per_metre * self.braking_distance
        return self.reserve + min(put_by + stopping, _MOST_PUT_BY * self.gauge.capacity)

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
        trip, gauge = self.trip_energy(self.to_depot), self.gauge
        arrives = gauge.energy > trip / _DETOURS + 2 * _DREGS * gauge.capacity
        return self.may_charge and arrives and 2 * trip + self.reserve < gauge.capacity

    def stop(self, node: int) -> Stop:
        return self.stops[node - self.stops[0].node]

    def resume(self, arc: float | None = None) -> None:
        """Sends it back to work: where it left off, or else at `arc`."""
        self.arc = self.arc if arc is None else arc
        start, patrol = self.arc % self.loop.length if self.loop.length else 0.0, self._patrol
        self.task = Patrol(patrol.route, start, patrol.speed, patrol.tolerance)
        self.to_join = abs(self.loop.at(start)[0] - self.status.position)
        self.at_work = self.parked = False

    def park(self) -> None:
        self.task, self.parked = None, True

    def follow(self, seconds: float) -> None:
        """Reads its progress off its status, and learns its pace."""
        self._waited = self._waited + seconds if self.parked else 0.0
        report, length = self.status.report, self.loop.length
        if not isinstance(self.task, Patrol) or not isinstance(report, Progress):
            # Until it has come to rest at its stop, it is still driving its route.
            self.at_work &= self.task is not None and self.status.state == "moving"
            return
        was_at_work, self.at_work, self.to_join = self.at_work, not report.to_join, report.to_join
        self.is_returning &= not self.at_work
        if length:
            ahead = (report.arc - self.arc + length / 2) % length - length / 2
            self.arc += ahead
            if was_at_work and self.at_work:
                self.pace += (ahead - self.pace * seconds) / (_PACE_MEMORY * self.lap + 10.0)
                self.pace = max(self.pace, 0.05 * self._patrol.speed)

    def forecast(self, barred: Collection[int]) -> Need:
        """`barred` are the nodes at which a tanker cannot stand just now."""
        gauge, aside, lap = self.gauge, 0.0, 0.0 if self.parked else self.lap
        if lap:
            soonest = self.arc + max(self.braking_distance / 2 - self.to_join, 0.0)
            lead = soonest - self.arc + self.to_join
            stops = [stop for stop in self.stops if stop.node not in barred] or self.stops
            passes = tuple(
                Pass(s.node, (lead + (s.arc - soonest) % self.loop.length) / self.pace, s.nuisance)
                for s in stops
            )
        else:
            stop = self.nearest_stop
            passes, aside = (Pass(stop.node, 0.0),), abs(stop.spot - self.status.position)
        return Need(
            name=self.name,
            energy=gauge.energy,
            capacity=gauge.capacity,
            floor=self.floor,
            drain=self.drain,
            idle=gauge.per_second,
            passes=passes,
            lap=lap,
            parked=self.parked,
            waited=self._waited,
            aside=aside,
            by_itself=2 * self.to_depot / self.robot.max_speed if self.can_charge else math.inf,
        )
