"""A job: one step, with an id, a status and a reason."""

from __future__ import annotations

from dataclasses import dataclass

from embodied_swarm.behavior_api.direction import Engagement, Step
from embodied_swarm.coordinator.step_run import StepRun
from embodied_swarm.protocol.messages import (
    JobReport,
    JobStatus,
    KeptJob,
    KeptPart,
    Payload,
    StepRecord,
)
from embodied_swarm.protocol.specs import Scene, Supplier


@dataclass(eq=False)
class Part:
    """A step that has a director. A job has one, or several if it is a `parallel`."""

    step: Step
    claims: tuple[str, ...]
    run: StepRun | None = None
    memory: Payload | None = None
    """What its director had done, while it has no run."""
    memory_of: int = -1
    """The number of the run that began last."""
    outcome: StepRecord | None = None
    _unfinished: str = ""

    @property
    def engagement(self) -> Engagement:
        return "bound" if self.step.binding else "alone" if self.step.independent else "together"

    @property
    def unfinished(self) -> str:
        """What an operator must know if it ends now."""
        return self.run.director.unfinished() if self.run else self._unfinished

    def suspend(self) -> None:
        """Its next run begins anew from where the robots are, with what this one has done."""
        self.memory, self._unfinished, self.run = self.keep().memory, self.unfinished, None

    def keep(self) -> KeptPart:
        memory = self.run.director.memory() if self.run else self.memory
        return KeptPart(memory, self.memory_of, self.outcome)


class Job:
    def __init__(self, name: str, step: Step, scene: Scene, text: str = "") -> None:
        """`text` is the step as YAML, for a job that was submitted."""
        self.id, self.step, self.text, self.robots = name, step, text, step.claims(scene)
        self.parts = [Part(each, each.claims(scene)) for each in step.parts().values()]
        suppliers = [each.step for each in self.parts if text and isinstance(each.step, Supplier)]
        self.supplies = [each.supply(scene) for each in suppliers]
        self.status: JobStatus = "queued"
        self.reason = ""
        self.start: float | None = None
        self.end: float | None = None

    @property
    def open_parts(self) -> list[Part]:
        return [part for part in self.parts if part.outcome is None]

    def conclude(self) -> tuple[JobStatus, str]:
        """Its status and its reason, once all its parts have ended."""
        outcomes = sorted(filter(None, (p.outcome for p in self.parts)), key=lambda each: each.ok)
        reasons = [
            f"{each.kind}: {each.reason}" if len(outcomes) > 1 else each.reason
            for each in outcomes
            if each.reason
        ]
        return "done" if outcomes[0].ok else "failed", "; ".join(reasons)

    def report(self) -> JobReport:
        commanded = tuple(n for part in self.parts if part.step.takes_commands for n in part.claims)
        return JobReport(
            self.id, self.step.kind, self.robots, self.status, self.reason, self.start, self.end,
            commanded,
        )  # fmt: skip

    def keep(self) -> KeptJob:
        parts = () if self.start is None else tuple(part.keep() for part in self.parts)
        return KeptJob(self.id, self.text, self.start, parts)

    def recall(self, kept: KeptJob) -> None:
        self.start = kept.start
        for part, each in zip(self.parts, kept.parts, strict=False):
            part.memory, part.memory_of, part.outcome = each
