"""How robots get from one shape to another while they drive, without meeting.

The clock is the lead's progress, so a change waits whenever the lead does, and nobody has to
reverse: a robot falls back by driving slower. Each robot in turn takes the earliest start at which
its way is clear of the others. Those whose ways do not cross therefore move at once.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from embodied_swarm.behaviors.formation.course import STEP
from embodied_swarm.geometry import Points

_ROUNDING = 7
"""Samples over which the corners of a move are rounded."""
_DELAY_STEP, _DELAYS = 3, 25
"""Samples between the starts that are tried, at least; and how many are tried, at most."""
_CHECKS = 2
"""Samples between checks of distance."""


class Rates(NamedTuple):
    """Metres by which an offset may change for each metre that the lead drives."""

    back: float
    forward: float
    across: float


GENTLE = Rates(0.55, 0.5, 0.4)
BRISK = Rates(0.85, 1.2, 1.0)
"""For where room is short. The lead has to slow down for it."""


@dataclass(frozen=True, eq=False)
class Morph:
    offsets: Points
    """A row for each robot, and a column for each `STEP` of the lead's progress."""
    spans: tuple[tuple[int, int], ...]
    """The columns at which each robot begins and ends its move."""


def plan_morph(
    starts: Points, ends: Points, apart: float, rates: Rates, turns: Sequence[int] | None = None
) -> Morph | None:
    """Moves that keep the robots `apart`, or None if they wait for each other in a ring.

    With `turns`, they move one by one, in that order as far as their ways allow.
    """
    apart = min(apart, 0.95 * least_spacing(starts), 0.95 * least_spacing(ends))
    front_first = np.argsort(-starts.real, kind="stable").tolist()
    orders = [front_first, front_first[::-1]] if turns is None else [list(turns)]
    tries = [_schedule(starts, ends, apart, rates, each, turns is not None) for each in orders]
    return min(filter(None, tries), key=lambda morph: morph.offsets.shape[1], default=None)


def least_spacing(places: Points) -> float:
    apart = np.abs(places[:, None] - places)
    return float(apart[np.triu_indices(len(places), 1)].min(initial=math.inf))


def _schedule(
    starts: Points, ends: Points, apart: float, rates: Rates, order: list[int], singly: bool
) -> Morph | None:
    table, spans = starts[:, None].copy(), [(0, 0)] * len(starts)
    waiting = [robot for robot in order if abs(ends[robot] - starts[robot]) > 1e-6]
    untried = {
        (detour, robot): [
            _drive(way, rates) for way in _ways(starts[robot], ends[robot], apart, detour)
        ]
        for detour in (False, True)
        for robot in waiting
    }
    # A way is tried once, when nobody stands on it: after that, obstacles are only added.
    blockers = {
        id(way): set(np.flatnonzero((np.abs(starts[:, None] - way) < apart).any(axis=1))) - {robot}
        for (_, robot), ways in untried.items()
        for way in ways
    }
    while waiting:
        for key, ways in untried.items():
            robot = key[1]
            free = [way for way in ways if blockers[id(way)].isdisjoint(waiting)]
            untried[key] = [way for way in ways if not blockers[id(way)].isdisjoint(waiting)]
            delays = [(_earliest(way, table, robot, apart, singly), way) for way in free]
            if found := [(delay, way) for delay, way in delays if delay is not None]:
                break
        else:
            return None
        delay, way = min(found, key=lambda each: each[0] + len(each[1]))
        table = _held(table, delay + len(way))
        table[robot, delay:] = _held(way, table.shape[1] - delay)
        spans[robot] = (delay, delay + len(way) + _ROUNDING - 2)
        waiting.remove(robot)
        del untried[False, robot], untried[True, robot]
    table = np.pad(table, ((0, 0), (_ROUNDING // 2,) * 2), mode="edge")
    return Morph(uniform_filter1d(table, _ROUNDING, mode="nearest"), tuple(spans))


def _ways(start: complex, end: complex, apart: float, detour: bool) -> list[list[complex]]:
    if not detour:
        corners = (complex(end.real, start.imag), complex(start.real, end.imag))
        return [[start, end], *([start, corner, end] for corner in corners)]
    asides = [1.1 * apart * each for each in (1, -1, 2, -2)]
    lanes = [each.imag + aside for each in (start, end) for aside in asides]
    ranks = [min(start.real, end.real) - abs(aside) for aside in asides[::2]]
    return [
        *([start, complex(start.real, lane), complex(end.real, lane), end] for lane in lanes),
        *([start, complex(rank, start.imag), complex(rank, end.imag), end] for rank in ranks),
    ]


def _drive(corners: list[complex], rates: Rates) -> Points:
    legs = [np.array(corners[:1])]
    for a, b in pairwise(corners):
        move = b - a
        metres = max(
            -move.real / rates.back, move.real / rates.forward, abs(move.imag) / rates.across
        )
        legs.append(np.linspace(a, b, math.ceil(metres / STEP - 1e-9) + 1)[1:])
    return np.concatenate(legs)


def _earliest(way: Points, table: Points, robot: int, apart: float, singly: bool) -> int | None:
    """The least delay at which `robot` can go its way, given the others' rows of `table`."""
    busy = table.shape[1] - 1
    times = np.arange(0, busy + len(way) + _CHECKS, _CHECKS)
    others = np.delete(table[:, np.minimum(times, busy)], robot, axis=0)
    clash = 0
    stride = max(_DELAY_STEP, busy // _DELAYS)
    for delay in [busy] if singly else [*range(0, busy, stride), busy]:
        mine = way[np.minimum(np.maximum(times - delay, 0), len(way) - 1)]
        # Whoever was in the way last time is likely to be so again.
        if np.abs(others[clash] - mine).min() >= apart:
            gaps = np.abs(others - mine).min(axis=1)
            if gaps[clash := int(gaps.argmin())] >= apart:
                return delay
    return None


def _held(table: Points, columns: int) -> Points:
    """`table`, with its last column repeated until it has at least `columns`."""
    have = table.shape[-1]
    return table[..., np.minimum(np.arange(max(columns, have)), have - 1)]
