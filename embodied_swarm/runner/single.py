"""Runs a mission in the built-in simulator, from start to outputs."""

from __future__ import annotations

import gc
import logging
import os
from collections.abc import Callable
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
    simulation = Simulation(mission, seed)
    recorder = Recorder(mission, None if out is None else Path(out), seed, mission.blackouts)
    plant, coordinator = simulation.plant, simulation.coordinator
    period = max(round(_STATE_PERIOD * mission.scene.rate), 1)
    # A tick makes dozens of short-lived objects for each robot, and no cycles. At its default
    # threshold the collector would scan every robot's state again and again.
    thresholds = gc.get_threshold()
    gc.set_threshold(max(thresholds[0], 100 * len(simulation.agents)), *thresholds[1:])
    try:
        while True:
            bodies = plant.bodies
            recorder.tick(simulation.time, bodies.position, bodies.heading, plant.batteries.charge)
            if simulation.is_over:
                break
            simulation.tick()
            while coordinator.warnings:
                logging.getLogger("embodied_swarm").warning(coordinator.warnings.pop(0))
            if simulation.ticks % period == 0 and (out is not None or on_state is not None):
                recorder.note(state := coordinator.state())
                if on_state is not None:
                    on_state(state)
    except BaseException as error:
        recorder.note(coordinator.state())
        interrupted = isinstance(error, KeyboardInterrupt)
        recorder.finish("it was interrupted" if interrupted else f"{type(error).__name__}: {error}")
        raise
    finally:
        gc.set_threshold(*thresholds)
    recorder.note(coordinator.state())
    return recorder.finish()
