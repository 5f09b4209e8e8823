"""The team's jobs: the mission's steps in sequence, and those that are submitted. What they have
come to, and the checkpoint from which another coordinator can go on."""

from __future__ import annotations

import re
from itertools import count
from typing import Any

from embodied_swarm.behavior_api.direction import Planner, Step
from embodied_swarm.coordinator.job import Job, Part
from embodied_swarm.coordinator.job_queue import JobQueue
from embodied_swarm.coordinator.job_runner import JobRunner
from embodied_swarm.coordinator.roster import Roster
from embodied_swarm.mission.document import Node, parse
from embodied_swarm.mission.job_text import SOURCE, read_job, require_libraries
from embodied_swarm.mission.loading import Mission
from embodied_swarm.protocol.drawing import Drawing, merged
from embodied_swarm.protocol.messages import (
    Checkpoint,
    JobReport,
    JobStatus,
    Meeting,
    Pause,
    StepRecord,
)
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.settings import Invalid

_FAILED = -1
_ID = re.compile(r"(?!(step|goal)\d+$)[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")
"""The ids that a client may choose. The mission's steps and its preempting goals have the rest."""
_MOST_MEETINGS = 500
"""Meetings that are kept once a submitted job adds some, since such jobs may come for ever."""


class MissionProgress:
    """A preempting goal is a step for the whole team that is not in the file, such as a click in
    rviz. It comes first. Neither its outcome nor a submitted job's changes the mission's."""

    def __init__(self, mission: Mission, roster: Roster, planner: Planner) -> None:
        self._mission, self._roster = mission, roster
        self.queue = JobQueue()
        self.runner = JobRunner(self.queue, roster, planner)
        self._numbers, self._goals = count(1), count(1)
        self.halted: list[str] = []
        """The robots whose work was cut short. The coordinator stops them, and clears this."""
        self.takes_jobs = not mission.steps
        """Whether it runs on with nothing to do."""
        self.rewind()

    def rewind(self) -> None:
        self.time = 0.0
        """Seconds since the mission began."""
        self.records: tuple[StepRecord, ...] = ()
        self._finished = 0
        self._step: Job | None = None
        """The job of the file's next step, once it is queued."""
        self._preempting: Job | None = None
        self._meetings: tuple[Meeting, ...] | None = None
        self._results: dict[str, Any] = {}
        self._drawing = Drawing()

    @property
    def has_failed(self) -> bool:
        return self._finished == _FAILED and not self.queue

    @property
    def is_done(self) -> bool:
        return self._finished >= len(self._mission.steps) and not (self.queue or self.takes_jobs)

    @property
    def current(self) -> Job | None:
        """The job that will add the next of the `records`."""
        return self._preempting or self._step

    @property
    def binding(self) -> Step | None:
        """A step that is running, or is about to, and that its robots cannot leave."""
        steps = [part.step for job in self.queue.running.values() for part in job.open_parts]
        if self._has_step_to_queue:
            steps += self._mission.steps[self._finished].parts().values()
        return next((step for step in steps if step.binding), None)

    @property
    def meetings(self) -> tuple[Meeting, ...] | None:
        every = [self._meetings, *(run.director.meetings for run in self.runner.runs)]
        if all(each is None for each in every):
            return None
        return tuple(sorted((m for each in every for m in each or ()), key=lambda m: m.time))

    @property
    def results(self) -> dict[str, Any]:
        every = [self._results, *(run.director.results() for run in self.runner.runs)]
        return {key: value for each in every for key, value in each.items()}

    @property
    def details(self) -> dict[str, Any]:
        """Where two jobs have the same key, that of the one that began first."""
        every = [run.director.details() for run in self.runner.runs[::-1]]
        return {key: value for each in every for key, value in each.items()}

    @property
    def drawing(self) -> Drawing:
        runs = self.runner.runs
        return merged([run.director.drawing() for run in runs]) if runs else self._drawing

    def job_of(self, robot: str) -> Job | None:
        """The job that has the robot, or else the first that will."""
        jobs = self.queue.unfinished
        if self._has_step_to_queue:
            jobs.append(self._next_step())
        return next((j for j in jobs if any(robot in part.claims for part in j.open_parts)), None)

    def submit(self, node: Node, name: str = "") -> JobReport:
        """Queues a step, unless it has come before under this id. Raises `Invalid` or
        `MissionError` to refuse it."""
        if name and not _ID.fullmatch(name):
            raise Invalid(
                "an id has up to 64 letters, digits, dots, dashes and underscores, "
                "and is not like step1 or goal1"
            )
        text, queue, scene = node.flow(), self.queue, self._mission.scene
        name = name or next(n for n in map(str, self._numbers) if queue.report(n) is None)
        if not queue.is_repeat(name, text):
            queue.require_room(text)
            step = read_job(node, scene)
            require_libraries(step)
            queue.add(Job(name, step, scene, text))
        report = queue.report(name)
        assert report is not None
        return report

    def cancel(self, job: Job) -> None:
        reason = "; ".join(filter(None, ["it was cancelled", *(p.unfinished for p in job.parts)]))
        for part in job.open_parts:
            self.halted += part.claims if part.run else ()
            self._absorb(job, part)
        self._end(job, "cancelled", reason)

    def interrupt(self, preempting: Step) -> None:
        if self._preempting is not None:
            self.queue.end(self._preempting, "cancelled", "another goal has come", self.time)
        self._preempting = Job(f"goal{next(self._goals)}", preempting, self._mission.scene)
        self.queue.interrupt_for(self._preempting)

    def advance(self, dt: float, scene: Scene, giving_way: bool) -> None:
        if self._has_step_to_queue:
            self._step = self._next_step()
            self.queue.add(self._step)
            if not self._finished:
                self.queue.put_first(self._step)  # The mission was there before any client.
        self.queue.start_due(self.time)
        for job, part, record in self.runner.advance(self.time, dt, scene, giving_way):
            self._absorb(job, part)
            part.outcome = record
            self.halted += () if record.ok else part.claims
            self.queue.release(part)
            if not job.open_parts:
                self._end(job, *job.conclude())
        self.runner.assign()

    def save(self, started: bool, paused: Pause) -> Checkpoint:
        return Checkpoint(
            0, self.time, started, paused, self.records, self._finished, self._meetings,
            self.queue.keep(), tuple(sorted(self._roster.disoriented)), self.queue.last_ended,
        )  # fmt: skip

    def restore(self, checkpoint: Checkpoint) -> None:
        """The checkpoint's jobs come before any that were submitted meanwhile."""
        queue, scene, jobs = self.queue, self._mission.scene, []
        self.time, self.records = checkpoint.time, checkpoint.steps
        self._finished, self._meetings = checkpoint.finished, checkpoint.meetings
        for report in checkpoint.ended:
            if again := queue.find(report.id):
                queue.drop(again)
            queue.remember(report)
        for kept in checkpoint.jobs:
            if kept.text:
                job = Job(kept.id, read_job(parse(kept.text, SOURCE), scene), scene, kept.text)
            elif kept.id.startswith("step"):
                job = self._step = self._next_step()
            else:
                continue  # Nobody expects a click to outlive the coordinator.
            if again := queue.find(kept.id):
                queue.drop(again)
            job.recall(kept)
            queue.add(job)
            jobs.append(job)
            self.runner.count = max([self.runner.count, *(part.run for part in kept.parts)])
        queue.put_first(*jobs)

    @property
    def _has_step_to_queue(self) -> bool:
        return self._step is None and 0 <= self._finished < len(self._mission.steps)

    def _next_step(self) -> Job:
        mission = self._mission
        return Job(f"step{self._finished + 1}", mission.steps[self._finished], mission.scene)

    def _absorb(self, job: Job, part: Part) -> None:
        """Keeps what a part that ends has to show."""
        if part.run is None:
            return
        director, part.run = part.run.director, None
        if director.meetings is not None:
            meetings = (*(self._meetings or ()), *director.meetings)
            self._meetings = meetings[-_MOST_MEETINGS:] if job.text else meetings
        self._results, self._drawing = self._results | director.results(), director.drawing()

    def _end(self, job: Job, status: JobStatus, reason: str) -> None:
        self.queue.end(job, status, reason, self.time)
        if job.text:
            return
        start = self.records[-1].end if self.records else 0.0
        self.records += (StepRecord(job.step.kind, status == "done", reason, start, self.time),)
        if job is self._step:
            self._step, self._finished = None, self._finished + 1 if status == "done" else _FAILED
        else:
            self._preempting = None
