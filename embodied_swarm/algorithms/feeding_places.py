"""Frugal feeding where meetings are held only at given places (Litus, 5.2 and 5.6.4)."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from embodied_swarm.algorithms.anytime import Effort, Search, finish
from embodied_swarm.algorithms.feeding import feeding_problem
from embodied_swarm.algorithms.tours import search_table
from embodied_swarm.geometry import Floats

__all__ = ["PlacesPlan", "grid_lower_bound", "meeting_places"]

P = TypeVar("P")

SUBSETS_UP_TO = 10
"""Workers up to which every order is considered, in O(2ⁿ L²)."""
_ROUNDS = 8
_KICKS = 600
_SUMS = 1e5
"""Sums of two costs in a unit of work."""


@dataclass(frozen=True)
class PlacesPlan(Generic[P]):
    order: tuple[int, ...]
    """Indices of the workers, in the order of their meetings."""
    places: tuple[P, ...]
    """Where each meeting is held, in that order."""
    energy: float
    """Infinite if some worker cannot be met."""


def meeting_places(
    tanker: P,
    workers: Sequence[P],
    places: Sequence[P],
    cost: Callable[[int, P, P], float],
    *,
    home: P | None = None,
) -> PlacesPlan[P]:
    """The exact plan for meeting `workers` in the order given, each at one of `places`.

    `cost(i, a, b)` is what robot i pays to go from a to b, where the tanker is 0 and the workers
    count from 1. It may be any function, and infinite where there is no way. A place may be
    anything that it understands. For n workers and L places this takes O(n L²).
    """
    if not len(places):
        raise ValueError("there must be at least one place")
    if not len(workers):
        return PlacesPlan((), (), 0.0 if home is None else cost(0, tanker, home))
    tables = Tables(
        np.array([cost(0, tanker, place) for place in places], dtype=float),
        np.array([[cost(0, a, b) for b in places] for a in places], dtype=float),
        np.array([[cost(i, at, p) for p in places] for i, at in enumerate(workers, 1)], float),
        np.array([0.0 if home is None else cost(0, place, home) for place in places], dtype=float),
    )
    plan = tables.plan(range(len(workers)))
    return PlacesPlan(plan.order, tuple(places[index] for index in plan.places), plan.energy)


def grid_lower_bound(
    tanker: ArrayLike,
    workers: ArrayLike,
    *,
    tanker_cost: float = 1.0,
    worker_costs: ArrayLike = 1.0,
    cells: int = 40,
) -> float:
    """No plan that meets `workers` in the order given, with no reach, costs less than this.

    It is the optimum on the nodes of a `cells` by `cells` grid over the robots, less the most that
    rounding to a node can add: d (Σ wᵢ + (2n - 1) w₀), where d is half a cell's diagonal.
    """
    if cells < 1:
        raise ValueError("cells must be 1 or more")
    problem = feeding_problem(tanker, workers, tanker_cost, worker_costs, 0.0, None)
    places, costs = problem.workers[0], problem.costs[0]
    if not len(places):
        return 0.0
    robots = np.append(places, problem.start)
    xs, ys = (np.linspace(axis.min(), axis.max(), cells + 1) for axis in (robots.real, robots.imag))
    nodes = (xs[:, None] + 1j * ys).ravel()
    tables = Tables(
        tanker_cost * np.abs(nodes - problem.start),
        tanker_cost * np.abs(nodes[:, None] - nodes),
        costs[:, None] * np.abs(places[:, None] - nodes),
        np.zeros(len(nodes)),
    )
    rounding = math.hypot(xs[1] - xs[0], ys[1] - ys[0]) / 2
    slack = rounding * (costs.sum() + (2 * len(places) - 1) * tanker_cost)
    return max(tables.plan(range(len(places))).energy - float(slack), 0.0)


def cheapest_chain(stages: Iterable[Floats]) -> tuple[list[int], float]:
    """Bellman's recursion. A stage holds the cost from each earlier choice to each of its own.

    The first stage has one row. Returns the choice at each stage, and their total.
    """
    total, came_from = np.zeros(1), []
    for stage in stages:
        through = total[:, None] + stage
        came_from.append(through.argmin(axis=0))
        total = through[came_from[-1], np.arange(through.shape[1])]
    choices = [int(total.argmin())]
    for earlier in reversed(came_from[1:]):
        choices.append(int(earlier[choices[-1]]))
    return choices[::-1], float(total.min())


@dataclass(frozen=True, eq=False)
class Tables:
    """The energy of every move, for n workers and L places."""

    out: Floats
    """(L,): the tanker's, from its start."""
    legs: Floats
    """(L, L): the tanker's, between places."""
    walks: Floats
    """(n, L)"""
    back: Floats
    """(L,): the tanker's, after the last meeting."""

    def plan(self, order: Iterable[int]) -> PlacesPlan[int]:
        order = tuple(order)
        stages = (
            (self.legs if turn else self.out[None, :])
            + (self.walks[worker] + (self.back if turn == len(order) - 1 else 0.0))
            for turn, worker in enumerate(order)
        )
        choices, energy = cheapest_chain(stages)
        return PlacesPlan(order, tuple(choices), energy)

    def best_plan(self, guess: Iterable[int]) -> PlacesPlan[int]:
        """Order and places together: exact for a short queue, else no worse than `guess`."""
        return finish(self.search(guess))

    def search(self, guess: Iterable[int]) -> Search[PlacesPlan[int]]:
        """`best_plan`, a little at a time. A draft is an order with the indices of its places."""
        plan = yield from self.drafted(guess)
        if math.isinf(plan.energy):
            return plan
        if len(self.walks) <= SUBSETS_UP_TO:
            return self.plan(self._over_subsets())
        for _ in range(_ROUNDS):
            toured = yield from self.drafted((yield from self._toured(plan)))
            better = yield from self.drafted(self._reinserted(toured))
            if better.energy >= plan.energy * (1 - 1e-9):
                break
            plan = better
        return plan

    def drafted(self, order: Iterable[int]) -> Search[PlacesPlan[int]]:
        """`plan`, as a part of a search."""
        plan = self.plan(order)
        draft = (plan.order, plan.places) if math.isfinite(plan.energy) else None
        yield Effort(len(self.walks) * self.legs.size / _SUMS, draft)
        return plan

    def _over_subsets(self) -> list[int]:
        """Held and Karp's recursion: the least cost of meeting each set, then being anywhere."""
        count = len(self.walks)
        ready = np.empty((1 << count, len(self.out)))
        ready[0] = self.out

        def lasts(met: int) -> tuple[list[int], Floats]:
            workers = [each for each in range(count) if met >> each & 1]
            return workers, ready[[met ^ 1 << each for each in workers]] + self.walks[workers]

        for met in range(1, len(ready) - 1):
            ready[met] = (lasts(met)[1].min(axis=0)[:, None] + self.legs).min(axis=0)
        order, met, onward = [], len(ready) - 1, self.back
        while met:
            workers, costs = lasts(met)
            last, place = divmod(int((costs + onward).argmin()), len(onward))
            order.append(workers[last])
            met, onward = met ^ 1 << workers[last], self.legs[:, place]
        return order[::-1]

    def _toured(self, plan: PlacesPlan[int]) -> Search[list[int]]:
        """The order of a shorter path through the same places."""
        places = list(plan.places)
        table = np.pad(self.legs[np.ix_(places, places)], 1)
        table[0, 1:-1], table[-1, 1:-1] = self.out[places], self.back[places]
        table[1:-1, 0], table[1:-1, -1] = self.out[places], self.back[places]
        turns = yield from search_table(np.minimum(table, table.T), _KICKS)
        return [plan.order[turn] for turn in turns]

    def _reinserted(self, plan: PlacesPlan[int]) -> list[int]:
        """Each worker in turn takes its best turn and place, while the others keep theirs."""
        order, places = list(plan.order), list(plan.places)
        for worker in plan.order:
            del places[order.index(worker)]
            order.remove(worker)
            to = np.vstack([self.out, self.legs[places]])
            onward = np.vstack([self.legs[:, places].T, self.back])
            direct = np.append(to[np.arange(len(places)), places], self.back[places[-1]])
            added = to + onward - direct[:, None] + self.walks[worker]
            turn, place = divmod(int(added.argmin()), len(self.out))
            order.insert(turn, worker)
            places.insert(turn, place)
        return order
