"""Feeding problems, and orders known to be best: by TSPLIB's record, or by trying them all."""

from itertools import permutations

import numpy as np

from embodied_swarm.algorithms.chain_solver import solve_chains
from embodied_swarm.algorithms.feeding import feeding_problem, reordered

OPTIMA = {"eil51": 426, "berlin52": 7542, "kroA100": 21282}


def random_problem(seed, workers, top_cost):
    """The library's arguments for robots in a 20 m square, with costs from 1 to `top_cost`."""
    random = np.random.default_rng([seed, top_cost])
    places, costs = (
        random.uniform(0, 20, (workers + 1, 2)),
        random.uniform(1, top_cost, workers + 1),
    )
    return {
        "tanker": places[0],
        "workers": places[1:],
        "tanker_cost": costs[0],
        "worker_costs": costs[1:],
    }


def read_tsplib(path):
    rows = path.read_text().split("NODE_COORD_SECTION")[1].split("EOF")[0]
    return np.array(rows.split(), dtype=float).reshape(-1, 3)[:, 1:]


def rounded_length(tour):
    """Of a closed tour, with each edge rounded as TSPLIB does."""
    return int(np.rint(np.linalg.norm(tour - np.roll(tour, 1, axis=0), axis=1)).sum())


def brute_force_energy(tanker, workers, tanker_cost, worker_costs, reach, home=None):
    """The least over every order. Other tests hold the solver for one order to Clarabel's."""
    problem = feeding_problem(tanker, workers, tanker_cost, worker_costs, reach, home)
    orders = np.array(list(permutations(range(len(workers)))))
    batches = (reordered(problem, each) for each in np.array_split(orders, 1 + len(orders) // 500))
    return min(chains.energy(solve_chains(chains, 1e-4)).min() for chains in batches)
