"""What all saved JSON files share: syntax, header, settings, and messages that give a path."""

import json
import re
import sys
from collections.abc import Iterable, Mapping
from typing import Any

from braidql import limits
from braidql.errors import BraidqlError, Place, did_you_mean
from braidql.settings import Settings, check_on_platform, read_setting, resolve, setting_name

# The newest of each format. All earlier ones are read too.
VERSIONS = {"braidql.schedule": 2, "braidql.result": 1, "braidql.comparison": 1}

# An entangling gate puts conditions of its own inside the program's deepest loop.
STEP_NESTING = limits.NESTING + 4
TOO_DEEP = f"nests past the limit of {limits.NESTING} levels"
# Lists whose numbers are only reduced to one turn, or only passed on, so that any float will do.
_ANY_FLOAT = ("angles", "coordinates", "at")


def header(format: str, version: int | None = None) -> dict[str, Any]:
    return {"format": format, "version": version or VERSIONS[format]}


def json_path(*keys: str | int) -> str:
    """A place in a document as JavaScript would write it: blocks.s1.ramps[3].site."""
    parts = (
        f".{key}"
        if isinstance(key, str) and re.fullmatch(r"[\w-]{1,40}", key)
        else f"[{shown(key)}]"
        for key in keys
    )
    return "".join(parts).removeprefix(".")


def shown(value: Any, width: int = 60) -> str:
    """A value as it stands in the file, cut short if long."""
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= width else text[: width - 3] + "..."


def parse_json(text: str, name: str) -> Any:
    if not text.strip():
        raise BraidqlError(f"{name}: the file is empty")
    try:
        return json.loads(text.removeprefix("\ufeff"), object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        start = error.pos - error.colno + 1
        line = error.doc[start : error.pos + 200].partition("\n")[0]
        place = Place(name, error.lineno, error.colno, text=line)
        raise BraidqlError(f"this is not valid JSON: {_syntax_cause(error)}", place) from None
    except RecursionError:
        raise BraidqlError(f"{name}: the file {TOO_DEEP}") from None
    except BraidqlError as error:
        raise BraidqlError(f"{name}: {error}") from None
    except ValueError:
        raise BraidqlError(f"{name}: a number has too many digits to read") from None


def _syntax_cause(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :].rstrip()
    if not rest or error.msg.startswith("Unterminated"):
        return "it ends too soon, so the file may have been cut short"
    if rest.startswith(("//", "/*", "#")):
        return "it has no comments; remove this one"
    if before.endswith(",") and rest.startswith(("]", "}")):
        return "remove the trailing comma before this bracket"
    return error.msg[0].lower() + error.msg[1:].removesuffix(" at")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON readers keep the last of two equal keys, which would silently undo an edit."""
    found = dict(pairs)
    if len(found) < len(pairs):
        seen = set()
        for key, _ in pairs:
            if key in seen:
                raise BraidqlError(f"the key {shown(key)} stands twice in one object; keep one")
            seen.add(key)
    return found


def check_header(document: Any) -> str:
    """The document's format, once its version is known to be readable and its numbers finite."""
    formats = ", ".join(VERSIONS)
    if not isinstance(document, dict) or "format" not in document:
        raise BraidqlError(f"the key 'format' is missing; braidql reads JSON of format {formats}")
    format, version = document["format"], document.get("version")
    if not isinstance(format, str) or format not in VERSIONS:
        raise BraidqlError(f"format: braidql cannot read {shown(format)}; it reads {formats}")
    if "version" not in document:
        raise BraidqlError("the key 'version' is missing; the first one is 1")
    if type(version) in (int, float) and version > VERSIONS[format]:  # type: ignore[operator]
        raise BraidqlError(
            f"version: {format} version {shown(version)} is newer than this braidql, which reads "
            f"version {VERSIONS[format]}; upgrade braidql"
        )
    known = range(1, VERSIONS[format] + 1)
    if version is True or version not in known:
        raise BraidqlError(f"version: must be {' or '.join(map(str, known))}, not {shown(version)}")
    _check_values(document, ())
    return format


def _check_values(container: Any, keys: tuple[str | int, ...]) -> None:
    if len(keys) > 2 * STEP_NESTING + 4:
        raise BraidqlError(f"{json_path(*keys[:4])}: {TOO_DEEP}")
    entries: Iterable[tuple[Any, Any]]
    entries = container.items() if isinstance(container, dict) else enumerate(container)
    largest = sys.float_info.max if keys and keys[-1] in _ANY_FLOAT else limits.NUMBER
    for key, value in entries:
        kind = type(value)
        if kind is dict or kind is list:
            _check_values(value, (*keys, key))
        # A condition on a wide register compares it with a whole number of any size.
        elif (kind is float or (kind is int and key != "equals")) and not abs(value) <= largest:
            raise BraidqlError(
                f"{json_path(*keys, key)}: must be a finite number below {largest:g} in size, "
                f"not {shown(value)}"
            )


def read_settings(given: Mapping[str, Any], path: str) -> dict[str, Any]:
    """Settings checked against the table, under its spelling of their names."""
    values = {}
    for name, value in given.items():
        try:
            values[setting_name(name)] = read_setting(name, value)
        except BraidqlError as error:
            raise BraidqlError(f"{path}.{json_path(name)}: {error}") from None
    return values


def whole_settings(given: Mapping[str, Any], path: str) -> Settings:
    """The same, checked against their platform and completed with its defaults."""
    values = read_settings(given, path)
    for name, value in values.items():
        try:
            check_on_platform(values.get("platform", Settings.platform), name, value)
        except BraidqlError as error:
            raise BraidqlError(f"{path}.{name}: {error}") from None
    return resolve(values)


def choose_from(word: Any, known: Iterable[str]) -> str:
    """Advice for a word that is none of `known`."""
    known = list(known)
    listed = ", ".join(known[:24]) + ", ..." * (len(known) > 24)
    return did_you_mean(str(word)[:100], known, f"choose from {listed}" if known else "add it")
