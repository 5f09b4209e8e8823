"""Coefficient control: moving a formation by changing the coefficients of its polynomial.

This is section VI of S. Kloder, S. Bhattacharya and S. Hutchinson, *A Configuration Space for
Permutation-Invariant Multi-robot Formations*. Its equation 37, Ṙ = T(R) Ȧ, gives the velocities
of the roots zᵢ of P when its coefficients change at the rates of a polynomial D:

    vᵢ = −D(zᵢ) / Πⱼ≠ᵢ (zᵢ − zⱼ)

The paper lacks the minus sign. By Lagrange's interpolation the velocities determine D, and

    (P + h D)(z) = P(z) (1 − h Σ vⱼ / (z − zⱼ)).

So a step of any length h can be bounded and taken from the roots and their velocities alone,
without the coefficients, which lose their roots in floating point.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from embodied_swarm.geometry import Floats, Points, from_xy, to_xy

__all__ = ["integrate", "step_bound"]

_DISC = 0.45
"""The share of its distance to the nearest other root within which a step keeps each root. Under
a half, each root's nearest successor is its own, which is the paper's test of a step."""
_STALLED = math.log(1e-9)
"""The logarithm of a step so short, beside the time gone and the time left, that roots merge."""
_PRECISION, _ROUNDS = 1e-13, 200
"""The share of a step's longest move to which it is solved, and the most rounds that may take."""

Control = Callable[[Points, float], Points]
"""From the roots, and the share of a line that is left, to the logarithms of the velocities that
would finish the line in unit time. For a large team the velocities themselves overflow."""


class Collision(ValueError):
    """Two or more robots meet at `place` (x, y), at `time`. A straight line takes unit time."""

    def __init__(self, time: float, place: tuple[float, float]) -> None:
        super().__init__(time, place)
        self.time, self.place = time, place

    def __str__(self) -> str:
        x, y = (round(each, 4) + 0 for each in self.place)
        return f"robots collide at ({x:g}, {y:g}), at t = {self.time:.4g}"


def root_velocities(places: ArrayLike, coefficient_rates: ArrayLike) -> Floats:
    """Coefficient control: the velocities, shape (n, 2), that change (a₁, ..., aₙ) at given rates.

        dzᵢ/dt = −Σₖ zᵢⁿ⁻ᵏ (daₖ/dt) / Πⱼ≠ᵢ (zᵢ − zⱼ)

    The paper's equations 32 to 37 lack the minus sign.
    """
    roots, rates = as_roots(places), np.asarray(coefficient_rates, dtype=complex)
    if rates.shape != roots.shape:
        raise ValueError(f"{len(roots)} places need as many rates, not shape {rates.shape}")
    apart = roots[:, None] - roots + np.eye(len(roots))
    if not apart.all():
        raise ValueError("two places coincide, and there the coefficients give no control")
    return to_xy(-np.polyval(rates, roots) / apart.prod(axis=1))


def step_bound(
    places: ArrayLike, coefficient_rates: ArrayLike, *, max_step: float = math.inf
) -> float:
    """A time for which (a₁, ..., aₙ) may change at these rates with no robot taken for another.

    Throughout it, no two robots meet, each is nearer than any other to where it began, and none
    is more than `max_step` from there. The bound is sufficient, and not the greatest possible.
    """
    velocities = from_xy(root_velocities(places, coefficient_rates))
    return longest_step(as_roots(places), velocities, max_step)


def integrate(starts: ArrayLike, changes: ArrayLike, *, max_step: float = math.inf) -> Floats:
    """The places, shape (steps, n, 2), as each row of `changes` is added to (a₁, ..., aₙ) in turn.

    `changes` has shape (legs, n), and each takes unit time at a constant rate. Every step is within
    `step_bound`. Raises `Collision` if robots meet. Coefficients suit only a small team: for a
    large one, give the formations to `formation_space.straight_line`.
    """
    rows, legs = [as_roots(starts)], np.asarray(changes, dtype=complex)
    if legs.ndim != 2 or legs.shape[1] != len(rows[0]) or not np.isfinite(legs).all():
        raise ValueError(f"changes must be finite, and of shape (legs, {len(rows[0])})")
    if not (gaps := nearest_distances(rows[0])).all():
        raise collision_at(0.0, rows[0][gaps.argmin()])
    for index, change in enumerate(legs):
        try:
            rows += [row for _, row in track(rows[-1], partial(_by_change, change), max_step)]
        except Collision as collision:
            raise Collision(index + collision.time, collision.place) from None
    return to_xy(rows)


