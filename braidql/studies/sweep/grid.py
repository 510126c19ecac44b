"""The values that a sweep gives to each varied setting."""

import math
from collections.abc import Iterable, Mapping
from itertools import islice, product
from typing import Any

from braidql import limits
from braidql.errors import BraidqlError
from braidql.settings import RULES, read_setting, setting_name

Grid = dict[str, list[Any]]
Point = tuple[Any, ...]

UNSET = "unset"
_FORMS = "write 1,2,5 or start:stop:count or start:stop:count:log"
# Few enough that a value survives a spreadsheet, and that 0:1:11 holds 0.3.
_DIGITS = 12


def read_grid(axes: Iterable[tuple[Any, Any]]) -> Grid:
    """Checked values for each setting, from Python values or the command line's text."""
    grid: Grid = {}
    for given, values in axes:
        name = setting_name(str(given))
        if name in grid:
            raise BraidqlError(f"{name} is varied twice; give all its values in one list")
        grid[name] = _axis(name, values)
    if not grid:
        raise BraidqlError("nothing is varied; name a setting and its values, as in time=500,1000")
    if size(grid) > limits.SWEEP_POINTS:
        raise BraidqlError(
            f"the grid has {size(grid):,} points, past the limit of {limits.SWEEP_POINTS:,}; "
            "give fewer values"
        )
    return grid


def size(grid: Grid) -> int:
    return math.prod(map(len, grid.values()))


def points_of(grid: Grid) -> list[Point]:
    """Every point, with the last setting changing fastest."""
    return list(product(*grid.values()))


def point_of(row: Mapping[str, Any], names: Iterable[str]) -> Point:
    return tuple(row[name] for name in names)


def value_text(value: Any) -> str:
    if value is None:
        return UNSET
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _axis(name: str, values: Any) -> list[Any]:
    if isinstance(values, str):
        values = _range(name, values) if ":" in values else _list(values)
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
    axis: dict[Any, None] = {}
    for entry in listed:
        value = read_setting(name, entry)
        if value is None and name == "seed":
            raise BraidqlError("a varied seed cannot be unset; give whole numbers")
        if value in axis:
            raise BraidqlError(f"{name} = {value_text(value)} comes twice; give each value once")
        axis[value] = None
    return list(axis)


def _list(text: str) -> list[str | None]:
    parts = text.strip(", ").split(",") if text.strip(", ") else []
    return [None if part.strip().lower() == UNSET else part for part in parts]


def _range(name: str, text: str) -> list[Any]:
    parts = [part.strip() for part in text.split(":")]
    kind = RULES[name].kind
    if kind is str:
        raise BraidqlError(f"{name} is not a number, so it has no range; list its values: a,b")
    if len(parts) < 3 or [part.lower() for part in parts[3:]] not in ([], ["log"]):
        raise BraidqlError(f"cannot read the values '{text[:60]}' of {name}; {_FORMS}")
    start, stop = (read_setting(name, part) for part in parts[:2])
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
    values = [start, *(float(f"{value:.{_DIGITS}g}") for value in inner), stop]
    if kind is int and any(value != int(value) for value in values):
        raise _not_whole(name, text)
    return values


def _not_whole(name: str, text: str) -> BraidqlError:
    return BraidqlError(
        f"{name}={text[:60]} does not fall on whole numbers; change the count, or list them"
    )
