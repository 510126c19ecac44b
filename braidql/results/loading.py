"""Reading back the JSON files that braidql saved, and the dictionaries of `to_dict`."""

import json
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from braidql import limits
from braidql.documents import check_header, json_path, parse_json, shown
from braidql.errors import BraidqlError
from braidql.results.comparison import Comparison
from braidql.results.records import record_from_dict
from braidql.results.result import Result
from braidql.schedule.model import Schedule
from braidql.schedule.reading import schedule_from_dict

# Wide, since numerical error can take a probability a little outside 0 to 1.
_PROBABILITY = (-1, 2)
# The range of every number under a key of a result or a comparison, however deep.
_RANGES: dict[str, tuple[float, float]] = {
    "qubits": (1, limits.QUBITS),
    "sites": (1, limits.SITES),
    "exchanges": (0, limits.EXCHANGES),
    "counts": (0, limits.SHOTS),
    **dict.fromkeys(("duration", "time"), (0, limits.NUMBER)),
    **dict.fromkeys(("error_estimate", "standard_error", "budget_errors"), (0, limits.NUMBER)),
    **dict.fromkeys(("physical_fidelity", "logical_fidelity", "leakage"), _PROBABILITY),
    **dict.fromkeys(("probabilities", "ideal_probabilities", "transitions"), _PROBABILITY),
    **dict.fromkeys(("detectors", "observables", "budget"), _PROBABILITY),
    "parities": (-2, 2),
}


def load_saved(text: str, name: str) -> Schedule | Result | Comparison:
    """The schedule, result or comparison in a JSON text; `name` is for messages."""
    document = parse_json(text, name)
    try:
        format = check_header(document)
        if format == "braidql.schedule":
            return schedule_from_dict(document)
        kind: type[Result | Comparison] = Result if format == "braidql.result" else Comparison
        record = record_from_dict(kind, document)
        known = {field.name for field in fields(record)} - {"settings"}
        _check_ranges({key: document[key] for key in document if key in known}, (), None)
        return record
    except BraidqlError as error:
        raise BraidqlError(f"{name}: {error}") from None


def load_dict(document: Mapping[str, Any]) -> Schedule | Result | Comparison:
    """The same for a dictionary. As JSON text, its tuples and NumPy values become plain ones."""
    name = "<dictionary>"
    try:
        text = json.dumps(document, default=_plain)
    except (TypeError, ValueError, RecursionError) as error:
        raise BraidqlError(f"{name}: this cannot be written as JSON: {error}") from None
    return load_saved(text, name)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"it holds {repr(value)[:60]}; use real numbers, text, lists and dictionaries")


def _check_ranges(
    value: Any, keys: tuple[str | int, ...], allowed: tuple[float, float] | None
) -> None:
    if isinstance(value, dict):
        for key, item in value.items():
            _check_ranges(item, (*keys, key), allowed or _RANGES.get(key))
    elif isinstance(value, list):
        for index, item in enumerate(value):
            _check_ranges(item, (*keys, index), allowed)
    elif allowed and isinstance(value, int | float) and not allowed[0] <= value <= allowed[1]:
        raise BraidqlError(
            f"{json_path(*keys)}: cannot be {shown(value)}, as braidql writes only values from "
            f"{allowed[0]:g} to {allowed[1]:g} there; correct it, or make the file again"
        )
