"""The types in which a mission's settings are declared.

Settings are frozen dataclasses. Their annotations drive the file reader, its messages and the
JSON Schema alike. Besides the aliases below they may use `bool`, `str`, `Literal[...]`, `Pose`,
`Path`, `tuple[T, ...]`, fixed tuples, `Mapping[K, V]`, unions and other such dataclasses.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Annotated, Any, NamedTuple

LARGEST = 1e7
"""No number in a mission is larger: 10,000 km, or 115 days."""


@dataclass(frozen=True)
class Within:
    """The range of a number. With `above`, `low` itself is out of range."""

    low: float = -LARGEST
    high: float = LARGEST
    above: bool = False
    angle: bool = False
    """Whether it may be written in degrees, as `90deg`."""
    radians: float = LARGEST
    """A larger angle needs its `deg`. Without, it is more likely a slip than meant in radians."""

    @property
    def plain(self) -> tuple[float, float]:
        """The range of a number that is written without `deg`."""
        return max(self.low, -self.radians), min(self.high, self.radians)


@dataclass(frozen=True)
class Count:
    """How many entries a list or a mapping may have."""

    least: int = 1
    most: int | None = None


class Goal(NamedTuple):
    """Written [x, y] or [x, y, heading]."""

    position: complex
    heading: float | None = None


Place = complex
"""Written [x, y]."""
Offset = Annotated[complex, "relative"]
"""Written [x, y], but relative to something that moves, so it is no place on the floor."""
Positive = Annotated[float, Within(0, above=True)]
NonNegative = Annotated[float, Within(0)]
Fraction = Annotated[float, Within(0, 1)]
Angle = Annotated[float, Within(angle=True, radians=13)]
Arc = Annotated[float, Within(0, math.tau + 1e-3, above=True, angle=True)]
Spread = Annotated[float, Within(0, math.pi, angle=True, radians=0.8)]
AngularRate = Annotated[float, Within(0, above=True, angle=True, radians=25)]
NewName = Annotated[str, "new name"]
"""A name that is valid as a part of a ROS topic."""
RobotName = Annotated[str, "robot"]
"""The name of one of the mission's robots."""
RobotNames = Annotated[tuple[RobotName, ...], Count(), "distinct"]
RawText = Annotated[str, "raw"]
"""Any YAML value, kept as text, to be read when its type is known."""


def setting(doc: str, default: Any = dataclasses.MISSING, *, key: str | None = None) -> Any:
    """A dataclass field with its help text. `key` is its name in the file, if that differs."""
    metadata = {"doc": doc, "key": key}
    if isinstance(default, dict):
        return dataclasses.field(default_factory=default.copy, metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata)


class Invalid(ValueError):
    """Settings that cannot work. `path` is the keys and indices that lead to the cause.

    If the cause is a place in a wall, `check` suggests the nearest free one. It finds the place
    at the end of `path`, so give `place` only for one that is not written there. If `place` is
    the centre of a shape, `offsets` lead from it to the shape's own places.
    """

    def __init__(
        self,
        message: str,
        *path: str | int,
        place: complex | None = None,
        offsets: tuple[complex, ...] = (),
    ) -> None:
        super().__init__(message)
        self.path, self.place, self.offsets = path, place, offsets

    def under(self, *path: str | int) -> Invalid:
        return Invalid(str(self), *path, *self.path, place=self.place, offsets=self.offsets)


def nearest_word(word: str, choices: Iterable[str]) -> str:
    """The choice of which `word` is most likely a misspelling; empty if none is like it."""
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(word[:100].lower(), by_lower, n=1, cutoff=0.5)
    return by_lower[nearest[0]] if nearest else ""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown `word`: the nearest choice, or else all of them."""
    choices = list(choices)
    if nearest := nearest_word(word, choices):
        return f"did you mean '{nearest}'?"
    return "choose from " + ", ".join(choices[:20]) + (", ..." if len(choices) > 20 else "")


def show(point: complex) -> str:
    """A place as a message names it."""
    return f"({round(point.real, 2) + 0:g}, {round(point.imag, 2) + 0:g})"


def listed(names: Sequence[str], most: int = 3) -> str:
    """The first `most` of `names`, and how many more there are, as a message lists them."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
