"""Measures a solver's path between its mesh points, and refuses a bad one."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from embodied_swarm.algorithms.optimal_control.errors import Inaccurate
from embodied_swarm.algorithms.optimal_control.result import Result
from embodied_swarm.algorithms.optimal_control.symbolic import Model, load_casadi
from embodied_swarm.geometry import Floats

SUBSTEPS = 8
"""Runge-Kutta steps per interval, whose error is then some 8⁴ times less than collocation's."""


def measure(
    model: Model,
    path: Floats,
    duration: float,
    *,
    stepwise: bool,
    cost: float,
    converged: bool,
    iterations: int,
    multipliers: Mapping[str, Floats],
) -> Result:
    """The result for `path`, (N + 1, states + controls)."""
    states, controls = path[:, : model.n], path[:, model.n :]
    first, last = controls[:-1], controls[:-1] if stepwise else controls[1:]
    rates = [evaluate(model.dynamics, *pair) for pair in ((states[:-1], first), (states[1:], last))]
    with np.errstate(invalid="ignore", over="ignore"):
        violations = _violations(model, states, first, last, duration / len(first))
    return Result(
        names=model.problem.variables,
        times=np.linspace(0, duration, len(path)),
        states=states,
        controls=controls,
        stepwise=stepwise,
        rates=np.stack(rates, axis=1),
        cost=cost,
        converged=converged,
        iterations=iterations,
        violations=violations,
        multipliers=multipliers,
    )


def worst_violation(model: Model, result: Result) -> tuple[str, float]:
    """The constraint that is broken by the most of its scale, and that share."""
    shares = {
        name: np.inf if np.isnan(amount) else amount / model.problem.scales.get(name, 1.0)
        for name, amount in result.violations.items()
    }
    return max(shares.items(), key=lambda item: item[1])


def describe_worst(model: Model, result: Result) -> str:
    name, _ = worst_violation(model, result)
    return f"'{name}' is broken by {result.violations[name]:.3g}"


def accept(model: Model, result: Result, tolerance: float) -> Result:
    if worst_violation(model, result)[1] > tolerance:
        raise Inaccurate(
            f"{describe_worst(model, result)} between the mesh points: "
            f"use more than {len(result.times) - 1} intervals",
            result,
        )
    return result


def evaluate(function: object, *tables: Floats) -> Floats:
    """A CasADi function of vectors, applied to each row of the tables."""
    mapped = load_casadi().Function.map(function, len(tables[0]))
    return np.array(mapped(*(table.T for table in tables))).reshape(-1, len(tables[0])).T


def _violations(
    model: Model, states: Floats, first: Floats, last: Floats, interval: float
) -> dict[str, float]:
    step, change = interval / SUBSTEPS, (last - first) / SUBSTEPS
    x, u = states[:-1], first
    samples = [np.hstack([x, u])]
    for _ in range(SUBSTEPS):
        k1 = evaluate(model.dynamics, x, u)
        k2 = evaluate(model.dynamics, x + step / 2 * k1, u + change / 2)
        k3 = evaluate(model.dynamics, x + step / 2 * k2, u + change / 2)
        k4 = evaluate(model.dynamics, x + step * k3, u + change)
        x, u = x + step / 6 * (k1 + 2 * k2 + 2 * k3 + k4), u + change
        samples.append(np.hstack([x, u]))
    drift = np.abs(x - states[1:]).sum(axis=0) / model.scales[: model.n]
    violations = {"dynamics": float(drift.max())}
    dense = np.vstack(samples)
    along = dense[:, : model.n], dense[:, model.n :]
    for rows, size, arguments in (
        (model.equalities, np.abs, along),
        (model.inequalities, np.positive, along),
        (model.boundary, np.abs, (states[:1], states[-1:])),
    ):
        if len(rows):
            broken = size(evaluate(rows.function, *arguments)) * rows.scales
            violations |= {n: float(v.max(initial=0)) for n, v in rows.by_name(broken).items()}
    excess = np.maximum(model.least - dense, dense - model.greatest).max(axis=0, initial=0)
    for name in model.problem.bounds:
        violations[name] = float(excess[model.problem.variables.index(name)])
    return violations
