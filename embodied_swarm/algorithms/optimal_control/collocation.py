"""Direct collocation by the Hermite-Simpson rule, solved by IPOPT."""

from __future__ import annotations

from typing import Any

import numpy as np

from embodied_swarm.algorithms.optimal_control.audit import accept, describe_worst, measure
from embodied_swarm.algorithms.optimal_control.errors import Infeasible, NotConverged
from embodied_swarm.algorithms.optimal_control.problem import Guess, Problem
from embodied_swarm.algorithms.optimal_control.result import Result
from embodied_swarm.algorithms.optimal_control.symbolic import Model, load_casadi
from embodied_swarm.geometry import Floats

_IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-7,
    # IPOPT's own "acceptable" would let constraints be broken by 0.01.
    "acceptable_constr_viol_tol": 1e-6,
    "honor_original_bounds": "yes",
}


def solve_collocation(
    problem: Problem,
    guess: Guess | Result | None = None,
    *,
    intervals: int = 50,
    max_iterations: int = 500,
    tolerance: float = 0.01,
) -> Result:
    """A local optimum near `guess`, which by default is the straight line between the ends.

    States are cubic and controls linear on each interval. Equalities hold at the mesh points, and
    inequalities and bounds midway between them too. Nothing depends on chance or on the clock, so
    the same call gives the same path.

    Raises `Infeasible` or `NotConverged`; or `Inaccurate`, if anywhere along the path the dynamics
    or a constraint is broken by more than `tolerance` times its scale.
    """
    model = Model(problem)
    path, duration = model.first_path(guess, intervals)
    program = _Program(model, intervals)
    options = {
        "ipopt": _IPOPT | {"max_iter": max_iterations},
        "print_time": False,
        "show_eval_warnings": False,
        "calc_lam_p": False,
    }
    solver = load_casadi().nlpsol("collocation", "ipopt", program.functions, options)
    found = solver(x0=program.pack(path, duration), **program.limits)
    stats = solver.stats()
    path, duration = program.unpack(np.array(found["x"]).ravel())
    result = measure(
        model,
        path,
        duration,
        stepwise=False,
        cost=float(found["f"]),
        converged=stats["return_status"] in ("Solve_Succeeded", "Solved_To_Acceptable_Level"),
        iterations=stats["iter_count"],
        multipliers=program.multipliers(np.array(found["lam_g"]).ravel(), duration),
    )
    if stats["return_status"] == "Infeasible_Problem_Detected":
        raise Infeasible(
            f"no path near the guess keeps the constraints: {describe_worst(model, result)}", result
        )
    if not result.converged:
        reason = stats["return_status"].replace("_", " ").lower()
        raise NotConverged(
            f"IPOPT stopped after {result.iterations} iterations ({reason}): "
            f"{describe_worst(model, result)}",
            result,
        )
    return accept(model, result, tolerance)


class _Program:
    """The nonlinear program. Its unknowns are the scaled mesh points, then the duration."""

    def __init__(self, model: Model, intervals: int) -> None:
        ca = load_casadi()
        self.model, self.intervals = model, intervals
        n, width = model.n, model.n + model.m
        self.bounded = np.flatnonzero(
            np.isfinite(model.least[:n]) | np.isfinite(model.greatest[:n])
        )
        unknowns = ca.MX.sym("unknowns", width * (intervals + 1) + 1)
        points = ca.diag(model.scales) @ ca.reshape(unknowns[:-1], width, intervals + 1)
        x, u, duration = points[:n, :], points[n:, :], unknowns[-1]
        costs, defects, middle, inside = self._interval().map(intervals)(
            points[:, :-1], points[:, 1:], duration / intervals
        )
        least, greatest = (
            (limit / model.scales)[self.bounded] for limit in (model.least, model.greatest)
        )
        blocks = [
            (model.equalities.function.map(intervals + 1)(x, u), 0.0, 0.0),
            (model.inequalities.function.map(intervals + 1)(x, u), -np.inf, 0.0),
            (middle, -np.inf, 0.0),
            (inside, least, greatest),
            (defects, 0.0, 0.0),
            (model.boundary.function(x[:, 0], x[:, -1]), 0.0, 0.0),
        ]
        self.kept = [np.ones(block.shape[::-1], dtype=bool) for block, _, _ in blocks]
        # A row that the fixed ends decide has no gradient, and would make the Jacobian singular.
        for kept, rows in zip(self.kept, (model.equalities, model.inequalities), strict=False):
            kept[0], kept[-1] = ~model.settled(rows, 0), ~model.settled(rows, 1)
        chosen = np.flatnonzero(np.concatenate([kept.ravel() for kept in self.kept]))
        self.functions = {
            "x": unknowns,
            "f": ca.sum2(costs) + model.final_cost(x[:, -1], duration),
            "g": ca.vertcat(*(ca.vec(block) for block, _, _ in blocks))[chosen.tolist()],
        }
        self.limits = {}
        for side, (key, limit) in enumerate([("lb", model.least), ("ub", model.greatest)]):
            table = np.tile(limit, (intervals + 1, 1))
            table[[0, -1]] = np.where(np.isnan(model.fixed), limit, model.fixed)
            self.limits[f"{key}x"] = self.pack(table, model.problem.durations[side])
            self.limits[f"{key}g"] = np.concatenate(
                [
                    np.broadcast_to(block[1 + side], kept.shape)[kept]
                    for block, kept in zip(blocks, self.kept, strict=True)
                ]
            )

    def pack(self, path: Floats, duration: float) -> Floats:
        return np.append(path / self.model.scales, duration)

    def unpack(self, unknowns: Floats) -> tuple[Floats, float]:
        path = unknowns[:-1].reshape(self.intervals + 1, -1) * self.model.scales
        return path, float(unknowns[-1])

    def multipliers(self, duals: Floats, duration: float) -> dict[str, Floats]:
        """Per unit of time: each mesh point's dual is shared between its intervals."""
        tables = []
        for kept in self.kept[:3]:
            tables.append(np.zeros(kept.shape))
            tables[-1][kept], duals = duals[: kept.sum()], duals[kept.sum() :]
        named: dict[str, Floats] = {}
        for rows, points, middles in (
            (self.model.equalities, tables[0], 0.0),
            (self.model.inequalities, tables[1], tables[2]),
        ):
            points[1:-1] /= 2
            density = (points[:-1] + points[1:] + middles) * self.intervals / duration
            named |= rows.by_name(density / rows.scales)
        return named

    def _interval(self) -> Any:
        """An interval's cost, its defect, and the inequalities and bounded states at its middle."""
        ca, model = load_casadi(), self.model
        n, scales = model.n, model.scales[: model.n]
        first, last = (ca.SX.sym(name, n + model.m) for name in ("first", "last"))
        step = ca.SX.sym("step")
        a, b = (first[:n], first[n:]), (last[:n], last[n:])
        rate_a, rate_b = model.dynamics(*a), model.dynamics(*b)
        middle = (a[0] + b[0]) / 2 + step / 8 * (rate_a - rate_b), (a[1] + b[1]) / 2
        change = step / 6 * (rate_a + 4 * model.dynamics(*middle) + rate_b)
        outputs = [
            step / 6 * (model.cost(*a) + 4 * model.cost(*middle) + model.cost(*b)),
            (b[0] - a[0] - change) / scales,
            model.inequalities.function(*middle),
            (middle[0] / scales)[self.bounded.tolist(), :],
        ]
        return ca.Function("interval", [first, last, step], outputs, {"cse": True})
