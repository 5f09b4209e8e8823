"""How robots get from one shape to another while they drive, without meeting.

The clock is the lead's progress, so a change waits whenever the lead does, and nobody has to
reverse: a robot falls back by driving slower. Each robot in turn takes the earliest start at which
its path is clear of the others. Those whose paths do not cross therefore move at once.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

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
    """A row for each robot, and a column for each sample of the lead's path."""
    spans: tuple[tuple[int, int], ...]
    """The columns at which each robot begins and ends its move."""


def plan_morph(
    starts: Points,
    ends: Points,
    apart: float,
    rates: Rates,
    spacing: float,
    turns: Sequence[int] | None = None,
) -> Morph | None:
    """Moves that keep the robots `apart`, or None if they wait for each other in a ring.

    The lead drives `spacing` metres from one column to the next. With `turns`, the robots move
    one by one, in that order as far as their paths allow.
    """
    apart = min(apart, 0.95 * least_spacing(starts), 0.95 * least_spacing(ends))
    front_first = np.argsort(-starts.real, kind="stable").tolist()
    orders = [front_first, front_first[::-1]] if turns is None else [list(turns)]
    strides = Rates._make(spacing * each for each in rates)
    tries = [_schedule(starts, ends, apart, strides, each, turns is not None) for each in orders]
    return min(filter(None, tries), key=lambda morph: morph.offsets.shape[1], default=None)


def least_spacing(places: Points) -> float:
    apart = np.abs(places[:, None] - places)
    return float(apart[np.triu_indices(len(places), 1)].min(initial=math.inf))


def _schedule(
    starts: Points, ends: Points, apart: float, strides: Rates, order: list[int], singly: bool
) -> Morph | None:
    table, spans = starts[:, None].copy(), [(0, 0)] * len(starts)
    waiting = [robot for robot in order if abs(ends[robot] - starts[robot]) > 1e-6]
    untried = {
        (detour, robot): [
            _drive(path, strides) for path in _paths(starts[robot], ends[robot], apart, detour)
        ]
        for detour in (False, True)
        for robot in waiting
    }
    # A path is tried only once, as soon as no waiting robot stands on it. If it fails then, it
    # would fail later too, since the moves that are scheduled after that only add obstacles.
    blockers = {
        id(path): set(np.flatnonzero((np.abs(starts[:, None] - path) < apart).any(axis=1)))
        - {robot}
        for (_, robot), paths in untried.items()
        for path in paths
    }
    while waiting:
        for key, paths in untried.items():
            robot = key[1]
            free = [path for path in paths if blockers[id(path)].isdisjoint(waiting)]
            untried[key] = [path for path in paths if not blockers[id(path)].isdisjoint(waiting)]
            delays = [(_earliest(path, table, robot, apart, singly), path) for path in free]
            if found := [(delay, path) for delay, path in delays if delay is not None]:
                break
        else:
            return None
        delay, path = min(found, key=lambda each: each[0] + len(each[1]))
        table = _held(table, delay + len(path))
        table[robot, delay:] = _held(path, table.shape[1] - delay)
        spans[robot] = (delay, delay + len(path) + _ROUNDING - 2)
        waiting.remove(robot)
        del untried[False, robot], untried[True, robot]
    table = np.pad(table, ((0, 0), (_ROUNDING // 2,) * 2), mode="edge")
    return Morph(uniform_filter1d(table, _ROUNDING, mode="nearest"), tuple(spans))


def _paths(start: complex, end: complex, apart: float, detour: bool) -> list[list[complex]]:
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


def _drive(corners: list[complex], strides: Rates) -> Points:
    """The offset at each sample, if it changes by at most `strides` metres in one."""
    legs = [np.array(corners[:1])]
    for a, b in pairwise(corners):
        move = b - a
        samples = max(
            -move.real / strides.back, move.real / strides.forward, abs(move.imag) / strides.across
        )
        legs.append(np.linspace(a, b, math.ceil(samples - 1e-9) + 1)[1:])
    return np.concatenate(legs)


def _earliest(path: Points, table: Points, robot: int, apart: float, singly: bool) -> int | None:
    """The least delay at which `robot` can drive `path`, given the others' rows of `table`."""
    busy = table.shape[1] - 1
    times = np.arange(0, busy + len(path) + _CHECKS, _CHECKS)
    others = np.delete(table[:, np.minimum(times, busy)], robot, axis=0)
    clash = 0
    stride = max(_DELAY_STEP, busy // _DELAYS)
    for delay in [busy] if singly else [*range(0, busy, stride), busy]:
        mine = path[np.minimum(np.maximum(times - delay, 0), len(path) - 1)]
        # Whoever was blocking at the last delay is likely to be so again, and is tested first.
        if np.abs(others[clash] - mine).min() >= apart:
            gaps = np.abs(others - mine).min(axis=1)
            if gaps[clash := int(gaps.argmin())] >= apart:
                return delay
    return None


def _held(table: Points, columns: int) -> Points:
    """`table`, with its last column repeated until it has at least `columns`."""
    have = table.shape[-1]
    return table[..., np.minimum(np.arange(max(columns, have)), have - 1)]
