"""YAML as a tree of nodes that know their lines. Scalars stay text until their type is known."""

from __future__ import annotations

import json
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from embodied_swarm.text import MissionError

MAX_DEPTH = 32
MAX_VALUES = 300_000
"""Counting each alias as all that it stands for."""
BACKSLASH_ADVICE = "in double quotes a backslash begins an escape, so write a path with /"

_NULLS = ("", "~", "null", "Null", "NULL")
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


@dataclass(slots=True)
class Node:
    line: int
    value: str | list[Node] | dict[str, Node] | None
    """None is YAML's null."""
    key_line: int = 0
    """For a value in a mapping, the line of its key."""
    size: int = 1
    depth: int = 0

    def at(self, path: Sequence[str | int]) -> Node | None:
        """What `path` leads to, if the file has it."""
        node = self
        for step in path:
            value = node.value
            children: dict[Any, Node] = value if isinstance(value, dict) else {}
            if isinstance(value, list):
                children = dict(enumerate(value))
            if step not in children:
                return None
            node = children[step]
        return node

    def line_of(self, path: Sequence[str | int]) -> int:
        """The line of what `path` leads to, or of as much of it as the file has."""
        node = self.at(path)
        return self.line_of(path[:-1]) if node is None else node.key_line or node.line

    def without(self, entries: Collection[int]) -> Node:
        """A copy whose lists lack the nodes that have these `id`s."""
        value = self.value
        if isinstance(value, dict):
            value = {key: each.without(entries) for key, each in value.items()}
        elif isinstance(value, list):
            value = [each.without(entries) for each in value if id(each) not in entries]
        return Node(self.line, value, self.key_line)

    def replaced(self, path: Sequence[str], new: Node) -> Node:
        """A copy with `new` at `path`. In a list, a step is an index or a robot's name."""
        if not path:
            return Node(self.line, new.value, self.key_line)
        step, value = path[0], self.value
        if isinstance(value, list):
            names = [
                str(each.value["name"].value)
                if isinstance(each.value, dict) and "name" in each.value
                else ""
                for each in value
            ]
            index = (
                int(step)
                if step.isdecimal()
                else names.index(step)
                if step in names
                else len(value)
            )
            if index >= len(value):
                raise KeyError(step)
            value = [*value[:index], value[index].replaced(path[1:], new), *value[index + 1 :]]
        else:
            value = dict(value) if isinstance(value, dict) else {}
            value[step] = value.get(step, Node(self.line, None, self.line)).replaced(path[1:], new)
        return Node(self.line, value, self.key_line)

    def flow(self) -> str:
        """As one line of YAML."""
        if isinstance(self.value, dict):
            pairs = (f"{Node(0, key).flow()}: {each.flow()}" for key, each in self.value.items())
            return f"{{{', '.join(pairs)}}}"
        if isinstance(self.value, list):
            return f"[{', '.join(each.flow() for each in self.value)}]"
        if (
            self.value
            and self.value not in _NULLS
            and re.fullmatch(r"-?[\w.+/][\w.+/°-]*", self.value)
        ):
            return self.value
        return json.dumps(self.value, ensure_ascii=False)

    def plain(self) -> object:
        if isinstance(self.value, dict):
            return {key: each.plain() for key, each in self.value.items()}
        return [each.plain() for each in self.value] if isinstance(self.value, list) else self.value


def parse(text: str, file: Path | str, most_values: int = MAX_VALUES) -> Node:
    try:
        return _Builder(text, file, most_values).document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = min(mark.line + 1, len(text.splitlines())) if mark else None
        cause = f"this is not valid YAML: {error.problem}"
        if line and "\t" in text.splitlines()[line - 1]:
            cause += "; indent with spaces, not tabs"
        elif line and "quoted" in str(error.context) and "\\" in text.splitlines()[line - 1]:
            cause += f"; {BACKSLASH_ADVICE}"
        elif error.context_mark and error.context_mark.line + 1 != line:
            cause += f" ({error.context}, begun on line {error.context_mark.line + 1})"
        raise MissionError(file, line, cause) from None
    except (yaml.YAMLError, UnicodeError):
        strange = yaml.reader.Reader.NON_PRINTABLE.search(text)
        line = text.count("\n", 0, strange.start()) + 1 if strange else None
        raise MissionError(file, line, "this is not a text file: it holds a control code") from None


class _Builder:
    def __init__(self, text: str, file: Path | str, most_values: int) -> None:
        self._events, self._file = yaml.parse(text, _LOADER), file
        self._anchors: dict[str | None, Node] = {}
        self._values, self._most = 0, most_values

    def document(self) -> Node:
        root = Node(1, None)
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                node = self._node(event, 0)
                if root.value is not None and node.value is not None:
                    raise MissionError(self._file, node.line, "a second YAML document begins here")
                root = root if node.value is None else node
        return root

    def _node(self, event: yaml.NodeEvent, depth: int) -> Node:
        line = event.start_mark.line + 1 if event.start_mark else 1
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise MissionError(
                    self._file, line, f"*{event.anchor} has no &{event.anchor} before it"
                )
            source = self._anchors[event.anchor]
            self._count(line, source.size, depth + source.depth)
            return Node(source.line, source.value, size=source.size, depth=source.depth)
        before = self._values
        self._count(line, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            null = not event.style and event.value in _NULLS
            node = Node(line, None if null else event.value)
        else:
            children = []
            while isinstance(child := next(self._events), yaml.NodeEvent):
                children.append(self._node(child, depth + 1))
            listed = isinstance(event, yaml.SequenceStartEvent)
            node = Node(line, children if listed else self._mapping(children))
            node.depth = 1 + max((each.depth for each in children), default=0)
        node.size = self._values - before
        self._anchors[event.anchor] = node
        return node

    def _count(self, line: int, values: int, depth: int) -> None:
        self._values += values
        if depth > MAX_DEPTH:
            raise MissionError(self._file, line, f"it is nested more than {MAX_DEPTH} deep")
        if self._values > self._most:
            raise MissionError(
                self._file, line, f"it has more than {self._most:,} values, aliases included"
            )

    def _mapping(self, children: list[Node]) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        for key, value in zip(children[::2], children[1::2], strict=True):
            if not isinstance(key.value, str):
                raise MissionError(self._file, key.line, "a key must be a word")
            if key.value == "<<":
                for source in value.value if isinstance(value.value, list) else [value]:
                    if not isinstance(source.value, dict):
                        raise MissionError(self._file, key.line, "<< must merge a mapping")
                    merged = {**source.value, **merged}
            elif key.value in entries:
                first = entries[key.value].key_line
                raise MissionError(
                    self._file,
                    key.line,
                    f"the key '{key.value}' is repeated (first on line {first})",
                )
            else:
                value.key_line = key.line
                entries[key.value] = value
        return {**merged, **entries}
