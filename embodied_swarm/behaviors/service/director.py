"""`service` on the coordinator: watches the team, keeps the accounts, and says what is wrong."""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from embodied_swarm.behavior_api.direction import Direction, Director, Planner, Team
from embodied_swarm.behaviors.service.dispatch import Dispatch, PreemptingGoal
from embodied_swarm.behaviors.service.fleet import Member, Worker
from embodied_swarm.behaviors.service.goals import DepotTrip, Outcome, Visit
from embodied_swarm.behaviors.service.guests import Guest
from embodied_swarm.behaviors.service.picture import picture
from embodied_swarm.behaviors.service.settings import ServiceSettings
from embodied_swarm.behaviors.service.site import Site
from embodied_swarm.motion.background import BackgroundPlan
from embodied_swarm.motion.margins import Margins
from embodied_swarm.protocol.drawing import Drawing
from embodied_swarm.protocol.messages import Meeting, Payload
from embodied_swarm.protocol.specs import DEPOT, Scene
from embodied_swarm.settings import Invalid, listed

_LOOK_PERIOD, _ASSIGN_PERIOD, _SAVE_PERIOD = 0.2, 1.0, 2.0
"""Seconds between looks at the robots, between decisions, and between checkpoints."""
_SITE_PERIOD = 5.0
"""Seconds between new layouts of the site, at least, while the obstacle layer keeps changing."""
_STILL_BLOCKED = 15.0
"""Seconds for which a blockage counts after it was reported, so that a retry does not hide it."""
_LAST_SECONDS, _LAST_SHARE = 5.0, 0.005
"""A robot is about to run flat with only this share of its battery left, plus what it uses in
standing for so many seconds."""
_KEPT = 50
"""Meetings and warnings that the checkpoint holds, since it travels with every heartbeat."""


