"""A plan that is made while the coordinator goes on ticking."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar, cast

from embodied_swarm.algorithms.anytime import Search
from embodied_swarm.behavior_api.direction import Planner, plan_at_once
from embodied_swarm.motion.subprocess_planner import in_child

R = TypeVar("R")

_SLICE = 500.0
"""The work of a search, as its `Effort`s count it, that is done for one tick: about a sixth of a
second."""
_EASING = 8
"""The slice after the first draft is so many times smaller, and the next ones double. Orders take
a few ticks to set robots moving, and those ticks should be quick."""


class BackgroundPlan(Generic[R]):
    """At most one plan at a time: starting another drops the one in hand."""

    def __init__(self, planner: Planner) -> None:
        self._planner = planner
        self._future: Future[R] | None = None

    @property
    def is_pending(self) -> bool:
        """Whether a plan has been started, and not yet taken."""
        return self._future is not None

    @property
    def is_ready(self) -> bool:
        return self._future is not None and self._future.done()

    def start(self, work: Callable[[], R], *, in_subprocess: bool = False) -> None:
        """`work` may run in a thread, so it must hold copies or frozen values.

        Work that keeps Python's lock for long needs `in_subprocess`, and must then be picklable.
        In the built-in simulator time stands still for a plan, so none needs a process there.
        """
        if in_subprocess and self._planner is not plan_at_once:
            work = partial(in_child, work)
        self._future = self._planner(work)

    def take(self) -> R:
        """The plan, once it `is_ready`. Raises what the work raised."""
        future, self._future = self._future, None
        assert future is not None
        return future.result()

    def cancel(self) -> None:
        self._future = None


class _Slice(NamedTuple):
    is_last: bool
    value: Any
    """The search's result if it is the last, and otherwise its latest draft or None."""


class SlicedPlan(Generic[R]):
    """A long search, of which each tick begins at most one slice, so that no tick waits for all.

    Its result does not depend on how it is sliced. Meanwhile the team can act on its `draft`.
    """

    def __init__(self, planner: Planner) -> None:
        self._slice: BackgroundPlan[_Slice] = BackgroundPlan(planner)
        self._search: Search[R] | None = None
        self._work = _SLICE
        self.draft: Any = None

    @property
    def is_pending(self) -> bool:
        return self._search is not None

    def start(self, search: Search[R], *, in_one_slice: bool = False) -> None:
        """`search` may run in a thread, so it must hold copies or frozen values."""
        self.cancel()
        self._search, self._work = search, math.inf if in_one_slice else _SLICE

    def advance(self) -> R | None:
        """Call it once a tick. Returns the result when there is one, or raises what was raised."""
        if self._search is None:
            return None
        if not self._slice.is_pending:
            self._slice.start(partial(_resume, self._search, self._work))
        if not self._slice.is_ready:
            return None
        search, self._search = self._search, None
        is_last, value = self._slice.take()
        if is_last:
            self.cancel()
            return cast(R, value)
        is_first = self.draft is None and value is not None
        self._work = _SLICE / _EASING if is_first else min(2 * self._work, _SLICE)
        self._search, self.draft = search, self.draft if value is None else value
        return None

    def cancel(self) -> None:
        self._slice.cancel()
        self._search = self.draft = None


def _resume(search: Search[Any], work: float) -> _Slice:
    draft = None
    try:
        while work > 0:
            effort = next(search)
            work, draft = work - effort.work, draft if effort.draft is None else effort.draft
    except StopIteration as end:
        return _Slice(True, end.value)
    return _Slice(False, draft)
