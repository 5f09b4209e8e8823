"""What is to be solved, and where the search starts."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from embodied_swarm.algorithms.optimal_control.errors import InvalidProblem
from embodied_swarm.geometry import Floats

Formula = Callable[[Any, Any], Any]
Values = Mapping[str, float] | Sequence[float | None] | Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Minimise ∫ L(x, u) dt + Φ(x(T), T), with ẋ = f(x, u), g(x, u) = 0 and h(x, u) ≤ 0.

    Each formula is called once, with numpy arrays of symbols in the order of `states` and
    `controls`. Unpack, slice, add and `@` them, and use `np.sin`, `np.sqrt` or CasADi's functions
    on them, but not `if` or `math`. It returns a number, or a list or array of them, and should be
    twice differentiable. For a formula that depends on time, add a state whose rate is 1.
    """

    states: Sequence[str]
    controls: Sequence[str]
    dynamics: Formula
    """f(x, u): a rate for each state."""
    cost: Formula
    """L(x, u)."""
    start: Values
    """x(0), by name or in order. A state that is left out, or None, is free."""
    end: Values
    """x(T), likewise. By name, `start` and `end` may also fix controls."""
    duration: float | tuple[float, float]
    """T, or its least and greatest value if it is free."""
    equalities: Mapping[str, Formula] = field(default_factory=dict)
    """g(x, u) = 0 all along the path, each under the name by which a result reports it."""
    inequalities: Mapping[str, Formula] = field(default_factory=dict)
    """h(x, u) ≤ 0 all along the path."""
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """The least and greatest value of a state or control; either may be infinite."""
    boundary: Mapping[str, Formula] = field(default_factory=dict)
    """b(x(0), x(T)) = 0, for ends that are tied to each other or lie on a curve."""
    final_cost: Formula | None = None
    """Φ(x(T), T)."""
    scales: Mapping[str, float] = field(default_factory=dict)
    """The usual size of a state, a control or a named constraint, where it is far from 1."""

    def __post_init__(self) -> None:
        if not self.states or not self.controls:
            raise InvalidProblem("a problem needs at least one state and one control")
        names = [*self.variables, *self.equalities, *self.inequalities, *self.boundary]
        taken = [*names, "dynamics"]
        if twice := sorted({name for name in taken if taken.count(name) > 1}):
            raise InvalidProblem(f"the name '{twice[0]}' is used twice")
        _check_names("bounds", self.bounds, self.variables)
        _check_names("scales", self.scales, names)
        for name, (least, greatest) in self.bounds.items():
            if not least <= greatest:
                raise InvalidProblem(f"the bounds of '{name}' are empty: {least} to {greatest}")
        if not all(0 < scale < math.inf for scale in self.scales.values()):
            raise InvalidProblem("scales must be positive and finite")
        shortest, longest = self.durations
        if not 0 < shortest <= longest < math.inf:
            raise InvalidProblem(f"the duration must be positive and finite, not {self.duration}")
        self.fixed_values()

    @property
    def variables(self) -> tuple[str, ...]:
        return (*self.states, *self.controls)

    @property
    def durations(self) -> tuple[float, float]:
        least, greatest = np.broadcast_to(self.duration, 2)
        return float(least), float(greatest)

    def fixed_values(self) -> Floats:
        """(2, states + controls): the values at the start and the end, NaN where they are free."""
        fixed = np.full((2, len(self.variables)), np.nan)
        for row, (side, values) in enumerate([("start", self.start), ("end", self.end)]):
            if not isinstance(values, Mapping) and len(values) != len(self.states):
                raise InvalidProblem(
                    f"the {side} has {len(values)} values for {len(self.states)} states"
                )
            named = (
                values
                if isinstance(values, Mapping)
                else dict(zip(self.states, values, strict=True))
            )
            _check_names(side, named, self.variables)
            for name, value in named.items():
                if value is not None and not math.isfinite(value):
                    raise InvalidProblem(f"'{name}' is {value} at the {side}")
                fixed[row, self.variables.index(name)] = np.nan if value is None else value
        return fixed


@dataclass(frozen=True, eq=False)
class Guess:
    """A rough path, which decides which local optimum is found. It need not be feasible.

    Rows are evenly spaced in time, and there may be any number of them.
    """

    states: ArrayLike
    """(k, states)."""
    controls: ArrayLike | None = None
    """(j, controls); zero if not given."""
    duration: float | None = None
    """For a free final time; the middle of its range if not given."""


def _check_names(where: str, given: Iterable[str], known: Sequence[str]) -> None:
    for name in given:
        if name not in known:
            raise InvalidProblem(f"{where}: there is no '{name}'; the names are {', '.join(known)}")