def track(
    roots: Points, control: Control, max_step: float, twist: float = 0.0
) -> Iterator[tuple[float, Points]]:
    """t and the roots after each bounded step along (1 − t) P + t exp(i twist) Q.

    P has the `roots`, and `control` leads to Q. A large team does much of its travel at a t within
    rounding of 0 or 1, so the time gone and the time left are both kept, as logarithms.
    """
    log_gone, log_left, turn = -math.inf, 0.0, complex(math.cos(twist), math.sin(twist))
    time = 0.0
    while True:
        with np.errstate(divide="ignore"):  # A robot that stays has a velocity of zero.
            logs = control(roots, math.exp(log_left))
        log_scale = max(float(logs.real.max()), 0.0)
        velocities = np.exp(logs - log_scale)
        log_bound = math.log(longest_step(roots, velocities, max_step)) - log_scale
        # A share of the time left is the step h = share turn / lead, where lead = 1 + t (turn − 1)
        # is the leading coefficient at the step's end. Here |h| stays within the bound throughout.
        drift = math.exp(log_left) * abs(turn - 1)
        log_share = math.log(abs(1 + time * (turn - 1))) - float(
            np.logaddexp(-log_bound, math.log(drift) if drift else -math.inf)
        )
        if log_share >= 0:
            yield 1.0, stepped(roots, np.exp(logs))
            return
        if log_share < _STALLED + log_gone:
            fastest = int((np.abs(velocities) / nearest_distances(roots)).argmax())
            raise collision_at(time, _meeting_place(roots, fastest))
        log_gone = float(np.logaddexp(log_gone, log_left + log_share))
        log_left += math.log(-math.expm1(log_share))
        time = float(expit(log_gone - log_left))
        step = math.exp(log_share + log_scale) * turn / (1 + time * (turn - 1))
        roots = stepped(roots, step * velocities)
        yield time, roots


def longest_step(roots: Points, velocities: Points, max_step: float = math.inf) -> float:
    """The h up to which P + h D has exactly one root in a disc of radius rᵢ round each zᵢ.

    By Rouché's theorem it has, while h Σⱼ |vⱼ| / |z − zⱼ| < 1 on the rim of every disc.
    """
    if not max_step > 0:
        raise ValueError("max_step must be positive")
    radii = np.minimum(_DISC * nearest_distances(roots), max_step)
    from_rims = np.abs(np.abs(roots[:, None] - roots) - radii[:, None])
    rate = float((np.abs(velocities) / from_rims).sum(axis=1).max())
    return 1 / rate if rate else math.inf


def stepped(roots: Points, moves: Points) -> Points:
    """The roots of P + h D, from the first-order `moves` h v of equation 36.

    The true moves satisfy δᵢ = h vᵢ / (1 − h Σⱼ≠ᵢ vⱼ / (zᵢ + δᵢ − zⱼ)). For h within
    `longest_step`, the right side maps each disc into itself, so repeating it converges.
    """
    apart = roots[:, None] - roots
    np.fill_diagonal(apart, math.inf)
    found, unsettled = moves.copy(), np.arange(len(roots))
    tolerance = _PRECISION * np.abs(moves).max()
    for _ in range(_ROUNDS):
        last = found[unsettled]
        found[unsettled] = moves[unsettled] / (1 - (1 / (apart[unsettled] + last[:, None])) @ moves)
        unsettled = unsettled[np.abs(found[unsettled] - last) > tolerance]
        if not len(unsettled):
            break
    return roots + found


def _by_change(change: Points, roots: Points, left: float) -> Points:
    return np.log(left * from_xy(root_velocities(to_xy(roots), change)))


def _meeting_place(roots: Points, index: int) -> complex:
    """The zero of P′ on which a root is closing, by Schröder's step, which suits any order."""
    inverse = 1 / (roots[index] - np.delete(roots, index))
    return complex(roots[index] - 2 * inverse.sum() / (inverse.sum() ** 2 + 3 * (inverse**2).sum()))


def nearest_distances(places: Points) -> Floats:
    """Each place's distance to the nearest other."""
    apart = np.abs(places[:, None] - places)
    np.fill_diagonal(apart, math.inf)
    return apart.min(axis=1)


def collision_at(time: float, place: complex) -> Collision:
    return Collision(time, (float(place.real), float(place.imag)))


def as_roots(places: ArrayLike) -> Points:
    array = np.asarray(places, dtype=float)
    if array.ndim != 2 or not array.size or not np.isfinite(array).all():
        raise ValueError("a formation is one or more finite places, of shape (n, 2)")
    return from_xy(array)
