"""The JSON Schema of a mission file, for editors. It is made from the reader's own types."""

from __future__ import annotations

import dataclasses
import typing
from collections.abc import Mapping
from typing import Any, Literal

from embodied_swarm.behavior_api.direction import Step
from embodied_swarm.behavior_api.registry import step_class, step_kinds
from embodied_swarm.geometry import Pose
from embodied_swarm.mission.sections import MissionFile
from embodied_swarm.mission.typed import NAME_PATTERN, alternatives, keys_of, mark, unwrap
from embodied_swarm.settings import LARGEST, Angle, Count, Goal, Within

Schema = dict[str, Any]


def mission_schema() -> Schema:
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "embodied_swarm mission",
        **_schema(MissionFile),
    }


def _schema(kind: Any, is_nested: bool = False) -> Schema:
    kind, marks = unwrap(kind)
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if (choices := alternatives(kind)) is not None:
        return _schema(choices[0]) if len(choices) == 1 else {"anyOf": [*map(_schema, choices)]}
    if kind is Step and is_nested:
        return {"$ref": "#/properties/steps/items"}
    if kind is Step:
        steps = {name: _step(step_class(name)) for name in step_kinds()}
        return {**_object(steps), "minProperties": 1, "maxProperties": 1}
    if dataclasses.is_dataclass(kind):
        return _settings(kind)
    if kind in (complex, Pose, Goal):
        return _fixed((float, float) if kind is complex else (float, float, Angle), 2)
    count = mark(marks, Count(0))
    if origin is tuple and arguments[-1] is Ellipsis:
        limits = {
            "minItems": count.least,
            "maxItems": count.most,
            "uniqueItems": "distinct" in marks,
        }
        return {"type": "array", "items": _schema(arguments[0], is_nested)} | _given(limits)
    if origin is tuple:
        return _fixed(arguments, len(arguments))
    if origin is Mapping:
        limits = {"minProperties": count.least, "maxProperties": count.most}
        return {"type": "object", "additionalProperties": _schema(arguments[1])} | _given(limits)
    if origin is Literal:
        return {"enum": list(arguments)}
    if kind in (float, int):
        return _number(kind, mark(marks, Within()))
    if "raw" in marks:
        return {}
    if "new name" in marks:
        return {"type": "string", "pattern": NAME_PATTERN}
    return {"type": "boolean" if kind is bool else "string"}


def _given(limits: Schema) -> Schema:
    return {key: value for key, value in limits.items() if value}


def _object(properties: Schema) -> Schema:
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _step(kind: type[Step]) -> Schema:
    description = {"description": (kind.__doc__ or "").strip().splitlines()[0]}
    if not kind.shorthand:
        return description | _settings(kind)
    return description | _schema(keys_of(kind)[kind.shorthand].kind, is_nested=True)


def _settings(kind: Any) -> Schema:
    properties = {}
    for name, key in keys_of(kind).items():
        properties[name] = {"description": key.field.metadata.get("doc", ""), **_schema(key.kind)}
        if isinstance(key.field.default, bool | int | float | str):
            properties[name]["default"] = key.field.default
    required = [name for name, key in keys_of(kind).items() if key.required]
    return _object(properties) | _given({"required": required})


def _fixed(kinds: tuple[Any, ...], least: int) -> Schema:
    items = [_schema(kind) for kind in kinds]
    return {"type": "array", "items": items, "minItems": least, "maxItems": len(kinds)}


def _number(kind: type, bounds: Within) -> Schema:
    schema: Schema = {"type": "integer" if kind is int else "number"}
    low, high = bounds.plain
    if low > -LARGEST:
        schema["exclusiveMinimum" if bounds.above else "minimum"] = low
    if high < LARGEST:
        schema["maximum"] = high
    if bounds.angle:
        schema |= {"type": ["number", "string"], "pattern": "^[-+]?[0-9.eE+-]+ ?(deg|°)$"}
    return schema
