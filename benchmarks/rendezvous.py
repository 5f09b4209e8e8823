"""Energy driven over the Weber optimum, for each method on random scenes in a 20 m square.

python benchmarks/rendezvous.py [--seeds 30]
"""

import argparse
from itertools import product
from statistics import mean

from support.gatherings import has_gathered, scattered, weber_energy
from support.runs import trace
from support.scenes import COSTS

TEAMS = {
    "10 `point`": ("point", 0.05, (10,)),
    "2 to 30 Pioneers": ("pioneer3dx", 0.3, (10, 2, 10, 30, 10, 3, 20, 5)),
}
"""The model, its `meet_range`, and the sizes of team that the seeds take in turn."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=30, help="a third for each kind of cost")
    seeds = range(100, 100 + parser.parse_args().seeds)
    print(
        "| robots | method | mean | worst | slowest, s | gathered | contacts |\n" + "|---" * 7 + "|"
    )
    for team, method, dynamic in product(TEAMS, ("optimal", "local", "centroid"), (True, False)):
        model, meet_range, sizes = TEAMS[team]
        step = {"model": model, "method": method, "dynamic": dynamic, "meet_range": meet_range}
        ratios, slowest, gathered, contacts = [], 0.0, 0, 0
        for seed in seeds:
            scene = scattered(
                seed, sizes[seed % len(sizes)], list(COSTS.values())[seed % 3], **step
            )
            run = trace(scene, seed)
            ratios.append(run.energy / weber_energy(scene))
            slowest, contacts = max(slowest, run.time[-1]), contacts + run.referee.contacts
            gathered += run.state.phase == "done" and has_gathered(run)
        name = f"{team} | `{method}`, {'dynamic' if dynamic else 'static'}"
        figures = f"{mean(ratios):.3f} | {max(ratios):.3f} | {slowest:.0f}"
        print(f"| {name} | {figures} | {gathered} of {len(seeds)} | {contacts} |", flush=True)


if __name__ == "__main__":
    main()
