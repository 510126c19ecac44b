"""Results and comparisons as JSON. Their dataclasses' annotations define the keys and types."""

import math
from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from braidql.documents import header, json_path, whole_settings
from braidql.errors import BraidqlError
from braidql.files import FilePath, check_writable, json_text, write_whole
from braidql.schedule.schema import validate
from braidql.settings import Settings
from braidql.tables.page import Displayed

Kind = TypeVar("Kind")
_JSON_TYPES = {bool: "boolean", int: "integer", float: "number", str: "string"}
_CURVE = tuple[float | None, ...]
# The known keys of the dictionaries whose annotations leave their values open.
_OPEN_FIELDS: dict[str, dict[str, Any]] = {
    "trace": {
        "time": tuple[float, ...],
        "transitions": dict[str, _CURVE] | None,
        "parities": tuple[_CURVE, ...] | None,
        **dict.fromkeys(("gap", "splitting", "braiding_phase"), _CURVE | None),
        "error_estimate": float | None,
    },
    "standard_error": {
        "probabilities": dict[str, float | None] | None,
        **dict.fromkeys(("detectors", "observables"), list[float] | None),
        **dict.fromkeys(("physical_fidelity", "logical_fidelity", "leakage"), float | None),
    },
}


class Record(Displayed):
    """A dataclass that saves itself as JSON, in the format `_FORMAT`."""

    _FORMAT = ""
    settings: Settings

    @property
    def units(self) -> dict[str, str]:
        """The units of "energy", "time" and "length", in every figure and setting."""
        return self.settings.units.names()

    def to_dict(self) -> dict[str, Any]:
        """The JSON document."""
        return {**header(self._FORMAT), "units": self.units, **_plain(self)}

    def save(self, path: FilePath) -> None:
        """Writes a .json file for `braidql.load`."""
        check_writable(path, ".json")
        write_whole(path, json_text(self.to_dict()))


def record_from_dict(kind: type[Kind], document: dict[str, Any]) -> Kind:
    schema = _schema(kind)
    for name in _OPEN_FIELDS.keys() & schema["properties"].keys():
        known = {key: _schema(hint) for key, hint in _OPEN_FIELDS[name].items()}
        schema["properties"][name]["properties"] = known
    validate(document, schema)
    if "trace" in schema["properties"] and document.get("trace"):
        _check_lengths(document["trace"])
    return _built(kind, document)


def _check_lengths(trace: dict[str, Any]) -> None:
    times = len(trace.get("time", ()))
    curves: dict[tuple[Any, ...], Any] = {
        **{("transitions", key): curve for key, curve in (trace.get("transitions") or {}).items()},
        **{("parities", pair): curve for pair, curve in enumerate(trace.get("parities") or ())},
        **{(key,): trace.get(key) for key in ("gap", "splitting", "braiding_phase")},
    }
    for keys, curve in curves.items():
        if curve is not None and len(curve) != times:
            raise BraidqlError(
                f"{json_path('trace', *keys)}: has {len(curve)} values for {times} times"
            )


def _plain(value: Any) -> Any:
    """Python's own types throughout, with null for what strict JSON has no number for."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Settings):
        return _plain(value.to_dict())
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
    if origin in (tuple, list):
        return {"type": "array", "items": _schema(arguments[0])}
    if origin is dict:
        return {"type": "object", "additionalProperties": _schema(arguments[1])}
    return {} if kind is Any else {"type": _JSON_TYPES[kind]}


def _built(kind: Any, value: Any) -> Any:
    if value is None:
        return None
    if kind is Settings:
        return whole_settings(value, "settings")
    if isinstance(kind, type) and is_dataclass(kind):
        hints, given = get_type_hints(kind), {"settings": {}, **value}
        return kind(**{name: _built(hints[name], given[name]) for name in hints if name in given})
    if get_origin(kind) is UnionType:
        return _built(_besides_none(kind), value)
    if (sequence := get_origin(kind)) in (tuple, list):
        return sequence(_built(get_args(kind)[0], item) for item in value)
    return kind(value) if kind in _JSON_TYPES else value


def _besides_none(union: Any) -> Any:
    return next(kind for kind in get_args(union) if kind is not NoneType)
