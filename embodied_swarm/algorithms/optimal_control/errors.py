"""The ways in which a solve fails."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from embodied_swarm.algorithms.optimal_control.result import Result


class OptimalControlError(Exception):
    """Any failure to plan. `result` is the solver's last path, if it had one: not a plan."""

    def __init__(self, message: str, result: Result | None = None) -> None:
        super().__init__(message)
        self.result = result


class MissingCasadi(OptimalControlError, ImportError):
    """The extra `optimal` is not installed."""


class InvalidProblem(OptimalControlError, ValueError):
    """The problem or the guess is malformed, or is of a form that this solver does not take."""


class Infeasible(OptimalControlError):
    """An end breaks a constraint, or no path near the guess keeps them all."""


class NotConverged(OptimalControlError):
    """The solver ran out of iterations, or could not go on."""


class Inaccurate(OptimalControlError):
    """The path is right at the mesh points and wrong between them: it needs more intervals."""
