"""Runs a mission in the built-in simulator, from start to outputs."""

from __future__ import annotations

import gc
import logging
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from embodied_swarm.mission.loading import Mission
from embodied_swarm.protocol.messages import TeamState
from embodied_swarm.report.recorder import Recorder
from embodied_swarm.report.summary import Summary
from embodied_swarm.sim.loop import Simulation

_STATE_PERIOD = 0.5
"""Seconds between the states that the replay keeps, and that `on_state` gets."""


def run_mission(
    mission: Mission,
    *,
    out: str | os.PathLike[str] | None = None,
    seed: int = 0,
    on_state: Callable[[TeamState], None] | None = None,
) -> Summary:
    """Runs `mission` to its end. With `out`, writes the three outputs in that folder.

    They are written also if an exception or Ctrl-C ends the run, which is then raised again.
    `on_state` is called twice in each simulated second, with what `/swarm/state` would hold.
    """
    mission.require_runnable()
    run = RecordedRun(mission, out, seed, on_state)
    try:
        run.tick_until(lambda: run.simulation.is_over)
    except BaseException as error:
        run.finish(describe_exception(error))
        raise
    return run.finish()


def describe_exception(error: BaseException) -> str:
    interrupted = isinstance(error, KeyboardInterrupt)
    return "it was interrupted" if interrupted else f"{type(error).__name__}: {error}"


class RecordedRun:
    def __init__(
        self,
        mission: Mission,
        out: str | os.PathLike[str] | None,
        seed: int,
        on_state: Callable[[TeamState], None] | None = None,
    ) -> None:
        self.simulation, self._on_state = Simulation(mission, seed), on_state
        folder = None if out is None else Path(out)
        self._recorder = Recorder(mission, folder, seed, mission.blackouts)
        self._period = max(round(_STATE_PERIOD * mission.scene.rate), 1)
        self._wants_states = out is not None or on_state is not None
        self._stage = self.simulation.coordinator.stage
        self._record()

    def tick_until(self, condition: Callable[[], bool]) -> None:
        # A tick makes dozens of short-lived objects for each robot, and no cycles. At its default
        # threshold the collector would scan every robot's state again and again.
        thresholds = gc.get_threshold()
        gc.set_threshold(max(thresholds[0], 100 * len(self.simulation.agents)), *thresholds[1:])
        try:
            while not condition():
                self._tick()
        finally:
            gc.set_threshold(*thresholds)

    def finish(self, cut_short: str = "") -> Summary:
        coordinator = self.simulation.coordinator
        self._recorder.note(replace(coordinator.state(), jobs=coordinator.remembered_jobs()))
        return self._recorder.finish(cut_short)

    def _tick(self) -> None:
        simulation, coordinator = self.simulation, self.simulation.coordinator
        simulation.tick()
        while coordinator.warnings:
            logging.getLogger("embodied_swarm").warning(coordinator.warnings.pop(0))
        is_due = self._wants_states and simulation.ticks % self._period == 0
        before, self._stage = self._stage, coordinator.stage
        if is_due or self._stage != before:
            self._recorder.note(state := coordinator.state())
            if is_due and self._on_state is not None:
                self._on_state(state)
        self._record()

    def _record(self) -> None:
        plant, time = self.simulation.plant, self.simulation.time
        bodies = plant.bodies
        self._recorder.tick(time, bodies.position, bodies.heading, plant.batteries.charge)
