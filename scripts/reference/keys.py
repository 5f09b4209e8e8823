"""Every key of a mission file, from the dataclasses that the reader fills."""

import dataclasses
import math
import typing
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal

from embodied_swarm.behavior_api.direction import Step
from embodied_swarm.behavior_api.registry import step_class, step_kinds
from embodied_swarm.geometry import Pose
from embodied_swarm.mission.sections import MissionFile
from embodied_swarm.mission.typed import Key, alternatives, keys_of, mark, unwrap
from embodied_swarm.settings import LARGEST, Goal, Within
from scripts.reference.markup import table

_HEAD = ("key", "value", "default", "meaning")
_PLAIN = {
    complex: "`[x, y]`",
    Pose: "`[x, y]` or `[x, y, heading]`",
    Goal: "`[x, y]` or `[x, y, heading]`",
    Path: "a file's path",
    Step: "a step",
    bool: "`true` or `false`",
    str: "text",
}
_MARKED = {"robot": "a robot's name", "new name": "a name", "raw": "any YAML"}


def page() -> list[str]:
    top = keys_of(MissionFile)
    blocks = [
        "# Mission keys",
        "This page lists every key of a mission file. [Mission files](missions.md) explains how "
        "they work together. In a key's path, `a.b` is the key `b` inside `a`, and `a[].b` is the "
        "key `b` of each entry of the list `a`. Units are metres, seconds and radians, and an "
        "angle may be written as `90deg`. A profile or a robot's model may replace a default.",
        "## Top level",
        table(_HEAD, (_row(name, key) for name, key in top.items())),
    ]
    shared = keys_of(top["defaults"].kind)
    for name, key in top.items():
        for _, section in _sections(key.kind):
            blocks.append(f"## {name}")
            if name == "robots":
                blocks.append("An entry also takes every key of [`defaults`](#defaults).")
            blocks.append(table(_HEAD, _rows(section, skip=shared if name == "robots" else {})))
    blocks += ["## steps", "Every step but `parallel` takes these keys.", table(_HEAD, _rows(Step))]
    for kind in sorted(step_kinds()):
        if step_class(kind).__module__.startswith("embodied_swarm."):
            blocks += _step(kind, step_class(kind))
    return blocks


def _step(kind: str, step: type[Step]) -> list[str]:
    summary = (step.__doc__ or "").strip().splitlines()[0]
    blocks = [f"### {kind}", f"{summary} See [its page](steps/{kind}.md)."]
    if step.shorthand:
        return [*blocks, f"Its value is {_value(keys_of(step)[step.shorthand].kind)}."]
    blocks.append(table(_HEAD, _rows(step, skip=keys_of(Step))))
    if step.requests:
        blocks += ["A request to the running step takes these keys."]
        blocks += [table(_HEAD, _rows(step.requests))]
    return blocks


def _rows(section: Any, prefix: str = "", skip: Mapping[str, Key] = {}) -> Iterator[list[str]]:
    for name, key in keys_of(section).items():
        if name in skip and skip[name].field is key.field:
            continue
        yield _row(prefix + name, key)
        for path, inner in _sections(key.kind):
            yield from _rows(inner, f"{prefix}{name}{path}.")


def _row(name: str, key: Key) -> list[str]:
    default = "required" if key.required else _written(key.field.default, key.kind)
    meaning = key.field.metadata.get("doc", "")
    return [f"`{name}`", _value(key.kind), default, meaning]


def _is_section(kind: Any) -> bool:
    return dataclasses.is_dataclass(kind) and kind not in _PLAIN


def _sections(kind: Any) -> Iterator[tuple[str, Any]]:
    """The dataclasses inside a type, each with what it adds to a key's path."""
    kind = unwrap(kind)[0]
    if _is_section(kind):
        yield "", kind
    elif typing.get_origin(kind) is not Literal:
        step = {tuple: "[]", Mapping: ".NAME"}.get(typing.get_origin(kind), "")
        for argument in typing.get_args(kind):
            yield from ((step + path, inner) for path, inner in _sections(argument))


def _value(kind: Any) -> str:
    kind, marks = unwrap(kind)
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if (choices := alternatives(kind)) is not None:
        # Python caches equal unions, so the order of their members depends on what was imported.
        return "; or ".join(sorted(map(_value, choices)))
    if origin is Literal:
        return ", ".join(f"`{each}`" for each in arguments)
    if origin is tuple and arguments[-1] is Ellipsis:
        return f"a list, each entry {_value(arguments[0])}"
    if origin is tuple:
        return f"a list of {len(arguments)}"
    if origin is Mapping:
        return f"a mapping from {_value(arguments[0])} to {_value(arguments[1])}"
    if kind in (int, float):
        return _number(kind, mark(marks, Within()))
    if _is_section(kind):
        return "a mapping"
    return next((text for name, text in _MARKED.items() if name in marks), None) or _PLAIN[kind]


def _number(kind: type, bounds: Within) -> str:
    name = "an angle" if bounds.angle else "a whole number" if kind is int else "a number"
    limits = []

    def written(limit: float) -> str:
        return f"{math.degrees(limit):.0f}deg" if bounds.angle and limit else f"{limit:g}"

    if bounds.low > -LARGEST:
        limits.append(f"{'>' if bounds.above else '≥'} {written(bounds.low)}")
    if bounds.high < LARGEST:
        limits.append(f"≤ {written(bounds.high)}")
    return f"{name} {', '.join(limits)}".strip()


def _written(value: Any, kind: Any = None) -> str:
    """A default as a file would give it. It is empty for one that means "not given"."""
    if isinstance(value, bool):
        return f"`{str(value).lower()}`"
    if isinstance(value, int | float):
        is_angle = value and mark(unwrap(kind)[1], Within()).angle
        return f"`{math.degrees(value):g}deg`" if is_angle else f"`{value:g}`"
    if isinstance(value, complex):
        return _written((value.real, value.imag))
    if isinstance(value, Pose):
        return _written((value.position.real, value.position.imag, value.heading))
    if isinstance(value, tuple) and value:
        return "`[" + ", ".join(_written(each).strip("`") for each in value) + "]`"
    return f"`{value}`" if isinstance(value, str) and value else ""
