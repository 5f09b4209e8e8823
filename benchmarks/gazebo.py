"""Missions on Gazebo's rendered sensors beside the built-in simulator, and those sensors' errors.

PATH=$(scripts/install_gazebo):$PATH python benchmarks/gazebo.py [PART ...] [--seeds 0 1 2]

A PART is wedge, feed, goto or sensors.
"""

import argparse
import math
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from embodied_swarm import load_mission, run_mission
from embodied_swarm.ros.gazebo_run import require_gazebo, run_in_gazebo
from support import gazebo_missions as missions
from support.live import Graph
from support.scenes import load, write
from support.turntable import among, watch

MISSIONS = {
    "wedge": missions.wedge_round_a_bend,
    "feed": missions.feed_by_sight,
    "goto": missions.crate_and_walker,
}
RANGES = (1, 2, 3, 4, 5)
BEARINGS = ((0, 11), (11, 22), (22, 33))


def compare(name: str, seed: int, folder: Path) -> None:
    mission = load_mission(write(folder, MISSIONS[name](seed)))
    for simulator in ("built-in", "Gazebo"):
        out, began = folder / f"{name}-{seed}-{simulator}", time.monotonic()
        if simulator == "Gazebo":
            release = require_gazebo(mission, gui=False)
            summary = run_in_gazebo(mission, out, seed, release, "rendered", gui=False)
        else:
            summary = run_mission(mission, out=out, seed=seed)
        is_wedge = name == "wedge" and summary.ok
        print(
            f"| {name} | {seed} | {simulator} | {'done' if summary.ok else summary.reason} "
            f"| {summary.time:.1f} s | {summary.energy:.1f} | {summary.contacts} contacts "
            f"| closest {summary.closest_approach:.2f} m "
            f"| {f'{missions.wedge_error(out):.3f} m RMS' if is_wedge else ''} "
            f"| {time.monotonic() - began:.0f} s of wall time |",
            flush=True,
        )


def sensors(folder: Path) -> None:
    release = require_gazebo(load(among(RANGES)), gui=False)
    with Graph(folder) as graph:
        rows, beams = watch(graph, release, RANGES, seconds=60, turn_rate=0.33)
    print(
        f"\nlidar: {rms(beams):.4f} m RMS off a surface; worst of {len(beams)}, {beams.max():.3f}"
    )
    for metres in RANGES:
        errors(f"{metres} m", rows[np.abs(rows[:, 0] - metres) < 0.5])
    for low, high in BEARINGS:
        bearing = np.degrees(np.abs(rows[:, 1]))
        errors(f"{low}° to {high}°", rows[(low <= bearing) & (bearing < high)])


def rms(values: Sequence[float]) -> float:
    return math.sqrt(np.nanmean(np.square(values)))


def errors(case: str, rows: np.ndarray) -> None:
    found = rows[np.isfinite(rows[:, 2])]
    line = f"| {case} | {len(found)} of {len(rows)} |"
    if len(found):
        _, _, stretch, swing, turn = found.T
        line += f" {stretch.mean():+.1%} ± {stretch.std():.1%} |"
        line += f" {math.degrees(rms(swing)):.2f}° | {math.degrees(rms(turn)):.1f}° |"
    print(line, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[*MISSIONS, "sensors"])
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--out", type=Path, help="keep the runs in this folder")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = options.out or Path(temporary)
        folder.mkdir(parents=True, exist_ok=True)
        for part in options.parts:
            if part == "sensors":
                sensors(folder)
            for seed in options.seeds if part != "sensors" else ():
                compare(part, seed, folder)


if __name__ == "__main__":
    main()
