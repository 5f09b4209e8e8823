"""Sorting by a smooth flow: Brockett's double bracket, and its tridiagonal form, the Toda lattice.

After Y. Litus, *Using Spatial Embeddedness and Physical Embodiment for Computation in Multi-Robot
Systems*, section 6.3.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp

from embodied_swarm.geometry import Floats

__all__ = ["double_bracket_flow", "toda_flow"]

_TOLERANCE = 1e-11
"""Relative, of the integration. Nothing restores the spectrum, so each step's error stays."""


def double_bracket_flow(matrix: ArrayLike, weights: ArrayLike, times: ArrayLike) -> Floats:
    """H at each of the rising `times`, shape (k, n, n), under dH/dt = [H, [H, N]].

    H(0) is the symmetric `matrix`, N = diag(`weights`) and [A, B] = AB − BA. The flow keeps H's
    eigenvalues. For almost every H(0), they end on the diagonal, in the order of the weights.
    """
    start, ranks = np.asarray(matrix, dtype=float), np.asarray(weights, dtype=float)
    when = np.atleast_1d(np.asarray(times, dtype=float))
    if ranks.ndim != 1 or start.shape != ranks.shape * 2:
        raise ValueError(f"a matrix of shape {start.shape} does not fit {ranks.size} weights")
    if not (np.isfinite(start + ranks).all() and np.allclose(start, start.T)):
        raise ValueError("the matrix must be symmetric, and all numbers finite")
    if not (when.size and 0 <= when[0] <= when[-1] < np.inf and (np.diff(when) > 0).all()):
        raise ValueError("times must be finite, and rise from 0 or later")
    if when[-1] == 0:
        return start[None].copy()

    def rate(_: float, flat: Floats) -> Floats:
        h = flat.reshape(start.shape)
        # [H, N] is skew, so the outer bracket is this product plus its transpose.
        product = h @ (h * (ranks - ranks[:, None]))
        return (product + product.T).ravel()

    # An entry that has decayed may have to grow again, so small ones need their digits too.
    least = 1e-9 * _TOLERANCE * (np.abs(start).max() or 1.0)
    solution = solve_ivp(
        rate, (0.0, when[-1]), start.ravel(), "DOP853", when, rtol=_TOLERANCE, atol=least
    )
    if not solution.success:
        raise ArithmeticError(f"the flow could not be followed: {solution.message}")
    return solution.y.T.reshape(-1, *start.shape)


def toda_flow(
    values: ArrayLike, couplings: ArrayLike = 0.001, *, step: float = 0.005, steps: int = 3500
) -> tuple[Floats, Floats]:
    """The thesis's sorter, by Euler's method: b, shape (steps + 1, n), and a, (steps + 1, n − 1).

        daₖ/dt = aₖ (bₖ₊₁ − bₖ),    dbₖ/dt = 2 (aₖ² − aₖ₋₁²),    a₀ = aₙ = 0

    This is the double bracket with N = diag(n, ..., 1), for the matrix with `values` b on its
    diagonal and `couplings` a beside it. It sorts b into falling order. Euler's method moves the
    values in proportion to `step`; `double_bracket_flow` does not.
    """
    start = np.asarray(values, dtype=float)
    if start.ndim != 1 or not start.size or np.shape(couplings) not in ((), (start.size - 1,)):
        raise ValueError("n values, in one row, need one coupling or n − 1 of them")
    if not (step > 0 and steps >= 0):
        raise ValueError("step must be positive, and steps not negative")
    b, a = np.empty((steps + 1, start.size)), np.zeros((steps + 1, start.size + 1))
    b[0], a[0, 1:-1] = start, couplings
    with np.errstate(over="ignore", invalid="ignore"):
        for k in range(steps):
            b[k + 1] = b[k] + step * 2 * np.diff(a[k] ** 2)
            a[k + 1, 1:-1] = a[k, 1:-1] * (1 + step * np.diff(b[k]))
    if not np.isfinite(b).all():
        raise ValueError(f"a step of {step:g} is too long for these values, or one is not finite")
    return b, a[:, 1:-1]
