"""Results and comparisons as JSON. Their dataclasses' annotations define the keys and types."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from braidql.files import FilePath, check_writable, json_text, write_whole
from braidql.schedule.document import header, read_settings
from braidql.schedule.schema import validate
from braidql.settings import Settings

Record = TypeVar("Record")
_JSON_TYPES = {bool: "boolean", int: "integer", float: "number", str: "string"}


def record_to_dict(format: str, record: Any) -> dict[str, Any]:
    return {**header(format), **_plain(record)}


def save_record(document: dict[str, Any], path: FilePath) -> None:
    check_writable(path, ".json")
    write_whole(path, json_text(document))


def record_from_dict(kind: type[Record], document: dict[str, Any]) -> Record:
    validate(document, _schema(kind))
    return _built(kind, document)


def _plain(value: Any) -> Any:
    """Python's own types throughout, with null for what strict JSON has no number for."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return _plain(value.tolist()) if hasattr(value, "tolist") else value


def _schema(kind: Any) -> dict[str, Any]:
    origin, arguments = get_origin(kind), get_args(kind)
    if kind is Settings:
        return {"type": "object"}
    if is_dataclass(kind):
        needed = [field.name for field in fields(kind) if field.default is MISSING]
        return {
            "type": "object",
            "required": [name for name in needed if name != "settings"],
            "properties": {name: _schema(hint) for name, hint in get_type_hints(kind).items()},
        }
    if origin is UnionType:
        schema = _schema(_besides_none(kind))
        return {**schema, "type": [schema["type"], "null"]}
    if origin is tuple:
        return {"type": "array", "items": _schema(arguments[0])}
    if origin is dict:
        return {"type": "object", "additionalProperties": _schema(arguments[1])}
    return {} if kind is Any else {"type": _JSON_TYPES[kind]}


def _built(kind: Any, value: Any) -> Any:
    if value is None:
        return None
    if kind is Settings:
        return Settings(**read_settings(value, "settings"))
    if isinstance(kind, type) and is_dataclass(kind):
        hints, given = get_type_hints(kind), {"settings": {}, **value}
        return kind(**{name: _built(hints[name], given[name]) for name in hints if name in given})
    if get_origin(kind) is UnionType:
        return _built(_besides_none(kind), value)
    if get_origin(kind) is tuple:
        return tuple(_built(get_args(kind)[0], item) for item in value)
    return kind(value) if kind in _JSON_TYPES else value


def _besides_none(union: Any) -> Any:
    return next(kind for kind in get_args(union) if kind is not NoneType)
