"""The order of a long queue, by ruin and recreate on a shrinking population.

A child loses the workers round one place, and takes them back one by one where each adds least to
the tanker's path. Children are solved exactly, in one batch, and the best distinct ones survive.
"""

from __future__ import annotations

from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from embodied_swarm.algorithms.anytime import Effort, Search
from embodied_swarm.algorithms.chain_solver import Chains, solve_chains
from embodied_swarm.algorithms.feeding import reordered
from embodied_swarm.algorithms.tours import order_points
from embodied_swarm.geometry import Floats, Points, nearest_on_segments

__all__: list[str] = []

Orders = NDArray[np.intp]

_CHILDREN = 16
_MOST_REMOVED = 30
_TOLERANCE = 3e-4
"""Relative. Enough to rank the children, in half the solver's iterations."""
_OVERHEAD = 15.0
"""The work of a generation, besides half a unit for each worker."""


def evolve(problem: Chains, first: Orders, generations: int) -> Search[Orders]:
    """An order that costs no more than `first`, to within the tolerance.

    Each generation's draft is the best order so far, with its stops.
    """
    random, count = np.random.default_rng(0), len(first)
    everyone = random.random((2 * _CHILDREN, count)).argsort(axis=1)
    nobody = everyone[:, :0]
    fresh = _recreate(problem, nobody, nobody.astype(complex), everyone, random)
    orders, stops, energy = _solve(problem, np.vstack([first, fresh]))
    for generation in range(generations):
        survivors = 1 + round((_CHILDREN - 1) * (1 - generation / generations) ** 2)
        kept = _distinct(energy)[:survivors]
        orders, stops, energy = orders[kept], stops[kept], energy[kept]
        yield Effort(_OVERHEAD + count / 2, (orders[0], stops[0]))
        parents = random.integers(len(kept), size=_CHILDREN)
        children = _recreate(
            problem, *_ruin(problem, orders[parents], stops[parents], random), random
        )
        # Insertion cannot turn a long stretch round; 2-opt on a parent's stops can.
        untangled = order_points(problem.start, stops[parents[0]], problem.home, 2)
        children[0] = orders[parents[0]][untangled]
        children = children[(children != orders[parents]).any(axis=1)]
        if len(children):
            solved = zip((orders, stops, energy), _solve(problem, children), strict=True)
            orders, stops, energy = [np.concatenate(cast(Any, pair)) for pair in solved]
    best: Orders = orders[energy.argmin()]
    return best


def _solve(problem: Chains, orders: Orders) -> tuple[Orders, Points, Floats]:
    chains = reordered(problem, orders)
    stops = solve_chains(chains, _TOLERANCE)
    return orders, stops, chains.energy(stops)


def _distinct(energy: Floats) -> Orders:
    """The cheapest first, without those that only repeat a path."""
    ranked = energy.argsort(kind="stable")
    return ranked[np.diff(energy[ranked], prepend=-np.inf) > _TOLERANCE * energy.min()]


def _ruin(
    problem: Chains, orders: Orders, stops: Points, random: np.random.Generator
) -> tuple[Orders, Points, Orders]:
    """The workers that stay, their stops, and those that are removed."""
    batch, count = orders.shape
    removed = int(random.integers(2, min(_MOST_REMOVED, count * 2 // 3) + 1))
    places = np.where(random.random((batch, 1)) < 0.5, stops, problem.workers[0][orders])
    centres = places[np.arange(batch), random.integers(count, size=batch), None]
    ranked = (np.abs(places - centres) * random.uniform(1, 1.5, orders.shape)).argsort(axis=1)
    rows, staying = np.arange(batch)[:, None], np.sort(ranked[:, removed:], axis=1)
    return orders[rows, staying], stops[rows, staying], orders[rows, ranked[:, :removed]]


def _recreate(
    problem: Chains, orders: Orders, stops: Points, removed: Orders, random: np.random.Generator
) -> Orders:
    """Puts the `removed` back, those far from the path first, as they decide its shape."""
    rows = np.arange(len(orders))
    ends = [[problem.start], [] if problem.home is None else [problem.home]]
    first, last = (np.tile(np.array(end, dtype=complex), (len(rows), 1)) for end in ends)
    path = np.hstack([first, stops, last])
    places, reaches = problem.workers[0][removed], problem.reaches[0][removed]
    weights = problem.costs[0][removed] / problem.tanker_cost
    away = np.abs(places[:, :, None] - path[:, None, :]).min(axis=2)
    urgency = random.uniform(0.2, 1, removed.shape) * np.minimum(weights, 2.0)
    waiting = np.ones(removed.shape, dtype=bool)
    for _ in range(removed.shape[1]):
        turn = rows, np.where(waiting, urgency * (away - reaches), -np.inf).argmax(axis=1)
        waiting[turn] = False
        leg, stop = _cheapest_insertion(
            path,
            problem.home is None,
            *(each[turn][:, None] for each in (places, reaches, weights)),
        )
        orders, path = _insert(orders, leg, removed[turn]), _insert(path, leg + 1, stop)
        away = np.minimum(away, np.abs(places - stop[:, None]))
    return orders


def _cheapest_insertion(
    path: Points, is_open: bool, place: Points, reach: Floats, weight: Floats
) -> tuple[Orders, Points]:
    """For each row, the leg on which to meet one worker, and about where."""
    starts = path if is_open else path[:, :-1]
    ends = np.hstack([path[:, 1:], path[:, -1:]]) if is_open else path[:, 1:]
    foot = nearest_on_segments(place, starts, ends)
    distance = np.abs(place - foot) + 1e-12
    walk = np.maximum(distance - reach, 0.0)
    # The tanker goes all the way, half of it, or leaves it all to the worker.
    shares = np.array([1.0, 0.5, 0.0] if weight.min() < 2 else [1.0])[:, None, None]
    stops = foot + (place - foot) * (shares * walk / distance)
    onward = np.abs(ends - stops) - np.abs(ends - starts)
    if is_open:
        onward[:, :, -1] = 0.0
    added = np.abs(stops - starts) + onward + weight * (1 - shares) * walk
    # Of the legs that pass within reach, the nearest leaves the path most freedom.
    leg = (added.min(axis=0) + 1e-6 * distance).argmin(axis=1)
    rows = np.arange(len(path))
    return leg, stops[added[:, rows, leg].argmin(axis=0), rows, leg]


def _insert(table: NDArray[np.generic], columns: Orders, values: NDArray[np.generic]) -> NDArray:  # type: ignore[type-arg]
    """`table` with one value inserted in each row."""
    batch, width = table.shape
    new = np.arange(width + 1) == columns[:, None]
    grown = np.empty((batch, width + 1), dtype=table.dtype)
    grown[new], grown[~new] = values, table.ravel()
    return grown
