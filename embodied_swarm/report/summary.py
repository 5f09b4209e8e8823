"""`summary.json`, and the few lines that the terminal shows of it."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from embodied_swarm.protocol.messages import JobReport, Meeting, StepRecord, TeamState
from embodied_swarm.protocol.specs import Scene
from embodied_swarm.protocol.wire import from_plain, to_plain
from embodied_swarm.report.energy import StepEnergy
from embodied_swarm.sim.referee import AT_REST, Contact, Referee

VERSION = 1
_LISTED_STEPS = 6
"""Steps whose energy the terminal shows."""


@dataclass(frozen=True)
class RobotTotals:
    distance: float
    energy: float
    radius: float


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The outcome of a run. `docs/reference/outputs.md` describes each field."""

    ok: bool
    reason: str
    time: float
    energy: float
    contacts: int
    robots: dict[str, RobotTotals]
    steps: tuple[StepRecord, ...]
    seed: int
    lost: tuple[str, ...] = ()
    closest_approach: float | None = None
    first_contacts: tuple[Contact, ...] = ()
    meetings: tuple[Meeting, ...] | None = None
    results: dict[str, Any] = field(default_factory=dict)
    moving_contacts: int | None = None
    """None in a summary of the first release, which recorded no speeds."""
    jobs: tuple[JobReport, ...] = ()
    step_energy: tuple[StepEnergy, ...] = ()

    def save(self, path: Path) -> None:
        plain = {"version": VERSION, **to_plain(self)}
        for key in ("meetings", "moving_contacts"):
            if plain[key] is None:
                del plain[key]
        for contact in plain["first_contacts"]:
            if contact["speed"] is None:
                del contact["speed"]
        path.write_text(json.dumps(plain, indent=2) + "\n", encoding="utf-8")

    @classmethod
    def load(cls, path: Path | str) -> Summary:
        plain = json.loads(Path(path).read_text(encoding="utf-8"))
        if plain.get("version") != VERSION:
            raise ValueError(f"{path} has version {plain.get('version')}, not {VERSION}")
        return from_plain(cls, plain)

    def lines(self) -> list[str]:
        verdict = f"Done in {self.time:.1f} s" if self.ok else f"Failed after {self.time:.1f} s"
        if self.contacts:
            told = describe_contacts(self.contacts, self.moving_contacts, self.first_contacts)
            verdict = f"{told}. {verdict}"
        distance = sum(robot.distance for robot in self.robots.values())
        lines = [
            verdict + (f": {self.reason}" if self.reason else "."),
            f"  energy    {self.energy:.1f}, over {distance:.1f} m",
            *(f"    step {e.step:<2} {e.describe()}" for e in self.step_energy[:_LISTED_STEPS]),
        ]
        if len(self.step_energy) > _LISTED_STEPS:
            lines.append(f"    and {len(self.step_energy) - _LISTED_STEPS} more in summary.json")
        lines.append(f"  contacts  {self.contacts}")
        for contact in self.first_contacts[:1]:
            lines[-1] += (
                f", the first of {contact.robot} with {contact.other} at {contact.time:.1f} s"
            )
        if not self.contacts and self.closest_approach is not None:
            lines[-1] += f" (closest approach {self.closest_approach:.2f} m)"
        if self.meetings:
            workers = [meeting.worker for meeting in self.meetings]
            listed = f": {', '.join(workers)}" if len(workers) <= 12 else ""
            lines.append(f"  meetings  {len(workers)}{listed}")
        if self.lost:
            lines.append(f"  lost      {', '.join(self.lost)}")
        return lines


def describe_contacts(count: int, moving: int | None, first: Sequence[Contact]) -> str:
    """What every output leads with. It names the first contact in motion, or else the first."""
    text = "CONTACT" if count == 1 else f"{count} CONTACTS"
    if moving is not None and count == 1:
        text += " while moving" if moving else " at rest"
    elif moving is not None:
        text += f", {moving} while moving" if moving else ", all at rest"
    in_motion = [each for each in first if (each.speed or 0.0) > AT_REST]
    for contact in (in_motion or first)[:1]:
        text += f": {contact.robot} with {contact.other} at {contact.time:.1f} s"
        if contact.speed is not None:
            text += f", at {contact.speed:.2f} m/s"
    return text


def summarise(
    scene: Scene, referee: Referee, state: TeamState | None, time: float, seed: int, cut_short: str
) -> Summary:
    """`cut_short` says why the run ended, if it was not the mission's own end."""
    totals = zip(
        scene.robots.values(), referee.distance.tolist(), referee.energy.tolist(), strict=True
    )
    summary = Summary(
        ok=False,
        reason=cut_short or "the coordinator never reported",
        time=time,
        energy=float(referee.energy.sum()),
        contacts=referee.contacts,
        moving_contacts=referee.moving_contacts,
        robots={r.name: RobotTotals(distance, energy, r.radius) for r, distance, energy in totals},
        steps=(),
        seed=seed,
        closest_approach=referee.closest_approach,
        first_contacts=tuple(referee.first_contacts),
    )
    if state is None:
        return summary
    reason, steps = state.reason, state.steps
    if not state.is_over:
        unheard = "the coordinator heard no robot" if state.phase == "waiting" else ""
        reason = cut_short or unheard or reason
        if state.step == len(steps):
            steps += (StepRecord(state.kind, False, reason, steps[-1].end if steps else 0.0, time),)
    return replace(
        summary, ok=state.phase == "done", reason=reason, steps=steps, lost=state.lost,
        meetings=state.meetings, results=state.results,
    )  # fmt: skip
