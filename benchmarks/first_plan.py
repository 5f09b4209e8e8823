"""How long planning holds the in-process loop, in seconds of CPU time.

python benchmarks/first_plan.py [--data FOLDER] [--seeds 2] [--seconds 3] [--only TEXT]

The wait is from reading the mission file until a robot moves; in a `goto`, until one is sent its
path through the traffic. The longest tick is of the first `seconds` of the run. Each is the worst
of the seeds. Every run has a new process, so nothing is cached; Python's start and imports are
left out. FOLDER holds mapf/random-32-32-10.map, from MovingAI, and maps/depot/depot.yaml, from
Nav2. Without it, those rows are left out.
"""

import argparse
import math
import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from multiprocessing import Pool
from pathlib import Path
from typing import Any

from embodied_swarm.mission.loading import load_mission
from embodied_swarm.sim.loop import Simulation
from support.floors import grid_crowd
from support.large_teams import depot_formation, large_feed, large_formation
from support.scenes import crossing, load, write

Scene = Callable[[int], dict[str, Any]]


def cases(data: Path | None, folder: str) -> dict[str, Scene]:
    found: dict[str, Scene] = {}
    for walls, floor in ((False, "open floor"), (True, "among walls")):
        for order in ("best", "nearest", "given"):
            found[f"`feed` of 100, `{order}`, {floor}"] = partial(
                large_feed, walls=walls, order=order
            )
        for shape in ("wedge", "column", "line", "diamond", "grid"):
            found[f"`formation` of 36, `{shape}`, {floor}"] = partial(
                large_formation, walls=walls, shape=shape
            )
    if data:
        found["`formation` of 36, `wedge`, Nav2's depot"] = partial(depot_formation, data=data)
        source = data / "mapf" / "random-32-32-10.map"
        found["`goto` of 200 on `random-32-32-10`"] = partial(grid_crowd, source, folder, 200)
    return found


def measure(path: Path, seed: int, seconds: float) -> tuple[float, float]:
    """The wait, and the longest tick."""
    began, wait, longest = time.process_time(), math.inf, 0.0
    mission = load_mission(path)
    mission.warnings()
    simulation = Simulation(mission, seed)
    is_crowd, bodies = mission.steps[0].kind == "goto", simulation.plant.bodies
    headings = bodies.heading.copy()
    while not simulation.is_over and (simulation.time < seconds or math.isinf(wait)):
        before = time.process_time()
        simulation.tick()
        longest = max(longest, time.process_time() - before)
        led = any(simulation.coordinator._traffic.detours.values())
        moves = bodies.velocity.any() or abs(bodies.heading - headings).max() > 1e-6
        if led if is_crowd else moves:
            wait = min(wait, time.process_time() - began)
    return wait, longest


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("EMBODIED_SWARM_DATA"))
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--seconds", type=float, default=3.0)
    parser.add_argument("--only", default="", help="only the cases whose names hold this text")
    options = parser.parse_args()
    for small in (large_feed(0, 1), large_formation(0, 2), crossing(2)):
        load(small)  # This imports the behaviour.
    print("| step | wait | longest tick |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder, Pool(1, maxtasksperchild=1) as pool:
        for case, scene in cases(options.data, folder).items():
            if options.only in case:
                runs = [
                    pool.apply(measure, (write(folder, scene(seed)), seed, options.seconds))
                    for seed in range(options.seeds)
                ]
                wait, longest = map(max, zip(*runs, strict=True))
                print(f"| {case} | {wait:.2f} | {longest:.2f} |", flush=True)


if __name__ == "__main__":
    main()
