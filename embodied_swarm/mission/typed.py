"""Reads nodes as the types of `settings`, with a message for whatever does not fit."""

from __future__ import annotations

import dataclasses
import json
import math
import os
import re
import types
import typing
from collections.abc import Callable, Collection, Mapping
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

from embodied_swarm.behavior_api.direction import Step
from embodied_swarm.behavior_api.registry import installed_steps, step_class, step_kinds
from embodied_swarm.geometry import Pose
from embodied_swarm.mission.document import BACKSLASH_ADVICE, Node
from embodied_swarm.settings import Angle, Count, Goal, Invalid, Within, nearest_word, suggest
from embodied_swarm.text import MissionError

NAME_PATTERN = "^[A-Za-z](_?[A-Za-z0-9])*_?$"
"""One part of a ROS name. A leading underscore would hide the robot's topics."""
_MAX_NAME = 100
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_TRUTH = {"true": True, "yes": True, "on": True, "1": True}
_TRUTH |= {"false": False, "no": False, "off": False, "0": False}


@dataclasses.dataclass(frozen=True)
class Key:
    """One field of a settings dataclass."""

    field: dataclasses.Field[Any]
    kind: Any

    @property
    def required(self) -> bool:
        return self.field.default is self.field.default_factory is dataclasses.MISSING


@cache
def keys_of(kind: Any) -> dict[str, Key]:
    hints = typing.get_type_hints(kind, include_extras=True)
    return {
        field.metadata.get("key") or field.name: Key(field, hints[field.name])
        for field in dataclasses.fields(kind)
    }


def unwrap(kind: Any) -> tuple[Any, tuple[Any, ...]]:
    """A type without its `Annotated` marks, and the marks."""
    if typing.get_origin(kind) is Annotated:
        return typing.get_args(kind)[0], typing.get_args(kind)[1:]
    return kind, ()


def alternatives(kind: Any) -> list[Any] | None:
    """The members of a union but None; None if `kind` is no union."""
    if typing.get_origin(kind) not in (types.UnionType, typing.Union):
        return None
    return [each for each in typing.get_args(kind) if each is not type(None)]


def mark(marks: tuple[Any, ...], default: Any) -> Any:
    return next((each for each in marks if type(each) is type(default)), default)


class _Reported(Exception):
    """A value cannot be made, for a reason that has been reported already."""


_UNREAD: Any = object()
"""Stands for a value that could not be read."""


