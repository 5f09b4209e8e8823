"""Formation space: n unlabelled places as the monic polynomial that has them for its roots.

After S. Kloder, S. Bhattacharya and S. Hutchinson, *A Configuration Space for
Permutation-Invariant Multi-robot Formations*. Coefficients lose their roots in floating point
for a few dozen robots, so the planner never forms them. With P and Q the polynomials of the
starts p and the goals q, the roots of (1 − t) P + t Q are the places z at which

    f(z) = Σ log(z − pⱼ) − Σ log(z − qⱼ) = s + iπ  (mod 2πi),    s = log(t / (1 − t)),

and that sum stays accurate for any n.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit

from embodied_swarm.geometry import Floats, Points, from_xy, to_xy

__all__ = [
    "Collision",
    "FormationPath",
    "find_collision",
    "from_coefficients",
    "root_velocities",
    "straight_line",
    "to_coefficients",
]

_SAME = 1e-6
"""Places nearer than this share of the formations' size are one place."""
_LINEAR = 1e-4
"""Within this share of an end's distance to the next, a root follows its first-order formula."""
_STRIDE = 0.25
"""The share of its distance to the nearest other root, start or goal that a root moves in a step.
Under a half, each root's nearest successor is its own, which is the paper's test of a step."""
_STALLED = 1e-9
"""A step in s this short means that roots are merging."""
_FACTORS = 16
"""Ratios multiplied before a logarithm is taken: it is the dear part, and these cannot overflow."""


class Collision(ValueError):
    """Two or more robots meet at `place` (x, y), at the share `time` of the straight line."""

    def __init__(self, time: float, place: tuple[float, float]) -> None:
        super().__init__(time, place)
        self.time, self.place = time, place

    def __str__(self) -> str:
        x, y = (round(each, 4) + 0 for each in self.place)
        return f"robots collide at ({x:g}, {y:g}), at t = {self.time:.4g}"


@dataclass(frozen=True, eq=False)
class FormationPath:
    times: Floats
    """t for each step, from 0 to 1. For many robots, those near the ends round to 0 and 1."""
    places: Floats
    """Shape (steps, n, 2). Robots are in the order of the starts."""
    goals: NDArray[np.intp]
    """The index of the goal on which each robot ends."""


def to_coefficients(places: ArrayLike) -> Points:
    """(a₁, ..., aₙ) of Π (λ − zⱼ) = λⁿ + a₁ λⁿ⁻¹ + ... + aₙ, for `places` of shape (n, 2)."""
    return np.asarray(np.poly(_formation(places)), dtype=complex)[1:]


def from_coefficients(coefficients: ArrayLike) -> Floats:
    """The places, shape (n, 2), in no particular order."""
    return to_xy(np.roots(np.append(1.0, np.asarray(coefficients, dtype=complex))))


def root_velocities(places: ArrayLike, coefficient_rates: ArrayLike) -> Floats:
    """Coefficient control: the velocities, shape (n, 2), that change (a₁, ..., aₙ) at given rates.

        dzᵢ/dt = −Σₖ zᵢⁿ⁻ᵏ (daₖ/dt) / Πⱼ≠ᵢ (zᵢ − zⱼ)

    The paper's equations 32 to 37 lack the minus sign.
    """
    roots, rates = _formation(places), np.asarray(coefficient_rates, dtype=complex)
    if rates.shape != roots.shape:
        raise ValueError(f"{len(roots)} places need as many rates, not shape {rates.shape}")
    apart = roots[:, None] - roots + np.eye(len(roots))
    if not apart.all():
        raise ValueError("two places coincide, and there the coefficients give no control")
    return to_xy(-np.polyval(rates, roots) / apart.prod(axis=1))


def straight_line(
    starts: ArrayLike, goals: ArrayLike, *, max_step: float = math.inf, twist: float = 0.0
) -> FormationPath:
    """The robots' paths along the straight line between two formations of shape (n, 2).

    Steps adapt, so that no robot can be taken for another and none moves more than `max_step`.
    Raises `Collision` if robots meet. A `twist`, in radians within ±π, bends the line into the
    arc (1 − t) P + t exp(i twist) Q, which misses the line's collisions.
    """
    p, q = _formation(starts), _formation(goals)
    if len(p) != len(q):
        raise ValueError(f"there are {len(p)} starts and {len(q)} goals")
    if not (max_step > 0 and abs(twist) < math.pi):
        raise ValueError("max_step must be positive, and twist within ±π")
    centre = np.append(p, q).mean()
    size = np.abs(np.append(p, q) - centre).max() or 1.0
    for time, ends in ((0.0, p), (1.0, q)):
        if (gaps := _gaps(ends)).min() < 2 * _SAME * size:
            raise _collision(time, ends[gaps.argmin()])
    # A robot that starts on a goal is a factor of both polynomials, and stays.
    stays, held = np.nonzero(np.abs(p[:, None] - q) < _SAME * size)
    moves, free = np.delete(np.arange(len(p)), stays), np.delete(np.arange(len(q)), held)
    ending = np.empty(len(p), dtype=np.intp)
    ending[stays] = held
    levels, rows = [-math.inf], [p]
    if len(moves):
        roots = _Roots(p[moves] - centre, q[free] - centre, math.pi + twist)
        met = roots.first_to_cross(p[stays] - centre)
        while not roots.have_landed:
            if not roots.advance(max_step):
                met = min(met, (roots.level, roots.meeting_place()), key=lambda each: each[0])
                break
            levels.append(roots.level)
            rows.append(p.copy())
            rows[-1][moves] = roots.places + centre
        if met[0] < math.inf:
            raise _collision(float(expit(met[0])), met[1] + centre)
        ending[moves] = free[roots.landed]
    return FormationPath(expit([*levels, math.inf]), to_xy([*rows, q[ending]]), ending)


