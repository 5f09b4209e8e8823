"""The energy that each of a mission's steps used, beside the least that it could have used."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from embodied_swarm.behavior_api.direction import LeastEnergy, Step
from embodied_swarm.geometry import Floats, Points
from embodied_swarm.mission.loading import Mission
from embodied_swarm.protocol.messages import JobReport, Meeting, TeamState


@dataclass(frozen=True)
class StepEnergy:
    step: int
    """Counts the mission's steps from 1. The parts of a `parallel` share a number."""
    kind: str
    energy: float
    least: float
    planned: float | None = None
    plan: str = ""
    """These three are as in `LeastEnergy`."""

    def describe(self) -> str:
        label, base = "least possible", self.least
        if self.planned is not None:
            label, base = self.plan, self.planned
        text = f"{self.kind} used {self.energy:.1f}; {label} {base:.1f}"
        if round(base, 1):
            text += f" ({self.energy / base - 1:+.0%})"
        return text if self.planned is None else f"{text}; lower bound {self.least:.1f}"


class Snapshot(NamedTuple):
    """Each robot's true position, and the energy that it has used so far."""

    position: Points
    energy: Floats


class EnergyLedger:
    """During the run it only notes where the steps begin and end, so that no tick waits for it."""

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self._ended: list[tuple[JobReport, Snapshot, Snapshot]] = []
        self._start: Snapshot | None = None
        self._is_queued = False

    def begin(self, now: Snapshot) -> None:
        self._start = now

    def note(self, state: TeamState, now: Snapshot) -> None:
        if self._start is None or self._is_queued:
            self._start = now
        jobs = {job.id: job for job in state.jobs}
        while (job := jobs.get(f"step{len(self._ended) + 1}")) and job.has_ended:
            self._ended.append((job, self._start, now))
            self._start = now
        self._is_queued = job is not None and job.status == "queued"

    def entries(self, meetings: Sequence[Meeting]) -> Iterator[StepEnergy]:
        """For the steps that were done as they are written, and that know their least energy."""
        scene = self._mission.scene
        steps = zip(self._mission.steps, self._ended, strict=False)
        for number, (step, (job, start, end)) in enumerate(steps, 1):
            # A step that is done has a reason only if it was done without some of its robots.
            if job.status != "done" or job.reason or job.start is None or job.end is None:
                continue
            places = dict(zip(scene.robots, start.position.tolist(), strict=True))
            used = dict(zip(scene.robots, (end.energy - start.energy).tolist(), strict=True))
            own = [each for each in meetings if job.start <= each.time <= job.end]
            was_asked = any(
                event.request is not None and job.start <= event.at <= job.end
                for event in self._mission.events
            )
            for part in step.parts().values():
                if was_asked and part.requests is not None:
                    continue
                members = {name: places[name] for name in part.members(scene)}
                if least := self._least(part, members, own):
                    energy = sum(used[name] for name in members)
                    plan = "" if least.planned is None else least.plan
                    yield StepEnergy(number, part.kind, energy, least.bound, least.planned, plan)

    def _least(
        self, step: Step, places: dict[str, complex], meetings: Sequence[Meeting]
    ) -> LeastEnergy | None:
        try:
            found = step.least_energy(self._mission.scene, places, meetings)
            return None if found is None else LeastEnergy(*found)
        except Exception:
            # A fault in one figure, perhaps another package's, must not cost a run its outputs.
            logging.getLogger("embodied_swarm").exception(f"{step.kind} gave no least energy")
            return None
