"""Notices a tick that takes too long, while it is still running."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable

_LIMIT, _POLL = 0.1, 0.05
"""Seconds. Together they are within the 0.2 s that a stop may take."""


class Watchdog:
    """A tick takes about a millisecond, but a starved computer can hold one up for much longer.

    Its robot must not drive on blind meanwhile, so `halt` is called, from another thread.
    """

    def __init__(self, halt: Callable[[], None], is_on: bool = True) -> None:
        self._halt, self._is_on, self._lock = halt, is_on, threading.Lock()
        self._began: float | None = None
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._thread.start()

    def begin(self) -> None:
        self._began = time.monotonic() if self._is_on else None

    def end(self) -> bool:
        """Whether the tick was in time. Once this returns, `halt` is not running."""
        with self._lock:
            was_late, self._began = self._is_late(), None
        return not was_late

    def close(self) -> None:
        self._closed.set()
        self._thread.join()

    def _is_late(self) -> bool:
        return self._began is not None and time.monotonic() - self._began > _LIMIT

    def _watch(self) -> None:
        while not self._closed.wait(_POLL):
            with self._lock:
                if self._is_late():
                    self._halt()
