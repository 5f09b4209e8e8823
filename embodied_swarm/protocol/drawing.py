"""What a behaviour asks to be shown. The replay page and rviz both draw from this."""

from __future__ import annotations

import colorsys
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

Anchor = complex | str
"""A place, or the name of a robot, wherever that robot is."""
Tone = Literal["plan", "faint", "good", "warning", "bad"]
Colour = tuple[float, float, float]

TONES: dict[str, Colour] = {
    "plan": (0.2, 0.25, 0.36),
    "faint": (0.64, 0.68, 0.74),
    "good": (0.1, 0.62, 0.36),
    "warning": (0.88, 0.54, 0.0),
    "bad": (0.84, 0.18, 0.18),
}
LAYER_COLOUR: Colour = (0.72, 0.33, 0.1)
"""Of the obstacle layer."""
PERSON_COLOUR: Colour = (0.1, 0.1, 0.12)
"""Nearly black, which no robot is."""
_CAPTIONS = 3
"""Captions that fit on one line."""


def robot_colour(index: int) -> Colour:
    """Steps of the golden angle keep neighbouring hues far apart."""
    return colorsys.hls_to_rgb((210 + index * 137.5) % 360 / 360, 0.46, 0.62)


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


def merged(drawings: Sequence[Drawing]) -> Drawing:
    """The drawings of several jobs as one."""
    if len(drawings) == 1:
        return drawings[0]
    captions = [each.caption for each in drawings if each.caption]
    if len(captions) > _CAPTIONS:
        captions[1:] = [f"and {len(drawings) - 1} more jobs"]
    return Drawing(
        tuple(line for each in drawings for line in each.lines),
        tuple(spot for each in drawings for spot in each.spots),
        "; ".join(captions),
        {title: value for each in drawings for title, value in each.gauges.items()},
    )
