"""Tankers beside a fixed charger, in the same simulator and by ground truth.

python benchmarks/service.py [hour] [hub] [tangle] [short] [--seeds 20] [--hour-seeds 1] [--jobs 2]
"""

import argparse
import cmath
import logging
import math
import sys
from collections.abc import Callable
from functools import partial
from multiprocessing import Pool
from statistics import mean
from typing import Any, NamedTuple

from support.patrols import account, settings, short_shift, tangle, warehouse, without_tankers

CASES = ("tankers", "a tanker dies", "drain +20%", "both", "charger")


class Outcome(NamedTuple):
    done: bool
    contacts: int
    lowest: float
    refills: int
    productive: float
    trip_energy: float
    standby: float


def hub() -> dict[str, Any]:
    """Four workers whose routes all come within 2.5 m of the depot, and one tanker."""
    routes = {}
    for index in range(4):
        corners = [cmath.rect(1, math.tau * index / 4) * each for each in (2.5, 9 - 3j, 9 + 3j)]
        routes[f"w{index}"] = [[each.real, each.imag] for each in corners]
    robots = [{"name": name, "pose": route[1]} for name, route in routes.items()]
    step = {"tankers": ["t1"], "depot": [0, 0], "routes": routes, "duration": 960}
    return {
        "defaults": {"battery": {"capacity": 250, "idle_drain": 0.1}},
        "robots": [*robots, {"name": "t1", "pose": [2, 2]}],
        "steps": [{"service": step}],
    }


SCENES: dict[str, Callable[[int], dict[str, Any]]] = {
    "hour": lambda seed: warehouse(),
    "hub": lambda seed: hub(),
    "tangle": partial(tangle, workers=5, side=16, capacity=110, duration=480),
    "short": short_shift,
}


def measure(job: tuple[str, str, int]) -> Outcome:
    scene, case, seed = job
    mission = SCENES[scene](seed)
    step = settings(mission)
    if case in ("a tanker dies", "both"):
        mission["events"] = [{"at": step["duration"] / 2, "fail": step["tankers"][seed % 2]}]
    if case in ("drain +20%", "both"):
        mission["simulator"] = {"drain": 1.2}
    if case == "charger":
        mission = without_tankers(mission)
    logging.disable(logging.WARNING)
    books = account(mission, seed)
    run, drain = books.run, books.run.mission.simulator.drain
    lives = {event.fail: event.at for event in run.mission.events}
    standby = sum(
        run.mission.scene.robots[name].battery.idle_drain * lives.get(name, step["duration"])
        for name in settings(mission)["tankers"]
    )
    outcome = Outcome(
        run.state.phase == "done", run.referee.contacts, books.lowest, min(books.refills.values()),
        books.productive, drain * books.trip_energy, drain * standby,
    )  # fmt: skip
    print(job, outcome, file=sys.stderr, flush=True)
    return outcome


def row(scene: str, case: str, runs: list[Outcome]) -> str:
    done, contacts, lowest, refills, productive, trips, standby = zip(*runs, strict=True)
    return (
        f"| {scene}, {case} | {sum(done)} of {len(runs)} | {sum(contacts)} | {min(lowest):.1%} "
        f"| {min(refills)} | {mean(productive):.1%} | {mean(trips):.0f} | {mean(standby):.0f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenes", nargs="*", default=list(SCENES))
    parser.add_argument("--seeds", type=int, default=20, help="for `tangle` and `short`")
    parser.add_argument("--hour-seeds", type=int, default=1, help="for `hour` and `hub`")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    if unknown := set(options.scenes) - set(SCENES):
        parser.error(f"no scene is named {unknown.pop()}; choose from {', '.join(SCENES)}")
    print(
        "| scene, case | done | contacts | lowest charge | fewest refills | productive "
        "| trip energy | tankers' idle energy |\n" + "|---" * 8 + "|"
    )
    with Pool(options.jobs) as pool:
        for scene in options.scenes:
            seeds = range(options.hour_seeds if scene in ("hour", "hub") else options.seeds)
            cases = ("tankers", "charger") if scene == "hub" else CASES
            runs = pool.map(measure, [(scene, case, seed) for seed in seeds for case in cases], 1)
            for index, case in enumerate(cases):
                print(row(scene, case, runs[index :: len(cases)]), flush=True)


if __name__ == "__main__":
    main()
