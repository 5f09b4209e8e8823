"""How robots get from one shape to another while they drive, without meeting.

The clock is the lead's progress, so a change waits whenever the lead does, and nobody has to
reverse: a robot falls back by driving slower. Each robot in turn takes the earliest start at which
its path is clear of the others. Those whose paths do not cross therefore move at once.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from embodied_swarm.geometry import Floats, Points, nearest_on_segments

_ROUNDING = 7
"""Samples over which the corners of a move are rounded."""
_DELAY_STEP, _DELAYS = 3, 25
"""Samples between the starts that are tried, at least; and how many are tried, at most."""
_CHECKS = 2
"""Samples between checks of distance."""
_SUSPECT = 8.0
"""Least distances within which a robot that blocks one delay is tried against the later ones."""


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

    def lasting(self, samples: int) -> Points:
        """`offsets`, cut or with its last column repeated, so that it has so many columns."""
        return _held(self.offsets, samples)[:, :samples]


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
    paths = _candidates(starts, ends, apart, strides)
    best: Morph | None = None
    for order in orders:
        limit = math.inf if best is None else best.offsets.shape[1] - 2 * (_ROUNDING // 2)
        best = _schedule(starts, paths, apart, order, turns is not None, limit) or best
    return best


def least_spacing(places: Points) -> float:
    apart = np.abs(places[:, None] - places)
    return float(apart[np.triu_indices(len(places), 1)].min(initial=math.inf))


@dataclass
class _Path:
    corners: list[complex]
    strides: Rates
    blockers: int
    """A bit for each other robot whose start is in the way."""

    @cached_property
    def steps(self) -> list[int]:
        """The samples that each leg takes, if the offset changes by at most `strides` in one."""
        back, forward, across = self.strides
        moves = (b - a for a, b in pairwise(self.corners))
        return [
            math.ceil(max(-move.real / back, move.real / forward, abs(move.imag) / across) - 1e-9)
            for move in moves
        ]

    @cached_property
    def offsets(self) -> Points:
        """At each sample."""
        turns = np.cumsum([0, *self.steps])
        return np.interp(np.arange(turns[-1] + 1), turns, self.corners)


_Candidates = dict[tuple[bool, int], list[_Path]]
"""The paths of each robot that has to move: the direct ones under False, the detours under True."""


def _candidates(starts: Points, ends: Points, apart: float, strides: Rates) -> _Candidates:
    moving, found = np.flatnonzero(np.abs(ends - starts) > 1e-6).tolist(), {}
    for detour in (False, True) if moving else ():
        paths = [
            _paths(complex(starts[each]), complex(ends[each]), apart, detour) for each in moving
        ]
        most = max(map(len, paths[0]))
        corners = np.array(
            [[path + path[-1:] * (most - len(path)) for path in own] for own in paths]
        )
        nearest = nearest_on_segments(starts, corners[..., :-1, None], corners[..., 1:, None])
        blocked = np.asarray((np.abs(nearest - starts) < apart).any(axis=2))
        blocked[np.arange(len(moving)), :, moving] = False
        bits = np.packbits(blocked, axis=2, bitorder="little")
        for robot, own, rows in zip(moving, paths, bits, strict=True):
            found[detour, robot] = [
                _Path(path, strides, int.from_bytes(row.tobytes(), "little"))
                for path, row in zip(own, rows, strict=True)
            ]
    return found


def _schedule(
    starts: Points, paths: _Candidates, apart: float, order: list[int], singly: bool, limit: float
) -> Morph | None:
    """None if the robots wait in a ring, or need `limit` columns or more before the rounding."""
    table, spans = starts[:, None].copy(), [(0, 0)] * len(starts)
    boxes = np.array([_box([start]) for start in starts.tolist()])
    """Round all the offsets that each robot has in `table`."""
    moving = [robot for robot in order if (False, robot) in paths]
    untried = {
        (detour, robot): paths[detour, robot] for detour in (False, True) for robot in moving
    }
    waiting = sum(1 << robot for robot in moving)
    # A path is tried only once, as soon as no waiting robot stands on it. If it fails then, it
    # would fail later too, since the moves that are scheduled after that only add obstacles.
    while waiting:
        for key, left in untried.items():
            if free := [path for path in left if not path.blockers & waiting]:
                robot, untried[key] = key[1], [path for path in left if path.blockers & waiting]
                if found := _soonest(free, table, boxes, robot, apart, singly):
                    break
        else:
            return None
        delay, path = found
        table = _held(table, end := delay + len(path.offsets))
        table[robot, delay:end], table[robot, end:] = path.offsets, path.corners[-1]
        spans[robot], boxes[robot] = (delay, end + _ROUNDING - 2), _box(path.corners)
        waiting ^= 1 << robot
        del untried[False, robot], untried[True, robot]
        if end >= limit:
            return None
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


def _box(corners: list[complex]) -> tuple[float, float, float, float]:
    """The least x, y, -x and -y."""
    xs, ys = [each.real for each in corners], [each.imag for each in corners]
    return min(xs), min(ys), -max(xs), -max(ys)


def _soonest(
    paths: list[_Path], table: Points, boxes: Floats, robot: int, apart: float, singly: bool
) -> tuple[int, _Path] | None:
    """The delay and path with which `robot` arrives first, given the other rows of `table`."""
    busy, best, arrival = table.shape[1] - 1, None, math.inf
    stride = max(_DELAY_STEP, busy // _DELAYS)
    delays = [busy] if singly else [*range(0, busy, stride), busy]
    for path in paths:
        samples = sum(path.steps)
        if in_time := [delay for delay in delays if delay + samples < arrival]:
            left, bottom, right, top = _box(path.corners)
            near = np.add(boxes, (right, top, left, bottom)).max(axis=1) < apart
            near[robot] = False
            if (delay := _earliest(path.offsets, table[near], apart, in_time)) is not None:
                best, arrival = (delay, path), delay + samples
    return best


def _earliest(path: Points, others: Points, apart: float, delays: list[int]) -> int | None:
    """The first of `delays` after which a robot can drive `path` and keep `apart` from `others`."""
    if not len(others):
        return delays[0]
    times = np.arange(0, others.shape[1] - 1 + len(path) + _CHECKS, _CHECKS)
    others, left = others.take(times, axis=1, mode="clip"), np.array(delays)
    while len(left):
        gaps = np.abs(others - path.take(times - left[0], mode="clip"))
        clash = gaps.min(axis=1).argmin()
        if gaps[clash].min() >= apart:
            return int(left[0])
        # Whoever blocks this delay is likely to block the next ones, at about the same times.
        close, left = np.flatnonzero(gaps[clash] < _SUSPECT * apart), left[1:]
        mine = path.take(times[close] - left[:, None], mode="clip")
        left = left[np.abs(others[clash, close] - mine).min(axis=1) >= apart]
    return None


def _held(table: Points, columns: int) -> Points:
    """`table`, with its last column repeated until it has at least `columns`."""
    return table if columns <= table.shape[1] else table.take(np.arange(columns), 1, mode="clip")
