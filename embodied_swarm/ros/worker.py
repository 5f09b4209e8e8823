"""A thread for work that must not hold up a node's ticks, nor its exit."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any, TypeVar

R = TypeVar("R")

_SWITCH = 0.001
"""Seconds for which the worker may keep Python's lock. A tick asks for it dozens of times."""


class Worker:
    """A `Planner` that keeps one thread, and with it that thread's copies of the floor's shapes."""

    def __init__(self) -> None:
        sys.setswitchinterval(_SWITCH)
        self._queue: SimpleQueue[tuple[Future[Any], Callable[[], Any]]] = SimpleQueue()
        threading.Thread(target=self._serve, daemon=True).start()

    def __call__(self, work: Callable[[], R], /) -> Future[R]:
        future: Future[R] = Future()
        self._queue.put((future, work))
        return future

    def _serve(self) -> None:
        while True:
            future, work = self._queue.get()
            try:
                future.set_result(work())
            except Exception as error:
                future.set_exception(error)
