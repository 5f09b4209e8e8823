"""Gradient descent by embodied approximation (Litus, chapter 3).

The robots' places are the current guess at the minimum of a cost J(s₁, …, sₙ). Each robot senses
the others, and moves down the slope of J in its own place while that improves J. Nobody holds a
solution, and whatever changes on the way is part of the next step.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from embodied_swarm.geometry import Floats, from_xy, to_xy

__all__ = ["Descent", "Rule", "descend", "downhill"]

Rule = Callable[[int, Floats], ArrayLike]
"""From a robot's index and everyone's (n, 2) places, its direction (x, y); zero to stay."""

_PROBES = np.exp(1j * np.arange(16) * math.tau / 16)


@dataclass(frozen=True, eq=False)
class Descent:
    paths: Floats
    """(steps + 1, n, 2): everyone's place after each step."""
    finished: bool
    """False if it ran out of steps, or came to rest where `until` does not hold."""

    @property
    def distances(self) -> Floats:
        """(n,): the metres that each robot has driven."""
        distances: Floats = np.linalg.norm(np.diff(self.paths, axis=0), axis=2).sum(axis=0)
        return distances


def descend(
    places: ArrayLike,
    rule: Rule,
    *,
    step: float = 0.01,
    until: Callable[[Floats], bool] | None = None,
    max_steps: int = 10_000,
) -> Descent:
    """Algorithm 1 for ideal robots: all sense, then all move `step` metres by `rule`, or stay.

    It ends when `until(places)` holds, or when nobody moves.
    """
    path = [to_xy(from_xy(places).reshape(-1))]
    if not (0 < step < math.inf and np.isfinite(path[0]).all()):
        raise ValueError("places must be finite, and step greater than zero")
    while until is None or not until(path[-1]):
        now = path[-1]
        ways = from_xy(np.array([rule(robot, now) for robot in range(len(now))]))
        if not np.isfinite(ways).all():
            raise ValueError(
                f"the rule gave robot {np.isfinite(ways).argmin()} no finite direction"
            )
        if not ways.any():
            return Descent(np.array(path), until is None)
        if len(path) > max_steps:
            return Descent(np.array(path), False)
        path.append(now + to_xy(step * np.exp(1j * np.angle(ways)) * (ways != 0)))
    return Descent(np.array(path), True)


def downhill(cost: Callable[[Floats], float], probe: float = 0.05) -> Rule:
    """The rule for any `cost` of the (n, 2) places, which need not be smooth.

    A robot compares the cost `probe` metres away in 16 directions, with the others held still. It
    follows the slope that they show, and stays if none is lower. Keep `probe` a few times `step`,
    or neighbours that move at once overshoot for ever.
    """

    def rule(robot: int, places: Floats) -> Floats:
        def change(way: complex) -> float:
            moved = np.array(places, dtype=float)
            moved[robot] += to_xy(probe * way)
            return cost(moved) - here

        here = cost(places)
        changes = np.array([change(way) for way in _PROBES])
        if changes.min() >= 0.0:
            return np.zeros(2)
        way = _PROBES[changes.argmin()]
        if np.isfinite(changes).all():
            slope = np.exp(1j * np.angle(-changes @ _PROBES))
            way = slope if change(slope) <= changes.min() else way
        return to_xy(way)

    return rule
