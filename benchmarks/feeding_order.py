"""`order: best` beside brute force, published tours, and a search with ten times the effort.

python benchmarks/feeding_order.py [--seeds 12] [--tsplib FOLDER] [--close-enough FOLDER] [--long]
"""

import argparse
import re
import time
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np

from embodied_swarm.algorithms.anytime import finish
from embodied_swarm.algorithms.feeding import FeedingPlan, feeding_problem, plan_for
from embodied_swarm.algorithms.feeding_order import best_plan
from embodied_swarm.algorithms.order_search import evolve
from embodied_swarm.algorithms.tours import order_points
from support.scenes import COSTS
from support.tours_known import (
    OPTIMA,
    brute_force_energy,
    random_problem,
    read_tsplib,
    rounded_length,
)

CLOSE_ENOUGH = {
    "bubbles2": 428.279,
    "bubbles3": 530.733,
    "concentricCircles4": 454.457,
    "team1_100": 307.337,
}
"""Instances of the close-enough travelling salesman problem, which is feeding with a wide reach.
The files, and these upper bounds, are those of github.com/waltonpcoutinho/BnB_CETSP."""


def timed_plan(**problem: Any) -> tuple[FeedingPlan, float]:
    began = time.process_time()
    return best_plan(**problem), time.process_time() - began


def with_reach(seed: int, workers: int, top_cost: int, reach: float) -> dict[str, Any]:
    """Every other one is a closed tour."""
    problem = random_problem(seed, workers, top_cost)
    return {**problem, "reach": reach, "home": problem["tanker"] if seed % 2 else None}


def row(name: str, reference: str, ratios: list[float], seconds: list[float]) -> None:
    figures = f"{mean(ratios):.4f} | {max(ratios):.4f} | {max(seconds):.1f}"
    print(f"| {name} | {reference} | {figures} |", flush=True)


def eight_workers(seeds: int) -> None:
    ratios, seconds = [], []
    for seed in range(seeds):
        problem = with_reach(seed, 8, list(COSTS.values())[seed % 3], 0.84)
        plan, spent = timed_plan(**problem)
        ratios.append(plan.energy / brute_force_energy(**problem))
        seconds.append(spent)
    row(f"8 workers, {seeds} scenes", "all 40,320 orders", ratios, seconds)


def tsplib(folder: Path) -> None:
    for name, optimum in OPTIMA.items():
        cities = read_tsplib(folder / f"{name}.tsp")
        plan, spent = timed_plan(
            tanker=cities[0], workers=cities[1:], worker_costs=2, home=cities[0]
        )
        row(
            name, "TSPLIB's optimum", [rounded_length([cities[0], *plan.points]) / optimum], [spent]
        )


def close_enough(folder: Path) -> None:
    for name, bound in CLOSE_ENOUGH.items():
        lines = (folder / f"{name}.txt").read_text().splitlines()
        discs = np.loadtxt(lines, comments="//", usecols=(0, 1, 3))
        note = next(line for line in lines if line.startswith("//Depot"))
        depot = [float(number) for number in re.findall(r"[-\d.]+", note)[:2]]
        plan, spent = timed_plan(
            tanker=depot, workers=discs[:, :2], worker_costs=2, reach=discs[:, 2], home=depot
        )
        row(
            f"{name}, {len(discs)} wide reaches", "a published tour", [plan.energy / bound], [spent]
        )


def long_queues() -> None:
    for reach, costly in ((0.0, True), (0.4, True), (2.0, True), (0.84, False)):
        problem = with_reach(1, 150, 3, reach)
        if costly:
            problem |= {"tanker_cost": 1.0, "worker_costs": 2.0}
        plan, spent = timed_plan(**problem)
        chain = feeding_problem(**problem)
        order = order_points(chain.start, chain.workers[0], chain.home, 30_000)
        longer = plan_for(chain, finish(evolve(chain, order, 1100)) if reach else order)
        name = f"150 workers, reach {reach:g}, costs {'twice the tanker' if costly else 'U[1,3]'}"
        row(name, "ten times the effort", [plan.energy / longer.energy], [spent])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=12)
    parser.add_argument("--tsplib", type=Path, help="a folder with eil51, berlin52 and kroA100")
    parser.add_argument("--close-enough", type=Path, help="a folder with bubbles2.txt and the rest")
    parser.add_argument("--long", action="store_true", help="also 150 workers; takes minutes")
    options = parser.parse_args()
    print("| problem | beside | mean ratio | worst | CPU seconds |\n" + "|---" * 5 + "|")
    if options.seeds:
        eight_workers(options.seeds)
    if options.tsplib:
        tsplib(options.tsplib)
    if options.close_enough:
        close_enough(options.close_enough)
    if options.long:
        long_queues()


if __name__ == "__main__":
    main()
