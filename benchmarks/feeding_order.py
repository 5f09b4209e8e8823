"""`order: best` beside brute force, TSPLIB's optima, and a search with ten times the effort.

python benchmarks/feeding_order.py [--seeds 12] [--tsplib FOLDER] [--long]
"""

import argparse
import sys
import time
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "test"))

from embodied_swarm.algorithms.feeding import FeedingPlan, feeding_problem, plan_for
from embodied_swarm.algorithms.feeding_order import best_plan
from embodied_swarm.algorithms.order_search import evolve
from embodied_swarm.algorithms.tours import order_points
from scenes import COSTS
from tours_known import OPTIMA, brute_force_energy, read_tsplib, rounded_length


def timed_plan(**problem: Any) -> tuple[FeedingPlan, float]:
    began = time.process_time()
    return best_plan(**problem), time.process_time() - began


def random_problem(seed: int, workers: int, top_cost: int, reach: float) -> dict[str, Any]:
    random = np.random.default_rng([seed, workers])
    places, costs = (
        random.uniform(0, 20, (workers + 1, 2)),
        random.uniform(1, top_cost, workers + 1),
    )
    return {
        "tanker": places[0],
        "workers": places[1:],
        "tanker_cost": costs[0],
        "worker_costs": costs[1:],
        "reach": reach,
        "home": places[0] if seed % 2 else None,
    }


def row(name: str, reference: str, ratios: list[float], seconds: list[float]) -> None:
    figures = f"{mean(ratios):.4f} | {max(ratios):.4f} | {max(seconds):.1f}"
    print(f"| {name} | {reference} | {figures} |", flush=True)


def eight_workers(seeds: int) -> None:
    ratios, seconds = [], []
    for seed in range(seeds):
        problem = random_problem(seed, 8, list(COSTS.values())[seed % 3], 0.84)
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


def long_queues() -> None:
    for reach, costly in ((0.0, True), (0.4, True), (2.0, True), (0.84, False)):
        problem = random_problem(1, 150, 3, reach)
        if costly:
            problem |= {"tanker_cost": 1.0, "worker_costs": 2.0}
        plan, spent = timed_plan(**problem)
        chain = feeding_problem(**problem)
        order = order_points(chain.start, chain.workers[0], chain.home, 30_000)
        longer = plan_for(chain, evolve(chain, order, 1100) if reach else order)
        name = f"150 workers, reach {reach:g}, costs {'twice the tanker' if costly else 'U[1,3]'}"
        row(name, "ten times the effort", [plan.energy / longer.energy], [spent])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=12)
    parser.add_argument("--tsplib", type=Path, help="a folder with eil51, berlin52 and kroA100")
    parser.add_argument("--long", action="store_true", help="also 150 workers; takes minutes")
    options = parser.parse_args()
    print("| problem | beside | mean ratio | worst | CPU seconds |\n" + "|---" * 5 + "|")
    if options.seeds:
        eight_workers(options.seeds)
    if options.tsplib:
        tsplib(options.tsplib)
    if options.long:
        long_queues()


if __name__ == "__main__":
    main()
