"""A run's progress."""

from __future__ import annotations

import time
from typing import TextIO

from embodied_swarm.protocol.messages import TeamState
from embodied_swarm.report.activity import write_status


class ProgressLine:
    """On a terminal it redraws one line. In a log it adds one for each step, and each 5 s."""

    def __init__(self, steps: int, stream: TextIO) -> None:
        self._steps, self._stream, self._live = steps, stream, stream.isatty()
        self._shown, self._step = 0.0, -1

    def show(self, state: TeamState) -> None:
        due = time.monotonic() - self._shown > (0.1 if self._live else 5.0)
        if not state.kind or not (due or state.step != self._step):
            return
        self._shown, self._step = time.monotonic(), state.step
        total = max(self._steps, state.step + 1)
        line = f"{state.time:7.1f} s  step {state.step + 1}/{total} {state.kind}"
        write_status(self._stream, f"{line}  {state.drawing.caption}")

    def clear(self) -> None:
        write_status(self._stream, "")
