"""What a behaviour asks to be shown. The replay page and rviz both draw from this."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

Anchor = complex | str
"""A place, or the name of a robot, wherever that robot is."""
Tone = Literal["plan", "faint", "good", "warning", "bad"]


@dataclass(frozen=True)
class Line:
    through: tuple[Anchor, ...]
    tone: Tone = "plan"
    arrow: bool = False


@dataclass(frozen=True)
class Spot:
    """A dot, or a ring if it has a radius in metres."""

    at: Anchor
    tone: Tone = "plan"
    radius: float = 0.0
    label: str = ""


@dataclass(frozen=True)
class Drawing:
    lines: tuple[Line, ...] = ()
    spots: tuple[Spot, ...] = ()
    caption: str = ""
    gauges: dict[str, float] = field(default_factory=dict)
    """Values to plot over time, by title, such as {"Link margin (m)": 0.4}."""
