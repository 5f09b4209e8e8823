"""Follows a run's ground truth, and writes its outputs. Memory does not grow with the run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

from embodied_swarm.geometry import Floats, Points
from embodied_swarm.mission.loading import Mission
from embodied_swarm.protocol.messages import JobReport, TeamState
from embodied_swarm.report.energy import EnergyLedger, Snapshot
from embodied_swarm.report.replay import Replay
from embodied_swarm.report.summary import Summary, summarise
from embodied_swarm.sim.referee import Referee
from embodied_swarm.text import writing

OUTPUTS = ("summary.json", "trajectory.csv", "report.html")
ANIMATION = "replay.gif"
_MOST_JOBS = 2000
"""A summary lists so many of the last jobs."""


def prepare_folder(out: Path) -> None:
    """Makes sure that the outputs can be written, before anything moves."""
    with writing(out):
        out.mkdir(parents=True, exist_ok=True)
        for name in OUTPUTS:
            (out / name).open("a").close()
        # An earlier run's verdict or animation must not stand beside this run's trajectory.
        for name in (*OUTPUTS, ANIMATION):
            (out / name).unlink(missing_ok=True)


class Recorder:
    """With no folder `out`, it only keeps the totals. `blackouts` are those that take place."""

    def __init__(
        self,
        mission: Mission,
        out: Path | None,
        seed: int,
        blackouts: Sequence[tuple[float, float]] = (),
    ) -> None:
        self.referee = Referee(mission)
        self._mission, self._out, self._seed = mission, out, seed
        self._time = 0.0
        self._state: TeamState | None = None
        self._jobs: dict[str, JobReport] = {}
        self._replay = Replay(mission, blackouts)
        self._ledger = EnergyLedger(mission)
        self._position: Points | None = None
        self._trajectory: TextIO | None = None
        robots = mission.scene.robots.values()
        # One format for a whole tick is several times as quick as one for each row.
        self._rows = "".join(
            f"%s,{robot.name},%.5f,%.5f,%.5f,{'%.5f' if robot.battery else '%.0s'}\n"
            for robot in robots
        )
        if out is not None:
            prepare_folder(out)
            self._trajectory = (out / "trajectory.csv").open("w", encoding="utf-8", newline="")
            self._trajectory.write("t,robot,x,y,theta,charge\n")

    def tick(self, time: float, position: Points, heading: Floats, charge: Floats) -> None:
        self._time = time
        self.referee.observe(time, position)
        if self._position is None:
            self._ledger.begin(Snapshot(position.copy(), self.referee.energy))
        self._position = position
        if self._trajectory is not None:
            columns = (position.real, position.imag, heading, charge)
            rows = zip(
                [str(round(time, 6))] * len(position), *(c.tolist() for c in columns), strict=True
            )
            self._trajectory.write(self._rows % tuple(chain.from_iterable(rows)))
            self._replay.add_frame(time, position, heading, charge, self.referee)

    def note(self, state: TeamState) -> None:
        """Takes the coordinator's latest state."""
        self._state = state
        self._jobs |= {job.id: job for job in state.jobs}
        for name in list(islice(self._jobs, max(len(self._jobs) - _MOST_JOBS, 0))):
            del self._jobs[name]
        if self._position is not None:
            self._ledger.note(state, Snapshot(self._position.copy(), self.referee.energy))
        if self._out is not None:
            self._replay.add_state(self._time, state)

    def finish(self, cut_short: str = "") -> Summary:
        summary = summarise(
            self._mission.scene, self.referee, self._state, self._time, self._seed, cut_short
        )
        # Whoever interrupts a run should not have to wait for plans.
        energies = () if cut_short else tuple(self._ledger.entries(summary.meetings or ()))
        summary = replace(summary, jobs=tuple(self._jobs.values()), step_energy=energies)
        if self._out is not None and self._trajectory is not None:
            self._trajectory.close()
            summary.save(self._out / "summary.json")
            (self._out / "report.html").write_text(self._replay.page(summary), encoding="utf-8")
        return summary
