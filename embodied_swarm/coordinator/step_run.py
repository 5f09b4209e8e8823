"""One step from its start to its end: runs its director, and judges time and progress."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from embodied_swarm.behavior_api.control import Task
from embodied_swarm.behavior_api.direction import Engagement, Planner, Step, Team
from embodied_swarm.coordinator.roster import Roster
from embodied_swarm.motion.margins import Margins
from embodied_swarm.motion.progress import ProgressChecker
from embodied_swarm.protocol.messages import ORDER_TIMEOUT, Status, StepRecord
from embodied_swarm.protocol.specs import Scene, stopping_distance
from embodied_swarm.settings import show

PATIENCE = 60.0
"""Seconds without progress after which a step fails."""
_RETRY = 30.0
"""Seconds without progress after which the routes that were found blocked are tried again."""
_ANSWER = 2.0
"""Seconds in which robots answer a new task, or a change of the layer, with the work left."""
_SETBACK = 6.0
"""Body lengths of work that a change of the layer must add to restart the watch on progress, and
that must be done to earn another retry. Giving way, or creeping up to an obstacle, is less."""
_MOST_SETBACKS = 50
"""Times that a change of the layer may add work. A layer that flickers must not put off failure."""
_GIVING_WAY = 0.2
"""The share of the time in which robots give way that counts against the step."""
_FOR_PEOPLE = 0.02
"""The same, while they give way to people: a step waits for those for most of an hour."""
_GRACE = 15.0
"""Seconds for which a step that is otherwise done waits for a robot that it has lost."""
_HOPELESS = 3.0
"""Seconds for which a robot must say that it is stuck."""
_NAMED = 4
"""Robots that one message names."""


@dataclass(slots=True)
class Assignment:
    step: int
    """The number of the run that it is from."""
    task: Task | None = None
    serial: int = 0
    autonomy: float = 0.0


@dataclass(slots=True)
class Company:
    """What other jobs, and traffic, are doing at one tick."""

    has_lent: bool
    """Whether another job has borrowed one of this step's robots."""
    engaged: Mapping[str, Engagement]
    driving: Collection[str]
    """The robots that are driving for other jobs."""
    giving_way: bool