@dataclass(frozen=True)
class Totals(Payload, tag="service.books"):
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
        self._totals = self._saved = Totals()
        self._setup: BackgroundPlan[Dispatch] = BackgroundPlan(planner)
        self._next_site: BackgroundPlan[Site] = BackgroundPlan(planner)
        self._dispatch: Dispatch | None = None
        self._direction = Direction()
        self._now = self._worked = self._assigned = self._laid_out = self._blocked = -math.inf
        """When it last looked, on both of the team's clocks; then when it last assigned goals,
        laid out the site, and heard of a blockage."""
        self._left_when_blocked: float | None = None
        self._said: set[object] = set()
        self._shortfall = ""

    def step(self, team: Team) -> Direction:
        if self._dispatch is None:
            if not self._setup.is_pending:
                places = {name: status.position for name, status in team.members.items()}
                self._setup.start(partial(self.settings.dispatch, self.scene, places, self.planner))
            if not self._setup.is_ready:
                return Direction()
            self._now, self._worked = team.now - _LOOK_PERIOD, team.worked - _LOOK_PERIOD
            try:
                self._dispatch = self._setup.take()
            except Invalid as invalid:
                return Direction(failure=str(invalid))
            for name, stock in self._totals.stocks.items():
                self._dispatch.tankers[name].stock = stock
        if team.now - self._now >= _LOOK_PERIOD - 1e-6:
            self._direction = self._direct(self._dispatch, team)
        return self._direction

    def _direct(self, dispatch: Dispatch, team: Team) -> Direction:
        passed, self._now = team.now - self._now, team.now
        dt, self._worked = team.worked - self._worked, team.worked
        self._observe(dispatch, team, passed, dt)
        now, members = self._totals.elapsed, dispatch.members
        left = self.settings.duration - now
        self._follow_layer(dispatch, now)
        dispatch.advance(now, dt, self._note)
        if now - self._assigned >= _ASSIGN_PERIOD - 1e-6:
            self._assigned = now
            dispatch.assign(now, left)
            self._warn_of_shortfall(dispatch)
        if now - self._saved.elapsed >= _SAVE_PERIOD or self._saved.refills != self._totals.refills:
            stocks = {name: tanker.stock for name, tanker in dispatch.tankers.items()}
            self._saved = replace(self._totals, stocks=stocks, meetings=self.meetings[-_KEPT:])
        return Direction(
            {name: each.task for name, each in members.items() if each.alive and each.task},
            remaining=self._work_left(dispatch, now, left),
            done=left < -1e-6,
            borrows=dispatch.borrowed,
            failure=next(
                filter(None, (_running_flat(each, left) for each in members.values())), ""
            ),
        )

    def _follow_layer(self, dispatch: Dispatch, now: float) -> None:
        """Lays out paths, stops and distances again when the obstacle layer has changed."""
        due = not self._next_site.is_pending and now - self._laid_out >= _SITE_PERIOD
        if due and not dispatch.site.suits(self.scene.world):
            self._laid_out = now
            self._next_site.start(partial(Site, self.scene, dispatch.site.layout))
        if self._next_site.is_ready:
            dispatch.move_to(self._next_site.take())

    def _work_left(self, dispatch: Dispatch, now: float, left: float) -> float | None:
        """None, unless a blockage keeps every worker from its route. The value then stays the same,
        so that the coordinator tries the routes again, and in the end fails the step."""
        for name, member in dispatch.members.items():
            if member.alive and member.status.blocked:
                self._blocked = now
                self._warn(f"{name} waits, because {member.status.blocked}", (name, "blocked"))
        patrols = [dispatch.workers[name] for name in self.settings.routes]
        useful = any(each.alive and each.at_work for each in patrols)
        useful |= any(goal.stage == "transfer" for goal in dispatch.goals)
        if useful or now - self._blocked > _STILL_BLOCKED:
            self._left_when_blocked = None
        elif self._left_when_blocked is None:
            self._left_when_blocked = left
        return self._left_when_blocked

    def _observe(self, dispatch: Dispatch, team: Team, passed: float, dt: float) -> None:
        totals = self._totals
        worked, present, energy, lowest = 0.0, 0.0, 0.0, totals.lowest_charge
        travellers = [each.member for each in dispatch.goals if isinstance(each, DepotTrip)]
        for name, member in dispatch.members.items():
            status, was_alive = team.members.get(name), member.alive
            if was_alive != (status is not None):
                dispatch.invalidate()
            if status is None:
                member.alive = False
                continue
            metres = member.observe(status, passed, dt)
            lowest = min(lowest, member.estimate.charge if status.charge is None else status.charge)
            if isinstance(member, Worker):
                if not was_alive:
                    member.join()
                if isinstance(member, Guest):
                    member.engage(team.engaged.get(name))
                member.follow(dt)
                worked, present = worked + dt * member.at_work, present + dt
                if not (member in travellers or member.is_returning):
                    continue
            energy += metres * member.robot.cost
        self._totals = replace(
            totals,
            elapsed=totals.elapsed + dt,
            worked=totals.worked + worked,
            present=totals.present + present,
            trip_energy=totals.trip_energy + energy,
            lowest_charge=lowest,
        )

    def _note(self, goal: PreemptingGoal, outcome: Outcome) -> None:
        taker = goal.members[-1].name
        giver = goal.tanker.name if isinstance(goal, Visit) else DEPOT
        if outcome == "done":
            refills = self._totals.refills
            self._totals = replace(
                self._totals, refills=refills | {taker: refills.get(taker, 0) + 1}
            )
            if giver != DEPOT:
                self.meetings += (Meeting(self._now, giver, taker),)
        elif outcome == "unanswered":
            self._warn(f"no `docked` signal came for {taker} from {giver}", (giver, taker, outcome))
        else:
            self._warn(f"{taker} and {giver} could not get together", (giver, taker, outcome))

    def _warn_of_shortfall(self, dispatch: Dispatch) -> None:
        tankers = tuple(name for name, each in dispatch.tankers.items() if each.alive)
        self._shortfall = ""
        if short := sorted(dispatch.short, key=dispatch.short.__getitem__):
            self._shortfall = (
                f"demand cannot be met: {listed(short)} will have to wait for charge, "
                f"the first in {dispatch.short[short[0]]:.0f} s"
            )
        elif dispatch.tankers and dispatch.plan.unserved:
            self._shortfall = (
                f"demand cannot be met by tankers: {listed(dispatch.plan.unserved)} "
                "will have to drive to the depot"
            )
        if self._shortfall:
            self._warn(self._shortfall, (tankers, bool(short)))

    def _warn(self, text: str, topic: object) -> None:
        """Logs `text` and keeps it for the results, once for each `topic`."""
        if topic not in self._said:
            self._said.add(topic)
            text = f"at {self._now:.0f} s, {text}"
            logging.getLogger("embodied_swarm").warning(text)
            self._totals = replace(self._totals, warnings=(*self._totals.warnings, text)[:_KEPT])

    def drawing(self) -> Drawing:
        if self._dispatch is None:
            return Drawing()
        drawing = picture(self._dispatch, self.settings.depot, Margins.of(self.scene).passing_gap)
        return replace(drawing, caption="; ".join(filter(None, (self._shortfall, drawing.caption))))

    def details(self) -> dict[str, Any]:
        if (dispatch := self._dispatch) is None:
            return {}
        return {
            "queues": {name: dispatch.queue(name) for name in dispatch.tankers},
            "stocks": {name: tanker.stock for name, tanker in dispatch.tankers.items()},
            "parked": [name for name, worker in dispatch.workers.items() if worker.parked],
            "drain": {
                name: [each.estimate.per_metre, each.estimate.per_second]
                for name, each in dispatch.members.items()
                if each.robot.battery
            },
            "shortfall": self._shortfall,
        }

    def results(self) -> dict[str, Any]:
        totals = self._totals
        return {
            "service": {
                "productive": totals.worked / totals.present if totals.present else 0.0,
                "trip_energy": totals.trip_energy,
                "lowest_charge": totals.lowest_charge,
                "refills": totals.refills,
                "warnings": list(totals.warnings),
            }
        }

    def memory(self) -> Totals:
        return self._saved

    def recall(self, memory: Payload) -> None:
        if isinstance(memory, Totals):
            self._totals = self._saved = memory
            self.meetings = memory.meetings


def _running_flat(member: Member, left: float) -> str:
    """Why the step must fail on this robot's account, if it must."""
    estimate = member.estimate
    if not (member.alive and member.robot.battery):
        return ""
    if member.status.charge == 0.0:
        return f"{member.name} ran flat"
    last = _LAST_SHARE * estimate.capacity + _LAST_SECONDS * estimate.per_second
    if estimate.energy < min(last, estimate.per_second * left):
        return f"demand cannot be met: {member.name} is parked, and about to run flat"
    return ""
