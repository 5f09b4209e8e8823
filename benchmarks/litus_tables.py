"""Tables 4.1, 5.1, 5.3 and 5.4 of Litus's thesis, on scenes of the same kind, beside its figures.

python benchmarks/litus_tables.py [--seeds 30] [--table 5.3]

The thesis gives its maps only as pictures, so energies are compared as ratios.
"""

import argparse
import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import permutations
from typing import Any

import numpy as np

from embodied_swarm.algorithms.feeding import FeedingPlan, meeting_points
from embodied_swarm.algorithms.feeding_heuristic import run_heuristic
from embodied_swarm.algorithms.feeding_methods import first_order, nelder_mead, second_order
from embodied_swarm.algorithms.feeding_order import best_plan
from embodied_swarm.algorithms.feeding_places import grid_lower_bound
from embodied_swarm.geometry import from_xy, to_xy
from support.gatherings import team
from support.runs import trace
from support.scenes import COSTS
from support.tours_known import random_problem

METHODS = [(m, dynamic) for dynamic in (True, False) for m in ("centroid", "optimal", "local")]
TABLE_4_1 = [
    (149.93, 149.99, 151.56, 149.92, 149.92, 152.79),
    (119.78, 105.21, 115.21, 113.79, 105.25, 119.00),
    (154.32, 77.56, 80.49, 86.12, 77.28, 81.48),
    (923.74, 477.89, 503.18, 531.24, 476.97, 530.11),
    (95.58, 97.36, 97.98, 95.54, 95.51, None),
]
TABLE_5_1 = [(105.00, 117.08), (61.89, 74.40), (60.89, 65.04), (82.53, 103.26), (52.09, 54.28)]
"""The heuristic, and Nelder-Mead."""
TABLE_5_3 = [(85.7, 71.4), (45.6, 39.8), (42.7, 31.5), (42.5, 42.7), (19.5, 16.5)]
"""The heuristic with the nearest first, and Nelder-Mead with brute force."""
TABLE_5_4 = [(1.19, 1.19, 0.03), (1.22, 1.20, 0.08), (1.31, 1.25, 0.23)]
"""Mean, median and standard deviation."""
RANGE = 1.0
"""Metres at which robots have met, in Tables 4.1 to 5.3. Nine links span a team of ten."""
STEP, REPLAN = 0.1, 20
"""Metres a step, and steps between Nelder-Mead's plans."""


def table(title: str, header: list[str], rows: list[list[str]]) -> None:
    print(f"\n{title}\n")
    for cells in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(cells)} |", flush=True)


def rendezvous_maps() -> dict[str, tuple[Any, Any]]:
    """Ten robots in an arena 40 m across."""
    random, equal = np.random.default_rng(41), np.ones(10)
    ring = 15 * np.exp(2j * np.pi * np.arange(10) / 10)
    spread = 18 * random.random(10) ** 0.5 * np.exp(2j * np.pi * random.random(10))
    lopsided = np.append(-10 + ring[:7] / 4 * random.uniform(0.4, 1, 7), [14 + 8j, 17, 13 - 9j])
    return {
        "ring": (ring, equal),
        "scattered": (spread, equal),
        "group and outliers": (lopsided, equal),
        "the same, unequal costs": (lopsided, random.uniform(1, 10, 10)),
        "line": (np.linspace(-17, 17, 10) + 0j, equal),
    }


def table_4_1() -> None:
    rows = []
    for (name, (places, costs)), thesis in zip(rendezvous_maps().items(), TABLE_4_1, strict=True):
        runs = [
            trace(team(to_xy(places), costs, "point", method=m, dynamic=d, meet_range=RANGE / 9))
            for m, d in METHODS
        ]
        cells = [
            (f"{run.energy / runs[4].energy:.2f}" if run.state.phase == "done" else "failed")
            + (f" ({theirs / thesis[4]:.2f})" if theirs else " (failed)")
            for run, theirs in zip(runs, thesis, strict=True)
        ]
        rows.append([name, *cells])
    header = [f"`{method}`, {'dynamic' if dynamic else 'static'}" for method, dynamic in METHODS]
    table("Table 4.1: energy over static `optimal` (the thesis's)", ["map", *header], rows)


def driven(problem: dict[str, Any], solver: Callable[..., FeedingPlan], replan: int) -> float:
    """The energy of driving to the stops that `solver` gives anew every `replan` steps."""
    places = from_xy(np.vstack([problem["tanker"], problem["workers"]]))
    costs, energy = np.append(problem["tanker_cost"], problem["worker_costs"]), 0.0
    step = 0
    while True:
        if step % replan == 0:
            xy = to_xy(places)
            plan = solver(xy[0], xy[1:], tanker_cost=costs[0], worker_costs=costs[1:])
            stops = from_xy(plan.points)
        while abs(places[1] - places[0]) < RANGE:
            places, costs, stops = np.delete(places, 1), np.delete(costs, 1), stops[1:]
            if not len(stops):
                return energy
        ways = np.append(stops[0], stops) - places
        metres = np.minimum(np.abs(ways), STEP)
        places, energy = places + metres * np.exp(1j * np.angle(ways)), energy + costs @ metres
        step += 1


