"""The thesis's solver (Desai, sections 3.4 and 3.6): every constraint is adjoined to the cost.

    H = L + λᵀ(ẋ - f) + φᵀg + ψᵀ(h + ξ²)

∫ H dt is made stationary among piecewise-linear states and piecewise-constant controls and
multipliers, by the midpoint rule. That is equation 3.50.

Inequalities are adjoined as they are stated, as in the thesis's Example 1. Section 3.4.1 would
differentiate those on the states, which asks more smoothness than a distance to a polygon has.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from embodied_swarm.algorithms.optimal_control.audit import (
    accept,
    describe_worst,
    evaluate,
    measure,
)
from embodied_swarm.algorithms.optimal_control.errors import (
    Infeasible,
    InvalidProblem,
    NotConverged,
)
from embodied_swarm.algorithms.optimal_control.newton import Newton
from embodied_swarm.algorithms.optimal_control.problem import Guess, Problem
from embodied_swarm.algorithms.optimal_control.result import Result
from embodied_swarm.algorithms.optimal_control.symbolic import Model, load_casadi
from embodied_swarm.geometry import Floats

LEAST_FIRST_SLACK = 0.01
"""ξ², in the constraint's scale, where the guess touches or breaks it: Newton needs a slope."""


def solve_variational(
    problem: Problem,
    guess: Guess | Result | None = None,
    *,
    intervals: int = 100,
    max_iterations: int = 500,
    tolerance: float = 0.01,
    stabilization: float = 5.0,
) -> Result:
    """Like `solve_collocation`, by the thesis's method. Its error falls as 1 / intervals².

    An inequality on the states alone holds at the mesh points. An equality on them is
    differentiated until a control appears, and what it then drifts by decays `stabilization` times
    per duration, by a factor e each time. Controls are constant on each interval, so one that is
    fixed at an end is fixed on that whole interval. A `boundary` condition may not tie a free state
    at the start to a free one at the end.
    """
    if not 0 <= stabilization < math.inf:
        raise InvalidProblem(f"the stabilization must be 0 or more, not {stabilization}")
    model = Model(problem)
    path, duration = model.first_path(guess, intervals)
    action = _Action(model, intervals, stabilization)
    table = action.first_table(path, duration)
    newton = Newton(action.unknowns, action.cost, action.constraints, action.slacks[action.free])
    found = newton.solve(table[action.free], intervals, max_iterations)
    table[action.free] = found.unknowns
    path, duration = action.unpack(table)
    result = measure(
        model,
        path,
        duration,
        stepwise=True,
        cost=float(
            load_casadi().Function("cost", [action.unknowns], [action.cost])(found.unknowns)
        ),
        converged=found.status == "converged",
        iterations=found.iterations,
        multipliers=action.multipliers(found.multipliers, duration),
    )
    worst = describe_worst(model, result)
    if found.status == "infeasible":
        raise Infeasible(f"no path near the guess keeps the constraints: {worst}", result)
    if not result.converged:
        raise NotConverged(
            f"Newton stopped after {found.iterations} iterations ({found.status}): {worst}",
            result,
        )
    return accept(model, result, tolerance)


@dataclass(frozen=True, eq=False)
class _Equality:
    """One row of g = 0."""

    derivatives: Any
    """(x, u) ↦ g, ġ, ... up to the first in which a control appears."""
    order: int
    settled: int
    """How many of the lower derivatives the fixed end decides."""


def _equalities(model: Model) -> list[_Equality]:
    ca = load_casadi()
    x, u = ca.SX.sym("x", model.n), ca.SX.sym("u", model.m)
    rates, rows = model.dynamics(x, u), model.equalities.function(x, u)
    loose = x[np.flatnonzero(np.isnan(model.fixed[1, : model.n])).tolist(), :]
    equalities = []
    for index, name in enumerate(model.equalities.names):
        chain = [rows[index]]
        while not ca.depends_on(chain[-1], u):
            if len(chain) > model.n:
                raise InvalidProblem(f"no control has any effect on '{name}'")
            chain.append(ca.jtimes(chain[-1], x, rates))
        settled = sum(not ca.depends_on(g, loose) for g in chain[:-1])
        derivatives = ca.Function("derivatives", [x, u], [ca.vertcat(*chain)], {"cse": True})
        equalities.append(_Equality(derivatives, len(chain) - 1, settled))
    return equalities


