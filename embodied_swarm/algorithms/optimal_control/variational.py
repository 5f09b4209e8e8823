"""The thesis's solver (Desai, sections 3.4 and 3.6): every constraint is adjoined to the cost.

    H = L + λᵀ(ẋ - f) + φᵀg + ψᵀ(h + ξ²)

∫ H dt is made stationary among piecewise-linear states and piecewise-constant controls and
multipliers, by the midpoint rule. That is equation 3.50.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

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

    A constraint on the states alone is differentiated until a control appears. What it then drifts
    by decays `stabilization` times per duration, by a factor e each time. Controls are constant on
    each interval, so one that is fixed at an end is fixed on that whole interval. A `boundary`
    condition may not tie a free state at the start to a free one at the end.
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
class _Adjoined:
    """One row of a path constraint, or one side of a bound."""

    name: str
    slack: bool
    derivatives: Any
    """(x, u) ↦ h, ḣ, ... up to the first in which a control appears."""
    order: int
    settled: tuple[tuple[bool, ...], ...]
    """At the start and at the end: which of the lower derivatives the fixed states decide."""

    @property
    def width(self) -> int:
        """Its unknowns at a mesh point: ξ, then the derivatives of ξ² below the order."""
        return max(1, self.order) if self.slack else 0


def _adjoin(model: Model) -> list[_Adjoined]:
    ca = load_casadi()
    x, u = ca.SX.sym("x", model.n), ca.SX.sym("u", model.m)
    rates = model.dynamics(x, u)
    rows = [
        (str(name), slack, row)
        for group, slack in ((model.equalities, False), (model.inequalities, True))
        for name, row in zip(group.names, ca.vertsplit(group.function(x, u)), strict=False)
    ]
    for k, name in enumerate(model.problem.variables):
        for sign, limit in ((-1, model.least[k]), (1, model.greatest[k])):
            if np.isfinite(limit):
                rows.append((name, True, sign * (ca.vertcat(x, u)[k] - limit) / model.scales[k]))
    loose = [x[np.flatnonzero(np.isnan(end[: model.n])).tolist(), :] for end in model.fixed]
    adjoined = []
    for name, slack, row in rows:
        chain = [row]
        while not ca.depends_on(chain[-1], u):
            if len(chain) > model.n:
                raise InvalidProblem(f"no control has any effect on '{name}'")
            chain.append(ca.jtimes(chain[-1], x, rates))
        settled = tuple(tuple(not ca.depends_on(h, end) for h in chain[:-1]) for end in loose)
        derivatives = ca.Function("derivatives", [x, u], [ca.vertcat(*chain)], {"cse": True})
        adjoined.append(_Adjoined(name, slack, derivatives, len(chain) - 1, settled))
    return adjoined


class _Action:
    """The terms of ∫ H dt, over time scaled to run from 0 to 1.

    The unknowns are a table with a row for each mesh point: the scaled states, the controls on
    the next interval, an angle that gives the duration, and the slacks.
    """

    def __init__(self, model: Model, intervals: int, stabilization: float) -> None:
        ca = load_casadi()
        self.model, self.intervals, self.stabilization = model, intervals, stabilization
        self.adjoined = _adjoin(model)
        self.clock = model.n + model.m
        self.columns = self.clock + 1 + np.cumsum([0] + [each.width for each in self.adjoined])
        self.fixed, self.slacks = self._layout()
        self.free = np.isnan(self.fixed)
        self.unknowns = ca.MX.sym("unknowns", int(self.free.sum()))
        spread = ca.DM.eye(self.free.size)[:, np.flatnonzero(self.free).tolist()]
        flat = spread @ self.unknowns + np.nan_to_num(self.fixed).ravel()
        table = ca.reshape(flat, self.free.shape[::-1])
        costs, rows = self._interval().map(intervals)(table[:, :-1], table[:, 1:])
        final, conditions = self._ends()(table[:, 0], table[:, -1])
        self.kept = np.ones(rows.shape[::-1], dtype=bool)
        for row, each in enumerate(self.adjoined):
            if not each.slack:
                # The fixed end already says what the equality would on its last intervals.
                self.kept[max(0, intervals - sum(each.settled[1])) :, row] = False
        self.cost = ca.sum2(costs) + final
        along = ca.vec(rows)[np.flatnonzero(self.kept).tolist()]
        self.constraints = ca.vertcat(along / math.sqrt(intervals), conditions)

    def first_table(self, path: Floats, duration: float) -> Floats:
        model = self.model
        table = np.zeros(self.free.shape)
        table[:, : self.clock] = path / model.scales
        shortest, longest = model.problem.durations
        share = (duration - shortest) / (longest - shortest) if longest > shortest else 0.0
        table[:, self.clock] = math.asin(math.sqrt(np.clip(share, 0.01, 0.99)))
        for each, column in zip(self.adjoined, self.columns, strict=False):
            if each.slack:
                room = -evaluate(each.derivatives, path[:, : model.n], path[:, model.n :])
                room *= duration ** np.arange(each.order + 1)
                room[:, 0] = np.sqrt(np.maximum(room[:, 0], LEAST_FIRST_SLACK))
                table[:, column : column + each.width] = room[:, : each.width]
        return np.where(self.free, table, self.fixed)

    def unpack(self, table: Floats) -> tuple[Floats, float]:
        path = table[:, : self.clock] * self.model.scales
        path[-1, self.model.n :] = path[-2, self.model.n :]
        return path, float(self._duration(table[0, self.clock]))

    def multipliers(self, duals: Floats, duration: float) -> dict[str, Floats]:
        """Those of the constraints as they were stated: (k - d/dt)^order of the ones adjoined."""
        table = np.zeros(self.kept.shape)
        table[self.kept] = duals[: self.kept.sum()] * math.sqrt(self.intervals) / duration
        for column, each in zip(table.T, self.adjoined, strict=False):
            for _ in range(each.order):
                column[:] = self.stabilization * column - np.gradient(column) * self.intervals
        named: dict[str, Floats] = {}
        for rows in (self.model.equalities, self.model.inequalities):
            named |= rows.by_name(table[:, : len(rows)] / rows.scales)
            table = table[:, len(rows) :]
        return named

    def _layout(self) -> tuple[Floats, Any]:
        """The table's fixed values, NaN elsewhere; and where it holds a ξ."""
        model, n = self.model, self.model.n
        fixed = np.full((self.intervals + 1, self.columns[-1]), np.nan)
        slacks = np.zeros(fixed.shape, dtype=bool)
        ends = model.fixed / model.scales
        fixed[[0, -1], :n] = ends[:, :n]
        fixed[[0, -2], n : self.clock] = ends[:, n:]
        fixed[-1, n : self.clock] = 0
        if len(set(model.problem.durations)) == 1:
            fixed[:, self.clock] = 0
        for each, column in zip(self.adjoined, self.columns, strict=False):
            if each.slack:
                slacks[:, column] = True
                if not each.order:
                    fixed[-1, column] = 0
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

    def _terms(self, point: Any, index: int) -> tuple[list[Any], list[Any]]:
        """h and its derivatives in scaled time, and ξ² and its derivatives."""
        each, column = self.adjoined[index], int(self.columns[index])
        x, u, duration = self._split(point)
        h = each.derivatives(x, u)
        room = [point[column + j] for j in range(each.width)] or [0] * max(1, each.order)
        return [h[j] * duration**j for j in range(each.order + 1)], [room[0] ** 2, *room[1:]]

    def _interval(self) -> Any:
        """An interval's cost and its constraints, the adjoined ones first."""
        ca, model, count = load_casadi(), self.model, self.intervals
        a, b = (ca.SX.sym(name, int(self.columns[-1])) for name in "ab")
        middle = ca.vertcat((a + b)[: model.n] / 2, a[model.n :])
        x, u, duration = self._split(middle)
        rows, links = [], []
        for index, each in enumerate(self.adjoined):
            (h, room), q = self._terms(middle, index), each.order
            if not q:
                rows.append(h[0] + room[0])
                continue
            (h_a, room_a), (h_b, room_b) = self._terms(a, index), self._terms(b, index)
            drift = [(h_a[j] + room_a[j] + h_b[j] + room_b[j]) / 2 for j in range(q)]
            decay = sum(
                math.comb(q, j) * self.stabilization ** (q - j) * drift[j] for j in range(q)
            )
            rows.append(h[q] + (room_b[-1] - room_a[-1]) * count + decay)
            links += [
                (room_b[j] - room_a[j]) * count - (room_a[j + 1] + room_b[j + 1]) / 2
                for j in range(each.width - 1)
            ]
        defect = (b - a)[: model.n] * count - duration * model.dynamics(x, u) / model.scales[
            : model.n
        ]
        steady = (b - a)[self.clock] * count
        outputs = [model.cost(x, u) * duration / count, ca.vertcat(*rows, *links, defect, steady)]
        return ca.Function("interval", [a, b], outputs, {"cse": True})

    def _ends(self) -> Any:
        """The final cost; the boundary conditions, with 3.26 for each differentiated constraint."""
        ca = load_casadi()
        first, last = (ca.SX.sym(name, int(self.columns[-1])) for name in ("first", "last"))
        end, _, duration = self._split(last)
        conditions = [self.model.boundary.function(self._split(first)[0], end)]
        for index, each in enumerate(self.adjoined):
            h, room = self._terms(first, index)
            conditions += [h[j] + room[j] for j in range(each.order)]
        outputs = [self.model.final_cost(end, duration), ca.vertcat(*conditions)]
        return ca.Function("ends", [first, last], outputs)
