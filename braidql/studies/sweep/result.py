"""What a sweep returns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from braidql.errors import BraidqlError, did_you_mean
from braidql.settings import PLATFORMS, RULES, Settings
from braidql.settings.units import unit_of
from braidql.studies.sweep.columns import FIGURES, STANDARD_ERROR, TEXTS, Row, columns_of, completed
from braidql.studies.sweep.grid import Grid, Point, point_of, points_of, size, value_text
from braidql.studies.sweep.table import read_table, table_text
from braidql.tables.page import Displayed, Page, Table
from braidql.tables.phrases import ERROR_LEGEND, MOST_ROWS, counted, decimals, figure, lines

if TYPE_CHECKING:
    import xarray

_MESSAGES_SHOWN = 3
_LARGEST_INT32, _LARGEST_WHOLE_FLOAT = 2**31 - 1, 2**53


@dataclass(frozen=True, repr=False)
class Sweep(Displayed):
    """The figures of `braidql.run` over a grid of settings.

    `vary` gives each varied setting's values. `rows` has a dict for each finished point, in the
    grid's order, with the columns of the CSV file as keys. A failed point has None for its
    figures and says why under "failure".
    """

    vary: dict[str, list[Any]]
    rows: list[dict[str, Any]]
    platform: str | None = Settings.platform

    @property
    def units(self) -> dict[str, str] | None:
        """Those of "energy", "time" and "length"; None if the file's provenance was lost."""
        return PLATFORMS[self.platform].units.names() if self.platform else None

    def labelled(self, name: str) -> str:
        """A setting's or column's name, with its unit if it has one."""
        dimension = RULES[name].dimension if name in RULES else "time" * (name == "duration")
        unit = unit_of(dimension, PLATFORMS[self.platform].units) if self.platform else ""
        return f"{name} ({unit})" if unit else name

    def values(self, column: str) -> NDArray[Any]:
        """A column of floats with an axis for each varied setting; nan where there is none.

        Seeds too large for a float come as Python's integers.
        """
        numeric = self._numeric_columns()
        if column not in numeric:
            advice = did_you_mean(str(column), numeric, "choose from " + ", ".join(numeric))
            raise BraidqlError(f"the sweep has no column of numbers '{column}'; {advice}")
        huge = column == "seed" and any(
            (row["seed"] or 0) > _LARGEST_WHOLE_FLOAT for row in self.rows
        )
        return self._on_grid(column, np.nan, object if huge else float)

    def to_xarray(self) -> xarray.Dataset:
        """A dataset with a dimension for each varied setting and a variable for each column."""
        try:
            import xarray
        except ImportError:
            raise BraidqlError("to_xarray needs xarray: pip install 'braidql[xarray]'") from None
        axes = list(self.vary)
        arrays: dict[str, NDArray[Any]] = {
            column: self.values(column)
            for column in self._numeric_columns()
            if column not in (*axes, "seed")
        }
        arrays |= {column: self._on_grid(column, "", object).astype(str) for column in TEXTS}
        # As text, since a float cannot hold every seed nor netCDF every integer.
        seed = {"seed": str(self.rows[0]["seed"])} if self.rows and "seed" not in axes else {}
        variables = {column: (axes, array) for column, array in arrays.items()}
        coordinates = {name: _coordinate(axis) for name, axis in self.vary.items()}
        dataset = xarray.Dataset(variables, coords=coordinates, attrs=seed)
        if "seed" in axes and _LARGEST_INT32 < max(self.vary["seed"]) <= _LARGEST_WHOLE_FLOAT:
            # netCDF 3, all that SciPy writes, has no wider integer.
            dataset["seed"].encoding["dtype"] = "float64"
        return dataset

    def _numeric_columns(self) -> list[str]:
        words = [name for name, axis in self.vary.items() if any(isinstance(v, str) for v in axis)]
        columns = columns_of(list(self.vary), self.rows)
        return [column for column in columns if column not in (*TEXTS, *words)]

    def _on_grid(self, column: str, missing: Any, kind: type) -> NDArray[Any]:
        found = {point_of(row, self.vary): row.get(column) for row in self.rows}
        cells = (found.get(point) for point in points_of(self.vary))
        array: NDArray[Any] = np.array([missing if cell is None else cell for cell in cells], kind)
        return array.reshape([len(axis) for axis in self.vary.values()])

    def _page(self) -> Page:
        failures = [row["failure"] for row in self.rows if row["failure"]]
        missing = size(self.vary) - len(self.rows)
        summary = (
            f"{counted(size(self.vary), 'point')} over {', '.join(self.vary)}"
            + f", {len(failures):,} failed" * bool(failures)
            + f", {missing:,} not yet run" * bool(missing)
            + (f". Seed {self.rows[0]['seed']}." if self.rows and "seed" not in self.vary else ".")
        )
        hidden = len(self.rows) - MOST_ROWS
        footer = lines(
            f"Not shown: {counted(hidden, 'more point')}. See the file or rows." * (hidden > 0),
            "Figures are rounded to their estimated error.",
            ERROR_LEGEND * any(row["leakage" + STANDARD_ERROR] is not None for row in self.rows),
        )
        headers = [*map(self.labelled, self.vary), "physical", "logical", "leakage", "error"]
        cells = [self._cells(row) for row in self.rows[:MOST_ROWS]]
        warned = [row for row in self.rows if row["warnings"]]
        return [
            summary,
            Table("", headers, ">" * len(headers), cells, footer) if cells else "",
            _failures_text(failures),
            f"{counted(len(warned), 'point')} drew warnings, kept in the column of that name. "
            f"The first, at {self._place(warned[0])}: {warned[0]['warnings']}"
            if warned
            else "",
        ]

    def _place(self, row: Row) -> str:
        return ", ".join(f"{name} = {value_text(row[name])}" for name in self.vary)

    def _cells(self, row: Row) -> list[str]:
        point = [value_text(row[name]) for name in self.vary]
        if row["failure"]:
            return [*point, "failed", "", "", ""]
        error = 1.0 if row["error_estimate"] is None else row["error_estimate"]
        shown = (figure(row[key], decimals(error), row[key + STANDARD_ERROR]) for key in FIGURES)
        return [*point, *shown, f"{error:.1e}"]


def _coordinate(axis: list[Any]) -> list[Any]:
    """An axis that netCDF can hold exactly."""
    if any(isinstance(value, int) and value > _LARGEST_WHOLE_FLOAT for value in axis):
        return [str(value) for value in axis]
    return axis


def _failures_text(failures: list[str]) -> str:
    common = Counter(failures).most_common(_MESSAGES_SHOWN)
    listed = (f"- {counted(number, 'point')}: {message}" for message, number in common)
    return lines("Failures, from the column 'failure':", *listed) if failures else ""


def sweep_of(grid: Grid, rows: Mapping[Point, Row], platform: str | None) -> Sweep:
    found = [rows[point] for point in points_of(grid) if point in rows]
    columns = columns_of(list(grid), found)
    return Sweep(grid, [completed(row, columns) for row in found], platform)


def load_sweep(path: str) -> Sweep:
    saved = read_table(table_text(path), path)
    settings = saved.record.get("settings")
    platform = settings.get("platform", Settings.platform) if isinstance(settings, dict) else None
    return sweep_of(saved.grid, saved.rows, platform if platform in tuple(PLATFORMS) else None)
