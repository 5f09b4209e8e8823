"""The pieces of SDF that worlds and robots are made of."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement

Value = str | float | bool | Sequence[float]

STEP = 0.005
"""Seconds of physics. `/clock` is published at each step, and every node pays for that."""


@dataclass(frozen=True)
class Release:
    """How a Gazebo release names things."""

    major: int
    """The version of its simulator."""
    command: tuple[str, str]
    library: str
    namespace: str
    brand: str

    def plugin(self, parent: Element, system: str, **settings: Value) -> Element:
        """Adds the system whose class is named `system`, such as "DiffDrive"."""
        stem = "".join(f"-{c.lower()}" if c.isupper() else c for c in system)
        plugin = SubElement(
            parent,
            "plugin",
            filename=f"{self.library}{stem}-system",
            name=f"{self.namespace}::systems::{system}",
        )
        return fill(plugin, **settings)


def fill(parent: Element, /, **values: Value) -> Element:
    """Adds one child for each value."""
    for tag, value in values.items():
        SubElement(parent, tag).text = _text(value)
    return parent


def nest(parent: Element, path: str) -> Element:
    """Adds a chain of elements, such as "surface/friction/ode", and returns the last."""
    for tag in path.split("/"):
        parent = SubElement(parent, tag)
    return parent


def solid(
    link: Element, name: str, pose: Sequence[float], shape: str, colour: Value, *,
    friction: float | None = None, collides: bool = True, **size: Value,
) -> Element:  # fmt: skip
    """Adds a primitive that is both seen and felt. Returns its visual."""
    visual = fill(SubElement(link, "visual", name=f"{name}-visual"), pose=pose)
    fill(nest(visual, f"geometry/{shape}"), **size)
    fill(nest(visual, "material"), ambient=colour, diffuse=colour)
    if collides:
        collision = fill(SubElement(link, "collision", name=name), pose=pose)
        fill(nest(collision, f"geometry/{shape}"), **size)
        if friction is not None:
            fill(nest(collision, "surface/friction/ode"), mu=friction, mu2=friction)
    return visual


def _text(value: Value) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return f"{round(value, 9) + 0.0:.9g}"
    return " ".join(map(_text, value))
