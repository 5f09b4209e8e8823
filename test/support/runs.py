"""Running missions in tests, and judging them by ground truth."""

import csv
import os
import subprocess
import sys
from dataclasses import dataclass

import numpy as np

from embodied_swarm.coordinator.core import Coordinator
from embodied_swarm.sim.loop import Simulation
from embodied_swarm.sim.referee import Referee
from support.scenes import ROOT, load


@dataclass
class Trace:
    """A whole run: `position` is complex, and like `heading` has a row for each tick."""

    mission: object
    state: object
    referee: Referee
    time: np.ndarray
    position: np.ndarray
    heading: np.ndarray

    def path(self, name):
        return self.position[:, list(self.mission.scene.robots).index(name)]

    @property
    def energy(self):
        return float(self.referee.energy.sum())

    def assert_clean(self):
        """The mission is done, and nothing has touched."""
        assert self.state.phase == "done", self.state.reason
        assert self.referee.first_contacts == []


def trace(mission, seed=0, each_tick=None, limit=2000):
    """Runs a mission, given as a dictionary, YAML text or a `Mission`."""
    mission = load(mission) if isinstance(mission, dict | str) else mission
    simulation, referee, rows = Simulation(mission, seed), Referee(mission), []
    while True:
        bodies = simulation.plant.bodies
        referee.observe(simulation.time, bodies.position)
        rows.append((simulation.time, bodies.position, bodies.heading))
        if simulation.is_over:
            break
        assert simulation.time < limit, "the mission does not end"
        if each_tick:
            each_tick(simulation)
        simulation.tick()
    columns = (np.array(column) for column in zip(*rows, strict=True))
    return Trace(mission, simulation.coordinator.state(), referee, *columns)


def restart_at(mission, seconds, down=2.0):
    """Kills the coordinator, and starts a new one `down` seconds later."""

    def each_tick(simulation):
        if simulation.ticks == round(seconds * 10):
            simulation.coordinator.step = lambda now, statuses: {}
        if simulation.ticks == round((seconds + down) * 10):
            simulation.coordinator = Coordinator(mission, name="second")

    return each_tick


def environment(**extra):
    paths = [str(ROOT), *filter(None, [os.environ.get("PYTHONPATH")])]
    return {**os.environ, "PYTHONPATH": os.pathsep.join(paths), **extra}


def command_line(*arguments):
    return [sys.executable, "-m", "embodied_swarm", *map(str, arguments)]


def command(*arguments, env=None, timeout=300):
    """Runs `embodied-swarm` as a user would."""
    return subprocess.run(
        command_line(*arguments),
        capture_output=True,
        text=True,
        timeout=timeout,
        env=env or environment(),
    )


def read_trajectory(folder):
    with (folder / "trajectory.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def install_behavior(folder, env, kind, target, source):
    """Lets processes with `env` find a behaviour of another package, whose module is `source`."""
    info = folder / "site" / "plugin-1.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Name: plugin\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[embodied_swarm.behaviors]\n{kind} = {target}\n")
    (info.parent / f"{target.split(':')[0]}.py").write_text(source)
    env["PYTHONPATH"] += f"{os.pathsep}{info.parent}"
