"""The preempting goals, for which robots leave their work or rest: a meeting, and the depot."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

from embodied_swarm.behaviors.service.fleet import Member, Tanker, Worker
from embodied_swarm.behaviors.service.site import Stop
from embodied_swarm.behaviors.service.transfer import Docked, Transfer
from embodied_swarm.motion.approach import Approach
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.meeting import have_met
from embodied_swarm.protocol.specs import DEPOT, Scene, Supply
from embodied_swarm.settings import LARGEST

Outcome = Literal["", "done", "blocked", "unanswered"]
"""Empty while it goes on. `unanswered` means that the docking routine never signalled."""

_HALTING = 8.0
"""Seconds for a worker to reach its stop from braking distance. Then it stands where it is."""
_OVERDUE = 30.0
"""Seconds late, besides half of the time planned, at which a trip is given up."""
_BESIDE = 5.5
"""Body lengths from a worker at its post at which the tanker begins to look for it."""
_FULL = 0.9
"""A transfer that ends below this charge has emptied the tanker."""
_IN_BAY = 0.6
"""The share of a bay's range within which a robot asks to dock. The rest allows for its error."""


def believed_range(scene: Scene, meet_range: float) -> float:
    """The sensed gap at which robots dock: inside `meet_range`, since their tracks are noisy."""
    margins = Margins.of(scene)
    return max(meet_range - margins.resolution, min(meet_range, margins.least_gap))


@dataclass(frozen=True)
class Terms:
    """What every preempting goal goes by."""

    scene: Scene
    supply: Supply
    dock_timeout: float

    def deadline(self, now: float, energy: float, rate: float) -> float:
        """When a transfer of `energy` that begins `now` is given up."""
        return now + self.supply.docking_time + 1.5 * energy / rate + self.dock_timeout


class Visit:
    """The tanker drives to a stop. The worker patrols until its arc is `arc`, and halts there."""

    def __init__(
        self, terms: Terms, tanker: Tanker, worker: Worker, stop: Stop, arc: float
    ) -> None:
        self._terms, self.tanker, self.worker, self.stop = terms, tanker, worker, stop
        self._arc, self._range = arc, believed_range(terms.scene, terms.supply.meet_range)
        self._margins = Margins.of(terms.scene)
        self.members: tuple[Member, ...] = (tanker, worker)
        self.stage: Literal["travel", "halt", "close", "transfer"] = "travel"
        self.end = self.deadline = self._halted = math.inf
        self._energy = 0.0
        self.resume_at: float | None = None
        """The arc at which the worker has left its patrol, if that was for the stop."""
        tanker.task = Approach(stop.stand, 0.0)

    def expect(self, now: float, meeting: float, end: float) -> None:
        self.end, self.deadline = end, meeting + _OVERDUE + max(meeting - now, 0.0) / 2

    def step(self, now: float, seconds: float) -> Outcome:
        if self.stage == "transfer":
            return self._transfer(now, seconds)
        tanker, worker, supply = self.tanker, self.worker, self._terms.supply
        if self.stage == "travel" and self._is_near():
            self.stage, self._halted = "halt", now
            tanker.task = Approach(self.stop.stand, 0.0, worker.name, self._range)
            if worker.path.length and not worker.parked:
                self.resume_at = self._arc
                worker.task = Approach(self.stop.spot, 0.0, tanker.name, self._range)
        elif self.stage == "halt":
            arrived = (
                worker.status.state == "idle"
                or now - self._halted > _HALTING * self._margins.patience
            )
            if arrived and self._margins.is_stopped(worker.status.velocity):
                self.stage, place = "close", worker.status.position
                tanker.task = Approach(place, 0.0, worker.name, self._range, close_in=True)
                worker.task = Approach(place, LARGEST, tanker.name, self._range)
        if self.stage != "travel" and have_met(self._terms.scene, tanker.status, worker.status):
            self.stage, self._energy = "transfer", worker.estimate.energy
            tanker.task, worker.task = Transfer(worker.name), Transfer(tanker.name)
            wanted = worker.estimate.capacity - self._energy
            self.end = now + supply.docking_time + wanted / supply.transfer_rate
            self.deadline = self._terms.deadline(now, wanted, supply.transfer_rate)
        return "blocked" if now > self.deadline else ""

    def _is_near(self) -> bool:
        worker = self.worker
        if worker.parked:
            return True
        if not worker.path.length:
            apart = abs(self.tanker.status.position - worker.status.position)
            return apart < _BESIDE * self._margins.body
        if self._arc - worker.arc + worker.to_join > worker.braking_distance:
            return False
        # Making for the stop any sooner would cut a waypoint out of the patrol.
        return not worker.path.has_corner(worker.arc + self._margins.starting_tolerance, self._arc)

    def _transfer(self, now: float, seconds: float) -> Outcome:
        tanker, worker, estimate = self.tanker, self.worker, self.worker.estimate
        done = Docked(worker.name) == tanker.status.report
        done |= Docked(tanker.name) == worker.status.report
        if done and worker.status.charge is None:
            estimate.set(min((estimate.energy + tanker.stock) / estimate.capacity, 1.0))
        gained = estimate.energy - self._energy + estimate.per_second * seconds
        self._energy, tanker.stock = estimate.energy, max(tanker.stock - gained, 0.0)
        if done and estimate.charge < _FULL:
            tanker.stock = 0.0
        return "done" if done else "unanswered" if now > self.deadline else ""


class DepotTrip:
    """A robot drives to within `queue` metres of `depot`, and waits there until it has a bay."""

    def __init__(self, terms: Terms, member: Member, depot: complex, queue: float) -> None:
        self._terms, self.member, self.members = terms, member, (member,)
        self.bay: int | None = None
        self.stage: Literal["travel", "close", "transfer"] = "travel"
        self.deadline = math.inf
        member.task = Approach(depot, queue)

    @property
    def filling_time(self) -> float:
        member, supply, estimate = self.member, self._terms.supply, self.member.estimate
        wanted = estimate.capacity - estimate.energy if member.robot.battery else 0.0
        if isinstance(member, Tanker):
            return (wanted + member.full_stock - member.stock) / supply.depot_rate
        return wanted / supply.transfer_rate

    def admit(self, bay: int, now: float) -> None:
        place, member = self._terms.supply.bays[bay], self.member
        self.bay, self.stage, member.task = bay, "close", Approach(place, 0.0)
        self.deadline = (
            now + _OVERDUE + 2 * abs(place - member.status.position) / (member.robot.max_speed)
        )

    def step(self, now: float, seconds: float) -> Outcome:
        member, status, supply = self.member, self.member.status, self._terms.supply
        if self.stage == "transfer":
            if status.report != Docked(DEPOT):
                return "unanswered" if now > self.deadline else ""
            if status.charge is None:
                member.estimate.set(1.0)
            if isinstance(member, Tanker):
                member.stock = member.full_stock
            return "done"
        if self.bay is not None:
            there = abs(supply.bays[self.bay] - status.position) < _IN_BAY * supply.bay_range
            if there and Margins.of(self._terms.scene).is_stopped(status.velocity):
                self.stage, member.task = "transfer", Transfer(DEPOT)
                self.deadline = self._terms.deadline(now, self.filling_time, 1.0)
        return "blocked" if now > self.deadline else ""
