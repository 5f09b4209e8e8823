"""The exact solver behind frugal feeding: an interior-point method on a chain of cones.

It minimises, over the tanker's stops p₁ … pₙ,

    w₀ Σ |pᵢ - pᵢ₋₁|  +  Σ wᵢ max(0, |pᵢ - rᵢ| - sᵢ)  +  w_home |pₙ - home|

Every term is w·(τ - s) with τ ≥ |x| and τ ≥ s, for an x that is linear in the stops: a
second-order cone programme. The method is Mehrotra's predictor-corrector with Nesterov-Todd
scaling. Each τ is eliminated in closed form, which leaves a block-tridiagonal system, so an
iteration is one banded Cholesky factorisation, and time and memory are linear in n.

Points are complex. Every array has a leading axis of independent problems, which are solved
together, since a search over orders needs thousands of small ones.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import LinAlgError, cho_solve_banded, cholesky_banded

from embodied_swarm.geometry import Floats, Points

_MAX_ITERATIONS = 80
"""Four times what it usually takes."""
_TO_BOUNDARY = 0.98
"""The share of the way to the cones' boundary that one step may go."""


class SolverError(ArithmeticError):
    """The solver stopped short of the optimum."""


class Chains(NamedTuple):
    """B problems with n workers each."""

    start: complex
    tanker_cost: float
    workers: Points
    """(B, n), in the order of their meetings."""
    costs: Floats
    """(B, n)"""
    reaches: Floats
    """(B, n)"""
    home: complex | None = None

    def energy(self, stops: Points) -> Floats:
        """(B,): the cost of each chain, given its (B, n) stops."""
        travel = np.abs(np.diff(stops, axis=1, prepend=self.start)).sum(axis=1)
        if self.home is not None:
            travel += np.abs(stops[:, -1] - self.home)
        walks = np.maximum(np.abs(stops - self.workers) - self.reaches, 0.0)
        energy: Floats = self.tanker_cost * travel + (self.costs * walks).sum(axis=1)
        return energy


def solve_chains(chains: Chains, tolerance: float = 1e-9) -> Points:
    """(B, n): each chain's stops, with an energy within `tolerance` (relative) of the least."""
    extent = float(np.abs(chains.workers - chains.start).max())
    if chains.home is not None:
        extent = max(extent, abs(chains.home - chains.start))
    if extent == 0.0:
        return chains.workers.copy()
    scaled = Chains(
        0j,
        1.0,
        (chains.workers - chains.start) / extent,
        # Lemma 1: beyond twice the tanker's cost a worker never moves, so more changes nothing.
        np.minimum(chains.costs / chains.tanker_cost, 4.0),
        np.minimum(chains.reaches / extent, 4.0),
        None if chains.home is None else (chains.home - chains.start) / extent,
    )
    stops = _InteriorPoint(scaled).solve(tolerance)
    # The capped costs must not hide a worker that is left a rounding error out of reach.
    offsets = stops - scaled.workers
    excess = np.maximum(np.abs(offsets) - scaled.reaches, 0.0) * (scaled.costs > 2.0)
    stops -= excess * offsets / np.maximum(np.abs(offsets), 1e-300)
    return chains.start + stops * extent


class _Move(NamedTuple):
    stops: Points
    tau: Floats
    x: Points
    z0: Floats
    z: Points


