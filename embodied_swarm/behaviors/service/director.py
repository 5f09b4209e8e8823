"""`service` on the coordinator: watches the team, keeps the books, and says what is wrong."""

from __future__ import annotations

import logging
import math
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from embodied_swarm.behavior_api.direction import Direction, Director, Planner, Team
from embodied_swarm.behaviors.service.dispatch import Dispatch, Errand
from embodied_swarm.behaviors.service.errands import DepotTrip, Outcome, Visit
from embodied_swarm.behaviors.service.fleet import Member, Worker
from embodied_swarm.behaviors.service.picture import picture
from embodied_swarm.behaviors.service.settings import ServiceSettings
from embodied_swarm.protocol.drawing import Drawing
from embodied_swarm.protocol.messages import Meeting, Payload
from embodied_swarm.protocol.specs import DEPOT, Scene
from embodied_swarm.settings import Invalid

_LOOK_PERIOD, _ASSIGN_PERIOD, _SAVE_PERIOD = 0.2, 1.0, 2.0
"""Seconds between looks at the robots, between decisions, and between checkpoints."""
_PAUSE = 1.0
"""Seconds more than a tick. A longer silence was a pause, which `duration` does not count."""
_LAST_SECONDS, _LAST_SHARE = 5.0, 0.005
"""Of standing, and of its battery: with no more than these left, a robot is given up."""
_KEPT = 50
"""Meetings and warnings that the checkpoint holds, since it travels with every heartbeat."""
_NAMED = 3


@dataclass(frozen=True)
class Books(Payload, tag="service.books"):
    """The totals so far, which outlive the coordinator."""

    elapsed: float = 0.0
    worked: float = 0.0
    present: float = 0.0
    """Seconds that workers have been on their routes, and alive."""
    trip_energy: float = 0.0
    lowest_charge: float = 1.0
    refills: dict[str, int] = field(default_factory=dict)
    stocks: dict[str, float] = field(default_factory=dict)
    meetings: tuple[Meeting, ...] = ()
    warnings: tuple[str, ...] = ()