class Reader:
    def __init__(
        self,
        file: Path,
        robots: Collection[str] | None = (),
        *,
        trusted: bool = True,
        report: Callable[[MissionError], None] | None = None,
    ) -> None:
        """Text that is not `trusted` can name no file, and no behaviour that is not imported.

        If `robots` is None, the team is not known and any name passes. The first error is raised,
        unless there is a `report` to take each one. Reading then goes on without the bad value.
        """
        self.file, self.robots, self._trusted, self._report = file, robots, trusted, report
        self.named: dict[str, None] = {}
        """The robots that the text has referred to, in order."""
        self.dropped: set[int] = set()
        """The `id`s of the nodes that were left out of their lists."""
        self._errors = 0
        self._lost: dict[int, tuple[Any, frozenset[str]]] = {}

    def lost(self, settings: object) -> frozenset[str]:
        """The keys of `settings` that were meant to be given, and could not be read in full."""
        return self._lost.get(id(settings), (None, frozenset()))[1]

    def _refuse(self, error: MissionError) -> None:
        if self._report is None:
            raise error
        self._errors += 1
        self._report(error)

    def _part(self, kind: Any, node: Node, what: str) -> Any:
        """A part of a larger value, or `_UNREAD`."""
        try:
            return self.read(kind, node, what)
        except MissionError as error:
            self._refuse(error)
        except _Reported:
            pass
        return _UNREAD

    def read(self, kind: Any, node: Node, what: str) -> Any:
        """`node` as a `kind`. Messages call it `what`."""
        kind, marks = unwrap(kind)
        origin, arguments = typing.get_origin(kind), typing.get_args(kind)
        if (choices := alternatives(kind)) is not None:
            if node.value is None and type(None) in arguments:
                return None
            return self._one_of(choices, node, what)
        if "raw" in marks:
            return json.dumps(node.plain())
        if kind is Step:
            return self._step(node)
        if dataclasses.is_dataclass(kind):
            return self._settings(kind, node, what)
        if kind in (complex, Pose, Goal):
            return self._place(kind, node, what)
        if origin is tuple:
            return self._list(arguments, marks, node, what)
        if origin is Mapping:
            return self._mapping(arguments, marks, node, what)
        if not isinstance(node.value, str):
            raise self._error(node, f"{what} must be {_expected(kind)}, not {_found(node)}")
        return self._scalar(kind, marks, node, node.value.strip(), what)

    def _error(self, node: Node, cause: str) -> MissionError:
        return MissionError(self.file, node.line, cause)

    def _scalar(self, kind: Any, marks: tuple[Any, ...], node: Node, text: str, what: str) -> Any:
        if kind in (float, int):
            return self._number(kind, mark(marks, Within()), node, text, what)
        if kind is bool:
            if text.lower() not in _TRUTH:
                raise self._error(node, f"{what} must be true or false, not {_found(node)}")
            return _TRUTH[text.lower()]
        if typing.get_origin(kind) is Literal:
            choices = typing.get_args(kind)
            if text.lower() not in choices:
                raise self._error(
                    node, f"{what} cannot be {_found(node)}; {suggest(text, choices)}"
                )
            return text.lower()
        if kind is Path:
            return self._path(node, text, what)
        if "robot" in marks and self.robots is not None and text not in self.robots:
            cause = f"no robot is named {_found(node)}; {suggest(text, self.robots)}"
            raise self._error(node, f"{what}: {cause}")
        if "robot" in marks:
            self.named[text] = None
        if "new name" in marks and not (len(text) <= _MAX_NAME and re.match(NAME_PATTERN, text)):
            raise self._error(
                node,
                f"ROS does not allow the name {_found(node)}: use letters, digits and single "
                f"underscores, starting with a letter, such as '{_allowed_name(text)}'",
            )
        return text

    def _path(self, node: Node, text: str, what: str) -> Path:
        if not self._trusted:
            raise self._error(node, f"{what} cannot name a file in a job; write the values in it")
        if re.search(r"[\x00-\x1f]", text):
            raise self._error(node, f"{what} cannot be {_found(node)}; {BACKSLASH_ADVICE}")
        if not text or "://" in text:
            raise self._error(node, f"{what} must be the path of a file, not {_found(node)}")
        return self.file.parent / os.path.expanduser(text.replace("\\", "/"))

    def _number(self, kind: type, bounds: Within, node: Node, text: str, what: str) -> float:
        digits = re.sub("[\u2212\u2013]", "-", text).replace("_", "")
        scale = 1.0
        if bounds.angle and (degrees := re.fullmatch(r"(.*?) ?(deg|°)", digits, re.IGNORECASE)):
            digits, scale = degrees[1], math.pi / 180
        if not _NUMBER.fullmatch(digits):
            cause = "an angle (radians, or like 90deg)" if bounds.angle else "a number"
            if digits.lower().strip("+-.") in ("nan", "inf", "infinity"):
                cause = "a finite number"
            hint = (
                "; write decimals with a point"
                if _NUMBER.fullmatch(digits.replace(",", "."))
                else ""
            )
            raise self._error(node, f"{what} must be {cause}, not {_found(node)}{hint}")
        value = float(digits) * scale
        unit = "" if scale == 1 else "deg"
        low, high = (bounds.low, bounds.high) if unit else bounds.plain
        in_degrees = math.radians(value)
        if bounds.angle and not unit and not low <= value <= high and low <= in_degrees <= high:
            cause = f"{what}: {text[:40]} is too large for radians"
            advice = f"for degrees, write {text[:40]}deg, which is {in_degrees:.4g}"
            raise self._error(node, f"{cause}; {advice}")
        if value < low or (bounds.above and value < low + 1e-9):
            least = "greater than" if bounds.above else "at least"
            limit = f"{(low + (1e-9 if value > low else 0)) / scale:g}{unit}"
            raise self._error(node, f"{what} must be {least} {limit}, not {text[:40]}")
        if value > high:
            limit = f"{int(high / scale)}deg" if unit else f"{high:g}"
            raise self._error(node, f"{what} must be at most {limit}, not {text[:40]}")
        if kind is int and not value.is_integer():
            raise self._error(node, f"{what} must be a whole number, not {text[:40]}")
        return int(value) if kind is int else value

    def _place(self, kind: Any, node: Node, what: str) -> Any:
        parts = node.value
        if not isinstance(parts, list) or not 2 <= len(parts) <= (2 if kind is complex else 3):
            raise self._error(node, f"{what} must be {_expected(kind)}, not {_found(node)}")
        position = complex(self.read(float, parts[0], what), self.read(float, parts[1], what))
        if kind is complex:
            return position
        return kind(position, *(self.read(Angle, each, what) for each in parts[2:]))

    def _list(self, kinds: tuple[Any, ...], marks: tuple[Any, ...], node: Node, what: str) -> Any:
        parts = node.value
        if not isinstance(parts, list):
            hint = "; begin each entry with a dash and a space" * isinstance(parts, dict)
            raise self._error(node, f"{what} must be a list, not {_found(node)}{hint}")
        if kinds[-1] is Ellipsis:
            kinds = kinds[:1] * len(parts)
        else:
            marks = (Count(len(kinds), len(kinds)),)
        self._count(len(parts), marks, node, what)
        read = [self._part(kind, each, what) for kind, each in zip(kinds, parts, strict=True)]
        values = tuple(value for value in read if value is not _UNREAD)
        if len(values) < len(read):
            # A robot, an obstacle or a step means the same without its neighbours. A corner of a
            # polygon does not.
            if not (values and dataclasses.is_dataclass(kinds[0])):
                raise _Reported
            self.dropped |= {id(n) for n, v in zip(parts, read, strict=True) if v is _UNREAD}
        if "distinct" in marks and len(set(values)) < len(values):
            again = next(i for i, value in enumerate(values) if value in values[:i])
            raise self._error(parts[again], f"{what} lists {values[again]} twice")
        return values

    def _mapping(
        self, kinds: tuple[Any, ...], marks: tuple[Any, ...], node: Node, what: str
    ) -> Any:
        entries = self._entries(node, what)
        self._count(len(entries), marks, node, what)
        pairs = [
            (
                self._part(kinds[0], Node(each.key_line, key), what),
                self._part(kinds[1], each, f"{what} of {key}"),
            )
            for key, each in entries.items()
        ]
        values = {key: value for key, value in pairs if key is not _UNREAD and value is not _UNREAD}
        if len(values) < min(len(pairs), mark(marks, Count(0)).least):
            raise _Reported
        return values

    def _count(self, length: int, marks: tuple[Any, ...], node: Node, what: str) -> None:
        count = mark(marks, Count(0))
        if length < count.least or length > (count.most or length):
            limit = count.least if length < count.least else count.most
            bound = (
                ""
                if count.least == count.most
                else "at least "
                if length < count.least
                else "at most "
            )
            noun = "entry" if limit == 1 else "entries"
            raise self._error(node, f"{what} must have {bound}{limit} {noun}, not {length}")

    def _entries(self, node: Node, what: str) -> dict[str, Node]:
        if node.value is not None and not isinstance(node.value, dict):
            raise self._error(node, f"{what} must be keys with values, not {_found(node)}")
        return node.value or {}

    def fields(self, kind: Any, node: Node, what: str) -> tuple[dict[str, Any], frozenset[str]]:
        """The arguments for the dataclass `kind` that can be read, and the keys that are lost."""
        keys = keys_of(kind)
        if not isinstance(node.value, dict | None):
            needed = [name for name, key in keys.items() if key.required] or list(keys)[:1]
            example = ", ".join(f"{name}: ..." for name in needed)
            cause = f"{what} must be keys with values, such as {{{example}}}, not {_found(node)}"
            raise self._error(node, cause)
        entries = node.value or {}
        lost, cut_short = self._unknown_keys(entries, keys, what)
        values = {}
        for key, each in entries.items():
            if key not in keys or key in cut_short:
                continue
            # A list whose entries are all commented out is an empty one.
            if each.value is None and keys[key].field.default == ():
                continue
            before = self._errors
            if (value := self._part(keys[key].kind, each, key)) is not _UNREAD:
                values[keys[key].field.name] = value
            if self._errors > before:
                lost.add(key)
        for name, declared in keys.items():
            if declared.required and name not in entries and name not in lost:
                cause = f"{what} needs the key '{name}'"
                self._refuse(MissionError(self.file, node.line_of(()), cause))
                lost.add(name)
        return values, frozenset(lost | cut_short)

    def _unknown_keys(
        self, entries: Mapping[str, Node], keys: Mapping[str, Key], what: str
    ) -> tuple[set[str], set[str]]:
        """Refuses them. Returns the keys they were meant for, and those that a comma cut short."""
        meant, cut_short, previous = set(), set(), ""
        for key, each in entries.items():
            if key in keys:
                previous = key
                continue
            if _follows_comma(key, each):
                if previous in cut_short:
                    continue
                cut_short.add(previous)
            else:
                meant.add(nearest_word(key.partition(":")[0], keys) or key)
            cause = f"unknown key '{key[:40]}' in {what}; {_advice(key, each, keys)}"
            self._refuse(MissionError(self.file, each.key_line, cause))
        return meant, cut_short

    def _settings(self, kind: Any, node: Node, what: str) -> Any:
        values, lost = self.fields(kind, node, what)
        if any(key.required and key.field.name not in values for key in keys_of(kind).values()):
            raise _Reported
        try:
            settings = kind(**values)
        except Invalid as invalid:
            if lost:
                raise _Reported from None
            raise MissionError(self.file, node.line_of(invalid.path), str(invalid)) from None
        if lost:
            self._lost[id(settings)] = settings, lost  # It is kept, so that its id stays its own.
        return settings

    def _one_of(self, kinds: list[Any], node: Node, what: str) -> Any:
        fitting = [kind for kind in kinds if isinstance(node.value, _shape(kind))]
        if not fitting and len(kinds) > 1:
            expected = " or ".join(dict.fromkeys(_expected(unwrap(kind)[0]) for kind in kinds))
            raise self._error(node, f"{what} must be {expected}, not {_found(node)}")
        for kind in fitting[:-1]:
            try:
                Reader(self.file, self.robots, trusted=self._trusted).read(kind, node, what)
            except MissionError:
                continue
            return self.read(kind, node, what)
        return self.read((fitting or kinds)[-1], node, what)

    def _step(self, node: Node) -> Step:
        entries = {node.value: Node(node.line, None)} if isinstance(node.value, str) else node.value
        if isinstance(entries, dict) and len(entries) > 1 and next(iter(entries)) in step_kinds():
            first, second, *_ = entries
            advice = f"indent it further, to be a key of {first}"
            if second in step_kinds():
                advice = "begin each step with a dash"
            cause = f"'{second}' stands beside '{first}' in one step; {advice}"
            raise MissionError(self.file, entries[second].key_line, cause)
        if not isinstance(entries, dict) or len(entries) != 1:
            raise self._error(
                node, "a step is one kind with its keys under it, as `- goto: {goals: ...}`"
            )
        ((kind, body),) = entries.items()
        if kind not in step_kinds():
            raise self._error(node, f"unknown step '{kind[:40]}'; {suggest(kind, step_kinds())}")
        try:
            settings = step_class(kind) if self._trusted else installed_steps()[kind]
        except (ImportError, AttributeError, KeyError) as error:
            raise self._error(node, f"the step '{kind}' cannot be loaded: {error}") from None
        if key := settings.shorthand:
            value = self.read(keys_of(settings)[key].kind, body, kind)
            return settings(**{key: value})
        step: Step = self._settings(settings, body, kind)
        return step