def find_collision(starts: ArrayLike, goals: ArrayLike) -> Collision | None:
    """The first collision of robots without bodies on the straight line, if there is one."""
    try:
        straight_line(starts, goals)
    except Collision as collision:
        return collision
    return None


class _Roots:
    """Follows the solutions of f(z) = level + i angle from the zeros p to the poles q.

    Most roots lie nearer to an end than floating point can tell, for most of the way. Those are
    placed by formula: z = p + exp(level + leaving), or z = q + exp(arriving − level).
    """

    def __init__(self, p: Points, q: Points, angle: float) -> None:
        self._p, self._q, self._angle = p, q, angle
        self._ends = np.append(p, q)
        self._near_start, self._near_goal = np.split(_LINEAR * _gaps(self._ends), 2)
        one = np.eye(len(p), dtype=complex)
        self._leaving = 1j * angle - _log_ratio(p[:, None] - p + one, p[:, None] - q)
        self._arriving = _log_ratio(q[:, None] - p, q[:, None] - q + one) - 1j * angle
        self._waking = np.log(self._near_start) - self._leaving.real
        self.level, self.places = -math.inf, p.copy()
        self.landed = np.full(len(p), -1, dtype=np.intp)
        """The goal of each root that has reached one."""
        self._slope = np.ones(len(p), dtype=complex)
        self._slowest = 0

    @property
    def have_landed(self) -> bool:
        return bool((self.landed >= 0).all())

    def advance(self, max_step: float) -> bool:
        """One step. False if none is possible, since roots are about to merge."""
        asleep = self._waking > self.level
        moving = np.flatnonzero(~asleep & (self.landed < 0))
        level = self._waking[asleep].min(initial=math.inf) + 1.0
        if not len(moving):
            return self._move(level, moving, math.inf) or self._move(level - 1.0, moving, math.inf)
        apart = np.abs(self.places[moving, None] - np.append(self.places, self._ends))
        apart[np.arange(len(moving)), moving] = math.inf
        room = np.minimum(_STRIDE * apart.min(axis=1), 0.8 * max_step)
        strides = room * np.abs(self._slope[moving])
        self._slowest = moving[strides.argmin()]
        stride = min(strides.min(), level - self.level)
        while stride > _STALLED:
            if self._move(self.level + stride, moving, room / 0.8):
                return True
            stride /= 2
        return False

    def _move(self, level: float, moving: NDArray[np.intp], room: Floats | float) -> bool:
        """Predicts along the tangent and corrects by Newton's method. False if it was too far."""
        places, down = self.places.copy(), self.landed >= 0
        asleep, goals = self._waking > self.level, self.landed[down]
        places[asleep] = self._p[asleep] + np.exp(level + self._leaving[asleep])
        places[down] = self._q[goals] + np.exp(self._arriving[goals] - level)
        if len(moving):
            places[moving] += (level - self.level) / self._slope[moving]
        awake = np.flatnonzero((self._waking <= level) & ~down)
        for _ in range(3):
            from_p, from_q = places[awake, None] - self._p, places[awake, None] - self._q
            slope = ((self._p - self._q) / (from_p * from_q)).sum(axis=1)
            miss = _log_ratio(from_p, from_q) - level - 1j * self._angle
            miss = miss.real + 1j * _wrapped(miss.imag)
            places[awake] -= miss / slope
        if not (np.abs(miss) < 1e-3).all() or (np.abs(places - self.places)[moving] > room).any():
            return False
        self.level, self.places, self._slope[awake] = level, places, slope
        arrivals, goals = np.nonzero(np.abs(from_q) < self._near_goal)
        self.landed[awake[arrivals]] = goals
        return True

    def meeting_place(self) -> complex:
        """The zero of f′ that has stalled a root, by Schröder's step, which suits any order."""
        inverse = 1 / (self.places[self._slowest] - self._ends)
        signs = np.repeat([1, -1], len(self._p))
        first, second, third = (signs @ inverse**power for power in (1, 2, 3))
        return complex(
            self.places[self._slowest] + first * second / (second**2 - 2 * first * third)
        )

    def first_to_cross(self, fixed: Points) -> tuple[float, complex]:
        """The lowest level at which a root passes over a `fixed` place, and that place."""
        values = _log_ratio(fixed[:, None] - self._p, fixed[:, None] - self._q)
        crossed = np.flatnonzero(np.abs(_wrapped(values.imag - self._angle)) < _STALLED)
        first = min(crossed, key=lambda index: values[index].real, default=None)
        return (math.inf, 0j) if first is None else (values[first].real, fixed[first])


def _log_ratio(above: Points, below: Points) -> Points:
    """log Π (above / below) along each row, modulo 2πi."""
    blocks = np.arange(0, above.shape[1], _FACTORS)
    return np.log(np.multiply.reduceat(above / below, blocks, axis=1)).sum(axis=1)


def _wrapped(angles: NDArray[np.floating[Any]]) -> Floats:
    return (angles + math.pi) % math.tau - math.pi


def _gaps(places: Points) -> Floats:
    """Each place's distance to the nearest other."""
    apart = np.abs(places[:, None] - places)
    np.fill_diagonal(apart, math.inf)
    return apart.min(axis=1)


def _collision(time: float, place: complex) -> Collision:
    return Collision(time, (float(place.real), float(place.imag)))


def _formation(places: ArrayLike) -> Points:
    array = np.asarray(places, dtype=float)
    if array.ndim != 2 or not array.size or not np.isfinite(array).all():
        raise ValueError("a formation is one or more finite places, of shape (n, 2)")
    return from_xy(array)
