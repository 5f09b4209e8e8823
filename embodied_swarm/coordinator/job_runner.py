"""Runs the directors of the running jobs, and settles whose task each robot gets."""

from __future__ import annotations

import logging
from collections.abc import Iterator

from embodied_swarm.behavior_api.direction import Planner
from embodied_swarm.coordinator.job import Job, Part
from embodied_swarm.coordinator.job_queue import JobQueue
from embodied_swarm.coordinator.roster import Roster
from embodied_swarm.coordinator.step_run import Assignment, Company, StepRun
from embodied_swarm.protocol.messages import StepRecord
from embodied_swarm.protocol.specs import Scene

FREE, HELD = Assignment(0), Assignment(-1)
"""A free robot stands and makes way. One that is held does not even do that."""


class JobRunner:
    """A job may borrow a robot from another, as `service` does to refuel it. The other job then
    goes on without it if it can, and otherwise stands until the robot is back."""

    def __init__(self, queue: JobQueue, roster: Roster, planner: Planner) -> None:
        self._queue, self._roster, self._planner = queue, roster, planner
        self.count = 0
        """The runs that have begun."""
        self.assignments: dict[str, Assignment] = {}
        """Of the robots that are not free."""
        self.fixed: set[str] = set()
        """The robots of jobs that stand, and that traffic must not move."""
        self._lent: dict[str, Part] = {}

    @property
    def runs(self) -> list[StepRun]:
        return [part.run for _, part in self._parts() if part.run]

    def suspend_rearranged(self, now: float, dt: float) -> None:
        for _, part in self._parts():
            if part.run and part.run.was_rearranged(now, dt, self._roster):
                part.suspend()

    def advance(
        self, now: float, dt: float, scene: Scene, giving_way: bool
    ) -> Iterator[tuple[Job, Part, StepRecord]]:
        """One tick of each part. Yields those that have ended. Call `assign` afterwards."""
        holders = self._queue.holders
        driving = [
            name
            for name, status in self._roster.alive.items()
            if status.state in ("moving", "yielding") and name in holders
        ]
        for job, part in self._parts():
            away = [name for name in part.claims if self._lent.get(name, part) is not part]
            job.reason = f"{away[0]} is lent to {self._lent[away[0]].step.kind}" if away else ""
            if away and not part.step.independent:
                part.suspend()
                continue
            try:
                run = part.run or self._begin(part, scene, now)
                engaged = {
                    name: holder.engagement
                    for name in run.members
                    if (holder := holders.get(name, part)) is not part
                }
                elsewhere = {name for name in driving if holders.get(name, part) is not part}
                company = Company(bool(away), engaged, elsewhere, giving_way)
                record = run.advance(now, dt, scene, self._roster, company)
            except Exception as error:
                if not job.text:
                    raise
                # What one client has submitted must not end the jobs of the others.
                logging.getLogger("embodied_swarm").exception(f"job {job.id} has failed")
                reason = f"{type(error).__name__}: {error}"
                part.run, record = None, StepRecord(part.step.kind, False, reason, now, now)
            if record is not None:
                yield job, part, record

    def assign(self) -> None:
        parts, holders = [part for _, part in self._parts()], self._queue.holders
        self._lent = {name: p for p in parts[::-1] if p.run for name in p.run.borrows}
        self.fixed = {name for p in parts if p.step.binding and not p.run for name in p.claims}
        self.assignments = dict.fromkeys(self.fixed, HELD)
        for part in parts:
            for name, assignment in part.run.assignments.items() if part.run else ():
                owner = self._lent.get(name) or holders.get(name)
                if owner is part or (owner is None and assignment.task is not None):
                    self.assignments[name] = assignment

    def _parts(self) -> list[tuple[Job, Part]]:
        return [(job, part) for job in self._queue.running.values() for part in job.open_parts]

    def _begin(self, part: Part, scene: Scene, now: float) -> StepRun:
        self.count += 1
        run = part.run = StepRun(part.step, self.count, scene, self._planner, now)
        if part.memory is not None:
            run.director.recall(part.memory)
            run.director.catch_up(self._roster.reports_of(part.memory_of))
        part.memory, part.memory_of = None, self.count
        return run
