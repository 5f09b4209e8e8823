"""Messages as JSON text, checked against their annotations when they are read."""

from __future__ import annotations

import dataclasses
import json
import math
import secrets
import types
import typing
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, Generic, Literal, TypeVar

from embodied_swarm.protocol.messages import Payload

VERSION = 1
MAX_LENGTH = 4_000_000
"""Characters in one message."""
_HANDOVER = 0.5
"""Seconds of silence from one run of a sender before another run of it is believed."""
_LARGEST = 1e12

T = TypeVar("T")
_Reader = Callable[[Any], Any]


class WireError(ValueError):
    """A message that must be ignored, and why."""


def to_plain(value: Any, digits: int = 6) -> Any:
    """`value` in JSON's types, rounded to `digits` decimals. A point becomes [x, y]."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return round(float(value), digits)
    if isinstance(value, complex):
        return [round(float(value.real), digits), round(float(value.imag), digits)]
    if isinstance(value, tuple | list):
        return [to_plain(each, digits) for each in value]
    if isinstance(value, Mapping):
        return {key: to_plain(each, digits) for key, each in value.items()}
    if not dataclasses.is_dataclass(value):
        return to_plain(value.tolist(), digits)  # numpy's numbers and arrays
    kind: Any = type(value)
    plain = {name: to_plain(getattr(value, name), digits) for name in _field_names(kind)}
    return {"is": value.tag(), **plain} if isinstance(value, Payload) else plain


@cache
def _field_names(kind: Any) -> tuple[str, ...]:
    return tuple(field.name for field in dataclasses.fields(kind))


def from_plain(kind: type[T], plain: Any) -> T:
    """The inverse of `to_plain`. Unknown keys are passed over, so a release may add some."""
    try:
        value: T = _reader(kind)(plain)  # type: ignore[arg-type]
    except (TypeError, ValueError, KeyError, OverflowError, RecursionError) as error:
        raise WireError(f"it is not a valid {kind.__name__} ({str(error)[:80]})") from None
    return value


def parse(text: str) -> dict[str, Any]:
    """The JSON object of a message of this version."""
    if len(text) > MAX_LENGTH:
        raise WireError(f"it is longer than {MAX_LENGTH:,} characters")
    try:
        plain = json.loads(text)
    except (ValueError, RecursionError):
        raise WireError("it is not JSON") from None
    if not isinstance(plain, dict) or type(plain.get("version")) is not int:
        raise WireError("it has no version")
    if plain["version"] != VERSION:
        raise WireError(f"it has version {plain['version']}, and this node reads version {VERSION}")
    return plain


def dump(plain: Mapping[str, Any]) -> str:
    return json.dumps({"version": VERSION, **plain}, separators=(",", ":"))


class Outbox:
    """Wraps one sender's messages with what an `Inbox` needs to tell fresh from stale."""

    def __init__(self, sender: str, mission: str) -> None:
        self._head = {"mission": mission, "from": sender, "run": secrets.token_hex(4)}
        self._sequence = 0

    def wrap(self, message: Any) -> str:
        self._sequence += 1
        return dump({**self._head, "seq": self._sequence, "body": to_plain(message)})


class Inbox(Generic[T]):
    """Reads messages of one type from known senders, and refuses all that is not fresh."""

    def __init__(self, kind: type[T], mission: str, senders: typing.Container[str]) -> None:
        self._kind, self._mission, self._senders = kind, mission, senders
        self._latest: dict[str, tuple[str, int, float]] = {}
        self._ended: dict[str, tuple[str, int]] = {}

    def read(self, text: str, now: float) -> T:
        plain = parse(text)
        sender, run, sequence = plain.get("from"), plain.get("run"), plain.get("seq")
        if not (isinstance(sender, str) and isinstance(run, str) and type(sequence) is int):
            raise WireError("it has no sender or sequence number")
        if sender not in self._senders:
            raise WireError(f"its sender {sender[:40]!r} is not in this mission")
        if plain.get("mission") != self._mission:
            raise WireError(f"{sender} runs another mission file")
        last_run, last_sequence, heard = self._latest.get(sender, (run, -1, -math.inf))
        ended_run, ended_sequence = self._ended.get(sender, ("", -1))
        if sequence <= {ended_run: ended_sequence, last_run: last_sequence}.get(run, -1):
            raise WireError(f"it is older than the last one from {sender}")
        if run != last_run and now - heard < _HANDOVER:
            raise WireError(f"two processes send as {sender}")
        message = from_plain(self._kind, plain.get("body"))
        if getattr(message, "name", sender) != sender:
            raise WireError(f"{sender} speaks for another robot")
        if run != last_run:
            self._ended[sender] = (last_run, last_sequence)
        self._latest[sender] = (run, sequence, now)
        return message


