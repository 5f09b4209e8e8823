"""Crowded floors: whether all arrive, and whether anything touches.

python benchmarks/crowds.py MAPF_FOLDER [--seeds 5]

The folder holds random-32-32-10 with its first scenario, and room-32-32-4, of the MovingAI set.
"""

import argparse
import tempfile
from multiprocessing import Pool
from pathlib import Path
from statistics import median

from embodied_swarm import Summary, run_mission
from support.floors import corridor, grid_crowd
from support.scenes import crossing, load

FLOORS = {
    "30 on `random-32-32-10`": lambda data, folder, seed: grid_crowd(
        data / "random-32-32-10.map", folder, 30, seed, data / "random-32-32-10-random-1.scen"
    ),
    "10 on `room-32-32-4`": lambda data, folder, seed: grid_crowd(
        data / "room-32-32-4.map", folder, 10, seed
    ),
    "4 meet 4 in a corridor with a bay": lambda *_: corridor(4),
    "2 meet 2 there, between dead ends": lambda *_: corridor(2, length=14, rooms=0),
    "200 cross a circle": lambda *_: crossing(200),
}


def run(floor: str, data: Path, seed: int) -> Summary:
    with tempfile.TemporaryDirectory() as folder:
        return run_mission(load(FLOORS[floor](data, folder, seed)), seed=seed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    print(
        "| Pioneers | runs in which all arrived | contacts | closest (m) | median s |\n"
        + "|---" * 5
        + "|"
    )
    with Pool() as pool:
        for floor in FLOORS:
            runs = pool.starmap(
                run, [(floor, options.data, seed) for seed in range(options.seeds)], 1
            )
            closest = min(each.closest_approach or 0.0 for each in runs)
            done, contacts = sum(each.ok for each in runs), sum(each.contacts for each in runs)
            seconds = median(each.time for each in runs)
            print(
                f"| {floor} | {done} of {len(runs)} | {contacts} | {closest:.2f} | {seconds:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
