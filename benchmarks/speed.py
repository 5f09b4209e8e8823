"""A whole tick of ours beside ir-sim's, on one circle crossing; then scale, memory and routes.

pip install ir-sim pyrvo
python benchmarks/speed.py [--teams 10 50 200] [--map warehouse.yaml]

Ours senses, decides, moves and writes its outputs. Times are CPU time for each robot and tick.
The simulators take turns, so that a machine whose speed drifts slows them alike.
"""

import argparse
import contextlib
import io
import json
import math
import os
import tempfile
import time
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")

import numpy as np
import psutil
from scipy.spatial.distance import pdist, squareform

from embodied_swarm import run_mission
from embodied_swarm.mission.maps import load_map
from embodied_swarm.world.floor import World
from embodied_swarm.world.routes import find_route, route_length
from support.scenes import crossing, load, trips

Row = tuple[float, int, int, float]
"""Microseconds, arrivals, robots that touched, and simulated seconds."""
TURN = 4.0
"""Simulated seconds of ours between the peers' turns."""


class Peer:
    """ir-sim, with the same starts, goals, radius and limits.

    By default it freezes a robot that has collided, and skips its physics from then on.
    """

    def __init__(self, count: int, behaviour: str, folder: Path, freezes: bool = True) -> None:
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
        world["collision_mode"] = "stop" if freezes else "unobstructed"
        (folder / "peer.yaml").write_text(json.dumps({"world": world, "robot": [robots]}))
        with contextlib.redirect_stdout(io.StringIO()):
            self._scene = irsim.make(
                str(folder / "peer.yaml"), display=False, disable_all_plot=True, log_level="ERROR"
            )
        self._goals, self._touched = np.array(goals)[:, :2], np.zeros(count, dtype=bool)
        self._spent, self._ticks = 0.0, 0

    def run_until(self, seconds: float) -> None:
        while self._ticks < seconds * 10 and not self._scene.done():
            began = time.process_time()
            self._scene.step()
            self._spent, self._ticks = self._spent + time.process_time() - began, self._ticks + 1
            self._touched |= squareform(pdist(self._places()) < 0.54).any(axis=1)

    def row(self) -> Row:
        arrived = np.linalg.norm(self._places() - self._goals, axis=1) < 0.15
        each = 1e6 * self._spent / len(arrived) / self._ticks
        return each, int(arrived.sum()), int(self._touched.sum()), self._ticks / 10

    def _places(self) -> Any:
        return np.array([robot.state[:2, 0] for robot in self._scene.robot_list])


def side_by_side(count: int, rvo_seconds: float, folder: Path) -> dict[str, Row]:
    """`orca` gets twice our simulated time."""
    orcas = {
        "ir-sim `orca`": Peer(count, "orca", folder),
        "the same, nobody frozen": Peer(count, "orca", folder, freezes=False),
    }
    rvo, mission, theirs, due = Peer(count, "rvo", folder), load(crossing(count)), 0.0, TURN

    def take_turns(state: Any) -> None:
        nonlocal theirs, due
        if state.time >= due:
            began, due = time.process_time(), due + TURN
            for each in orcas.values():
                each.run_until(2 * state.time)
            rvo.run_until(min(state.time / 2, rvo_seconds))
            theirs += time.process_time() - began

    began = time.process_time()
    summary = run_mission(mission, out=folder, on_state=take_turns)
    spent = time.process_time() - began - theirs
    for each in orcas.values():
        each.run_until(2 * summary.time)
    rvo.run_until(rvo_seconds)
    last = [
        line.split(",") for line in (folder / "trajectory.csv").read_text().splitlines()[-count:]
    ]
    goals = mission.steps[0].goals  # type: ignore[attr-defined]
    arrived = sum(
        abs(complex(float(x), float(y)) - goals[name].position) < 0.15 for _, name, x, y, *_ in last
    )
    touched = {name for each in summary.first_contacts for name in (each.robot, each.other)}
    ours = (1e6 * spent / count / (summary.time * 10), arrived, len(touched), summary.time)
    return {"ours": ours, **{n: each.row() for n, each in orcas.items()}, "ir-sim `rvo`": rvo.row()}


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
            results = side_by_side(count, options.rvo_seconds, folder)
            own = results["ours"]
            for label, (each, arrived, touched, seconds) in results.items():
                cells = f"{each:.0f} | {each / own[0]:.2f} | {arrived} | {touched} | {seconds:.0f}"
                print(f"| {count} | {label} | {cells} |", flush=True)
        turns = [(lanes(100, 10, folder), lanes(1000, 10, folder)) for _ in range(3)]
        few, many = np.mean(turns, axis=0)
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