@cache
def _reader(kind: Any) -> _Reader:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if kind in _SIMPLE:
        return _SIMPLE[kind]
    if origin is Literal:
        return lambda plain: arguments[arguments.index(plain)]
    if origin in (types.UnionType, typing.Union):
        return _union_reader(arguments)
    if origin is tuple and arguments[-1] is Ellipsis:
        each = _reader(arguments[0])
        return lambda plain: tuple(map(each, _exactly(list, plain)))
    if origin is tuple:
        return _fixed_reader(arguments, lambda *parts: parts)
    if origin in (dict, Mapping):
        entry = _reader(arguments[1])
        return lambda plain: {key: entry(value) for key, value in _exactly(dict, plain).items()}
    if issubclass(kind, tuple):
        return _fixed_reader(tuple(typing.get_type_hints(kind).values()), kind)
    if issubclass(kind, Payload):
        return lambda plain: _payload(kind, plain)
    return _dataclass_reader(kind)


def _payload(base: type, plain: Any) -> Any:
    kind = Payload.kinds[_exactly(dict, plain)["is"]]
    if not (issubclass(kind, base) and dataclasses.is_dataclass(kind)):
        raise TypeError(f"expected a {base.__name__}")
    return _dataclass_reader(kind)(plain)  # type: ignore[arg-type]


@cache
def _dataclass_reader(kind: Any) -> _Reader:
    hints = typing.get_type_hints(kind)
    readers = [(field.name, _reader(hints[field.name])) for field in dataclasses.fields(kind)]

    def read(plain: Any) -> Any:
        _exactly(dict, plain)
        return kind(**{name: each(plain[name]) for name, each in readers if name in plain})

    return read


def _fixed_reader(kinds: tuple[Any, ...], build: Callable[..., Any]) -> _Reader:
    readers = [_reader(kind) for kind in kinds]
    return lambda plain: build(
        *(each(part) for each, part in zip(readers, _exactly(list, plain), strict=True))
    )


def _union_reader(kinds: tuple[Any, ...]) -> _Reader:
    optional = type(None) in kinds
    *others, last = [_reader(kind) for kind in kinds if kind is not type(None)]

    def read(plain: Any) -> Any:
        if plain is None and optional:
            return None
        for each in others:
            try:
                return each(plain)
            except (TypeError, ValueError):
                continue
        return last(plain)

    return read


def _exactly(kind: type, plain: Any) -> Any:
    if type(plain) is not kind:
        raise TypeError(f"expected {kind.__name__}, not {type(plain).__name__}")
    return plain


def _number(plain: Any) -> float:
    if type(plain) not in (float, int) or not -_LARGEST < plain < _LARGEST:
        raise ValueError("expected a finite number")
    return float(plain)


def _whole(plain: Any) -> int:
    return int(_number(_exactly(int, plain)))


def _point(plain: Any) -> complex:
    x, y = _exactly(list, plain)
    return complex(_number(x), _number(y))


_SIMPLE: dict[Any, _Reader] = {
    float: _number,
    int: _whole,
    complex: _point,
    str: lambda plain: _exactly(str, plain),
    bool: lambda plain: _exactly(bool, plain),
    Any: lambda plain: plain,
}
