"""Optimal control (Desai, chapter 3): state a `Problem`, and a solver returns a `Result`.

    disc = Problem(
        states=("x", "y"),
        controls=("vx", "vy"),
        dynamics=lambda x, u: u,
        cost=lambda x, u: u @ u,
        inequalities={"outside the disc": lambda x, u: 1 - x @ x},
        start=(-2, 0),
        end=(2, 0),
        duration=1.0,
    )
    result = solve_collocation(disc, Guess([(-2, 0), (0, 1.5), (2, 0)]))
    result.cost, result["y"], result.state_at(0.5), result.violations

The solvers need CasADi, which is imported at the first solve.
"""

from embodied_swarm.algorithms.optimal_control.collocation import solve_collocation
from embodied_swarm.algorithms.optimal_control.errors import (
    Inaccurate,
    Infeasible,
    InvalidProblem,
    MissingCasadi,
    NotConverged,
    OptimalControlError,
)
from embodied_swarm.algorithms.optimal_control.problem import Guess, Problem
from embodied_swarm.algorithms.optimal_control.result import Result
from embodied_swarm.algorithms.optimal_control.variational import solve_variational

__all__ = [
    "Guess",
    "Inaccurate",
    "Infeasible",
    "InvalidProblem",
    "MissingCasadi",
    "NotConverged",
    "OptimalControlError",
    "Problem",
    "Result",
    "solve_collocation",
    "solve_variational",
]
