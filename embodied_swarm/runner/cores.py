"""Calls of one function, spread over this machine's cores."""

from __future__ import annotations

import multiprocessing
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from typing import Any, TypeVar

R = TypeVar("R")


def on_cores(
    function: Callable[..., R], calls: Sequence[tuple[Any, ...]], jobs: int | None
) -> Iterator[R]:
    """Yields the result for each tuple of arguments as it comes, from `jobs` processes."""
    before = set(multiprocessing.active_children())
    with ProcessPoolExecutor(
        jobs and min(jobs, len(calls) or 1),
        multiprocessing.get_context("spawn"),
        signal.signal,
        (signal.SIGINT, signal.SIG_IGN),
    ) as pool:
        try:
            for future in as_completed([pool.submit(function, *each) for each in calls]):
                yield future.result()
        except BaseException:
            for worker in set(multiprocessing.active_children()) - before:
                worker.terminate()
            raise
