"""Which jobs run, which wait for their robots, and how the last ones ended."""

from __future__ import annotations

from collections import OrderedDict

from embodied_swarm.coordinator.job import Job, Part
from embodied_swarm.protocol.messages import JobReport, JobStatus, KeptJob
from embodied_swarm.settings import Invalid

MOST_JOBS = 1000
"""Jobs that may be queued or running."""
MOST_TEXT = 100_000
"""Characters in all of those, since the robots keep them for a coordinator that restarts."""
REMEMBERED = 2000
"""Jobs that are remembered after they have ended."""
_LISTED = 30
"""Those of them that the team's state and the checkpoint list."""


class JobQueue:
    """Each robot does its jobs in the order in which they came. So a job does not take a robot that
    an earlier one is waiting for, and a job for many robots is not put off for ever."""

    def __init__(self) -> None:
        self.queued: dict[str, Job] = {}
        self.running: dict[str, Job] = {}
        self.holders: dict[str, Part] = {}
        """The part that has each robot."""
        self.last_ended: tuple[JobReport, ...] = ()
        self._ended: OrderedDict[str, tuple[JobReport, int]] = OrderedDict()
        """With the hash of each one's text."""
        self._text = 0
        self._has_changed = False
        self._kept: tuple[KeptJob, ...] | None = None
        """Of the queued jobs, until they change."""

    def __bool__(self) -> bool:
        return bool(self.queued or self.running)

    @property
    def unfinished(self) -> list[Job]:
        """Those that run, and then those that are queued."""
        return [*self.running.values(), *self.queued.values()]

    def find(self, name: str) -> Job | None:
        """The unfinished job with this id."""
        return self.running.get(name) or self.queued.get(name)

    def report(self, name: str) -> JobReport | None:
        if job := self.find(name):
            return job.report()
        return self._ended[name][0] if name in self._ended else None

    def reports(self) -> tuple[JobReport, ...]:
        return (*self.last_ended, *(job.report() for job in self.unfinished))

    def history(self) -> tuple[JobReport, ...]:
        """All that are remembered."""
        ended = (report for report, _ in self._ended.values())
        return (*ended, *(job.report() for job in self.unfinished))

    def is_repeat(self, name: str, text: str) -> bool:
        """Whether this job has come before. Raises `Invalid` if another has its id."""
        job = self.find(name)
        if job is None and name not in self._ended:
            return False
        if (hash(job.text) if job else self._ended[name][1]) not in (hash(text), 0):
            raise Invalid(f"another job has the id '{name}'")
        return True

    def require_room(self, text: str) -> None:
        if len(self.queued) + len(self.running) >= MOST_JOBS:
            raise Invalid(f"the queue is full: {MOST_JOBS:,} jobs are queued or running")
        if self._text + len(text) > MOST_TEXT:
            raise Invalid(f"the queue is full: its jobs would be over {MOST_TEXT:,} characters")

    def add(self, job: Job) -> None:
        self._ended.pop(job.id, None)
        self.queued[job.id], self._text = job, self._text + len(job.text)
        self._note_change()

    def put_first(self, *jobs: Job) -> None:
        self.queued = {job.id: job for job in jobs} | self.queued
        self._note_change()

    def interrupt_for(self, first: Job) -> None:
        """The running jobs give up their robots, and go on after `first`."""
        interrupted = list(self.running.values())
        for job in interrupted:
            job.status = "queued"
            for part in job.open_parts:
                part.suspend()
        self.running, self.holders = {}, {}
        self.put_first(first, *interrupted)

    def start_due(self, now: float) -> None:
        """Starts the queued jobs whose robots are all free."""
        if not self._has_changed:
            return
        taken = {
            name: job.id
            for job in self.running.values()
            for part in job.open_parts
            for name in part.claims
        }
        for job in list(self.queued.values()):
            robots = [name for part in job.open_parts for name in part.claims]
            if busy := next((name for name in robots if name in taken), None):
                job.reason = f"it waits for {busy}, which job {taken[busy]} needs first"
            else:
                self.running[job.id], self._kept = self.queued.pop(job.id), None
                job.status, job.reason = "running", ""
                job.start = now if job.start is None else job.start
                self.holders |= {name: part for part in job.open_parts for name in part.claims}
            taken |= dict.fromkeys(robots, job.id)
        self._has_changed = False

    def claim(self, part: Part, names: tuple[str, ...]) -> None:
        """Adds robots to a part that runs."""
        part.claims = tuple(dict.fromkeys((*part.claims, *names)))
        self.holders |= dict.fromkeys(names, part)

    def release(self, part: Part) -> None:
        for name in part.claims:
            if self.holders.get(name) is part:
                del self.holders[name]
        self._has_changed = True

    def drop(self, job: Job) -> None:
        for part in job.parts:
            self.release(part)
        if self.running.pop(job.id, None) is None:
            del self.queued[job.id]
            self._note_change()
        self._text -= len(job.text)

    def end(self, job: Job, status: JobStatus, reason: str, now: float) -> None:
        self.drop(job)
        job.status, job.reason, job.end = status, reason, now
        self.remember(job.report(), hash(job.text))

    def remember(self, report: JobReport, text_hash: int = 0) -> None:
        """Without `text_hash`, any job that comes with this id is taken to be the same."""
        self._ended[report.id] = (report, text_hash)
        if len(self._ended) > REMEMBERED:
            self._ended.popitem(last=False)
        self.last_ended = (*self.last_ended, report)[-_LISTED:]

    def keep(self) -> tuple[KeptJob, ...]:
        if self._kept is None:
            self._kept = tuple(job.keep() for job in self.queued.values())
        return (*(job.keep() for job in self.running.values()), *self._kept)

    def _note_change(self) -> None:
        self._has_changed, self._kept = True, None
