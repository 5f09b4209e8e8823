"""A long computation in a process of its own, which ends when its parent does.

A thread is not enough: the graph search and the building of CasADi's expressions keep Python's
lock for up to seconds on a large map, and a coordinator that misses its heartbeat halts the team.
Nor may two threads use CasADi at once, as they would when one plan replaces another.
"""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import TypeVar

R = TypeVar("R")

_NICENESS = 5
"""So that planning does not starve the nodes on a small computer."""


def in_child(work: Callable[[], R]) -> R:
    """Returns or raises what `work` does. Both must be picklable."""
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    with subprocess.Popen(
        [sys.executable, "-c", f"from {__name__} import _serve; _serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=environment,
    ) as child:
        assert child.stdin is not None
        assert child.stdout is not None
        try:
            pickle.dump(work, child.stdin)
            child.stdin.flush()
            value, error = pickle.load(child.stdout)
        except (BrokenPipeError, EOFError, pickle.UnpicklingError):
            raise ChildProcessError(f"the planner's process ended with {child.wait()}") from None
    if error is not None:
        raise error
    return value


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.nice(_NICENESS)
    # Whatever a solver prints must not get into the answer.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    work = pickle.load(sys.stdin.buffer)

    def end_with_parent() -> None:
        os.read(0, 1)  # It returns when the parent's end of the pipe closes.
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    answer: tuple[object, Exception | None]
    try:
        answer = work(), None
    except Exception as error:
        answer = None, error
    with answers:
        pickle.dump(answer, answers)