def table_5_1() -> None:
    rows = []
    for seed, (theirs, their_simplex) in enumerate(TABLE_5_1):
        problem = random_problem(seed, 9, 3 if seed else 1)
        heuristic = run_heuristic(**problem, reach=RANGE).energy
        simplex = driven(problem, nelder_mead, REPLAN)
        once = (driven(problem, each, 10**9) for each in (nelder_mead, first_order, second_order))
        energies = [heuristic, simplex, *once, meeting_points(**problem, reach=RANGE).energy]
        ratio = f"{heuristic / simplex:.2f} ({theirs / their_simplex:.2f})"
        rows.append([str(seed + 1), ratio, *(f"{energy:.0f}" for energy in energies)])
    header = ["heuristic", "Nelder-Mead", "the same, once", "first order", "second order", "exact"]
    title = "Table 5.1: the heuristic over Nelder-Mead (the thesis's), and energies"
    table(title, ["map", "ratio", *header], rows)


def in_order(problem: dict[str, Any], order: Sequence[int]) -> dict[str, Any]:
    return problem | {key: problem[key][list(order)] for key in ("workers", "worker_costs")}


def brute_force(problem: dict[str, Any]) -> dict[str, Any]:
    """The problem in the order for which Nelder-Mead finds the least energy.

    It cannot beat an order's exact optimum, so orders whose optimum is too dear are skipped.
    """
    orders = [in_order(problem, each) for each in permutations(range(len(problem["workers"])))]
    optima = [meeting_points(**each).energy for each in orders]
    least, best = math.inf, problem
    for index in np.argsort(optima):
        if optima[index] < least and (energy := nelder_mead(**orders[index]).energy) < least:
            least, best = energy, orders[index]
    return best


def table_5_3() -> None:
    columns = []
    for seed, (theirs, their_simplex) in enumerate(TABLE_5_3):
        problem = random_problem(seed, 5, 3 if seed else 1)
        by_distance = np.linalg.norm(problem["workers"] - problem["tanker"], axis=1).argsort()
        ours = best_plan(**problem, reach=RANGE)
        simplex = driven(brute_force(problem), nelder_mead, REPLAN)
        nearest, ordered = (
            run_heuristic(**in_order(problem, order), reach=RANGE).energy
            for order in (by_distance, ours.order)
        )
        columns.append(
            [
                f"{simplex:.1f} ({their_simplex})",
                f"{nearest / simplex:.2f} ({theirs / their_simplex:.2f})",
                f"{ordered / simplex:.2f}",
                f"{ours.energy / simplex:.2f}",
            ]
        )
    methods = [
        "Nelder-Mead, brute force: energy",
        "heuristic, nearest first",
        "heuristic, our order",
        "our order and meeting points",
    ]
    table(
        "Table 5.3: energy over that of Nelder-Mead with brute force (the thesis's)",
        ["method", *(f"map {index + 1}" for index in range(len(columns)))],
        [list(cells) for cells in zip(methods, *columns, strict=True)],
    )


def table_5_4(seeds: int) -> None:
    rows = []
    for (name, top_cost), thesis in zip(COSTS.items(), TABLE_5_4, strict=True):
        problems = [random_problem(seed, 10, top_cost) for seed in range(seeds)]
        energies = np.array([run_heuristic(**problem).energy for problem in problems])
        bounds = energies / [grid_lower_bound(**problem) for problem in problems]
        exact = energies / [meeting_points(**problem).energy for problem in problems]
        ours = bounds.mean(), np.median(bounds), bounds.std()
        cells = [f"{mine:.2f} ({theirs:.2f})" for mine, theirs in zip(ours, thesis, strict=True)]
        rows.append([name, *cells, f"{exact.mean():.2f}"])
    header = ["costs", "mean", "median", "standard deviation", "mean over the exact optimum"]
    table("Table 5.4: the heuristic over the grid's lower bound (the thesis's)", header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=30, help="for each kind of cost in Table 5.4")
    parser.add_argument("--table", choices=["4.1", "5.1", "5.3", "5.4"], help="only this one")
    options = parser.parse_args()
    tables = table_4_1, table_5_1, table_5_3, partial(table_5_4, options.seeds)
    for name, run in zip(("4.1", "5.1", "5.3", "5.4"), tables, strict=True):
        if options.table in (None, name):
            run()


if __name__ == "__main__":
    main()
