"""The report of logical against physical fidelity."""

from __future__ import annotations

import heapq
from collections.abc import Mapping
from typing import TYPE_CHECKING

from braidql.report.figures import (
    FOCK_LEGEND,
    UNDEFINED,
    counted,
    decimals,
    figure,
    first_rows,
    fock_text,
    lines,
    notes_text,
    provenance,
    shortened,
    time_text,
    unprotected_text,
)
from braidql.report.page import Page, Table

if TYPE_CHECKING:
    from braidql.studies.comparison import Comparison, GateRow, Row

_KEYS = ("physical_fidelity", "logical_fidelity", "leakage")
_HEADERS = ("physical", "logical", "leakage", "error")
_OUTCOMES_A_CELL = 4


def comparison_page(comparison: Comparison) -> Page:
    summary = (
        f"{counted(comparison.qubits, 'qubit')} on {counted(comparison.sites, 'site')}: "
        f"{counted(comparison.exchanges, 'exchange')}. "
        + provenance(comparison.backend, comparison.settings)
    )
    last = comparison.rows[-1] if comparison.rows else None
    when = f", at duration {time_text(last.duration)}" if last else ""
    places = decimals(last.error_estimate if last else 1)
    return [
        summary,
        _whole(comparison),
        _by_gate(comparison, when) if comparison.by_gate else "",
        _truth_table(comparison, when, places) if comparison.truth_table else "",
        unprotected_text([row.gate for row in comparison.by_gate if not row.protected]),
        notes_text(comparison.notes),
    ]


def _figures(row: Row | GateRow, errors: Mapping[str, float | None]) -> list[str]:
    places = decimals(row.error_estimate)
    figures = [figure(getattr(row, key), places, errors.get(key)) for key in _KEYS]
    return [*figures, f"{row.error_estimate:.1e}"]


def _whole(comparison: Comparison) -> Table:
    rows, omitted = first_rows(comparison.rows, "duration")
    footer = lines(
        omitted,
        "Physical fidelity judges the whole many-body state, logical fidelity only what stays in "
        "the code space; leakage is the rest. Figures are rounded to their estimated error.",
        "+/- is the standard error of the mean." * any(row.standard_error for row in rows),
        f"{UNDEFINED} means that too little stayed in the code space to tell."
        * any(row.logical_fidelity is None for row in rows),
    )
    cells = [[time_text(row.duration), *_figures(row, row.standard_error or {})] for row in rows]
    return Table("Fidelity of the whole gate", ["duration", *_HEADERS], ">>>>>", cells, footer)


def _by_gate(comparison: Comparison, when: str) -> Table:
    rows, omitted = first_rows(comparison.by_gate, "gate")
    cells = [
        [shortened(row.gate, 30), str(row.exchanges), time_text(row.duration), *_figures(row, {})]
        for row in rows
    ]
    headers = ["gate", "exchanges", "duration", *_HEADERS]
    return Table(f"Each gate alone{when}", headers, "<>>>>>>", cells, omitted)


def _truth_table(comparison: Comparison, when: str, places: int) -> Table:
    rows, omitted = first_rows(comparison.truth_table, "input")
    cells = [
        [
            row.input,
            fock_text(row.fock_state),
            _distribution(row.probabilities, places),
            _distribution(row.ideal_probabilities, places),
            figure(row.physical_fidelity, places),
            figure(row.leakage, places),
        ]
        for row in rows
    ]
    headers = ["input", "Fock state", "simulated", "ideal", "physical", "leakage"]
    title = f"Truth table{when}: qubit 0 is leftmost"
    return Table(title, headers, "<<<<>>", cells, lines(omitted, FOCK_LEGEND))


def _distribution(probabilities: Mapping[str, float], places: int) -> str:
    """The likeliest outcomes, one a line."""
    visible = [key for key, value in probabilities.items() if round(value, places) > 0]
    # Rounded, so that equal probabilities are listed in one order in both columns.
    kept = heapq.nsmallest(
        _OUTCOMES_A_CELL, visible, key=lambda key: (-round(probabilities[key], 2), key)
    )
    hidden = len(visible) - len(kept)
    return lines(
        *(f"{key}: {figure(probabilities[key], places)}" for key in kept),
        f"and {hidden} more" * (hidden > 0),
    )
