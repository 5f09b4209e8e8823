"""Tells a waiting user what a command is busy with."""

from __future__ import annotations

import shutil
import threading
import time
from contextlib import suppress
from typing import TextIO

_PATIENCE = 1.0
"""Seconds for which work goes on unannounced."""
_REDRAW, _LOG = 0.2, 5.0
"""Seconds between lines on a terminal, and in a log."""


def write_status(stream: TextIO, line: str) -> None:
    """On a terminal `line` takes the place of the last one, and an empty one erases that."""
    line = line[: shutil.get_terminal_size((120, 20)).columns - 1]
    if stream.isatty():
        stream.write(f"\r{line}\x1b[K")
    elif line:
        stream.write(f"{line}\n")
    stream.flush()


class Activity:
    """Within `with`, a thread names any work that has taken over a second, and counts its time."""

    def __init__(self, stream: TextIO, doing: str) -> None:
        self._stream, self._lock, self._over = stream, threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._is_shown = False
        self.now(doing)

    def now(self, doing: str) -> None:
        """Other work begins, and its time counts from now."""
        with self._lock:
            self._erase()
            self._doing, self._began = doing, time.monotonic()
            self._due = self._began + _PATIENCE

    def __enter__(self) -> Activity:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()
        self._thread.join()
        self._erase()

    def _erase(self) -> None:
        if self._is_shown:
            self._is_shown = False
            write_status(self._stream, "")

    def _watch(self) -> None:
        # A stream that has been closed must not end the work, or add a traceback to it.
        with suppress(OSError, ValueError):
            while not self._over.wait(_REDRAW):
                with self._lock:
                    if (now := time.monotonic()) >= self._due:
                        write_status(self._stream, f"{self._doing}... {now - self._began:.0f} s")
                        self._is_shown = True
                        self._due = now if self._stream.isatty() else now + _LOG
