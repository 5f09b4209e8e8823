import io
import threading

import pytest

from embodied_swarm.report import activity
from embodied_swarm.report.activity import Activity


class Stream(io.StringIO):
    def __init__(self, is_terminal):
        super().__init__()
        self.isatty, self.written = lambda: is_terminal, threading.Event()

    def flush(self):
        self.written.set()


@pytest.mark.parametrize("is_terminal", [True, False])
def test_long_work_is_named_and_a_terminal_is_left_clean(monkeypatch, is_terminal):
    monkeypatch.setattr(activity, "_PATIENCE", 0.0)
    stream = Stream(is_terminal)
    with Activity(stream, "planning feed"):
        assert stream.written.wait(60)
    text = stream.getvalue()
    assert text.lstrip("\r").startswith("planning feed... ")
    assert text.endswith("\r\x1b[K" if is_terminal else " s\n")


def test_short_work_prints_nothing(monkeypatch):
    monkeypatch.setattr(activity, "_PATIENCE", 1e6)
    with Activity(stream := Stream(True), "loading") as busy:
        busy.now("checking")
    assert not stream.getvalue()
