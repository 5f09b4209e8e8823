"""From routes to a first motion, which decides the local optimum that the solver finds."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from embodied_swarm.algorithms.optimal_control import InvalidProblem
from embodied_swarm.geometry import Floats, Points, Pose, wrap
from embodied_swarm.motion.optimal.trajectory import Limits, Trajectory

_STEP = 1 / 6
"""Half tracks between samples."""
_SMOOTHING = 3.0
"""Samples over which a route's corners and a lattice's stairs are rounded."""
_STILL = 0.15 * _STEP
"""Half tracks. A platform that moves less in one sample keeps its heading."""
_LONGEST = 500.0
"""Metres. Beyond this and the next, a plan would take minutes to make."""
_LATEST = 3600.0
"""Seconds."""


def follow_routes(
    routes: Points, starts: Sequence[Pose], goals: Sequence[Pose], limits: Sequence[Limits]
) -> list[Trajectory]:
    """Each platform turns on the spot, follows its row of `routes`, and turns again.

    `routes` is (platforms, k): they pass the places of one column together.
    """
    legs = np.abs(np.diff(routes)).max(axis=0)
    if legs.sum() > _LONGEST or rough_duration(legs.sum(), limits) > _LATEST:
        raise InvalidProblem(
            f"one plan covers at most {_LONGEST:g} m and {_LATEST:g} s: take it in several steps"
        )
    lever = limits[0].half_track
    (even,) = _resample(legs, _STEP * lever, routes)
    padded = np.pad(even, ((0, 0), (12, 12)), mode="edge")
    smooth = gaussian_filter1d(padded, _SMOOTHING, mode="nearest")
    headings = np.array(
        [
            _headings(path, start.heading, goal.heading, limit)
            for path, start, goal, limit in zip(smooth, starts, goals, limits, strict=True)
        ]
    )
    positions = np.pad((smooth[:, 1:] + smooth[:, :-1]) / 2, ((0, 0), (1, 1)), mode="edge")
    effort = np.hypot(np.abs(np.diff(positions)), lever * np.diff(headings)).max(axis=0)
    positions, headings = _resample(effort, _STEP * lever, positions, headings)
    duration = rough_duration(effort.sum(), limits)
    times = np.linspace(0, duration, positions.shape[1])
    speeds = (np.gradient(positions, times, axis=1) * np.exp(-1j * headings)).real
    turn_rates = np.gradient(headings, times, axis=1)
    return [
        Trajectory(times, positions[i], headings[i], speeds[i], turn_rates[i])
        for i in range(len(routes))
    ]


def manoeuvre(rough: Trajectory, limits: Limits, strokes: int, sign: int) -> Trajectory:
    """`rough` with `strokes` runs back and forth laid over it, the first forwards if `sign` is 1.

    A car moves sideways or turns round only so, and no small change to a direct path finds that.
    One that cannot reverse drives a loop instead, to the left if `sign` is 1.
    """
    share = np.linspace(0, 1, 20 * strokes + len(rough.times))
    turn = wrap(rough.headings[-1] - rough.headings[0])
    if limits.reverse:
        length = strokes * limits.turn_radius
        speeds = sign * 0.7 * limits.speed * np.sin(math.pi * strokes * share)
    else:
        turn += sign * math.tau
        length = (1 + 0.1 * strokes) * abs(turn) * limits.turn_radius
        speeds = np.full(len(share), 0.8 * limits.speed)
    duration = rough.times[-1] + rough_duration(length, [limits])
    headings = rough.headings[0] + turn * share
    driven = np.cumsum(speeds * np.exp(1j * headings)) * duration * share[1]
    positions = np.interp(share * rough.times[-1], rough.times, rough.positions)
    positions = positions + driven - share * driven[-1]
    turn_rates = np.full(len(share), turn / duration)
    return Trajectory(share * duration, positions, headings, speeds, turn_rates)


def rough_duration(length: float, limits: Sequence[Limits]) -> float:
    """Seconds for the slowest platform to drive `length` metres from rest to rest."""
    return max(length / (0.8 * each.speed) + each.speed / each.accel + 0.5 for each in limits)


def _resample(lengths: Floats, step: float, *tables: Points | Floats) -> list[Floats]:
    """The tables' columns, which are `lengths` apart, resampled about `step` apart."""
    along = np.concatenate([[0.0], np.cumsum(lengths + 1e-9)])
    wanted = np.linspace(0, along[-1], int(along[-1] / step) + 3)
    return [np.array([np.interp(wanted, along, row) for row in table]) for table in tables]


def _headings(path: Points, first: float, last: float, limits: Limits) -> Floats:
    """`first`, a heading for each leg of `path`, and `last`, all unwrapped.

    Dynamic programming chooses between forwards and reverse on each leg, for the least time.
    """
    gears = [(0.0, 1.0)]
    if limits.reverse > 0:
        # A little extra breaks the tie in favour of forwards.
        gears.append((math.pi, 1.05 * limits.speed / min(limits.reverse, limits.speed)))
    # A car's turn takes a longer way round than a turn on the spot.
    lever = max(limits.half_track, limits.turn_radius)
    options = [(0.0, [first])]
    for leg in np.diff(path):
        if abs(leg) < _STILL * limits.half_track:
            options = [(cost, [*past, past[-1]]) for cost, past in options]
            continue
        options = [
            min(
                (cost + slowness * abs(leg) + lever * abs(turn), [*past, past[-1] + turn])
                for cost, past in options
                for turn in [wrap(float(np.angle(leg)) + about - past[-1])]
            )
            for about, slowness in gears
        ]
    _, best = min((cost + lever * abs(wrap(last - past[-1])), past) for cost, past in options)
    return np.array([*best, best[-1] + wrap(last - best[-1])])
