"""What `braidql.compare` reports."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from braidql.files import FilePath
from braidql.report.comparison import comparison_page
from braidql.report.page import Displayed, Page
from braidql.report.records import record_to_dict, save_record
from braidql.settings import Settings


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
class Comparison(Displayed):
    """One of `rows` for each duration; `by_gate` and `truth_table` belong to the last."""

    backend: str
    settings: Settings
    sites: int
    exchanges: int
    qubits: int
    rows: tuple[Row, ...]
    by_gate: tuple[GateRow, ...]
    truth_table: tuple[TruthRow, ...]
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The JSON document of format "braidql.comparison"."""
        return record_to_dict("braidql.comparison", self)

    def save(self, path: FilePath) -> None:
        """Writes a .json file for `braidql.load`."""
        save_record(self.to_dict(), path)

    def _page(self) -> Page:
        return comparison_page(self)
