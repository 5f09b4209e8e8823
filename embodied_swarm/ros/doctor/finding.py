"""One line of the doctor's report."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    subject: str
    """A robot's name, or `coordinator`."""
    text: str
    fatal: bool = True
    """False for a note, which is no problem."""
