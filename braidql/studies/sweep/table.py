"""A sweep's CSV text, written and read, and the record of provenance beside it."""

import csv
import io
import json
import math
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from braidql import limits
from braidql.errors import BraidqlError, warn
from braidql.language.source import clean, decode, read_bytes, read_text
from braidql.settings import RULES, read_setting
from braidql.studies.sweep.columns import NUMBERS, TEXTS, Row, is_outcome
from braidql.studies.sweep.grid import Grid, Point, point_of, read_grid, size, value_text
from braidql.studies.sweep.spelling import decimal_marks, plain_number

FORMAT, VERSION = "braidql.sweep", 1
# Last in a row, so that a row cut short is always recognised.
STAMP = ("format", "version", "fingerprint")
_FINGERPRINT_LENGTH = 20
# Spreadsheets save whole numbers from here on with an exponent, and keep 15 digits at most.
_SHORTENED_FROM, _ROUNDED_FROM = 10**10, 10**15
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
    """What a file holds. `fingerprint` is None if it has no rows.

    `title` is the text above the header. `addition` names anything else of the user's, which a
    rewrite would lose.
    """

    grid: Grid
    rows: dict[Point, Row]
    fingerprint: str | None
    record: dict[str, Any]
    title: str
    addition: str | None


def table_text(path: str) -> str:
    """A sweep's text, less what a power cut leaves of its last row: NULs, or half a letter."""
    data = read_bytes(path, limits.SCHEDULE_BYTES)
    if data and not data.strip(b"\0"):
        raise BraidqlError(f"'{path}' holds only NUL bytes, as after a power cut; delete it")
    written, _, rest = data.partition(b"\0")
    # In UTF-16 a NUL is part of a letter, and one comes before the header is complete.
    if STAMP[-1].encode() in written.lower():
        if b"\n" in rest.rstrip(b"\0\n"):
            line = written.count(b"\n") + 1
            raise BraidqlError(
                f"{path}:{line}:1: the row holds NUL bytes, as after a power cut; delete it, and "
                "the sweep will redo it"
            )
        data = written
    try:
        data.decode()
    except UnicodeDecodeError as error:
        if error.reason == "unexpected end of data":
            data = data[: error.start]
    return decode(data, path)


def read_table(text: str, path: str, record_of: str | None = None) -> Saved:
    """The rows of a sweep's CSV, less a last one that was cut short.

    Its provenance is looked for beside `record_of`, by default the file itself.
    """
    lines = text.split("\n")
    start, header, delimiter = _header(lines, path)
    entries = _entries(lines, start, header, delimiter, path)
    fingerprint = next((cells["fingerprint"] for cells in entries.values()), None)
    record = read_record(record_of or path) or {}
    if fingerprint not in (None, record.get("fingerprint")):
        record = {}
    names = _varied(header, entries.values(), record)
    if not names:
        raise BraidqlError(f"{path}:{start + 1}:1: no column is a varied setting")
    numeric = [column for column in header if _known(column, names) and not _is_text(column)]
    marks = decimal_marks(cells.get(name, "") for cells in entries.values() for name in numeric)
    marks = marks or {"," if delimiter == ";" else "."}
    rows: dict[Point, Row] = {}
    places: dict[Point, int] = {}
    for number, cells in entries.items():
        with _placed(path, number):
            row = _row(cells, names, marks, record)
            if cells["fingerprint"] != fingerprint:
                raise BraidqlError("the row belongs to another sweep; keep each in its own file")
            point = point_of(row, names)
            if rows.setdefault(point, row) != row:
                raise BraidqlError(f"the row repeats the point of line {places[point]}; delete one")
            places[point] = number
    if not record and "initial" in names:
        _doubt_shortened_states(rows.values(), path)
    grid = _grid(names, places, record, path)
    addition = _added_column(header, entries.values(), names)
    if len(lines) not in (start + 1, *entries):
        last = _cells(lines[-1], delimiter)
        if any(last) and not _starts_a_row(last, header[0], grid if record else {}):
            addition = f"last line '{lines[-1][:40]}'"
    with _placed(path, 1):
        title = _title(lines[:start], delimiter)
    return Saved(grid, rows, fingerprint, record, title, addition)


def _title(lines: Sequence[str], delimiter: str) -> str:
    """The lines above the header, for a file with commas. Excel's line "sep=;" is no title."""
    kept = [line + "\n" for line in lines if not re.fullmatch(r'"?sep=."?\W*', line, re.I)]
    if delimiter != ",":
        kept = [_line(cells) for cells in csv.reader(kept, delimiter=delimiter)]
    return "".join(kept) if any(line.strip(", \n") for line in kept) else ""


def _added_column(
    header: Sequence[str], entries: Iterable[dict[str, str]], names: Sequence[str]
) -> str | None:
    for name in header:
        if name and not _known(name, names):
            return f"added column '{name}'"
    return next((f"note '{cells[''][:40]}'" for cells in entries if cells.get("")), None)


def _starts_a_row(cells: Sequence[str], column: str, grid: Grid) -> bool:
    """Tells a row that was cut short from a note under the table."""
    first = cells[0] + "," * (len(cells) > 1)
    if column in grid:
        return any(f"{_cell(value)},".startswith(first) for value in grid[column])
    return _is_text(column) or bool(re.fullmatch(r"[-+.,e\d]+", first))


