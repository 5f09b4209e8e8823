"""The thesis's own ways to place the meetings of a given order (Litus, 5.3 and 5.4).

They are here to study and to compare with. `meeting_points` is both exact and faster. They take
its arguments, but for `reach` and `home`: as in the thesis, robots meet at a point.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from embodied_swarm.algorithms.chain_solver import Chains
from embodied_swarm.algorithms.feeding import FeedingPlan, feeding_problem
from embodied_swarm.geometry import Floats, Points, from_xy, to_xy

__all__ = ["first_order", "nelder_mead", "second_order"]

_COINCIDENT = 1e-9
"""Metres within which two points are one."""
_HALVINGS = 40


def first_order(
    tanker: ArrayLike,
    workers: ArrayLike,
    *,
    tanker_cost: float = 1.0,
    worker_costs: ArrayLike = 1.0,
    precision: float = 1e-6,
    iterations: int = 5000,
) -> FeedingPlan:
    """5.3.1: each stop takes Weiszfeld's step, -g / λ, towards its two neighbours and its worker.

    It ends once no stop moves by `precision` metres. Stops that coincide can hold each other
    back, so it may end above the optimum.
    """
    problem = feeding_problem(tanker, workers, tanker_cost, worker_costs, 0.0, None)
    return _iterate(problem, _weiszfeld, precision, iterations)


def second_order(
    tanker: ArrayLike,
    workers: ArrayLike,
    *,
    tanker_cost: float = 1.0,
    worker_costs: ArrayLike = 1.0,
    precision: float = 1e-6,
    iterations: int = 5000,
    cutoff: float = 10.0,
) -> FeedingPlan:
    """5.3.2: each stop takes Newton's step for its own three terms, with one line search for all.

    A stop jumps onto a neighbour or its worker within `cutoff` metres, if that is the optimum of
    its terms. Like `first_order`, it may end above the optimum.
    """
    problem = feeding_problem(tanker, workers, tanker_cost, worker_costs, 0.0, None)
    return _iterate(problem, lambda terms: _newton(terms, cutoff), precision, iterations)


def nelder_mead(
    tanker: ArrayLike,
    workers: ArrayLike,
    *,
    tanker_cost: float = 1.0,
    worker_costs: ArrayLike = 1.0,
    precision: float = 1e-4,
    iterations: int = 2000,
) -> FeedingPlan:
    """The simplex search that is the baseline of Table 5.1, with the settings of 5.4.1."""
    problem = feeding_problem(tanker, workers, tanker_cost, worker_costs, 0.0, None)
    stops = _first_guess(problem)
    if len(stops):
        guess, size = to_xy(stops).ravel(), np.abs(stops - problem.start).max() / 4
        # scipy's own first simplex depends on where the origin is.
        simplex = guess + size * np.eye(len(guess) + 1, len(guess))
        found = minimize(
            lambda xy: _energy(problem, from_xy(xy.reshape(-1, 2))),
            guess,
            method="Nelder-Mead",
            options={
                "xatol": precision,
                "fatol": precision,
                "maxiter": iterations,
                "initial_simplex": simplex,
            },
        )
        stops = from_xy(found.x.reshape(-1, 2))
    return _plan(problem, stops)


class _Terms(NamedTuple):
    """(3, n): from each stop to the one before, the one after, and its worker; their weights."""

    offsets: Points
    weights: Floats


def _iterate(
    problem: Chains, direction: Callable[[_Terms], Points], precision: float, iterations: int
) -> FeedingPlan:
    stops, workers = _first_guess(problem), problem.workers[0]
    if not len(stops):
        return _plan(problem, stops)
    weights = np.vstack([np.full((2, len(stops)), problem.tanker_cost), problem.costs[0]])
    weights[1, -1] = 0.0
    for _ in range(iterations):
        before, after = np.append(problem.start, stops[:-1]), np.append(stops[1:], workers[-1])
        terms = _Terms(np.array([before, after, workers]) - stops, weights)
        move = _shortened(problem, stops, direction(terms))
        if np.abs(move).max() < precision:
            move += _shortened(problem, stops + move, _weiszfeld(terms))
        stops = stops + move
        if np.abs(move).max() < precision:
            break
    return _plan(problem, stops)


def _shortened(problem: Chains, stops: Points, move: Points) -> Points:
    """`move`, halved until it does not raise the energy."""
    energy = _energy(problem, stops)
    for _ in range(_HALVINGS):
        if _energy(problem, stops + move) <= energy:
            return move
        move = move / 2
    return 0 * move


def _forces(terms: _Terms) -> tuple[Points, Floats, Floats]:
    """The pull -g on each stop, each term's w / distance, and the weight of the terms it is on."""
    distances = np.abs(terms.offsets)
    apart = distances > _COINCIDENT
    stiffness = terms.weights * apart / np.maximum(distances, _COINCIDENT)
    return (stiffness * terms.offsets).sum(axis=0), stiffness, (terms.weights * ~apart).sum(axis=0)


def _weiszfeld(terms: _Terms) -> Points:
    pull, stiffness, hold = _forces(terms)
    free = np.maximum(1 - hold / (np.abs(pull) + 1e-300), 0.0)
    step: Points = free * pull / (stiffness.sum(axis=0) + 1e-300)
    return step


def _newton(terms: _Terms, cutoff: float) -> Points:
    pull, stiffness, hold = _forces(terms)
    # A term's Hessian is k (I - u uᵀ), which acts on a complex d as k (d - u² d̄) / 2.
    level = stiffness.sum(axis=0)
    skew = (stiffness * np.exp(2j * np.angle(terms.offsets))).sum(axis=0)
    determinant = level**2 - np.abs(skew) ** 2
    regular = (hold == 0) & (determinant > 1e-6 * level**2)
    step = 2 * (level * pull + skew * pull.conj()) / np.where(regular, determinant, 1.0)
    step = np.where(regular, step, _weiszfeld(terms))
    distances = np.where(terms.weights > 0, np.abs(terms.offsets), math.inf)
    jump = terms.offsets[distances.argmin(axis=0), np.arange(len(step))]
    pull_there, _, hold_there = _forces(terms._replace(offsets=terms.offsets - jump))
    return np.where((np.abs(jump) < cutoff) & (np.abs(pull_there) <= hold_there), jump, step)


def _first_guess(problem: Chains) -> Points:
    """The workers' places in reverse, as in 5.4.1."""
    guess: Points = problem.workers[0][::-1]
    return guess


def _energy(problem: Chains, stops: Points) -> float:
    return float(problem.energy(stops[None, :])[0])


def _plan(problem: Chains, stops: Points) -> FeedingPlan:
    energy = _energy(problem, stops) if len(stops) else 0.0
    return FeedingPlan(tuple(range(len(stops))), to_xy(stops), energy)
