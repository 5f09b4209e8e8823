"""Frugal feeding (Litus, chapter 5): a tanker meets each worker in turn, on the least energy."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from embodied_swarm.algorithms.chain_solver import Chains, solve_chains
from embodied_swarm.geometry import Floats, Points, from_xy, to_xy, unit

__all__ = ["FeedingPlan", "absorbed_points", "meeting_points"]


@dataclass(frozen=True, eq=False)
class FeedingPlan:
    order: tuple[int, ...]
    """Indices of the workers, in the order of their meetings."""
    points: Floats
    """(n, 2): where the tanker stands for each meeting, in that order."""
    energy: float


def meeting_points(
    tanker: ArrayLike,
    workers: ArrayLike,
    *,
    tanker_cost: float = 1.0,
    worker_costs: ArrayLike = 1.0,
    reach: ArrayLike = 0.0,
    home: ArrayLike | None = None,
) -> FeedingPlan:
    """The exact plan for meeting `workers`, shape (n, 2), in the order given.

    It minimises w₀ Σ |pᵢ - pᵢ₋₁| + Σ wᵢ max(0, |pᵢ - rᵢ| - sᵢ), from p₀ = `tanker`. Costs w are
    energy per metre. `reach` s is the distance between centres at which two robots have met.
    Costs and reach are one number, or one for each worker. With `home`, the tanker ends there.
    """
    problem = feeding_problem(tanker, workers, tanker_cost, worker_costs, reach, home)
    return plan_for(problem, np.arange(problem.workers.shape[1]))


def absorbed_points(
    tanker: ArrayLike,
    workers: ArrayLike,
    *,
    tanker_cost: float = 1.0,
    worker_costs: ArrayLike = 1.0,
) -> Floats:
    """(n, 2): the meeting points that the thesis's two lemmas settle; NaN for the others.

    Lemma 1: a worker that costs at least twice what the tanker does stays where it is. Lemma 2: so
    does a tanker that costs at least what all its workers do together. Both hold in any order,
    for robots that meet at a point.
    """
    stops = _absorbed(feeding_problem(tanker, workers, tanker_cost, worker_costs, 0.0, None))
    return to_xy(stops[0])


def _absorbed(chain: Chains) -> Points:
    if chain.costs.sum() <= chain.tanker_cost and chain.home in (None, chain.start):
        return np.full_like(chain.workers, chain.start)
    stays = (chain.costs >= 2 * chain.tanker_cost) & (chain.reaches == 0)
    return np.where(stays, chain.workers, complex(math.nan, math.nan))


def feeding_problem(
    tanker: ArrayLike,
    workers: ArrayLike,
    tanker_cost: float,
    worker_costs: ArrayLike,
    reach: ArrayLike,
    home: ArrayLike | None,
) -> Chains:
    """A caller's arguments, checked, as a batch of one chain."""
    start, places = complex(from_xy(tanker)), from_xy(workers).reshape(1, -1)
    end = None if home is None else complex(from_xy(home))
    try:
        costs = np.broadcast_to(np.asarray(worker_costs, dtype=float), places.shape)
        reaches = np.broadcast_to(np.asarray(reach, dtype=float), places.shape)
    except ValueError:
        raise ValueError(
            f"worker_costs and reach must each be one number, or {places.size} numbers"
        ) from None
    if not all(np.isfinite(each).all() for each in (start, places, end or 0, reaches)):
        raise ValueError("positions and reach must be finite")
    if not (0 < tanker_cost < np.inf and ((costs > 0) & (costs < np.inf)).all()):
        raise ValueError("costs must be finite and greater than zero")
    if (reaches < 0).any():
        raise ValueError("reach must be zero or more")
    return Chains(start, float(tanker_cost), places, costs, reaches, end)


def reordered(problem: Chains, orders: NDArray[np.intp]) -> Chains:
    """One chain for each row of `orders`, which lists workers of the one chain in `problem`."""
    return problem._replace(
        workers=problem.workers[0][orders],
        costs=problem.costs[0][orders],
        reaches=problem.reaches[0][orders],
    )


def plan_for(problem: Chains, order: NDArray[np.intp]) -> FeedingPlan:
    if not len(order):
        way_home = 0.0 if problem.home is None else abs(problem.home - problem.start)
        return FeedingPlan((), np.zeros((0, 2)), problem.tanker_cost * way_home)
    chain = reordered(problem, order[None, :])
    stops = _absorbed(chain)
    if np.isnan(stops).any():
        stops = solve_chains(chain)
    return FeedingPlan(tuple(order.tolist()), to_xy(stops[0]), float(chain.energy(stops)[0]))


def tanker_pull(
    to_head: complex, to_next: complex, tanker_cost: float, head_cost: float
) -> complex:
    """D₀ of the distributed heuristic (Algorithm 2), from the bearings of the first two workers.

    A robot moves along its pull while the pull is stronger than its own cost. Pass 0 for a
    neighbour that the queue does not have.
    """
    return head_cost * unit(to_head) + tanker_cost * unit(to_next)


def worker_pull(to_previous: complex, to_next: complex, tanker_cost: float) -> complex:
    """Dⱼ of the distributed heuristic, from the bearings of a worker's two queue neighbours."""
    return tanker_cost * (unit(to_previous) + unit(to_next))
