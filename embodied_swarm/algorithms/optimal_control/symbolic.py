"""A problem's formulas as CasADi functions, which the solvers differentiate."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from embodied_swarm.algorithms.optimal_control.errors import Infeasible, InvalidProblem
from embodied_swarm.algorithms.optimal_control.problem import Formula, Guess, Problem
from embodied_swarm.algorithms.optimal_control.result import Result
from embodied_swarm.algorithms.optimal_control.tracing import load_casadi, trace
from embodied_swarm.geometry import Floats

__all__ = ["Model", "load_casadi"]

END_TOLERANCE = 1e-6
"""By how much of its scale a fixed end may break a constraint: rounding, and no more."""


class Rows:
    """Named constraints, stacked into one function of two vectors and divided by their scales."""

    def __init__(
        self, formulas: Mapping[str, Formula], first: Any, second: Any, scales: Mapping[str, float]
    ) -> None:
        ca = load_casadi()
        columns = {name: trace(f"'{name}'", each, first, second) for name, each in formulas.items()}
        self.names = np.array([name for name in columns for _ in range(columns[name].numel())])
        self.scales = np.array([scales.get(name, 1.0) for name in self.names])
        stacked = ca.vertcat(ca.SX(0, 1), *(c / scales.get(n, 1.0) for n, c in columns.items()))
        self.function = ca.Function("rows", [first, second], [stacked], {"cse": True})
        pattern = ca.jacobian_sparsity(stacked, ca.vertcat(first, second))
        self.uses = np.array(ca.DM(pattern, 1)).reshape(pattern.shape) != 0
        """(rows, variables): which variables appear in each row."""

    def __len__(self) -> int:
        return len(self.names)

    def by_name(self, values: Floats) -> dict[str, Floats]:
        """Splits (k, rows) into the columns of each constraint."""
        return {str(name): values[:, self.names == name] for name in dict.fromkeys(self.names)}


class Model:
    """A traced problem."""

    def __init__(self, problem: Problem) -> None:
        ca = load_casadi()
        self.problem = problem
        self.n, self.m = len(problem.states), len(problem.controls)
        x, u, end = ca.SX.sym("x", self.n), ca.SX.sym("u", self.m), ca.SX.sym("end", self.n)
        rates = _sized("the dynamics", self.n, problem.dynamics, x, u)
        self.dynamics = ca.Function("dynamics", [x, u], [rates], {"cse": True})
        self.cost = ca.Function("cost", [x, u], [_sized("the cost", 1, problem.cost, x, u)])
        duration = ca.SX.sym("duration")
        final = problem.final_cost or (lambda *_: 0.0)
        price = _sized("the final cost", 1, lambda state, time: final(state, time[0]), x, duration)
        self.final_cost = ca.Function("final_cost", [x, duration], [price])
        self.equalities = Rows(problem.equalities, x, u, problem.scales)
        self.inequalities = Rows(problem.inequalities, x, u, problem.scales)
        self.boundary = Rows(problem.boundary, x, end, problem.scales)
        self.scales = np.array([problem.scales.get(name, 1.0) for name in problem.variables])
        limits = [problem.bounds.get(name, (-np.inf, np.inf)) for name in problem.variables]
        self.least, self.greatest = np.array(limits, dtype=float).T
        self.fixed = problem.fixed_values()
        self._check_ends()

    def settled(self, rows: Rows, side: int) -> Any:
        """Which rows the fixed values decide, at the start (0) or the end (1)."""
        return ~(rows.uses & np.isnan(self.fixed[side])).any(axis=1)

    def first_path(self, guess: Guess | Result | None, intervals: int) -> tuple[Floats, float]:
        """The guess at each mesh point, (intervals + 1, states + controls), and its duration."""
        if intervals < 2:
            raise InvalidProblem(f"a path needs at least 2 intervals, not {intervals}")
        if guess is None:
            ends = np.where(np.isnan(self.fixed), self.fixed[::-1], self.fixed)
            guess = Guess(np.nan_to_num(ends[:, : self.n]))
        controls = np.zeros((1, self.m)) if guess.controls is None else guess.controls
        path = np.hstack(
            [
                _resample("states", guess.states, self.n, intervals),
                _resample("controls", controls, self.m, intervals),
            ]
        )
        path[[0, -1]] = np.where(np.isnan(self.fixed), path[[0, -1]], self.fixed)
        shortest, longest = self.problem.durations
        duration = (shortest + longest) / 2 if guess.duration is None else guess.duration
        return path, float(np.clip(duration, shortest, longest))

    def _check_ends(self) -> None:
        for side, (label, values) in enumerate(zip(("start", "end"), self.fixed, strict=True)):
            excess = np.maximum(self.least - values, values - self.greatest) / self.scales
            for name in np.array(self.problem.variables)[excess > END_TOLERANCE]:
                raise Infeasible(f"the {label} is outside the bounds of '{name}'")
            for rows, size in ((self.equalities, np.abs), (self.inequalities, np.positive)):
                broken = size(np.array(rows.function(values[: self.n], values[self.n :])).ravel())
                for row in np.flatnonzero(self.settled(rows, side) & (broken > END_TOLERANCE)):
                    amount = broken[row] * rows.scales[row]
                    raise Infeasible(f"the {label} breaks '{rows.names[row]}' by {amount:.3g}")


def _sized(name: str, size: int, formula: Formula, *vectors: Any) -> Any:
    column = trace(name, formula, *vectors)
    if column.numel() != size:
        raise InvalidProblem(f"{name} gave {column.numel()} values, not {size}")
    return column


def _resample(name: str, rows: Any, width: int, intervals: int) -> Floats:
    table = np.atleast_2d(np.asarray(rows, dtype=float))
    if table.shape[1:] != (width,) or not len(table) or not np.isfinite(table).all():
        raise InvalidProblem(f"the guess's {name} must be rows of {width} finite numbers")
    given, wanted = np.linspace(0, 1, len(table)), np.linspace(0, 1, intervals + 1)
    return np.column_stack([np.interp(wanted, given, column) for column in table.T])
