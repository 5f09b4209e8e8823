"""A whole tick of ours beside others', on one circle crossing; then scale, memory and routes.

pip install ir-sim pyrvo navground
PYTHONPATH=test python benchmarks/speed.py [--teams 50 200] [--beside orca] [--map warehouse.yaml]

Ours senses, decides, moves and writes its outputs. Times are CPU time for each robot and tick.
The simulators take turns, so that a machine whose speed drifts slows them alike.
"""

import argparse
import math
import os
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")

import numpy as np
import psutil
from peers import ARRIVED, TICK, IrSim, Navground, Row

from embodied_swarm import run_mission
from embodied_swarm.mission.maps import load_map
from embodied_swarm.world.floor import World
from embodied_swarm.world.routes import find_route, route_length
from support.scenes import crossing, load, trips

TURN = 4.0
"""Simulated seconds of ours, under `mocap`, in which every simulator gets a turn."""
HRVO = {"type": "HRVO", "sight": 4, "safety_margin": 0.3, "optimal_speed": 0.5}
HL = {"type": "HL", "sight": 6, "safety_margin": 0.3, "optimal_speed": 0.7, "eta": 3}
"""The settings of navground with which the most of 50 robots arrived untouched: see `peers.py`."""


class Ours:
    """`run_mission` as a user calls it. Its thread runs only while `run_until` waits for it."""

    def __init__(self, count: int, profile: str, folder: Path) -> None:
        self._mission, self._out = load(crossing(count, profile=profile)), folder / profile
        self._go, self._paused = threading.Semaphore(0), threading.Semaphore(0)
        self._until = self._spent = 0.0
        self.summary: Any = None
        self.is_over = False
        threading.Thread(target=self._run, daemon=True).start()

    def run_until(self, seconds: float) -> None:
        if not self.is_over:
            self._until, began = seconds, time.process_time()
            self._go.release()
            self._paused.acquire()
            self._spent += time.process_time() - began

    def row(self) -> Row:
        goals, summary = self._mission.steps[0].goals, self.summary  # type: ignore[attr-defined]
        lines = (self._out / "trajectory.csv").read_text().splitlines()[-len(goals) :]
        arrived = sum(
            abs(complex(float(x), float(y)) - goals[name].position) < ARRIVED
            for _, name, x, y, *_ in (line.split(",") for line in lines)
        )
        touched = {name for each in summary.first_contacts for name in (each.robot, each.other)}
        each = 1e6 * self._spent / len(goals) / (summary.time / TICK)
        return Row(each, arrived, len(touched), summary.time)

    def _run(self) -> None:
        self._go.acquire()
        try:
            self.summary = run_mission(self._mission, out=self._out, on_state=self._take_turns)
        finally:
            self.is_over = True
            self._paused.release()

    def _take_turns(self, state: Any) -> None:
        if state.time >= self._until:
            self._paused.release()
            self._go.acquire()


ENTRANTS: dict[str, tuple[str, float, Callable[[int, Path], Any]]] = {
    "amcl": ("ours, `amcl`", 1.4, lambda n, out: Ours(n, "amcl", out)),
    "orca": ("ir-sim `orca`", 2, lambda n, out: IrSim(n, "orca", out)),
    "unfrozen": ("the same, nobody frozen", 2, lambda n, out: IrSim(n, "orca", out, freezes=False)),
    "rvo": ("ir-sim `rvo`", 0.25, lambda n, out: IrSim(n, "rvo", out)),
    "hrvo": ("navground `HRVO`", 4, lambda n, _: Navground(n, **HRVO)),
    "hl": ("navground `HL`", 4, lambda n, _: Navground(n, **HL)),
}
"""Each one's label, the simulated seconds that it gets for each of ours, and how it is made."""


def side_by_side(count: int, names: list[str], folder: Path) -> dict[str, Row]:
    ours, now = Ours(count, "mocap", folder), 0.0
    others = [(label, pace, make(count, folder)) for label, pace, make in map(ENTRANTS.get, names)]
    while not ours.is_over:
        for _, pace, other in others:
            other.run_until(pace * now)
        ours.run_until(now := now + TURN)
    for _, pace, other in others:
        other.run_until(math.inf if isinstance(other, Ours) else pace * ours.summary.time)
    return {"ours, `mocap`": ours.row()} | {label: other.row() for label, _, other in others}


def lanes(count: int, seconds: float, folder: Path) -> float:
    """Microseconds for a square block of robots, 1.5 m apart, that drives for `seconds`."""
    side = math.ceil(math.sqrt(count))
    starts = [(1.5 * (index % side), 1.5 * (index // side), 0) for index in range(count)]
    mission = trips(starts, [(x + 1e5, y) for x, y, _ in starts])
    mission["steps"][0]["goto"]["timeout"] = seconds
    loaded, began = load(mission), time.process_time()
    summary = run_mission(loaded, out=folder)
    return 1e6 * (time.process_time() - began) / count / (summary.time * 10)


def scale_and_memory(folder: Path) -> None:
    turns = [(lanes(100, 10, folder), lanes(1000, 10, folder)) for _ in range(3)]
    few, many = np.mean(turns, axis=0)
    print(f"\nA block of 100 robots: {few:.0f} µs. Of 1,000: {many:.0f} µs ({many / few:.2f}×).")
    for seconds in (1000, 4000):
        lanes(4, seconds, folder)
        page = (folder / "report.html").stat().st_size
        memory = psutil.Process().memory_info().rss
        print(f"After {seconds} s: {memory / 1e6:.0f} MB in use; a page of {page / 1e6:.1f} MB.")


def routes(path: Path) -> None:
    began = time.process_time()
    grid = load_map(path)
    world = World(map=grid)
    free = grid.place(np.argwhere(grid.cells == 0)[::997] @ np.array([1j, 1]) + 0.5 + 0.5j)
    *others, start = free[world.clearance(free) > 0.6].tolist()
    found = find_route(world, 0.27, start, others[0])
    first = time.process_time()
    for each in others[-100:]:
        find_route(world, 0.27, each, others[0])
    length = route_length(start, found[1]) if found else math.inf
    print(
        f"\nA route of {length:.0f} m on {grid.cells.size:,} cells: {first - began:.2f} s in all."
    )
    print(f"Each further robot with that goal: {10 * (time.process_time() - first):.1f} ms.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--teams", type=int, nargs="*", default=[50, 200])
    parser.add_argument("--beside", nargs="*", choices=list(ENTRANTS), default=list(ENTRANTS))
    parser.add_argument("--table-only", action="store_true", help="leave out scale and memory")
    parser.add_argument("--map", type=Path, help="a large Nav2 map")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print(
            "| robots | simulator | µs | times ours | arrived | touched | simulated s |\n"
            + "|---" * 7
            + "|"
        )
        for count in options.teams:
            results = side_by_side(count, options.beside, folder)
            own = results["ours, `mocap`"]
            for label, (each, arrived, touched, seconds) in results.items():
                cells = f"{each:.0f} | {each / own[0]:.2f} | {arrived} | {touched} | {seconds:.0f}"
                print(f"| {count} | {label} | {cells} |", flush=True)
        if not options.table_only:
            scale_and_memory(folder)
    if options.map:
        routes(options.map)


if __name__ == "__main__":
    main()
