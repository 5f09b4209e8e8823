"""A plan that is made while the coordinator goes on ticking."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Generic, TypeVar

from embodied_swarm.behavior_api.direction import Planner, plan_at_once
from embodied_swarm.motion.subprocess_planner import in_child

R = TypeVar("R")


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
