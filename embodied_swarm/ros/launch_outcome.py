"""When a launch ends, and whether it has failed."""

from __future__ import annotations

import contextlib
import os
import signal
from collections.abc import Sequence
from pathlib import Path

from embodied_swarm.report.summary import Summary
from embodied_swarm.ros.processes import Process, describe_exit


class LaunchFailure(RuntimeError):
    """`launch` exits non-zero only after an exception, which also makes it end every process."""


class LaunchOutcome:
    """A team goes on without rviz, or without some of its controllers, as it does on robots."""

    def __init__(self, plan: Sequence[Process], out: Path | None) -> None:
        self._out = out
        self._controllers = sum(each.executable == "swarm_controller" for each in plan)
        self._running: set[int] = set()

    def started(self, pid: int) -> None:
        self._running.add(pid)

    def exited(self, process: Process, pid: int, code: int, is_ending: bool) -> bool:
        """Returns whether the launch ends now, or raises `LaunchFailure`.

        While it `is_ending`, processes are being signalled, and their exit codes say nothing.
        """
        self._running.discard(pid)
        self._controllers -= process.executable == "swarm_controller"
        is_spare = process.executable == "rviz2" or (
            process.executable == "swarm_controller" and self._controllers > 0
        )
        if code and not (is_ending or is_spare):
            raise LaunchFailure(f"{process.executable} {describe_exit(code)}")
        if self._out is not None and process.parameters.get("out"):
            _require_success(self._out / "summary.json")
        return not (is_ending or is_spare)

    def end_the_rest(self) -> None:
        """For when `launch` itself exits early, as it does on SIGTERM, and leaves its processes."""
        for pid in tuple(self._running):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGTERM)
        self._running.clear()


def _require_success(path: Path) -> None:
    try:
        summary = Summary.load(path)
    except (OSError, ValueError):
        raise LaunchFailure(f"the run did not write {path}") from None
    if not summary.ok:
        raise LaunchFailure(summary.lines()[0])
