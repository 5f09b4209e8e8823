"""Newton's method on the variational problem's necessary conditions, kept on course for a minimum.

The conditions are ∇f + Jᵀy = 0 and c = 0. Each step solves

    [W   Jᵀ] [Δz]     [∇f + Jᵀy      ]
    [J  -δI] [Δy] = - [c + δ (ȳ - y)]

where W is the Hessian of f + yᵀc and ȳ is the last accepted y. Without Δy, that leaves W + JᵀJ/δ,
which is block-tridiagonal since each term involves two neighbouring mesh points. Its Cholesky
factor exists only where the step leads to a minimum, so saddles are never converged on. The merit
function is Gill and Robinson's primal-dual augmented Lagrangian.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import LinAlgError, cho_solve_banded, cholesky_banded

from embodied_swarm.algorithms.optimal_control.symbolic import load_casadi
from embodied_swarm.geometry import Floats

TOLERANCE = 1e-7
"""Of the constraints, and of the gradient beside the multipliers' size."""
SOFTNESS = (1e-4, 1e-9)
"""δ at first, small enough that a guess is not pulled through an obstacle; and at least, large
enough that W is not lost in rounding beside JᵀJ/δ."""
BARRIER = (1e-1, 1e-9)
"""The weight of -log ξ², at first and at last. Without it ξ = 0 solves the conditions whatever the
multiplier's sign, and a path sticks to a constraint that it should leave."""
STALLS = 5
"""Rounds at the least δ in which the constraints get no better, before they count as infeasible."""


@dataclass(frozen=True, eq=False)
class Stationary:
    unknowns: Floats
    multipliers: Floats
    iterations: int
    status: Literal["converged", "infeasible", "out of iterations", "not a number"]


class Newton:
    """Minimises `cost` subject to `constraints` = 0, both CasADi expressions in `unknowns`."""

    def __init__(
        self, unknowns: Any, cost: Any, constraints: Any, slacks: NDArray[np.bool_]
    ) -> None:
        ca = load_casadi()
        y, weight = ca.MX.sym("y", constraints.numel()), ca.MX.sym("weight")
        hessian, _ = ca.hessian(weight * cost + ca.dot(y, constraints), unknowns)
        self._values = ca.Function("values", [unknowns], [cost, constraints])
        self._derivatives = ca.Function(
            "derivatives",
            [unknowns, y, weight],
            [ca.gradient(weight * cost, unknowns), ca.jacobian(constraints, unknowns), hessian],
        )
        self._slacks = slacks
        self._anchor = np.zeros(constraints.numel())
        self._weight, self._shift = 1.0, 0.0
        self._softness, self._barrier = SOFTNESS[0], BARRIER[0]

    def solve(self, z: Floats, intervals: int, max_iterations: int) -> Stationary:
        y = self._anchor
        # Costs come in any unit. Dividing by their slope or curvature lets one δ serve for all.
        gradient, _, hessian = self._derivatives(z, y, 1.0)
        size = max(np.abs(part.nonzeros()).max(initial=0) for part in (gradient, hessian))
        self._weight = 1 / (intervals * size) if size > 0 else 1.0
        self._barrier /= intervals
        last_broken, stalls = np.inf, 0
        for iteration in range(max_iterations):
            c = np.array(self._values(z)[1]).ravel()
            gradient, jacobian, hessian = self._linearise(z, y)
            if not all(np.isfinite(v).all() for v in (c, gradient, jacobian.data, hessian.data)):
                return Stationary(z, y / self._weight, iteration, "not a number")
            dual = np.abs(gradient + jacobian.T @ y).max() / max(1.0, np.abs(y).max())
            residual = max(dual, np.abs(c + self._softness * (self._anchor - y)).max())
            broken, finest = np.abs(c).max(), self._barrier <= BARRIER[1] / intervals
            if finest and max(dual, broken) < TOLERANCE:
                return Stationary(z, y / self._weight, iteration, "converged")
            if residual < max(TOLERANCE, 10 * self._barrier, 0.1 * broken):
                if broken > max(TOLERANCE, last_broken / 4):
                    stuck = self._softness == SOFTNESS[1] and broken > 0.9 * last_broken
                    stalls = stalls + 1 if stuck else 0
                    self._softness = max(self._softness / 10, SOFTNESS[1])
                if stalls == STALLS:
                    return Stationary(z, y / self._weight, iteration, "infeasible")
                self._anchor, last_broken = y, broken
                self._barrier = max(self._barrier / 5, BARRIER[1] / intervals)
                gradient, jacobian, hessian = self._linearise(z, y)
            z, y = self._step(z, y, c, gradient, jacobian, hessian)
        return Stationary(z, y / self._weight, max_iterations, "out of iterations")

    def _linearise(self, z: Floats, y: Floats) -> tuple[Floats, Any, Any]:
        gradient, jacobian, hessian = self._derivatives(z, y, self._weight)
        inverse = np.divide(1, z, out=np.zeros_like(z), where=self._slacks)
        return (
            np.array(gradient).ravel() - 2 * self._barrier * inverse,
            jacobian.sparse(),
            hessian.sparse() + sparse.diags(2 * self._barrier * inverse**2),
        )

    def _step(
        self, z: Floats, y: Floats, c: Floats, gradient: Floats, jacobian: Any, hessian: Any
    ) -> tuple[Floats, Floats]:
        delta = self._softness
        primal = c + delta * (self._anchor - y)
        factor = self._factor(hessian + jacobian.T @ jacobian / delta), True
        pull = gradient + jacobian.T @ (self._anchor + c / delta)
        dz = -cho_solve_banded(factor, pull)
        dy = (jacobian @ dz + primal) / delta
        slope = pull @ dz - primal @ primal / delta
        merit, _ = self._merit(z, y)
        allowance = 1e-13 * max(1.0, abs(merit))  # rounding
        length = 1 / max(1.0, (-dz[self._slacks] / z[self._slacks]).max(initial=0) / 0.9)
        while length > 1e-12:
            trial, duals = z + length * dz, y + length * dy
            # The constraints curve away from a straight step, so it is bent back onto them.
            for _ in range(3):
                value, reached = self._merit(trial, duals)
                if value <= merit + 1e-4 * length * slope + allowance:
                    return trial, duals
                if not np.isfinite(value):
                    break
                miss = reached - c - length * (jacobian @ dz)
                trial = trial - cho_solve_banded(factor, jacobian.T @ miss / delta)
            length /= 2
        return z, y

    def _merit(self, z: Floats, y: Floats) -> tuple[float, Floats]:
        cost, column = self._values(z)
        c = np.array(column).ravel()
        with np.errstate(all="ignore"):
            primal = c + self._softness * (self._anchor - y)
            value = (
                self._weight * float(cost)
                - 2 * self._barrier * np.log(z[self._slacks]).sum()
                + self._anchor @ c
                + (c @ c + primal @ primal) / (2 * self._softness)
            )
        return float(value), c

    def _factor(self, matrix: Any) -> Floats:
        """The banded Cholesky factor, after adding to the diagonal as little as will serve."""
        lower = sparse.tril(matrix, format="coo")
        bands = np.zeros((int((lower.row - lower.col).max(initial=0)) + 1, matrix.shape[0]))
        bands[lower.row - lower.col, lower.col] = lower.data
        diagonal, shift = bands[0].copy(), 0.0
        while True:
            bands[0] = diagonal + shift
            try:
                factor = cholesky_banded(bands, lower=True)
            except LinAlgError:
                shift = 4 * shift or max(self._shift / 4, 1e-9)
            else:
                self._shift = shift or self._shift
                return factor
