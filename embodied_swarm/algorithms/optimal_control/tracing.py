"""Calls a formula that was written for numpy on CasADi's symbols, to get its expression."""

from __future__ import annotations

import operator
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from embodied_swarm.algorithms.optimal_control.errors import InvalidProblem, MissingCasadi
from embodied_swarm.algorithms.optimal_control.problem import Formula

_OPERATORS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "negative": operator.neg,
    "positive": lambda value: value,
    "square": lambda value: value * value,
    "conjugate": lambda value: value,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "not_equal": operator.ne,
}
_CASADI_NAMES = {"absolute": "fabs", "maximum": "fmax", "minimum": "fmin"}


def load_casadi() -> Any:
    try:
        import casadi
    except ImportError as error:
        raise MissingCasadi(
            'optimal motion needs CasADi, the extra `optimal`: run `pip install ".[optimal]"` '
            "in the package's folder, or `pip install casadi`; its rosdep key is `casadi-pip`"
        ) from error
    return casadi


def missing_casadi() -> str:
    """How to install CasADi; empty if it can be imported."""
    try:
        load_casadi()
    except MissingCasadi as error:
        return str(error)
    return ""


def trace(name: str, formula: Formula, *vectors: Any) -> Any:
    """`formula`'s values as one CasADi column."""
    ca = load_casadi()
    arguments = [np.array([Symbol(each) for each in ca.vertsplit(vector)]) for vector in vectors]
    try:
        # CasADi leaves floating-point flags set, which numpy would report as warnings.
        with np.errstate(invalid="ignore"), warnings.catch_warnings():
            # From 3.8 it announces a new type for np.sin(one of its own); either will do.
            warnings.filterwarnings("ignore", r"\s*casadi: a numpy function", FutureWarning)
            return ca.densify(ca.vertcat(ca.SX(0, 1), *_flatten(formula(*arguments))))
    except (TypeError, ValueError, IndexError, NotImplementedError) as error:
        raise InvalidProblem(f"{name} cannot be traced: {error}") from error


class Symbol(NDArrayOperatorsMixin):
    """A scalar that numpy treats as it does a float.

    CasADi's own turns any array that it meets into a matrix, which cannot be unpacked or stacked.
    """

    def __init__(self, expression: Any) -> None:
        self.expression = expression

    def __SX__(self) -> Any:
        """Lets CasADi's functions take a symbol."""
        return self.expression

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__":
            return NotImplemented
        if any(isinstance(each, load_casadi().SX | load_casadi().DM) for each in inputs):
            return _apply(ufunc.__name__, *inputs).expression
        if not any(isinstance(each, np.ndarray | list | tuple) for each in inputs):
            return _apply(ufunc.__name__, *inputs)
        elementwise = np.frompyfunc(partial(_apply, ufunc.__name__), len(inputs), 1)
        return elementwise(*(np.asarray(each, dtype=object) for each in inputs), **options)

    def __getattr__(self, name: str) -> Any:
        """np.sin of an array of objects calls each one's `sin`, and so on."""
        if not isinstance(vars(np).get(name), np.ufunc):
            raise AttributeError(name)
        return partial(_apply, name, self)

    def __float__(self) -> float:
        raise TypeError("a symbol has no value yet: use numpy's functions, not those of `math`")

    def __bool__(self) -> bool:
        raise TypeError("a symbol cannot decide an `if`: use CasADi's `if_else`, `fmin` or `fmax`")


def _apply(name: str, *operands: Any) -> Symbol:
    ca = load_casadi()
    function = _OPERATORS.get(name) or getattr(
        ca, _CASADI_NAMES.get(name, name.replace("arc", "a")), None
    )
    if function is None:
        raise TypeError(f"CasADi has no counterpart of np.{name}")
    return Symbol(
        function(*(o.expression if isinstance(o, Symbol) else ca.SX(o) for o in operands))
    )


def _flatten(value: Any) -> list[Any]:
    if isinstance(value, np.ndarray):
        value = list(value.ravel())
    if isinstance(value, list | tuple):
        return [part for item in value for part in _flatten(item)]
    ca = load_casadi()
    return [ca.vec(ca.SX(value))]
