"""A whole tick of ours beside ir-sim's, on one circle crossing; then scale, memory and routes.

pip install ir-sim pyrvo
python benchmarks/speed.py [--teams 10 50 200] [--map warehouse.yaml]

Ours senses, decides, moves and writes its outputs. Times are CPU time for each robot and tick.
"""

import argparse
import contextlib
import io
import json
import math
import os
import sys
import tempfile
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")
sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "test"))

import numpy as np
import psutil
from scipy.spatial.distance import pdist, squareform

from embodied_swarm import run_mission
from embodied_swarm.mission.maps import load_map
from embodied_swarm.world.floor import World
from embodied_swarm.world.routes import find_route, route_length
from scenes import crossing, load, trips


def ours(count: int, folder: Path) -> tuple[float, int, int, float]:
    """Microseconds, arrivals, robots that touched, and simulated seconds."""
    mission = load(crossing(count))
    began = time.process_time()
    summary = run_mission(mission, out=folder)
    spent = time.process_time() - began
    last = [
        line.split(",") for line in (folder / "trajectory.csv").read_text().splitlines()[-count:]
    ]
    goals = mission.steps[0].goals  # type: ignore[attr-defined]
    arrived = sum(
        abs(complex(float(x), float(y)) - goals[name].position) < 0.15 for _, name, x, y, *_ in last
    )
    touched = {name for each in summary.first_contacts for name in (each.robot, each.other)}
    return 1e6 * spent / count / (summary.time * 10), arrived, len(touched), summary.time


def peer(count: int, behaviour: str, seconds: float, folder: Path) -> tuple[float, int, int, float]:
    """The same starts, goals, radius and limits, for at most `seconds`."""
    import irsim

    starts = [robot["pose"] for robot in crossing(count)["robots"]]
    goals = [[-x, -y, 0] for x, y, _ in starts]
    limits = {"vxmax": 1.2, "vymax": 1.2, "acce": 0.6, "factor": 1.0}
    steering = {"behavior": {"name": "rvo", **limits}}
    if behaviour == "orca":
        steering = {"group_behavior": {"name": "orca", "maxSpeed": 1.2}}
    side = 2 * starts[0][0] + 10
    robots = {
        "number": count, "distribution": {"name": "manual"}, "state": starts, "goal": goals,
        "kinematics": {"name": "diff"}, "shape": {"name": "circle", "radius": 0.27},
        "vel_min": [-1.2, -1.74], "vel_max": [1.2, 1.74], "acce": [0.6, 3.0], **steering,
    }  # fmt: skip
    world = {"width": side, "height": side, "offset": [-side / 2] * 2, "step_time": 0.1}
    (folder / "peer.yaml").write_text(json.dumps({"world": world, "robot": [robots]}))
    with contextlib.redirect_stdout(io.StringIO()):
        scene = irsim.make(
            str(folder / "peer.yaml"), display=False, disable_all_plot=True, log_level="ERROR"
        )
    spent, ticks, touched = 0.0, 0, np.zeros(count, dtype=bool)
    while ticks < seconds * 10 and not scene.done():
        began = time.process_time()
        scene.step()
        spent, ticks = spent + time.process_time() - began, ticks + 1
        places = np.array([robot.state[:2, 0] for robot in scene.robot_list])
        touched |= squareform(pdist(places) < 0.54).any(axis=1)
    arrived = np.linalg.norm(places - np.array(goals)[:, :2], axis=1) < 0.15
    return 1e6 * spent / count / ticks, int(arrived.sum()), int(touched.sum()), ticks / 10


def lanes(count: int, seconds: float, folder: Path) -> float:
    """Microseconds for a square block of robots, 1.5 m apart, that drives for `seconds`."""
    side = math.ceil(math.sqrt(count))
    starts = [(1.5 * (index % side), 1.5 * (index // side), 0) for index in range(count)]
    mission = trips(starts, [(x + 1e5, y) for x, y, _ in starts])
    mission["steps"][0]["goto"]["timeout"] = seconds
    loaded, began = load(mission), time.process_time()
    summary = run_mission(loaded, out=folder)
    return 1e6 * (time.process_time() - began) / count / (summary.time * 10)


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
    parser.add_argument("--teams", type=int, nargs="*", default=[10, 50, 200])
    parser.add_argument("--rvo-seconds", type=float, default=40, help="it is slow")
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
            results = {"ours": (own := ours(count, folder))}
            results["ir-sim `orca`"] = peer(count, "orca", 2 * own[3], folder)
            results["ir-sim `rvo`"] = peer(count, "rvo", options.rvo_seconds, folder)
            for label, (each, arrived, touched, seconds) in results.items():
                cells = f"{each:.0f} | {each / own[0]:.2f} | {arrived} | {touched} | {seconds:.0f}"
                print(f"| {count} | {label} | {cells} |", flush=True)
        few, many = lanes(100, 10, folder), lanes(1000, 10, folder)
        print(
            f"\nA block of 100 robots: {few:.0f} µs. Of 1,000: {many:.0f} µs ({many / few:.2f}×)."
        )
        for seconds in (1000, 4000):
            lanes(4, seconds, folder)
            page = (folder / "report.html").stat().st_size
            memory = psutil.Process().memory_info().rss
            print(
                f"After {seconds} s: {memory / 1e6:.0f} MB in use; a page of {page / 1e6:.1f} MB."
            )
    if options.map:
        routes(options.map)


if __name__ == "__main__":
    main()
