"""In which order the tanker should meet its workers. The problem is NP-hard (Litus, 5.1)."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from embodied_swarm.algorithms.anytime import Effort, Search, finish
from embodied_swarm.algorithms.chain_solver import Chains, solve_chains
from embodied_swarm.algorithms.feeding import FeedingPlan, feeding_problem, plan_for, reordered
from embodied_swarm.algorithms.order_search import evolve
from embodied_swarm.algorithms.tours import search_points
from embodied_swarm.geometry import Floats, Points, from_xy

__all__ = ["best_plan", "nearest_order"]

EXACT_UP_TO = 7
_BRANCH_UP_TO = 12
"""Workers up to which branch and bound, cut to the effort, beats a local search."""
_EFFORT = 60_000
"""Above `EXACT_UP_TO` workers, about this many meeting points are solved for in one search."""
_MOST_KICKS = 3000
_LONG_EFFORT = 17_000
"""Generations times workers, at most, in the search for a longer queue."""
_LONGEST = 600
"""Workers beyond which that effort is better spent on the tour through the stops."""
_PINNED, _LOOSE = 1e-3, 0.25
"""Shares of a tour's energy that moving its stops saves: so little that only the tour matters, and
so much that it hardly does."""


def nearest_order(tanker: ArrayLike, workers: ArrayLike) -> tuple[int, ...]:
    """The nearest worker first, then the nearest to that one, and so on."""
    return tuple(_nearest(complex(from_xy(tanker)), from_xy(workers)).tolist())


def nearest_by_table(distances: Floats) -> tuple[int, ...]:
    """The same by (n + 1, n) `distances` to the workers: from the tanker, then from each one."""
    waiting, order = list(range(distances.shape[1])), [-1]
    while waiting:
        order.append(waiting.pop(int(distances[order[-1] + 1, waiting].argmin())))
    return tuple(order[1:])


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
    return finish(search_plan(problem))


def search_plan(problem: Chains) -> Search[FeedingPlan]:
    """`best_plan`, a little at a time. A draft is an order with its stops."""
    places = problem.workers[0]
    first = _nearest(problem.start, places)
    plan = yield from _toured(problem, first, places[first], 0)
    if len(places) > _BRANCH_UP_TO:
        return (yield from _long_search(problem, plan))
    order = _insertion_search(problem, plan.energy)
    return plan if order is None else _cheaper(plan, plan_for(problem, order))


def _long_search(problem: Chains, plan: FeedingPlan) -> Search[FeedingPlan]:
    """Shares the effort between two searches, by how far the stops leave the workers' places.

    Where they do not, this is the travelling salesman's problem, and a tour search is far quicker.
    """
    order, places = np.array(plan.order), problem.workers[0]
    chain, count = reordered(problem, order[None, :]), len(order)
    saving = 1 - plan.energy / (chain.energy(chain.workers)[0] + 1e-300)
    share = min(max(saving, 0.0) / _LOOSE, 1.0) ** 0.5
    kicks = round(min(count * count / 4, _MOST_KICKS) * (1 - 0.8 * share))
    plan = _cheaper(plan, (yield from _toured(problem, order, places[order], kicks)))
    order = np.array(plan.order)
    if saving < _PINNED:
        return plan
    if count > _LONGEST:
        return _cheaper(plan, (yield from _toured(problem, order, from_xy(plan.points), kicks)))
    generations = math.ceil(min(3 * count, _LONG_EFFORT / count) * share)
    return _cheaper(plan, plan_for(problem, (yield from evolve(problem, order, generations))))


def _toured(
    problem: Chains, order: NDArray[np.intp], through: Points, kicks: int
) -> Search[FeedingPlan]:
    """The plan for a shorter path `through` one point for each worker of `order`."""
    order = order[(yield from search_points(problem.start, through, problem.home, kicks))]
    plan = plan_for(problem, order)
    yield Effort(len(order) / 2, (order, from_xy(plan.points)))
    return plan


def _cheaper(*plans: FeedingPlan) -> FeedingPlan:
    return min(plans, key=lambda plan: plan.energy)


def _nearest(start: complex, workers: Points) -> NDArray[np.intp]:
    waiting = np.ones(len(workers), dtype=bool)
    order = np.empty(len(workers), dtype=np.intp)
    for turn in range(len(workers)):
        order[turn] = np.where(waiting, np.abs(workers - start), np.inf).argmin()
        waiting[order[turn]], start = False, workers[order[turn]]
    return order


def _insertion_search(problem: Chains, ceiling: float) -> NDArray[np.intp] | None:
    """Branch and bound: inserts one worker after another at every place of every queue kept.

    Leaving a worker out never costs more, so a part queue that costs more than `ceiling` is
    dropped. None if nothing beats the ceiling.
    """
    count = problem.workers.shape[1]
    width = None if count <= EXACT_UP_TO else 3 * _EFFORT // count**3
    if count < 2:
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