class ServiceDirector(Director[ServiceSettings]):
    meetings: tuple[Meeting, ...]

    def __init__(self, step: ServiceSettings, scene: Scene, planner: Planner) -> None:
        super().__init__(step, scene, planner)
        self.meetings = ()
        self._books = self._saved = Books()
        self._setup: Future[Dispatch] | None = None
        self._dispatch: Dispatch | None = None
        self._direction = Direction()
        self._now = self._assigned = -math.inf
        self._said: set[object] = set()
        self._shortfall = ""

    def step(self, team: Team) -> Direction:
        if self._dispatch is None:
            if self._setup is None:
                places = {name: status.position for name, status in team.members.items()}
                work = partial(self.settings.dispatch, self.scene, places, self.planner)
                self._setup = self.planner(work)
            if not self._setup.done():
                return Direction()
            try:
                self._dispatch, self._now = self._setup.result(), team.now - _LOOK_PERIOD
            except Invalid as invalid:
                return Direction(failure=str(invalid))
            for name, stock in self._books.stocks.items():
                self._dispatch.tankers[name].stock = stock
        if team.now - self._now >= _LOOK_PERIOD - 1e-6:
            self._direction = self._direct(self._dispatch, team)
        return self._direction

    def _direct(self, dispatch: Dispatch, team: Team) -> Direction:
        passed, self._now = team.now - self._now, team.now
        dt = passed if passed < _PAUSE + 1 / self.scene.rate else 0.0
        self._observe(dispatch, team, passed, dt)
        now, members = self._books.elapsed, dispatch.members
        left = self.settings.duration - now
        dispatch.advance(now, dt, self._note)
        if now - self._assigned >= _ASSIGN_PERIOD - 1e-6:
            self._assigned = now
            dispatch.assign(now, left)
            self._foretell(dispatch)
        if now - self._saved.elapsed >= _SAVE_PERIOD or self._saved.refills != self._books.refills:
            stocks = {name: tanker.stock for name, tanker in dispatch.tankers.items()}
            self._saved = replace(self._books, stocks=stocks, meetings=self.meetings[-_KEPT:])
        return Direction(
            {name: each.task for name, each in members.items() if each.alive and each.task},
            done=left < -1e-6,
            failure=next(filter(None, (_doom(each, left) for each in members.values())), ""),
        )

    def _observe(self, dispatch: Dispatch, team: Team, passed: float, dt: float) -> None:
        books = self._books
        worked, present, energy, lowest = 0.0, 0.0, 0.0, books.lowest_charge
        travellers = [each.member for each in dispatch.errands if isinstance(each, DepotTrip)]
        for name, member in dispatch.members.items():
            status, was_alive = team.members.get(name), member.alive
            if was_alive != (status is not None):
                dispatch.upset()
            if status is None:
                member.alive = False
                continue
            metres = member.observe(status, passed, dt)
            lowest = min(lowest, member.gauge.charge if status.charge is None else status.charge)
            if isinstance(member, Worker):
                if not was_alive:
                    member.resume(member.loop.arc_nearest(status.position))
                member.follow(dt)
                worked, present = worked + dt * member.at_work, present + dt
                if not (member in travellers or member.is_returning):
                    continue
            energy += metres * member.robot.cost
        self._books = replace(
            books,
            elapsed=books.elapsed + dt,
            worked=books.worked + worked,
            present=books.present + present,
            trip_energy=books.trip_energy + energy,
            lowest_charge=lowest,
        )

    def _note(self, errand: Errand, outcome: Outcome) -> None:
        taker = errand.members[-1].name
        giver = errand.tanker.name if isinstance(errand, Visit) else DEPOT
        if outcome == "done":
            refills = self._books.refills
            self._books = replace(self._books, refills=refills | {taker: refills.get(taker, 0) + 1})
            if giver != DEPOT:
                self.meetings += (Meeting(self._now, giver, taker),)
        elif outcome == "unanswered":
            self._warn(f"no `docked` signal came for {taker} from {giver}", (giver, taker, outcome))
        else:
            self._warn(f"{taker} and {giver} could not get together", (giver, taker, outcome))

    def _foretell(self, dispatch: Dispatch) -> None:
        tankers = tuple(name for name, each in dispatch.tankers.items() if each.alive)
        self._shortfall = ""
        if short := sorted(dispatch.short, key=dispatch.short.__getitem__):
            self._shortfall = (
                f"demand cannot be met: {_listed(short)} will have to wait for charge, "
                f"the first in {dispatch.short[short[0]]:.0f} s"
            )
        elif dispatch.tankers and dispatch.plan.unserved:
            self._shortfall = (
                f"demand cannot be met by tankers: {_listed(list(dispatch.plan.unserved))} "
                "will have to drive to the depot"
            )
        if self._shortfall:
            self._warn(self._shortfall, (tankers, bool(short)))

    def _warn(self, text: str, topic: object) -> None:
        """Once for each topic."""
        if topic not in self._said:
            self._said.add(topic)
            text = f"at {self._now:.0f} s, {text}"
            logging.getLogger("embodied_swarm").warning(text)
            self._books = replace(self._books, warnings=(*self._books.warnings, text)[:_KEPT])

    def drawing(self) -> Drawing:
        if self._dispatch is None:
            return Drawing()
        drawing = picture(self._dispatch, self.settings.depot)
        return replace(drawing, caption="; ".join(filter(None, (self._shortfall, drawing.caption))))

    def details(self) -> dict[str, Any]:
        if (dispatch := self._dispatch) is None:
            return {}
        return {
            "queues": {name: dispatch.queue(name) for name in dispatch.tankers},
            "stocks": {name: tanker.stock for name, tanker in dispatch.tankers.items()},
            "parked": [name for name, worker in dispatch.workers.items() if worker.parked],
            "drain": {
                name: [each.gauge.per_metre, each.gauge.per_second]
                for name, each in dispatch.members.items()
                if each.robot.battery
            },
            "shortfall": self._shortfall,
        }

    def results(self) -> dict[str, Any]:
        books = self._books
        return {
            "service": {
                "productive": books.worked / books.present if books.present else 0.0,
                "trip_energy": books.trip_energy,
                "lowest_charge": books.lowest_charge,
                "refills": books.refills,
                "warnings": list(books.warnings),
            }
        }

    def memory(self) -> Books:
        return self._saved

    def recall(self, memory: Payload) -> None:
        if isinstance(memory, Books):
            self._books = self._saved = memory
            self.meetings = memory.meetings


def _doom(member: Member, left: float) -> str:
    """Why the step must fail on this robot's account, if it must."""
    gauge = member.gauge
    if not (member.alive and member.robot.battery):
        return ""
    if member.status.charge == 0.0:
        return f"{member.name} ran flat"
    last = _LAST_SHARE * gauge.capacity + _LAST_SECONDS * gauge.per_second
    if gauge.energy < min(last, gauge.per_second * left):
        return f"demand cannot be met: {member.name} is parked, and about to run flat"
    return ""


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more
