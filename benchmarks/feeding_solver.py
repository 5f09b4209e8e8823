"""The exact solver's CPU time and memory, beside Clarabel's time on the same problems.

python benchmarks/feeding_solver.py
"""

import argparse
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import numpy as np

from embodied_swarm.algorithms.feeding import meeting_points
from support.conic import cone_programme, solve_cones

CLARABELS_TOLERANCE = 1e-8
"""Its default. Ours stops at 1e-9."""


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """The least milliseconds of three runs, and the result."""
    times = []
    for _ in range(3):
        began = time.process_time()
        result = work()
        times.append(time.process_time() - began)
    return 1000 * min(times), result


def measure(workers: int, reach: float, seed: int) -> tuple[float, float, float, float]:
    random = np.random.default_rng([seed, workers])
    places, costs = random.uniform(0, 20, (workers + 1, 2)), random.uniform(1, 3, workers + 1)
    options = {"tanker_cost": costs[0], "worker_costs": costs[1:], "reach": reach}
    solve = partial(meeting_points, places[0], places[1:], **options)
    # Stating the problem for Clarabel is not counted.
    programme = cone_programme(places[0], places[1:], costs[0], costs[1:], reach)
    ours, plan = timed(solve)
    theirs, energy = timed(partial(solve_cones, programme, CLARABELS_TOLERANCE))
    tracemalloc.start()
    solve()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return ours, theirs, peak / workers / 1000, abs(plan.energy / energy - 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    seeds = range(parser.parse_args().seeds)
    print(
        "| workers | reach | ms | Clarabel, ms | times as fast | kB a worker | energies differ by |"
    )
    print("|---" * 7 + "|")
    for workers in (10, 50, 1000, 10_000):
        for reach in (0.0, 0.84):
            ours, theirs, memory, errors = zip(
                *(measure(workers, reach, s) for s in seeds), strict=True
            )
            times = (
                f"{median(ours):.1f} | {median(theirs):.1f} | {median(theirs) / median(ours):.1f}"
            )
            print(
                f"| {workers:,} | {reach:g} | {times} | {max(memory):.1f} | {max(errors):.0e} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