class StepRun:
    def __init__(self, step: Step, index: int, scene: Scene, planner: Planner, now: float) -> None:
        self.step, self.index, self.start = step, index, now
        self.director = step.director(scene, planner)
        self.members = dict.fromkeys(step.members(scene))
        self.assignments = {name: Assignment(index) for name in self.members}
        self.borrows: frozenset[str] = frozenset()
        margins = Margins.of(scene)
        self._progress = ProgressChecker(margins.starting_tolerance, PATIENCE)
        self._body = margins.body
        self._setback, self._setbacks = _SETBACK * margins.body, 0
        self._slow = margins.stopped_speed
        self._stuck_since: dict[str, float] = {}
        self._alive = 0
        self._lows: dict[int, float] = {}
        """The least work that was left, for each size that the team has had."""
        self._worked = self._counted = 0.0
        """Seconds for which it has run, without pauses; and those that count against it."""
        self._unheard = 0.0
        """Seconds for which members have gone on alone, or been lent. The timeout omits them."""
        self._watched_from, self._layer_changed = 0.0, -math.inf
        self._retried_at, self._unblocked = math.inf, 0.0
        """The work left at the last retry, and when no member was last blocked."""
        self._last: tuple[float, Mapping[str, Status]] = (now, {})
        """When it last ran, and its members' statuses then."""
        self.wants_retry = False
        """Whether what lasers have found should be forgotten now, to try its routes again."""

    def advance(
        self, now: float, dt: float, scene: Scene, roster: Roster, company: Company
    ) -> StepRecord | None:
        """One tick of `dt` seconds of work. Returns the step's record if it has ended."""
        self._worked += dt
        if not roster.alone.isdisjoint(self.members):
            # Tasks stay as they are, and nothing is judged, until all have told what they did.
            self._last, self._unheard = (now, {}), self._unheard + dt
            return None
        if scene is not self.director.scene:
            self.director.scene, self._layer_changed = scene, self._worked
            self.director.layer_changed()
        members = {
            name: self._current(roster.alive[name]) for name in self.members if name in roster.alive
        }
        self._last = (now, members)
        for_people = any(each.gives_way for each in members.values())
        share = _FOR_PEOPLE if for_people else _GIVING_WAY if company.giving_way else 1.0
        self._counted += dt * share
        lost = [name for name in self.members if name not in members]
        if len(members) != self._alive:
            # Another team has other work left. One that only comes and goes gains no time.
            self._lows[self._alive], self._alive = self._progress.least, len(members)
            if self._alive in self._lows:
                self._progress.least = self._lows[self._alive]
            else:
                self._restart_watch()
        tasks: Mapping[str, Task] = {}
        remaining: float | None = math.inf
        if members:
            others = {
                name: each
                for name, each in roster.alive.items()
                if name not in members and name not in company.driving
            }
            direction = self.director.step(
                Team(now, members, others, self._worked, company.engaged)
            )
            tasks, self.borrows = direction.tasks, direction.borrows
            if direction.failure:
                return self._end(False, direction.failure, now)
            if direction.done and not any(roster.lost_for[name] < _GRACE for name in lost):
                return self._end(True, f"done without {', '.join(lost)}" if lost else "", now)
            remaining = None if direction.done else direction.remaining
        if company.has_lent:
            remaining, self._unheard = None, self._unheard + dt
        self._watch(remaining)
        self._consider_retry(remaining, any(each.blocked for each in members.values()))
        self._assign(tasks)
        if cause := self._failure(members):
            culprits = [
                *(f"{name} is lost" for name in lost[:2]),
                *_culprits(members, bool(lost), self._slow),
            ]
            more = f"; and {len(culprits) - _NAMED} more" if len(culprits) > _NAMED else ""
            return self._end(False, f"{cause}: {'; '.join(culprits[:_NAMED])}{more}", now)
        return None

    def was_rearranged(self, now: float, dt: float, roster: Roster) -> bool:
        """Whether, in a pause that has just ended, a member went farther than braking explains."""
        (then, members), scene = self._last, self.director.scene
        if now - then < dt + ORDER_TIMEOUT:
            return False
        for name in members.keys() & roster.alive.keys():
            before, braking = members[name], scene.robots[name].max_accel
            braked = stopping_distance(abs(before.velocity), braking, ORDER_TIMEOUT / 2)
            if abs(roster.alive[name].position - before.position) > braked + self._body:
                return True
        return False

    def _assign(self, tasks: Mapping[str, Task]) -> None:
        for name in [name for name in tasks if name not in self.assignments]:
            self.assignments[name] = Assignment(self.index)
        for name, assignment in self.assignments.items():
            task = tasks.get(name)
            if task is not assignment.task and task != assignment.task:
                assignment.task, assignment.serial = task, assignment.serial + 1
                assignment.autonomy = self.step.autonomy if task else 0.0

    def _current(self, status: Status) -> Status:
        """`status` without what it says of an earlier task or step."""
        if status.step != self.index:
            return replace(status, state="moving", report=None, blocked="")
        if (
            status.state in ("done", "stuck")
            and status.serial != self.assignments[status.name].serial
        ):
            return replace(status, state="moving")
        return status

    def _watch(self, remaining: float | None) -> None:
        progress = self._progress
        if remaining is None:
            self._restart_watch()
            return
        rerouted = self._worked - self._layer_changed < 2 * _ANSWER
        if rerouted and progress.least + self._setback < remaining < math.inf:
            self._setbacks += 1
            if self._setbacks <= _MOST_SETBACKS:
                self._restart_watch()
        # Until robots have answered their tasks, the work left looks like none.
        answered = self._worked - self._watched_from >= _ANSWER
        progress.update(self._counted, remaining if answered else math.inf)

    def _restart_watch(self) -> None:
        self._progress.reset()
        self._watched_from = self._worked

    def _consider_retry(self, remaining: float | None, blocked: bool) -> None:
        """A step gets another retry only once it has come farther than at its last one."""
        progress = self._progress
        if not blocked or self.wants_retry:
            self._unblocked = self._worked
        if remaining is None:
            self.wants_retry = self._worked - self._unblocked > _RETRY
            return
        farther = progress.least < self._retried_at - self._setback
        self.wants_retry = progress.idle > _RETRY and farther
        if self.wants_retry:
            self._retried_at = progress.least

    def _failure(self, members: Mapping[str, Status]) -> str:
        self._stuck_since = {
            name: self._stuck_since.get(name, self._worked)
            for name, status in members.items()
            if status.state == "stuck"
        }
        if any(self._worked - since > _HOPELESS for since in self._stuck_since.values()):
            return "it cannot be done"
        if self.step.timeout is not None and self._worked - self._unheard > self.step.timeout:
            return f"timed out after {self.step.timeout:g} s"
        if self._progress.stalled:
            return f"no progress for {PATIENCE:g} s"
        return ""

    def _end(self, ok: bool, reason: str, now: float) -> StepRecord:
        return StepRecord(self.step.kind, ok, reason, self.start, now)


def _culprits(members: Mapping[str, Status], explained: bool, slow: float) -> list[str]:
    """Which robots have not finished, and why: the worst first.

    If the failure is `explained` already, those that only wait are left out.
    """
    for states in (("stuck",), ("fault", "moving", "yielding", "waiting")):
        if found := [each for each in members.values() if each.state in states]:
            found.sort(key=lambda each: (not each.blocked, not each.reason, -each.remaining))
            return [_describe(each, slow) for each in found]
    return [] if explained else [_describe(each, slow) for each in members.values()]


def _describe(status: Status, slow: float) -> str:
    if not (status.blocked or status.reason) and abs(status.velocity) > slow:
        return f"{status.name} is still on its way, at {show(status.position)}"
    why = (
        status.blocked
        or status.reason
        or {"yielding": "it is held up in traffic", "moving": "it gets no nearer"}.get(
            status.state, "it is waiting for the others"
        )
    )
    return f"{status.name} is stuck at {show(status.position)} because {why}"
