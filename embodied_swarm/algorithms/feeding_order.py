"""In which order the tanker should meet its workers. The problem is NP-hard (Litus, 5.1)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from embodied_swarm.algorithms.chain_solver import Chains, solve_chains
from embodied_swarm.algorithms.feeding import FeedingPlan, feeding_problem, plan_for, reordered
from embodied_swarm.geometry import Points, from_xy

__all__ = ["best_plan", "nearest_order"]

EXACT_UP_TO = 7
_EFFORT = 60_000
"""Above `EXACT_UP_TO` workers, about this many meeting points are solved for in one search."""


def nearest_order(tanker: ArrayLike, workers: ArrayLike) -> tuple[int, ...]:
    """The nearest worker first, then the nearest to that one, and so on."""
    return tuple(_nearest(complex(from_xy(tanker)), from_xy(workers)).tolist())


def best_plan(
    tanker: ArrayLike,
    workers: ArrayLike,
    *,
    tanker_cost: float = 1.0,
    worker_costs: ArrayLike = 1.0,
    reach: ArrayLike = 0.0,
    home: ArrayLike | None = None,
) -> FeedingPlan:
    """Order and meeting points together. The arguments are those of `meeting_points`.

    It is exact up to 7 workers. Beyond, the search has a fixed effort, so it is repeatable.
    """
    problem = feeding_problem(tanker, workers, tanker_cost, worker_costs, reach, home)
    plan = plan_for(problem, _untangle(problem, _nearest(problem.start, problem.workers[0])))
    order = _insertion_search(problem, plan.energy)
    return plan if order is None else min(plan, plan_for(problem, order), key=lambda p: p.energy)


def _nearest(start: complex, workers: Points) -> NDArray[np.intp]:
    waiting = np.ones(len(workers), dtype=bool)
    order = np.empty(len(workers), dtype=np.intp)
    for turn in range(len(workers)):
        order[turn] = np.where(waiting, np.abs(workers - start), np.inf).argmin()
        waiting[order[turn]], start = False, workers[order[turn]]
    return order


def _untangle(problem: Chains, order: NDArray[np.intp]) -> NDArray[np.intp]:
    """2-opt on the tour through the workers' own places."""
    improved = True
    while improved:
        improved = False
        for first in range(len(order) - 1):
            tour = problem.workers[0][order]
            before, lasts = tour[first - 1] if first else problem.start, tour[first:]
            after = np.append(tour[first + 1 :], problem.home or 0)
            onward = np.abs(after - lasts) - np.abs(after - lasts[0])
            if problem.home is None:
                onward[-1] = 0.0
            gain = abs(lasts[0] - before) - np.abs(lasts - before) + onward
            if gain.max() > 1e-9:
                stretch = slice(first, first + int(gain.argmax()) + 1)
                order[stretch], improved = order[stretch][::-1].copy(), True
    return order


def _insertion_search(problem: Chains, ceiling: float) -> NDArray[np.intp] | None:
    """Branch and bound: inserts one worker after another at every place of every queue kept.

    Leaving a worker out never costs more, so a part queue that costs more than `ceiling` is
    dropped. None if nothing beats the ceiling, or if the effort allows no search.
    """
    count = problem.workers.shape[1]
    width = None if count <= EXACT_UP_TO else 3 * _EFFORT // count**3
    if width == 0 or count < 2:
        return None
    queues = np.zeros((1, 0), dtype=np.intp)
    for worker in _farthest_first(problem):
        queues = np.vstack(
            [np.insert(queues, place, worker, axis=1) for place in range(queues.shape[1] + 1)]
        )
        chains = reordered(problem, queues)
        energy = chains.energy(solve_chains(chains, tolerance=1e-7))
        kept = energy.argsort(kind="stable")[: np.count_nonzero(energy < ceiling * (1 - 2e-7))]
        queues = queues[kept[:width]]
        if not len(queues):
            return None
    best: NDArray[np.intp] = queues[0]
    return best


def _farthest_first(problem: Chains) -> list[int]:
    """Costly outliers first: they raise the bounds soonest."""
    places, weight = problem.workers[0], np.minimum(problem.costs[0], 2 * problem.tanker_cost)
    distance, order = np.abs(places - problem.start), []
    for _ in places:
        order.append(int((weight * distance).argmax()))
        distance = np.minimum(distance, np.abs(places - places[order[-1]]))
        distance[order] = -1.0
    return order
