"""What `braidql.compare` reports."""

import heapq
from collections.abc import Mapping
from dataclasses import dataclass

from braidql.results.records import Record
from braidql.results.sentences import rest_text, warnings_text
from braidql.settings import Settings
from braidql.tables import phrases
from braidql.tables.page import Page, Table
from braidql.tables.phrases import counted, decimals, figure, first_rows, lines, time_text

_KEYS = ("physical_fidelity", "logical_fidelity", "leakage")
_HEADERS = ("physical", "logical", "leakage", "error")
_OUTCOMES_A_CELL = 4


@dataclass(frozen=True)
class Row:
    """Figures of a gate as a whole, K being its simulated operator and U its ideal one.

    physical = |tr U†K|² / d², leakage = 1 - tr(K†K) / d, logical = physical / (1 - leakage).
    """

    duration: float
    physical_fidelity: float
    logical_fidelity: float | None
    leakage: float
    error_estimate: float
    standard_error: dict[str, float | None] | None = None

    @property
    def uncertainty(self) -> float:
        """Of the physical fidelity: the error estimate, plus three standard errors."""
        return self.error_estimate + 3 * ((self.standard_error or {}).get("physical_fidelity") or 0)


@dataclass(frozen=True)
class GateRow:
    """The same figures for one statement of the program, played alone on the device at rest."""

    gate: str
    exchanges: int
    protected: bool
    duration: float
    physical_fidelity: float
    logical_fidelity: float | None
    leakage: float
    error_estimate: float


@dataclass(frozen=True)
class TruthRow:
    """What one logical basis state turns into. `fock_state` is its pairs' occupations."""

    input: str
    fock_state: str
    probabilities: dict[str, float]
    ideal_probabilities: dict[str, float]
    physical_fidelity: float
    leakage: float


@dataclass(frozen=True, repr=False)
class Comparison(Record):
    """One of `rows` for each duration; `by_gate` and `truth_table` belong to the last.

    So does `budget`, the infidelity that each cause brings by itself, if it was asked for.
    `budget_errors` says how far each may be off.
    """

    backend: str
    settings: Settings
    sites: int
    exchanges: int
    qubits: int
    rows: tuple[Row, ...]
    by_gate: tuple[GateRow, ...]
    truth_table: tuple[TruthRow, ...]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    gap: float | None = None
    splitting: float | None = None
    budget: dict[str, float] | None = None
    budget_errors: dict[str, float] | None = None

    _FORMAT = "braidql.comparison"

    def budget_rows(self) -> list[tuple[str, float, float]]:
        """Each cause with its infidelity and error, and last the whole gate's."""
        whole, errors = self.rows[-1], self.budget_errors or {}
        rows = [
            (cause, value, errors.get(cause, 0.0)) for cause, value in (self.budget or {}).items()
        ]
        return [*rows, ("all together", 1 - whole.physical_fidelity, whole.uncertainty)]

    def _page(self) -> Page:
        summary = (
            f"{counted(self.qubits, 'qubit')} on {counted(self.sites, 'site')}: "
            f"{counted(self.exchanges, 'exchange')}. "
            + phrases.provenance(self.backend, self.settings)
        )
        last = self.rows[-1] if self.rows else None
        when = f", at duration {time_text(last.duration)} {self.units['time']}" if last else ""
        places = decimals(last.error_estimate if last else 1)
        return [
            lines(summary, rest_text(self.gap, self.splitting, self.units["energy"])),
            _whole(self),
            _budget(self, when) if self.budget and self.rows else "",
            _by_gate(self, when) if self.by_gate else "",
            _truth_table(self, when, places) if self.truth_table else "",
            phrases.unprotected_text([row.gate for row in self.by_gate if not row.protected]),
            phrases.notes_text(self.notes),
            warnings_text(self.warnings),
        ]


def _figures(row: Row | GateRow, errors: Mapping[str, float | None]) -> list[str]:
    places = decimals(row.error_estimate)
    figures = [figure(getattr(row, key), places, errors.get(key)) for key in _KEYS]
    return [*figures, f"{row.error_estimate:.1e}"]


def _duration(comparison: Comparison) -> str:
    return f"duration ({comparison.units['time']})"


def _whole(comparison: Comparison) -> Table:
    rows, omitted = first_rows(comparison.rows, "duration")
    footer = lines(
        omitted,
        "Physical fidelity judges the whole many-body state, logical fidelity only what stays in "
        "the code space; leakage is the rest. Figures are rounded to their estimated error.",
        phrases.ERROR_LEGEND * any(row.standard_error for row in rows),
        f"{phrases.UNDEFINED} means that too little stayed in the code space to tell."
        * any(row.logical_fidelity is None for row in rows),
    )
    cells = [[time_text(row.duration), *_figures(row, row.standard_error or {})] for row in rows]
    return Table(
        "Fidelity of the whole gate", [_duration(comparison), *_HEADERS], ">>>>>", cells, footer
    )


def _share(value: float, error: float) -> str:
    if value > error:
        return f"{value:.2e}"
    return f"below {value + error:.1e}" if error else "none"


def _budget(comparison: Comparison, when: str) -> Table:
    cells = [
        [phrases.shortened(cause, 30), _share(value, error), f"{error:.1e}" * bool(error)]
        for cause, value, error in comparison.budget_rows()
    ]
    footer = (
        "Each cause acts by itself, so they need not add up: noise and poisoning during the "
        "measuring time, for one, show only in the last row. Errors include three standard errors "
        "of any samples."
    )
    return Table(f"Error budget{when}", ["cause", "infidelity", "error"], "<>>", cells, footer)


def _by_gate(comparison: Comparison, when: str) -> Table:
    rows, omitted = first_rows(comparison.by_gate, "gate")
    cells = [
        [
            phrases.shortened(row.gate, 30),
            str(row.exchanges),
            time_text(row.duration),
            *_figures(row, {}),
        ]
        for row in rows
    ]
    headers = ["gate", "exchanges", _duration(comparison), *_HEADERS]
    return Table(f"Each gate alone{when}", headers, "<>>>>>>", cells, omitted)


def _truth_table(comparison: Comparison, when: str, places: int) -> Table:
    rows, omitted = first_rows(comparison.truth_table, "input")
    cells = [
        [
            row.input,
            phrases.fock_text(row.fock_state),
            _distribution(row.probabilities, places),
            _distribution(row.ideal_probabilities, places),
            figure(row.physical_fidelity, places),
            figure(row.leakage, places),
        ]
        for row in rows
    ]
    headers = ["input", "Fock state", "simulated", "ideal", "physical", "leakage"]
    title = f"Truth table{when}: qubit 0 is leftmost"
    return Table(title, headers, "<<<<>>", cells, lines(omitted, phrases.FOCK_LEGEND))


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
