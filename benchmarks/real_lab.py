"""The table of docs/results/safety.md: missions with the senses, bases and radios of real labs.

python benchmarks/real_lab.py [--seeds 20] [--first 0] [--only REGEX] [--jobs 2] [--service 150]

Each run that fails or touches anything is printed above the table. `service` runs for so many
seconds, with its batteries drawn down so that tankers have work from the start.
"""

import argparse
import re
from collections.abc import Callable
from functools import partial
from multiprocessing import Pool
from statistics import mean
from typing import Any

from embodied_swarm import Summary, run_mission
from support import labs
from support.conic import feeding_optimum
from support.scenes import COSTS, feeding, load

Scene = Callable[[int], dict[str, Any]]
_ENCOUNTERS_A_SEED = 6.25
"""Of each of the four kinds, so that 20 seeds give 500."""


def example(name: str, service: float, simulator: dict[str, Any], seed: int) -> dict[str, Any]:
    mission = labs.example(name, "amcl", **simulator)
    if name == "service" and service < 3600:
        mission["steps"][0]["service"]["duration"] = service
        for index, robot in enumerate(mission["robots"][2:]):
            robot["battery"] = {"capacity": 720, "idle_drain": 0.1, "charge": 0.15 + 0.07 * index}
    return mission


def ten_workers(seed: int) -> dict[str, Any]:
    return feeding(seed, list(COSTS.values())[seed % 3]) | {"profile": "amcl"}


def rows(service: float) -> dict[str, Scene]:
    table: dict[str, Scene] = {}
    for name in labs.EXAMPLES:
        table[f"`amcl`, the example `{name}`"] = partial(example, name, service, {})
    for kind in labs.DOOR_STEPS:
        table[f"`amcl`, six through a door by `{kind}`"] = partial(labs.six_at_a_door, kind)
    table["`amcl`, `feed`, ten random workers on an open floor"] = ten_workers
    for name in ("feed", "rendezvous"):
        poor = partial(example, name, service, labs.POOR_AMCL)
        table[f"`amcl` with σ 12 cm, the example `{name}`"] = poor
    for kind in labs.TAG_STEPS:
        table[f"`tags`, `{kind}`"] = partial(labs.by_tags, kind)
    for kind in labs.ENCOUNTERS:
        table[f"`amcl`, a walker {kind}"] = partial(labs.encounter, kind)
    return table


def measure(scene: Scene, seed: int) -> tuple[Summary, float | None]:
    """A run, and for the random workers its energy over the least possible."""
    mission = load(scene(seed))
    summary = run_mission(mission, seed=seed)
    if scene is not ten_workers or not summary.ok:
        return summary, None
    order = [meeting.worker for meeting in summary.meetings or ()]
    return summary, summary.energy / feeding_optimum(mission, order)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--only", default="", help="the rows whose names match")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--service", type=float, default=150.0)
    options = parser.parse_args()
    print("| | finish | touch | mean time (s) | closest (m) | |", "|---" * 6 + "|", sep="\n")
    with Pool(options.jobs) as pool:
        for name, scene in rows(options.service).items():
            if not re.search(options.only, name):
                continue
            walks = "walker" in name
            count = round(options.seeds * (_ENCOUNTERS_A_SEED if walks else 1))
            seeds = range(options.first, options.first + count)
            runs, ratios = zip(*pool.map(partial(measure, scene), seeds, 1), strict=True)
            speeds = [each.speed for run in runs for each in run.first_contacts]
            for run in runs:
                if not run.ok or any(each.speed > 0.05 or not walks for each in run.first_contacts):
                    print(f"    seed {run.seed}: {run.reason} {run.first_contacts[:2] or ''}")
            note = f"fastest at a touch: {max(speeds):.3f} m/s" if speeds else ""
            if energies := [each for each in ratios if each]:
                note = f"energy {mean(energies):.3f} times the least, at worst {max(energies):.3f}"
            closest = "" if walks else f"{min(run.closest_approach for run in runs):.2f}"
            print(
                f"| {name} | {sum(run.ok for run in runs)} of {count}",
                sum(bool(run.contacts) for run in runs),
                f"{mean(run.time for run in runs):.0f}", closest, f"{note} |",
                sep=" | ", flush=True,
            )  # fmt: skip


if __name__ == "__main__":
    main()
