"""Several values of one setting, as a list or a range: a sweep's axis, a comparison's times."""

import math
import re
from collections.abc import Sequence
from itertools import islice
from typing import Any

from braidql import limits
from braidql.errors import BraidqlError, warn
from braidql.settings.quantities import find_unit, number_and_unit, plain
from braidql.settings.reading import read_setting
from braidql.settings.table import RULES
from braidql.settings.units import Measured

UNSET = "unset"
_FORMS = "write 1,2,5 or start:stop:count or start:stop:count:log"
# Few enough that a value survives a spreadsheet, and that 0:1:11 holds 0.3.
_DIGITS = 12
# Signs of decimal commas: a leading zero (0,001), two zeros (0,1,0,2), or pairs (0,5, 1,5).
_DOUBTFUL_COMMA = re.compile(
    r"[0-9],0[0-9]|^0,[0-9]+,0,[0-9]|^-?[0-9]+,[0-9]+(, |;| )-?[0-9]+,[0-9]"
)


def read_values(name: str, values: Any) -> list[Any]:
    """Each value as from `read_setting`, given an iterable or a text like 1,2,5 or 0:1:11."""
    values = plain(values)
    if isinstance(values, str):
        if ":" in values:
            return _range(name, values)
        values = _split(name, values)
    try:
        listed = list(islice(values, limits.SWEEP_POINTS + 1))
    except TypeError:
        raise BraidqlError(f"the values of {name} must be a list, not {values!r}") from None
    if not listed:
        raise BraidqlError(f"{name} has no values; {_FORMS}")
    if len(listed) > limits.SWEEP_POINTS:
        raise BraidqlError(
            f"{name} has more values than the limit of {limits.SWEEP_POINTS:,} points; give fewer"
        )
    return _read_each(name, listed)


def _split(name: str, text: str) -> list[str | None]:
    text = text.strip(", ")
    parts = [part.strip() for part in text.split(",")] if text else []
    rule, pair = RULES[name], re.fullmatch(r"0,([0-9]+)", text)
    impossible = pair and (rule.lowest > 0 or float(pair[1]) > rule.highest)
    if rule.kind is float and (impossible or _DOUBTFUL_COMMA.search(text)):
        warn(
            f"a comma separates values, so {name}={text[:60]} is {len(parts)} of them "
            f"({' and '.join(parts)[:80]}); for a decimal comma write a point, as in 0.001"
        )
    return [None if part.lower() == UNSET else part for part in parts]


def _read_each(name: str, given: Sequence[Any]) -> list[Any]:
    """Warns where one unit seems meant for all, as in 1,2,3ueV."""
    values = [read_setting(name, entry) for entry in given]
    bare = [value for value in values if value and not isinstance(value, Measured)]
    written = [parts[1] for parts in map(number_and_unit, given) if parts]
    for unit in dict.fromkeys(written if bare and RULES[name].dimension else ()):
        found = find_unit(unit, RULES[name].dimension)
        if found and found[0] != 1:
            warn(
                f"{name} = {bare[0]:g} is read as {bare[0]:g} {found[1]}, not {bare[0]:g} {unit}, "
                "since a unit holds only for the number before it; give each number its unit"
            )
            break
    return values


def _range(name: str, text: str) -> list[Any]:
    parts = [part.strip() for part in text.split(":")]
    kind = RULES[name].kind
    if kind is str:
        raise BraidqlError(f"{name} is not a number, so it has no range; list its values: a,b")
    if len(parts) < 3 or [part.lower() for part in parts[3:]] not in ([], ["log"]):
        raise BraidqlError(f"cannot read the values '{text[:60]}' of {name}; {_FORMS}")
    start, stop = _read_each(name, parts[:2])
    count = int(parts[2]) if parts[2].isdecimal() and len(parts[2]) < 20 else 0
    if not 1 <= count <= limits.SWEEP_POINTS:
        raise BraidqlError(
            f"the count in {name}={text[:60]} is the number of values; give a whole number from 1 "
            f"to {limits.SWEEP_POINTS:,}"
        )
    if count == 1:
        return [start]
    last = count - 1
    if parts[3:]:
        if min(start, stop) <= 0:
            raise BraidqlError(f"a log range of {name} needs both ends above 0")
        inner = [start * (stop / start) ** (index / last) for index in range(1, last)]
    elif kind is int:
        if (stop - start) % last:
            raise _not_whole(name, text)
        return [start + (stop - start) // last * index for index in range(count)]
    else:
        # Rounding against the ends' size makes a crossing of zero exactly zero.
        places = _DIGITS - math.ceil(math.log10(max(abs(start), abs(stop)) or 1))
        inner = [round(start + (stop - start) * i / last, places) + 0.0 for i in range(1, last)]
    inner = [float(f"{value:.{_DIGITS}g}") for value in inner]
    if kind is int and any(value != int(value) for value in inner):
        raise _not_whole(name, text)
    if units := [end.unit for end in (start, stop) if isinstance(end, Measured)]:
        inner = [Measured(value, units[0]) for value in inner]
    return [start, *(read_setting(name, value) for value in inner), stop]


def _not_whole(name: str, text: str) -> BraidqlError:
    return BraidqlError(
        f"{name}={text[:60]} does not fall on whole numbers; change the count, or list them"
    )
