"""From a line in formation space to a timetable that robots with bodies and limits can keep."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree

from embodied_swarm.algorithms.formation_length import shortest_path
from embodied_swarm.algorithms.formation_space import Collision, FormationPath, straight_line
from embodied_swarm.geometry import Floats, Points, from_xy, to_xy

__all__ = ["drivable_paths", "timetable"]

_TWISTS = (0.0, math.pi / 2, -math.pi / 2, 0.9, -0.9)
"""Radians. A quarter turn takes an alternating polygon along its circle, the farthest from its
collision. The last two are for formations whose symmetry spoils the others too."""
_FINE = 0.05
"""The share of the formations' size that a robot without a body moves in a step, at most, so that
the steps keep to the curve."""
_PUSHES = 30
"""Rounds in which robots that are too near are pushed apart, at each step."""
_RECOVERY = 0.5
"""Metres that a pushed robot returns to its path for each metre of the team's progress."""
_SAMPLE = 0.1
"""Metres that the fastest robot moves between two rows of a timetable, by default."""
_CRAWL = 0.25
"""A robot slower than this share of the fastest may turn late: it falls little behind."""


def drivable_paths(
    starts: ArrayLike, goals: ArrayLike, apart: float = 0.0, *, shortest: bool = False
) -> Iterator[Floats]:
    """Paths of shape (steps, n, 2) between two formations: the straight line's first, then arcs'.

    Those with a collision are left out. A far translation is taken out before planning and spread
    evenly over the way. Robots that would pass nearer than `apart`, or than the least distance
    within either formation, are pushed off their paths. With `shortest`, the only paths are those
    of least L² length.
    """
    p, q = from_xy(starts), from_xy(goals)
    shift = complex(q.mean() - p.mean())
    size = float(max(p.std(), q.std()))
    if abs(shift) < size:
        shift = 0.0
    apart = min(apart, _least_distance(p), _least_distance(q))
    ends, max_step = (to_xy(p), to_xy(q - shift)), apart / 2 or _FINE * size or math.inf
    for line in [shortest_path(*ends, max_step=max_step)] if shortest else _lines(*ends, max_step):
        paths = _kept_apart(from_xy(line.places), apart)
        progress = _progress(paths)
        share = progress / progress[-1] if progress[-1] else np.linspace(0, 1, len(paths))
        yield to_xy(paths + shift * share[:, None])


def timetable(
    paths: ArrayLike,
    speed: float,
    accel: float = math.inf,
    turn_rate: float = math.inf,
    *,
    sample: float = _SAMPLE,
) -> tuple[Floats, Floats]:
    """Times, shape (k,), and places, (k, n, 2), at which a team drives `paths` in step.

    With u the distance of whichever robot is fastest, a robot's acceleration is z″u̇² + z′ü. Each
    term gets half of `accel`, and u̇ is the greatest that this, `speed` and `turn_rate` allow,
    from rest to rest. The fastest robot moves at most `sample` metres between two rows.
    """
    if not (0 < speed < math.inf and accel > 0 and turn_rate > 0):
        raise ValueError("speed, accel and turn_rate must be positive, and speed finite")
    given = from_xy(paths)
    progress = _progress(given)
    if not progress[-1]:
        return np.zeros(1), to_xy(given[:1])
    marks = np.linspace(0, progress[-1], max(math.ceil(progress[-1] / sample), 50) + 1)
    places = np.array([np.interp(marks, progress, path) for path in given.T]).T
    du = marks[1]
    legs = np.diff(places, axis=0) / du
    bend = np.abs(np.diff(legs, axis=0)).max(axis=1) / du
    driving = np.minimum(np.abs(legs[1:]), np.abs(legs[:-1])) > _CRAWL
    turn = (np.abs(np.angle(legs[1:] * legs[:-1].conj())) * driving).max(axis=1) / du
    limit = np.minimum(np.sqrt(accel / 2 / (bend + 1e-12)), turn_rate / (turn + 1e-12))
    pace = np.pad(np.minimum(limit, speed), 1, constant_values=speed if accel == math.inf else 0.0)
    for sweep in (pace, pace[::-1]):
        for k in range(1, len(sweep)):
            sweep[k] = min(sweep[k], math.sqrt(sweep[k - 1] ** 2 + accel * du))
    return np.append(0.0, np.cumsum(2 * du / (pace[1:] + pace[:-1]))), to_xy(places)


def _lines(starts: Floats, goals: Floats, max_step: float) -> Iterator[FormationPath]:
    """The straight line and its arcs, but for those with a collision."""
    for twist in _TWISTS:
        with suppress(Collision):
            yield straight_line(starts, goals, max_step=max_step, twist=twist)


def _progress(paths: Points) -> Floats:
    """At each step, the sum so far of the longest move of each step."""
    return np.append(0.0, np.abs(np.diff(paths, axis=0)).max(axis=1).cumsum())


def _least_distance(places: Points) -> float:
    return float(KDTree(to_xy(places)).query(to_xy(places), 2)[0][:, 1].min())


def _kept_apart(paths: Points, apart: float) -> Points:
    """The paths of robots that follow the roots `paths` as nearly as their bodies allow."""
    if not apart:
        return paths
    rows, roots = [paths[0]], np.arange(paths.shape[1])
    for last, row in pairwise(paths):
        # Starting from the last step's push keeps the paths continuous.
        offsets = rows[-1] - last[roots]
        offsets *= np.maximum(1 - _RECOVERY * np.abs(row - last).max() / (abs(offsets) + 1e-12), 0)
        places = row[roots] + offsets
        i, j = KDTree(to_xy(places)).query_pairs(2 * apart, output_type="ndarray").T
        for _ in range(_PUSHES):
            between = places[i] - places[j]
            lack = np.maximum(apart - np.abs(between), 0.0)
            if lack.max(initial=0.0) < 0.01 * apart:
                break
            push = 0.5 * lack * np.exp(1j * np.angle(between))
            np.add.at(places, i, push)
            np.subtract.at(places, j, push)
        rows.append(places)
        if np.abs(places - row[roots]).max() > apart / 2:
            # A root may slip through a gap that a body cannot. A robot beyond then takes it over.
            roots = linear_sum_assignment(np.abs(places[:, None] - row) ** 2)[1]
    return np.array([*rows, paths[-1][roots]])
