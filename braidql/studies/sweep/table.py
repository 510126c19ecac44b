"""A sweep's CSV text, written and read, and the record of provenance beside it."""

import csv
import io
import json
import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from braidql import limits
from braidql.errors import BraidqlError
from braidql.language.source import clean, read_text
from braidql.settings import RULES, read_setting
from braidql.studies.sweep.columns import NUMBERS, TEXTS, Row, is_outcome
from braidql.studies.sweep.grid import Grid, Point, point_of, read_grid, size, value_text

FORMAT, VERSION = "braidql.sweep", 1
# Last in a row, so that a row cut short is always recognised.
STAMP = ("format", "version", "fingerprint")
_FINGERPRINT_LENGTH = 20
# A spreadsheet runs a cell that starts so; the apostrophe is here because it is the escape.
_FORMULA_STARTS = ("=", "+", "-", "@", "'")


def header_line(columns: Sequence[str]) -> str:
    return _line([*columns, *STAMP])


def row_line(row: Row, columns: Sequence[str], fingerprint: str) -> str:
    return _line([*(_cell(row.get(column)) for column in columns), FORMAT, VERSION, fingerprint])


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return "'" * value.startswith(_FORMULA_STARTS) + value
    return "" if value is None else value_text(value)


def _line(cells: Iterable[Any]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue()


def record_path(path: str) -> str:
    return os.path.realpath(path) + ".json"


def read_record(path: str) -> dict[str, Any] | None:
    """The provenance beside a CSV file, or None if that is absent or something else."""
    try:
        record = json.loads(read_text(record_path(path), limits.SCHEDULE_BYTES))
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) and record.get("format") == FORMAT else None


@dataclass(frozen=True)
class Saved:
    """What a file holds. `fingerprint` is None if it has no rows."""

    grid: Grid
    rows: dict[Point, Row]
    fingerprint: str | None
    record: dict[str, Any]
    added_columns: tuple[str, ...]


def read_table(text: str, path: str) -> Saved:
    """The rows of a sweep's CSV, less a last one that was cut short."""
    lines = text.split("\n")
    start, header, delimiter = _header(lines, path)
    names = _varied(header)
    record = read_record(path) or {}
    rows: dict[Point, Row] = {}
    places: dict[Point, int] = {}
    fingerprint = None
    for number, line in enumerate(lines[start + 1 :], start + 2):
        try:
            cells = _cells(line, delimiter)
            by_name = dict(zip(header, cells, strict=False))
            stamp = by_name.get("fingerprint", "")
            if not any(cells) or (number == len(lines) and len(stamp) < _FINGERPRINT_LENGTH):
                continue
            if len(stamp) != _FINGERPRINT_LENGTH or any(cells[len(header) :]):
                raise BraidqlError("the row is damaged; delete it, and the sweep will redo it")
            row = _row(by_name, names, decimal_comma=delimiter != ",")
            if stamp != (fingerprint := fingerprint or stamp):
                raise BraidqlError("the row belongs to another sweep; keep each in its own file")
            point = point_of(row, names)
            if rows.setdefault(point, row) != row:
                raise BraidqlError(f"the row repeats the point of line {places[point]}; delete one")
            places[point] = number
        except (BraidqlError, csv.Error) as error:
            raise BraidqlError(f"{path}:{number}:1: {error}") from None
    if fingerprint not in (None, record.get("fingerprint")):
        record = {}
    added = tuple(name for name in header if name and not _known(name, names))
    return Saved(_grid(names, places, record, path), rows, fingerprint, record, added)


def _cells(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [clean(cell).strip() for cell in cells]


def _header(lines: Sequence[str], path: str) -> tuple[int, list[str], str]:
    """The header's index, its names and the delimiter, which a spreadsheet may have changed."""
    for index, line in enumerate(lines[:20]):
        for delimiter in ",;\t|" if len(line) < 10_000 else "":
            header = [cell.lower() for cell in _cells(line, delimiter)]
            if not {NUMBERS[0], *STAMP} <= set(header):
                continue
            for name in (*NUMBERS, "seed", *TEXTS, *filter(None, header)):
                if header.count(name) != 1:
                    raise BraidqlError(f"{path}:{index + 1}:1: a sweep needs one column '{name}'")
            if not _varied(header):
                raise BraidqlError(f"{path}:{index + 1}:1: no column is a varied setting")
            return index, header, delimiter
    raise BraidqlError(f"'{path}' is not a sweep's file: it lacks the header row of one")


def _varied(header: Sequence[str]) -> list[str]:
    """Every file has a seed, which stands before the figures only if it is varied."""
    fixed = {"seed"}.difference(header[: header.index(NUMBERS[0])])
    return [name for name in header if name in RULES and name not in fixed]


def _known(column: str, names: Sequence[str]) -> bool:
    return column in (*names, *NUMBERS, "seed", *TEXTS, *STAMP) or is_outcome(column)


def _row(cells: dict[str, str], names: Sequence[str], decimal_comma: bool) -> Row:
    if cells.get("format") != FORMAT:
        raise BraidqlError("the row is damaged; delete it, and the sweep will redo it")
    if cells.get("version") not in (str(VERSION), f"{VERSION}.0"):
        raise BraidqlError(
            f"this braidql reads sweeps of version {VERSION}, not "
            f"'{cells.get('version', '')[:20]}'; upgrade it"
        )
    row: Row = {}
    for column, cell in cells.items():
        if column in STAMP or not _known(column, names):
            continue
        cell = cell.removeprefix("'")
        if column in TEXTS:
            row[column] = cell
            continue
        cell = cell.replace(",", ".") if decimal_comma else cell
        row[column] = (
            read_setting(column, cell or None) if column in RULES else _number(column, cell)
        )
    for column in (*names, *NUMBERS, "seed", *TEXTS):
        if column not in row:
            raise BraidqlError(f"the row has no {column}; delete it, and the sweep will redo it")
    if not row["failure"] and None in (row["physical_fidelity"], row["leakage"], row["seed"]):
        raise BraidqlError("the row has lost a figure; delete it, and the sweep will redo it")
    return row


def _number(column: str, cell: str) -> float | None:
    if not cell:
        return None
    try:
        value = float(cell)
    except ValueError:
        value = math.nan
    # All but these two are at most 1, which catches a decimal mark read as a thousands mark.
    bounded = column != "duration" and not column.endswith("_error")
    if not (math.isfinite(value) and -1e-6 <= value <= (1 + 1e-6 if bounded else math.inf)):
        raise BraidqlError(
            f"{column} cannot be '{cell[:40]}'; restore the number or delete the row"
        )
    return value


def _grid(names: list[str], places: dict[Point, int], record: dict[str, Any], path: str) -> Grid:
    """The grid that was asked for, or without a record the values that the rows show."""
    recorded = record.get("vary")
    if not isinstance(recorded, dict) or set(recorded) != set(names):
        grid = {name: list({point[i]: 0 for point in places}) for i, name in enumerate(names)}
        if size(grid) > limits.SWEEP_POINTS:
            raise BraidqlError(f"the rows of '{path}' span more points than any sweep can have")
        return grid
    try:
        grid = read_grid((name, recorded[name]) for name in names)
    except BraidqlError as error:
        raise BraidqlError(f"{record_path(path)}: {error}") from None
    for index, name in enumerate(names):
        known = set(grid[name])
        for point, number in places.items():
            if point[index] not in known:
                raise BraidqlError(
                    f"{path}:{number}:1: {name} = {value_text(point[index])} was never swept, and "
                    "a spreadsheet may have rewritten it; restore the value or delete the row"
                )
    return grid
