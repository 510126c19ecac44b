"""The values that a sweep gives to each varied setting."""

import math
from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

from braidql import limits
from braidql.errors import BraidqlError
from braidql.settings import setting_name
from braidql.settings.lists import UNSET, read_values

Grid = dict[str, list[Any]]
Point = tuple[Any, ...]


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
    axis: dict[Any, None] = {}
    for value in read_values(name, values):
        if value is None and name == "seed":
            raise BraidqlError("a varied seed cannot be unset; give whole numbers")
        if value in axis:
            raise BraidqlError(f"{name} = {value_text(value)} comes twice; give each value once")
        axis[value] = None
    return list(axis)
