"""The coordinator. It does no I/O and reads no clock: a host calls `step`."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from typing import Any

from embodied_swarm.behaviors.direction import Planner, Step, plan_at_once
from embodied_swarm.coordinator.roster import Roster
from embodied_swarm.coordinator.step_run import StepRun
from embodied_swarm.coordinator.traffic import Traffic
from embodied_swarm.mission.loading import Mission
from embodied_swarm.protocol.drawing import Drawing
from embodied_swarm.protocol.messages import (
    HEARTBEAT,
    Checkpoint,
    Meeting,
    Order,
    Phase,
    RobotReport,
    Status,
    StepRecord,
    TeamState,
)
from embodied_swarm.settings import Invalid
from embodied_swarm.text import MissionError

_KEEPERS = 3
"""Robots that hold the checkpoint. With all of them holding it, traffic would grow as N²."""


class Coordinator:
    """`name` tells this run's stops from those of earlier ones. It waits up to `muster` seconds
    after the first robot for the rest, before it goes on without them."""

    def __init__(
        self,
        mission: Mission,
        *,
        autostart: bool = True,
        planner: Planner = plan_at_once,
        name: str = "sim",
        muster: float = 3.0,
    ) -> None:
        self._mission, self._planner, self._name, self._muster = mission, planner, name, muster
        self._roster = Roster(mission.scene)
        self._traffic = Traffic(mission.scene)
        self._steps: tuple[Step, ...] = mission.steps
        self._events = deque(mission.events)
        self._started, self._paused, self._begun = autostart, False, False
        self._stop, self._stops = "", 0
        self._cleared: set[str] = set()
        self._now: float | None = None
        self._first_heard = math.inf
        self._mustered = False
        self._run: StepRun | None = None
        self._records: tuple[StepRecord, ...] = ()
        self._meetings: tuple[Meeting, ...] | None = None
        self._results: dict[str, Any] = {}
        self._drawing = Drawing()
        self._checkpoint: Checkpoint | None = None
        self._sent: dict[str, tuple[Order, float]] = {}
        self.time = 0.0
        """Seconds since the mission began."""
        self.warnings: list[str] = []
        """For the host to show, and clear."""

    @property
    def phase(self) -> Phase:
        if self._stop:
            return "stopped"
        if self._records and not self._records[-1].ok:
            return "failed"
        if len(self._records) >= len(self._steps):
            return "done"
        if not (self._started and self._mustered):
            return "waiting"
        return "paused" if self._paused else "running"

    @property
    def has_future(self) -> bool:
        """Whether it will go on without a command from outside."""
        restarts = any(event.command == "start" for event in self._events)
        return self.phase in ("waiting", "running") or (
            self.phase in ("paused", "stopped") and restarts
        )

    def start(self) -> str:
        """Starts, resumes, or clears a stop. After the end, it runs the mission again."""
        self._cleared |= {self._stop, *(each.stop for each in self._roster.latest.values())}
        was, self._stop = self.phase, ""
        if self.phase in ("done", "failed") and was != "stopped":
            self._steps, self._events = self._mission.steps, deque(self._mission.events)
            self._records, self._meetings, self._results, self._run = (), None, {}, None
            self.time = 0.0
        self._started, self._paused = True, False
        return "running" if self._mustered else "it will run once the robots have reported"

    def pause(self) -> str:
        self._paused = True
        return "paused; start resumes"

    def stop(self) -> str:
        self._stops += 1
        self._stop = self._stop or f"{self._name}.{self._stops}"
        return "stopped; only start clears this"

    def divert(self, step: Step) -> None:
        """Runs `step` now. Whatever was running begins again after it. Raises `Invalid`."""
        if self.phase not in ("running", "done", "failed"):
            raise Invalid(f"the team is {self.phase}; call start first")
        self._retire()
        done = len(self._records)
        rest = [
            each for each in self._steps[done:] if any(each is own for own in self._mission.steps)
        ]
        if self.phase == "failed":
            self._records, done, rest = self._records[:-1], done - 1, []
        self._steps = (*self._steps[:done], step, *rest)

    def request(self, text: str) -> None:
        """Passes YAML or JSON text to the running step. Raises `Invalid` if that refuses it."""
        if self._run is None:
            raise Invalid("no step is running")
        try:
            self._run.director.request(self._mission.read_request(self._run.step, text))
        except MissionError as error:
            raise Invalid(error.cause) from None

    def step(self, now: float, statuses: Iterable[Status]) -> dict[str, Order]:
        """Takes the statuses that have arrived. Returns the orders that are due."""
        dt, self._now = 0.0 if self._now is None else now - self._now, now
        self._roster.update(now, statuses)
        for status in self._roster.latest.values():
            if status.stop and status.stop not in self._cleared:
                self._stop = self._stop or status.stop
        if not self._mustered:
            self._gather(now)
        self._begun |= self.phase == "running"
        if self._begun and self.phase not in ("done", "failed"):
            self.time += dt
            self._fire_events()
        if self.phase == "running":
            self._advance(dt)
        return self._orders(now)

    def farewell(self) -> dict[str, Order]:
        """The orders to send last, before the host exits."""
        return {
            name: order if order.mode == "stop" else Order("hold", checkpoint=self._checkpoint)
            for name, (order, _) in self._sent.items()
        }

    def state(self) -> TeamState:
        roster, run, records = self._roster, self._run, self._records
        robots = {}
        for name, robot in self._mission.scene.robots.items():
            each = roster.latest.get(name) or Status(name, "waiting", "", *robot.start, 0j)
            state, reason = each.state, each.reason
            if name not in roster.alive:
                state, reason = "lost", roster.why_lost(name, self._now or 0.0)  # type: ignore[assignment]
            robots[name] = RobotReport(state, reason, each.position, each.heading, each.charge)
        reason = "; ".join(record.reason for record in records if record.reason)
        if self.phase == "failed":
            reason = f"step {len(records)} ({records[-1].kind}): {records[-1].reason}"
        elif self.phase in ("stopped", "paused"):
            reason = f"it was {self.phase}"
        meetings = self._meetings
        if run is not None and run.director.meetings is not None:
            meetings = (*(meetings or ()), *run.director.meetings)
        return TeamState(
            phase=self.phase,
            reason=reason,
            time=self.time,
            step=len(records) if run else len(records) - 1,
            kind=run.step.kind if run else records[-1].kind if records else "",
            steps=records,
            robots=robots,
            lost=tuple(roster.lost_for),
            meetings=meetings,
            details=run.director.details() if run else {},
            results=self._results | (run.director.results() if run else {}),
            drawing=run.director.drawing() if run else self._drawing,
        )

    def _gather(self, now: float) -> None:
        """Waits for the robots, and takes up the checkpoint of a coordinator that died."""
        roster = self._roster
        if roster.alive:
            self._first_heard = min(self._first_heard, now)
        if roster.lost_for and now - self._first_heard < self._muster:
            return
        self._mustered = True
        kept = [each.checkpoint for each in roster.latest.values() if each.checkpoint]
        if not kept:
            return
        last = self._checkpoint = max(kept, key=lambda checkpoint: checkpoint.revision)
        self.time, self._records, self._meetings = last.time, last.steps, last.meetings
        self._steps = (*self._steps[:1] * (len(last.steps) - last.finished), *self._steps)
        self._started, self._begun = self._started or last.started, last.started
        self._paused = self._paused or last.paused
        self._events = deque(event for event in self._events if event.at > last.time)
        if last.memory is not None and self.phase not in ("done", "failed"):
            self._begin_step().director.recall(last.memory)

    def _fire_events(self) -> None:
        while self._events and self._events[0].at <= self.time + 1e-9:
            event = self._events.popleft()
            if event.command is not None:
                getattr(self, event.command)()
            elif event.request is not None:
                try:
                    self.request(event.request)
                except Invalid as refusal:
                    self.warnings.append(f"the request at {event.at:g} s was refused: {refusal}")

    def _begin_step(self) -> StepRun:
        index, start = len(self._records), self._records[-1].end if self._records else 0.0
        self._run = StepRun(self._steps[index], index, self._mission.scene, self._planner, start)
        self._traffic.reset()
        return self._run

    def _advance(self, dt: float) -> None:
        run = self._run or self._begin_step()
        record = run.advance(self.time, dt, self._roster)
        if record is None:
            self._traffic.update(self.time, self._roster, run.assignments)
        else:
            self._records += (record,)
            self._retire()

    def _retire(self) -> None:
        if self._run is not None:
            state = self.state()
            self._meetings, self._results, self._drawing = (
                state.meetings,
                state.results,
                state.drawing,
            )
            self._run = None

    def _remember(self) -> Checkpoint | None:
        if not self._mustered:
            return None
        own = [any(step is each for each in self._mission.steps) for step in self._steps]
        finished = sum(own[: len(self._records)])
        memory = self._run.director.memory() if self._run and own[self._run.index] else None
        last = self._checkpoint
        facts = (self._begun, self._paused, self._records, finished, self._meetings, memory)
        if (
            last is None
            or self.time - last.time > 1.0
            or facts
            != (last.started, last.paused, last.steps, last.finished, last.meetings, last.memory)
        ):
            self._checkpoint = Checkpoint(last.revision + 1 if last else 0, self.time, *facts)
        return self._checkpoint

    def _orders(self, now: float) -> dict[str, Order]:
        roster, phase, checkpoint = self._roster, self.phase, self._remember()
        run = self._run if phase == "running" else None
        keepers = [name for name, _ in zip(roster.alive, range(_KEEPERS), strict=False)]
        orders = {}
        for name in self._mission.scene.robots:
            held = roster.latest[name].stop if name in roster.latest else ""
            order = Order("hold", absent=roster.absent, stop=held if held in self._cleared else "")
            if phase == "stopped":
                order.mode, order.stop = "stop", self._stop
            elif run is not None:
                assignment = run.assignments[name]
                order.mode, order.step, order.task = "run", run.index, assignment.task
                order.serial, order.detour = assignment.serial, self._traffic.detours.get(name)
            if name in keepers:
                order.checkpoint = checkpoint
            last, time = self._sent.get(name, (None, -math.inf))
            if now - time >= HEARTBEAT - 1e-6 or order != last or phase == "stopped":
                orders[name] = order
                self._sent[name] = (order, now)
        return orders