def _follows_comma(key: str, node: Node) -> bool:
    """Whether `key` is the rest of a value, as YAML makes of `{cost: 2,5}`."""
    return node.value is None and bool(_NUMBER.match(key))


def _advice(key: str, node: Node, keys: Mapping[str, Key]) -> str:
    """How to mend an unknown `key`, whose value is `node`."""
    if ":" in key:
        return "put a space after the colon"
    if _follows_comma(key, node):
        return "a comma ends a value, so write decimals with a point and lists in [ ]"
    for name, section in keys.items():
        is_section = dataclasses.is_dataclass(section.kind)
        if is_section and key in keys_of(section.kind):
            return f"it belongs under '{name}'"
    return suggest(key, keys)


def _shape(kind: Any) -> type:
    kind = unwrap(kind)[0]
    if kind in (complex, Pose, Goal) or typing.get_origin(kind) is tuple:
        return list
    return dict if dataclasses.is_dataclass(kind) or typing.get_origin(kind) is Mapping else str


def _expected(kind: Any) -> str:
    shapes: dict[type, str] = {list: "a list", dict: "keys with values", str: "text"}
    if typing.get_origin(kind) is Literal:
        return "one of " + ", ".join(typing.get_args(kind))
    named = {float: "a number", int: "a whole number", bool: "true or false", complex: "[x, y]"}
    named |= dict.fromkeys((Pose, Goal), "[x, y] or [x, y, heading]")
    return named.get(kind) or shapes[_shape(kind)]


def _found(node: Node) -> str:
    if isinstance(node.value, str):
        return repr(node.value[:40])
    if isinstance(node.value, list):
        return f"a list of {len(node.value)}"
    return "empty" if node.value is None else "keys with values"


def _allowed_name(text: str) -> str:
    name = re.sub("[^A-Za-z0-9]+", "_", text[: _MAX_NAME - 6]).strip("_")
    return name if name[:1].isalpha() else f"robot_{name or 1}"
