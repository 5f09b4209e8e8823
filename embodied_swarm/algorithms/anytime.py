"""Searches that can be paused, and that offer their best answer so far.

A search is a generator, which returns its result. What it yields counts work and not time, so
it pauses at the same places on every machine.
"""

from __future__ import annotations

from collections.abc import Callable, Generator
from typing import Any, NamedTuple, TypeVar

__all__: list[str] = []

R = TypeVar("R")


class Effort(NamedTuple):
    """What a search has done since it last yielded."""

    work: float
    """In units that take about a third of a millisecond each."""
    draft: Any = None
    """The best answer so far, if the search has one to offer."""


Search = Generator[Effort, None, R]


def finish(search: Search[R]) -> R:
    """Runs a search to its end."""
    try:
        while True:
            next(search)
    except StopIteration as end:
        result: R = end.value
        return result


def redrafted(search: Search[R], change: Callable[[Any], Any]) -> Search[R]:
    """The same search, with `change` applied to each draft."""
    while True:
        try:
            work, draft = next(search)
        except StopIteration as end:
            result: R = end.value
            return result
        yield Effort(work, None if draft is None else change(draft))