def _inequalities(model: Model) -> tuple[Any, NDArray[np.bool_]]:
    """(x, u) ↦ h, with a row for each finite side of a bound; and the variables in each row."""
    ca = load_casadi()
    x, u = ca.SX.sym("x", model.n), ca.SX.sym("u", model.m)
    rows, uses = [model.inequalities.function(x, u)], [model.inequalities.uses]
    for k, variable in enumerate(ca.vertsplit(ca.vertcat(x, u))):
        for sign, limit in ((-1, model.least[k]), (1, model.greatest[k])):
            if np.isfinite(limit):
                rows.append(sign * (variable - limit) / model.scales[k])
                uses.append(np.arange(model.n + model.m) == k)
    return ca.Function("inequalities", [x, u], [ca.vertcat(*rows)]), np.vstack(uses)


class _Action:
    """The terms of ∫ H dt, over time scaled to run from 0 to 1.

    The unknowns are a table with a row for each mesh point: the scaled states, the controls on
    the next interval, an angle that gives the duration, and a slack ξ for each inequality. An
    inequality with a control in it holds in the middle of the next interval, and any other at the
    mesh point itself.
    """

    def __init__(self, model: Model, intervals: int, stabilization: float) -> None:
        ca = load_casadi()
        self.model, self.intervals, self.stabilization = model, intervals, stabilization
        self.equalities = _equalities(model)
        self.inequalities, uses = _inequalities(model)
        self.on_states = ~uses[:, model.n :].any(axis=1)
        self.clock = model.n + model.m
        self.fixed, self.slacks = self._layout(uses)
        self.free = np.isnan(self.fixed)
        self.unknowns = ca.MX.sym("unknowns", int(self.free.sum()))
        spread = ca.DM.eye(self.free.size)[:, np.flatnonzero(self.free).tolist()]
        flat = spread @ self.unknowns + np.nan_to_num(self.fixed).ravel()
        table = ca.reshape(flat, self.free.shape[::-1])
        costs, rows = self._interval().map(intervals)(table[:, :-1], table[:, 1:])
        final, conditions = self._ends()(table[:, 0], table[:, -1])
        room = self._room().map(intervals + 1)(table, ca.horzcat(table[:, 1:], table[:, -1]))
        self.kept = np.ones(rows.shape[::-1], dtype=bool)
        for row, each in enumerate(self.equalities):
            # The fixed end already says what the equality would on its last intervals.
            self.kept[max(0, intervals - each.settled) :, row] = False
        self.held = self.slacks[:, self.clock + 1 :]
        self.cost = ca.sum2(costs) + final
        chosen = np.flatnonzero(np.concatenate([self.kept.ravel(), self.held.ravel()]))
        along = ca.vertcat(ca.vec(rows), ca.vec(room))[chosen.tolist()]
        self.constraints = ca.vertcat(along / math.sqrt(intervals), conditions)

    def first_table(self, path: Floats, duration: float) -> Floats:
        model = self.model
        table = np.zeros(self.free.shape)
        table[:, : self.clock] = path / model.scales
        shortest, longest = model.problem.durations
        share = (duration - shortest) / (longest - shortest) if longest > shortest else 0.0
        table[:, self.clock] = math.asin(math.sqrt(np.clip(share, 0.01, 0.99)))
        if self.held.size:
            room = -evaluate(self.inequalities, path[:, : model.n], path[:, model.n :])
            table[:, self.clock + 1 :] = np.sqrt(np.maximum(room, LEAST_FIRST_SLACK))
        return np.where(self.free, table, self.fixed)

    def unpack(self, table: Floats) -> tuple[Floats, float]:
        path = table[:, : self.clock] * self.model.scales
        path[-1, self.model.n :] = path[-2, self.model.n :]
        return path, float(self._duration(table[0, self.clock]))

    def multipliers(self, duals: Floats, duration: float) -> dict[str, Floats]:
        """Those of the constraints as they were stated, in the middle of each interval."""
        duals = duals * math.sqrt(self.intervals) / duration
        phi, psi = np.zeros(self.kept.shape), np.zeros(self.held.shape)
        phi[self.kept], psi[self.held], _ = np.split(
            duals, np.cumsum([self.kept.sum(), self.held.sum()])
        )
        for column, each in zip(phi.T, self.equalities, strict=False):
            # Each differentiation is undone by (stabilization - d/dt).
            for _ in range(each.order):
                column[:] = self.stabilization * column - np.gradient(column) * self.intervals
        # A mesh point's multiplier is shared between its intervals.
        psi[1:-1, self.on_states] /= 2
        psi = psi[:-1] + psi[1:] * self.on_states
        named: dict[str, Floats] = {}
        for rows, table in ((self.model.equalities, phi), (self.model.inequalities, psi)):
            named |= rows.by_name(table[:, : len(rows)] / rows.scales)
        return named

    def _layout(self, uses: NDArray[np.bool_]) -> tuple[Floats, NDArray[np.bool_]]:
        """The table's fixed values, NaN elsewhere; and where it holds a ξ."""
        model, n = self.model, self.model.n
        fixed = np.full((self.intervals + 1, self.clock + 1 + len(uses)), np.nan)
        ends = model.fixed / model.scales
        fixed[[0, -1], :n] = ends[:, :n]
        fixed[[0, -2], n : self.clock] = ends[:, n:]
        fixed[-1, n : self.clock] = 0
        if len(set(model.problem.durations)) == 1:
            fixed[:, self.clock] = 0
        slacks = np.zeros(fixed.shape, dtype=bool)
        slacks[:, self.clock + 1 :] = True
        # A row that a fixed end decides is left out: on its limit, it would hold ξ at zero.
        first, last = ((uses & np.isnan(end)).any(axis=1) for end in model.fixed)
        slacks[0, self.clock + 1 :] = first | ~self.on_states
        slacks[-1, self.clock + 1 :] = last & self.on_states
        fixed[:, self.clock + 1 :][~slacks[:, self.clock + 1 :]] = 0
        loose = model.boundary.uses & np.isnan(model.fixed[:, :n]).ravel()
        for name in model.boundary.names[loose[:, :n].any(axis=1) & loose[:, n:].any(axis=1)]:
            raise InvalidProblem(f"'{name}' ties the start to the end: use solve_collocation")
        return fixed, slacks

    def _duration(self, angle: Any) -> Any:
        shortest, longest = self.model.problem.durations
        return shortest + (longest - shortest) * load_casadi().sin(angle) ** 2

    def _split(self, point: Any) -> tuple[Any, Any, Any]:
        values = point[: self.clock] * self.model.scales
        return values[: self.model.n], values[self.model.n :], self._duration(point[self.clock])

    def _neighbours(self) -> tuple[Any, Any, Any]:
        """Symbols for two rows of the table, and the middle of the interval between them."""
        ca, n = load_casadi(), self.model.n
        a, b = (ca.SX.sym(name, self.free.shape[1]) for name in "ab")
        return a, b, ca.vertcat((a + b)[:n] / 2, a[n:])

    def _derivatives(self, point: Any, equality: _Equality) -> list[Any]:
        """g and its derivatives in scaled time."""
        x, u, duration = self._split(point)
        g = equality.derivatives(x, u)
        return [g[j] * duration**j for j in range(equality.order + 1)]

    def _room(self) -> Any:
        """h + ξ², for the slacks in the first of two rows."""
        ca = load_casadi()
        a, b, middle = self._neighbours()
        at_point, midway = (self.inequalities(*self._split(each)[:2]) for each in (a, middle))
        rows = [
            (at_point if on_states else midway)[k] + a[self.clock + 1 + k] ** 2
            for k, on_states in enumerate(np.asarray(self.on_states))
        ]
        return ca.Function("room", [a, b], [ca.vertcat(ca.SX(0, 1), *rows)], {"cse": True})

    def _interval(self) -> Any:
        """An interval's cost; and its equalities, followed by its dynamics."""
        ca, model, count = load_casadi(), self.model, self.intervals
        a, b, middle = self._neighbours()
        x, u, duration = self._split(middle)
        rows = []
        for each in self.equalities:
            g_a, g, g_b = (self._derivatives(point, each) for point in (a, middle, b))
            q = each.order
            decay = sum(
                math.comb(q, j) * self.stabilization ** (q - j) * (g_a[j] + g_b[j]) / 2
                for j in range(q)
            )
            rows.append(g[q] + decay)
        rates = duration * model.dynamics(x, u) / model.scales[: model.n]
        defect = (b - a)[: model.n] * count - rates
        steady = (b - a)[self.clock] * count
        outputs = [model.cost(x, u) * duration / count, ca.vertcat(*rows, defect, steady)]
        return ca.Function("interval", [a, b], outputs, {"cse": True})

    def _ends(self) -> Any:
        """The final cost; the boundary conditions, with 3.26 for each differentiated equality."""
        ca = load_casadi()
        first, last, _ = self._neighbours()
        end, _, duration = self._split(last)
        conditions = [self.model.boundary.function(self._split(first)[0], end)]
        for each in self.equalities:
            conditions += self._derivatives(first, each)[:-1]
        outputs = [self.model.final_cost(end, duration), ca.vertcat(*conditions)]
        return ca.Function("ends", [first, last], outputs)
