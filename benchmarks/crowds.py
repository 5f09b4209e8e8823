"""Crowded floors: whether all arrive, how soon, how far they drive, and whether anything touches.

python benchmarks/crowds.py MAPF_FOLDER [--seeds 5] [--profile mocap] [--only REGEX] [--jobs 2]
python benchmarks/crowds.py MAPF_FOLDER --on-the-grid

The folder holds random-32-32-10 with its first scenario, and room-32-32-4, of the MovingAI set.
`--on-the-grid` runs the planners alone, on the first lines of that scenario.
"""

import argparse
import re
import tempfile
import time
from collections.abc import Callable
from functools import partial
from multiprocessing import Pool
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np
from scipy.sparse.csgraph import dijkstra

from embodied_swarm import Summary, run_mission
from embodied_swarm.algorithms.pathfinding import Trip, find_paths
from embodied_swarm.world.routes import travel_distance
from support import floors
from support.scenes import crossing, load

Floor = Callable[[Path, str, int], dict[str, Any]]


def moving_ai(name: str, count: int) -> Floor:
    return lambda data, folder, seed: floors.grid_crowd(data / f"{name}.map", folder, count, seed)


FLOORS: dict[str, Floor] = {
    **{f"{n} on `random-32-32-10`": moving_ai("random-32-32-10", n) for n in (60, 100, 200)},
    **{f"{n} on `room-32-32-4`": moving_ai("room-32-32-4", n) for n in (50, 100)},
    "80 in a warehouse": lambda _, folder, seed: floors.warehouse(folder, 80, seed),
    "50 in a maze": lambda _, folder, seed: floors.maze(folder, 50, seed),
    "50 in offices": lambda _, folder, seed: floors.offices(folder, 50, seed),
    "4 meet 4 in a corridor with a bay": lambda *_: floors.corridor(4),
    "2 meet 2 there, between dead ends": lambda *_: floors.corridor(2, length=14, rooms=0),
    "200 cross a circle": lambda *_: crossing(200),
}


def run(floor: str, data: Path, profile: str, seed: int) -> tuple[Summary, list[float]]:
    """A run, and the length of each robot's shortest route."""
    with tempfile.TemporaryDirectory() as folder:
        mission = load(FLOORS[floor](data, folder, seed) | {"profile": profile})
    scene, goals = mission.scene, mission.steps[0].goals
    shortest = [
        travel_distance(scene.world, robot.radius, robot.start.position, goals[name].position)
        for name, robot in scene.robots.items()
    ]
    return run_mission(mission, seed=seed), shortest


def on_the_grid(data: Path) -> None:
    print(
        "| robots | planner | steps | sum of costs | distance | CPU s |", "|---" * 6 + "|", sep="\n"
    )
    for count in (100, 400):
        with tempfile.TemporaryDirectory() as folder:
            files = data / "random-32-32-10.map", data / "random-32-32-10-random-1.scen"
            mission = floors.grid_crowd(files[0], folder, count, 0, files[1])
            began = time.process_time()
            plan, _ = floors.planned(mission)
        seconds, paths, graph = time.process_time() - began, plan.schedule.paths, plan.roadmap.graph
        trips = [Trip(path[0].vertex, plan.goals[name][0]) for name, path in paths.items()]
        least = sum(dijkstra(graph, indices=start)[goal] for start, goal in trips)
        moves = sum(len(path) - 1 for path in paths.values())
        print(f"| {count} | ours, whole | | | {moves / least:.2f} | {seconds:.1f} |")
        began = time.process_time()
        moved = np.diff(find_paths(graph, trips)) != 0
        seconds, costs = time.process_time() - began, (moved.shape[1] - moved[:, ::-1].argmax(1))
        ratios = f"{costs.sum() / least:.2f} | {moved.sum() / least:.2f}"
        print(f"| {count} | our LaCAM alone | {moved.shape[1]} | {ratios} | {seconds:.1f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--profile", default="mocap")
    parser.add_argument("--only", default="", help="the rows whose names match")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--on-the-grid", action="store_true")
    options = parser.parse_args()
    if options.on_the_grid:
        on_the_grid(options.data)
        return
    heads = "all arrive | contacts | mean s | slowest s | distance | longest route (m)"
    print(f"| Pioneers | {heads} |", "|---" * 7 + "|", sep="\n")
    with Pool(options.jobs) as pool:
        for floor in filter(re.compile(options.only).search, FLOORS):
            work = partial(run, floor, options.data, options.profile)
            runs, routes = zip(*pool.map(work, range(options.seeds), 1), strict=True)
            times = [each.time for each in runs]
            distance = sum(each.energy for each in runs) / sum(map(sum, routes))
            print(
                f"| {floor} | {sum(each.ok for each in runs)} of {len(runs)} "
                f"| {sum(each.contacts for each in runs)} | {mean(times):.0f} | {max(times):.0f} "
                f"| {distance:.2f} | {mean(map(max, routes)):.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