@contextmanager
def _placed(path: str, line: int) -> Iterator[None]:
    try:
        yield
    except (BraidqlError, csv.Error) as error:
        raise BraidqlError(f"{path}:{line}:1: {error}") from None


def _entries(
    lines: Sequence[str], start: int, header: list[str], delimiter: str, path: str
) -> dict[int, dict[str, str]]:
    """The cells of each whole row, under its line number."""
    entries = {}
    for number, line in enumerate(lines[start + 1 :], start + 2):
        with _placed(path, number):
            cells = _cells(line, delimiter)
            by_name = dict(zip(header, (cell.removeprefix("'") for cell in cells), strict=False))
            # All columns without a name share one key.
            by_name[""] = "".join(
                cell for name, cell in zip(header, cells, strict=False) if not name
            )
            stamp = by_name.get("fingerprint", "")
            if not any(cells) or (number == len(lines) and len(stamp) < _FINGERPRINT_LENGTH):
                continue
            if len(stamp) != _FINGERPRINT_LENGTH or any(cells[len(header) :]):
                raise BraidqlError("the row is damaged; delete it, and the sweep will redo it")
            entries[number] = by_name
    return entries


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
            return index, header, delimiter
    raise BraidqlError(f"'{path}' is not a sweep's file: it lacks the header row of one")


def _varied(
    header: Sequence[str], entries: Iterable[dict[str, str]], record: dict[str, Any]
) -> list[str]:
    """The varied settings. A column's place says nothing, as a spreadsheet may have moved it."""
    settings = [name for name in header if name in RULES]
    recorded = record.get("vary")
    if isinstance(recorded, dict) and recorded and set(recorded) <= set(settings):
        return list(recorded)
    # Every file has a column for the seed, varied or not.
    if settings == ["seed"] or len({cells.get("seed") for cells in entries}) > 1:
        return settings
    return [name for name in settings if name != "seed"]


def _is_text(column: str) -> bool:
    return column in (*TEXTS, *STAMP) or (column in RULES and RULES[column].kind is str)


def _recorded_values(record: dict[str, Any], column: str) -> list[Any]:
    vary = record.get("vary")
    values = vary.get(column) if isinstance(vary, dict) else None
    return values if isinstance(values, list) else []


def _recorded_seed(record: dict[str, Any]) -> int | None:
    settings = record.get("settings")
    seed = settings.get("seed") if isinstance(settings, dict) else None
    return seed if isinstance(seed, int) and 0 <= seed <= RULES["seed"].highest else None


def _known(column: str, names: Sequence[str]) -> bool:
    return column in (*names, *NUMBERS, "seed", *TEXTS, *STAMP) or is_outcome(column)


def _row(
    cells: dict[str, str], names: Sequence[str], marks: set[str], record: dict[str, Any]
) -> Row:
    if cells.get("format") != FORMAT:
        raise BraidqlError("the row is damaged; delete it, and the sweep will redo it")
    if cells.get("version") not in (str(VERSION), f"{VERSION}.0", f"{VERSION},0"):
        raise BraidqlError(
            f"this braidql reads sweeps of version {VERSION}, not "
            f"'{cells.get('version', '')[:20]}'; upgrade it"
        )
    row: Row = {}
    for column, cell in cells.items():
        if column in STAMP or not _known(column, names):
            continue
        if not _is_text(column):
            cell = plain_number(column, cell, marks, _recorded_values(record, column))
        if column in TEXTS:
            row[column] = cell
        elif column == "seed":
            row[column] = _seed(cell, None if "seed" in names else _recorded_seed(record))
        elif column in RULES:
            row[column] = read_setting(column, cell or None)
        else:
            row[column] = _number(column, cell)
    for column in (*names, *NUMBERS, "seed", *TEXTS):
        if column not in row:
            raise BraidqlError(f"the row has no {column}; delete it, and the sweep will redo it")
    if not row["failure"] and None in (row["physical_fidelity"], row["leakage"], row["seed"]):
        raise BraidqlError("the row has lost a figure; delete it, and the sweep will redo it")
    return row


def _seed(cell: str, recorded: int | None) -> int | None:
    """A spreadsheet rounds a long number, and a rounded seed would repeat nothing."""
    seed: int | None = read_setting("seed", cell or None)
    if seed is None:
        return None
    shortened = "e" in cell.lower() and seed >= _SHORTENED_FROM
    rounding = 1e-2 if shortened else 1e-13 * (seed >= _ROUNDED_FROM)
    if recorded is not None and math.isclose(seed, recorded, rel_tol=rounding):
        return recorded
    if shortened:
        raise BraidqlError(f"seed '{cell[:40]}' has lost digits; write the seed in full")
    return seed


def _doubt_shortened_states(rows: Iterable[Row], path: str) -> None:
    states = {row["initial"] for row in rows if row["initial"] and not row["failure"]}
    like_numbers = all(state == "0" or state.startswith("1") for state in states)
    if like_numbers and len(set(map(len, states))) > 1:
        warn(
            f"the initial states in '{path}' differ in length; if a spreadsheet took their "
            "leading zeros, restore them"
        )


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
