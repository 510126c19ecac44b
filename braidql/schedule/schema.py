"""Checking a document against a JSON Schema, quickly and with plain messages."""

import json
from collections.abc import Hashable, Iterable, Iterator
from functools import cache
from importlib.resources import files
from typing import Any

from braidql.documents import choose_from, json_path, shown
from braidql.errors import BraidqlError

# The keys whose values the schedule's schema lists by name.
ENUMERATED = frozenset({"shape", "role", "encoding", "parity", "kind"})
_LONGEST_ROW = 4  # of the lists whose length a schema fixes
_TYPES = {
    "array": "a list",
    "boolean": "true or false",
    "integer": "a whole number",
    "null": "null",
    "number": "a number",
    "object": "an object",
    "string": "text",
}


@cache
def schedule_schema() -> dict[str, Any]:
    text = files("braidql.schedule").joinpath("schedule.schema.json").read_text(encoding="utf-8")
    return json.loads(text)


def validate(document: dict[str, Any], schema: dict[str, Any]) -> None:
    """Refuses the first thing in `document` that `schema` does not allow.

    jsonschema takes a fifth of a millisecond an object, so of a collection's entries that a
    schema cannot tell apart (see `_likeness`) it is shown only the first.
    """
    from jsonschema import Draft202012Validator, validators

    seen: set[Hashable] = set()

    def unseen(validator: Any, rule: Any, entries: Iterable[tuple[Any, Any]]) -> Iterator[Any]:
        for key, entry in entries:
            mark = (id(rule), _likeness(entry))
            if mark not in seen:
                seen.add(mark)
                yield from validator.descend(entry, rule, path=key)

    def items(validator: Any, rule: Any, instance: Any, parent: Any) -> Iterator[Any]:
        if isinstance(instance, list):
            yield from unseen(validator, rule, enumerate(instance))

    def others(validator: Any, rule: Any, instance: Any, parent: Any) -> Iterator[Any]:
        if isinstance(instance, dict) and "properties" not in parent:
            return unseen(validator, rule, instance.items())
        plain = Draft202012Validator.VALIDATORS["additionalProperties"]
        return plain(validator, rule, instance, parent)

    quick = validators.extend(
        Draft202012Validator, {"items": items, "additionalProperties": others}
    )
    for error in quick(schema).iter_errors(document):
        path = json_path(*error.absolute_path)
        raise BraidqlError(f"{path}: {_cause(error)}" if path else _cause(error))


def _likeness(value: Any) -> Any:
    """All that our schemas ask of a value: its keys, types, signs, words and short lengths."""
    kind = type(value)
    if kind is dict:
        return tuple(
            (key, item if key in ENUMERATED and type(item) is str else _likeness(item))
            for key, item in value.items()
        )
    if kind is list:
        return min(len(value), _LONGEST_ROW + 1), frozenset(map(_likeness, value))
    if kind is int or kind is float:
        return kind, value > 0, value < 0, value % 1 == 0
    return kind


def _cause(error: Any) -> str:
    rule, value, keyword = error.validator_value, error.instance, error.validator
    if keyword == "type":
        wanted = " or ".join(_TYPES[name] for name in ([rule] if isinstance(rule, str) else rule))
        return f"must be {wanted}, not {shown(value)}"
    if keyword == "required":
        return f"the key '{next(key for key in rule if key not in value)}' is missing"
    if keyword == "additionalProperties":
        known = error.schema["properties"]
        stray = next(key for key in value if key not in known)
        return f"the key {shown(stray)} does not belong here; {choose_from(stray, known)}"
    if keyword == "enum":
        return f"there is no {error.schema['title']} {shown(value)}; {choose_from(value, rule)}"
    if keyword == "anyOf":
        kinds = [option["required"][0] for option in rule]
        advice = choose_from(next(iter(value), ""), kinds)
        return f"{shown(value)} is an unknown kind of {error.schema['title']}; {advice}"
    if keyword == "minimum":
        return f"must be {rule} or more, not {shown(value)}"
    if keyword == "exclusiveMinimum":
        return f"must be positive, not {shown(value)}"
    if keyword in ("minItems", "maxItems") and "maxItems" in error.schema:
        return f"must be {error.schema['description']}, not {shown(value)}"
    return "must not be empty" if keyword == "minItems" else error.message[:200]
