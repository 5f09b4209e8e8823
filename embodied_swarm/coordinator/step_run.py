"""One step from its start to its end: runs its director, and judges time and progress."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from embodied_swarm.behaviors.control import Task
from embodied_swarm.behaviors.direction import Planner, Step, Team
from embodied_swarm.coordinator.roster import Roster
from embodied_swarm.protocol.messages import Status, StepRecord
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import show

PATIENCE = 60.0
"""Seconds without progress after which a step fails."""
_PROGRESS = 0.05
"""Metres by which the work left must fall to count."""
_SHUNTING = 0.8
"""The share of the time in which robots give way that does not count against the step."""
_GRACE = 15.0
"""Seconds for which a step that is otherwise done waits for a robot that it has lost."""
_HOPELESS = 3.0
"""Seconds for which a robot must say that it is stuck."""
_NAMED = 4
"""Robots that one message names."""


@dataclass(slots=True)
class Assignment:
    task: Task | None = None
    serial: int = 0


class StepRun:
    def __init__(self, step: Step, index: int, scene: Scene, planner: Planner, now: float) -> None:
        self.step, self.index, self.start = step, index, now
        self.director = step.director(scene, planner)
        self.assignments = {name: Assignment() for name in scene.robots}
        self._members = dict.fromkeys(step.members(scene))
        self._least, self._progressed = math.inf, 0.0
        self._stuck_since: dict[str, float] = {}
        self._alive = 0
        self._lows: dict[int, float] = {}
        self._worked = 0.0
        """Seconds for which it has run, without pauses."""

    def advance(self, now: float, dt: float, roster: Roster, shunting: bool) -> StepRecord | None:
        """One tick of `dt` seconds of work. Returns the step's record if it has ended."""
        self._worked += dt
        if shunting:
            self._progressed += dt * _SHUNTING
        members = {
            name: self._current(roster.alive[name])
            for name in self._members
            if name in roster.alive
        }
        lost = [name for name in self._members if name not in members]
        if len(members) != self._alive:
            # Another team has other work left. One that only comes and goes gains no time.
            self._lows[self._alive], self._alive = self._least, len(members)
            self._least = self._lows.get(self._alive, math.inf)
            if self._alive not in self._lows:
                self._progressed = self._worked
        tasks: Mapping[str, Task] = {}
        if members:
            others = {name: each for name, each in roster.alive.items() if name not in members}
            direction = self.director.step(Team(now, members, others))
            tasks = direction.tasks
            if direction.failure:
                return self._end(False, direction.failure, now)
            if direction.done and not any(roster.lost_for[name] < _GRACE for name in lost):
                return self._end(True, f"done without {', '.join(lost)}" if lost else "", now)
            self._watch(None if direction.done else direction.remaining)
        for name, assignment in self.assignments.items():
            task = tasks.get(name)
            if task is not assignment.task and task != assignment.task:
                assignment.task, assignment.serial = task, assignment.serial + 1
        if cause := self._failure(members):
            culprits = [*(f"{name} is lost" for name in lost[:2]), *_culprits(members, bool(lost))]
            more = f"; and {len(culprits) - _NAMED} more" if len(culprits) > _NAMED else ""
            return self._end(False, f"{cause}: {'; '.join(culprits[:_NAMED])}{more}", now)
        return None

    def _current(self, status: Status) -> Status:
        """`status` without what it says of an earlier task or step."""
        if status.step != self.index:
            return replace(status, state="moving", report=None)
        if (
            status.state in ("done", "stuck")
            and status.serial != self.assignments[status.name].serial
        ):
            return replace(status, state="moving")
        return status

    def _watch(self, remaining: float | None) -> None:
        if remaining is None:
            self._least, self._progressed = math.inf, self._worked
        elif remaining < self._least - _PROGRESS and not self._just_begun():
            self._least, self._progressed = remaining, self._worked

    def _just_begun(self) -> bool:
        """Until robots have answered their tasks, the work left looks like none."""
        return self._least == math.inf and self._worked - self._progressed < 2.0

    def _failure(self, members: Mapping[str, Status]) -> str:
        self._stuck_since = {
            name: self._stuck_since.get(name, self._worked)
            for name, status in members.items()
            if status.state == "stuck"
        }
        if any(self._worked - since > _HOPELESS for since in self._stuck_since.values()):
            return "it cannot be done"
        if self.step.timeout is not None and self._worked > self.step.timeout:
            return f"timed out after {self.step.timeout:g} s"
        if self._worked - self._progressed > PATIENCE:
            return f"no progress for {PATIENCE:g} s"
        return ""

    def _end(self, ok: bool, reason: str, now: float) -> StepRecord:
        return StepRecord(self.step.kind, ok, reason, self.start, now)


def _culprits(members: Mapping[str, Status], explained: bool) -> list[str]:
    """Which robots have not finished, and why: the worst first.

    If the failure is `explained` already, those that only wait are left out.
    """
    for states in (("stuck",), ("fault", "moving", "yielding", "waiting")):
        if found := [each for each in members.values() if each.state in states]:
            found.sort(key=lambda each: (not each.reason, -each.remaining))
            return [_describe(each) for each in found]
    return [] if explained else [_describe(each) for each in members.values()]


def _describe(status: Status) -> str:
    if not status.reason and abs(status.velocity) > 0.05:
        return f"{status.name} is still on its way, at {show(status.position)}"
    why = status.reason or {"yielding": "it is giving way", "moving": "it gets no nearer"}.get(
        status.state, "it is waiting for the others"
    )
    return f"{status.name} is stuck at {show(status.position)} because {why}"