class _InteriorPoint:
    """Terms lie along axis 1: the n legs, the n workers' walks, then the way home if there is one.

    The primal cone variable is (tau, x) and its dual (z0, z). The bound tau ≥ reach has the dual
    `spare`, which is kept at weight - z0.
    """

    def __init__(self, chains: Chains) -> None:
        self.chains = chains
        batch, self.n = chains.workers.shape
        legs, home = np.ones((batch, self.n)), np.ones((batch, int(chains.home is not None)))
        self.weight = np.hstack([legs, chains.costs, home])
        # A leg has no reach. A bound of -1 never binds, where 0 would meet the cone at its tip.
        self.reach = np.hstack([-legs, np.where(chains.reaches > 0, chains.reaches, -1.0), -home])
        self.stops = chains.workers.copy()
        self.x = self.apply(self.stops)
        self.x[:, self.n : 2 * self.n] = 0.0
        if chains.home is not None:
            self.x[:, -1] -= chains.home
        self.tau = np.maximum(np.abs(self.x), self.reach) + 0.3
        self.slack = self.tau - self.reach
        self.spare = self.weight * np.where(self.reach > 0, 0.5, 0.2)
        self.z0 = self.weight - self.spare
        self.z = np.zeros_like(self.x)

    def apply(self, stops: Points) -> Points:
        """The linear part of the map from stops to each term's x."""
        n = self.n
        x = np.empty(self.weight.shape, dtype=complex)
        x[:, :n] = x[:, n : 2 * n] = stops
        x[:, 1:n] -= stops[:, :-1]
        x[:, 2 * n :] = stops[:, -1:]
        return x

    def gather(self, terms: Points, sign: float = -1.0) -> Points:
        """The transpose of `apply`. With sign +1, the sum of the terms that touch each stop."""
        n = self.n
        total = terms[:, :n] + terms[:, n : 2 * n]
        total[:, :-1] += sign * terms[:, 1:n]
        if self.chains.home is not None:
            total[:, -1] += terms[:, -1]
        return total

    def solve(self, tolerance: float) -> Points:
        for _ in range(_MAX_ITERATIONS):
            gap = self.gap()
            scale = self.chains.energy(self.stops) + 1e-4
            unfinished = gap > tolerance * scale
            if not unfinished.any():
                break
            try:
                with np.errstate(invalid="raise", divide="raise"):
                    self.iterate(gap[:, None], unfinished[:, None])
            except (LinAlgError, FloatingPointError):
                break  # At the limit of double precision; the gap below says if that is enough.
        if (gap > max(1e-5, tolerance) * scale).any():
            raise SolverError(f"stopped {float((gap / scale).max()):.1e} short of the optimum")
        return self.stops

    def gap(self) -> Floats:
        each = self.tau * self.z0 + (self.x * self.z.conj()).real + self.slack * self.spare
        gap: Floats = each.sum(axis=1)
        return gap

    def iterate(self, gap: Floats, unfinished: NDArray[np.bool_]) -> None:
        tau, x, z0, z, slack, spare = self.tau, self.x, self.z0, self.z, self.slack, self.spare
        x_length, z_length = np.abs(x), np.abs(z)
        det_x, det_z = (tau - x_length) * (tau + x_length), (z0 - z_length) * (z0 + z_length)
        root_x, root_z = np.sqrt(det_x), np.sqrt(det_z)
        # The scaling is eta·B(u), for the hyperbolic rotation B that `_rotate` applies.
        eta2 = root_z / root_x
        det_scaled = root_x * root_z
        twice_gamma = np.sqrt(2 + 2 * (tau * z0 + (x * z.conj()).real) / det_scaled)
        u0 = (z0 / root_z + tau / root_x) / twice_gamma
        u = (z / root_z - x / root_x) / twice_gamma
        bound = spare / slack
        pivot = eta2 * (2 * u0**2 - 1) + bound
        coupling = 2 * eta2 * u0 * u
        bend = 2 * eta2 * (bound - eta2) / pivot
        factor = self.factorise(eta2, bend, u)
        residual = self.gather(z)

        def newton(r0: Floats, r: Points, r_bound: Floats) -> _Move:
            share = (r0 + r_bound) / pivot
            right = (self.gather(r - coupling * share) + residual).reshape(-1).view(float)
            stops = cho_solve_banded((factor, True), right, check_finite=False)
            stops = stops.view(complex).reshape(self.stops.shape)
            dx = self.apply(stops)
            along = (u * dx.conj()).real
            dtau = share - 2 * eta2 * u0 * along / pivot
            dz = r - coupling * share - eta2 * dx - bend * along * u
            return _Move(stops, dtau, dx, bound * dtau - r_bound, dz)

        def longest(move: _Move) -> Floats:
            rates = np.maximum(
                np.maximum(-move.tau / slack, move.z0 / spare),
                np.maximum(
                    _exit_rate(tau, x, det_x, move.tau, move.x),
                    _exit_rate(z0, z, det_z, move.z0, move.z),
                ),
            )
            step: Floats = _TO_BOUNDARY / np.maximum(rates.max(axis=1, keepdims=True), _TO_BOUNDARY)
            return step

        guess = newton(-z0, -z, -spare)
        target = (1 - longest(guess)) ** 2 * gap / (2 * tau.shape[1])
        a0, a = _rotate(u0, u, guess.tau, guess.x)
        b0, b = _rotate(u0, -u, guess.z0, guess.z)
        c0, c = target - a0 * b0 - (a * b.conj()).real, -a0 * b - b0 * a
        # Divide (c0, c) by the scaled point, in the cone's Jordan algebra.
        l0, lv = _rotate(u0, u, tau, x)
        q0 = (l0 * c0 - (lv * c.conj()).real) / det_x
        r0, r = _rotate(u0, u, q0, (c - q0 * lv) / l0)
        move = newton(r0 - z0, r - z, (target + guess.tau * guess.z0) / slack - spare)
        step = longest(move) * unfinished
        self.stops = self.stops + step * move.stops
        self.tau, self.x = tau + step * move.tau, x + step * move.x
        self.z0, self.z = z0 + step * move.z0, z + step * move.z
        self.slack, self.spare = slack + step * move.tau, spare - step * move.z0

    def factorise(self, level: Floats, bend: Floats, u: Points) -> Floats:
        """Cholesky's factor of the system in which each term adds level·I + bend·u uᵀ."""
        n = self.n
        plain = (level + bend * u.real**2) + 1j * (level + bend * u.imag**2)  # xx + i·yy
        mixed = bend * u.real * u.imag
        diagonal = self.gather(plain, 1.0) * (1 + 1e-15)
        bands = np.zeros((4, len(level), n, 2))
        bands[0, :, :, 0], bands[0, :, :, 1] = diagonal.real, diagonal.imag
        bands[1, :, :, 0] = self.gather(mixed, 1.0)  # type: ignore[arg-type]
        bands[1, :, :-1, 1] = bands[3, :, :-1, 0] = -mixed[:, 1:n]
        bands[2, :, :-1, 0], bands[2, :, :-1, 1] = -plain.real[:, 1:n], -plain.imag[:, 1:n]
        factor: Floats = cholesky_banded(bands.reshape(4, -1), lower=True, check_finite=False)
        return factor


def _rotate(u0: Floats, u: Points, v0: Floats, v: Points) -> tuple[Floats, Points]:
    """The hyperbolic rotation that takes (1, 0) to (u0, u), applied to (v0, v)."""
    along = (u * v.conj()).real
    return u0 * v0 + along, v + (v0 + along / (1 + u0)) * u


def _exit_rate(v0: Floats, v: Points, det: Floats, d0: Floats, d: Points) -> Floats:
    """1/α for the step α along (d0, d) at which (v0, v) leaves the cone; ≤ 0 if it never does."""
    half = v0 * d0 - (v * d.conj()).real
    square = d0**2 - d.real**2 - d.imag**2
    rate: Floats = (np.sqrt(np.maximum(half**2 - square * det, 0.0)) - half) / det
    return rate
