"""What a simulation reports."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from braidql.files import FilePath
from braidql.report.page import Displayed, Page
from braidql.report.records import record_to_dict, save_record
from braidql.report.run import run_page
from braidql.settings import Settings


@dataclass(frozen=True, repr=False)
class Result(Displayed):
    """The report of `braidql.run`. In every outcome the first bit or qubit is leftmost.

    `outcome_bits` names the characters of an outcome. `fock_states` gives the pair occupations
    that an outcome stands for, where outcomes are whole logical states. `notes` name every
    approximation made, and `unprotected` the gates that rest on timing. With `samples` above 1
    the figures are means, and `standard_error` holds the error of each under its own key.
    """

    backend: str
    settings: Settings
    sites: int
    duration: float
    exchanges: int
    qubits: int
    outcome_bits: tuple[str, ...]
    probabilities: dict[str, float]
    ideal_probabilities: dict[str, float]
    physical_fidelity: float | None
    leakage: float | None
    logical_fidelity: float | None
    error_estimate: float
    fock_states: dict[str, str] | None = None
    counts: dict[str, int] | None = None
    trace: dict[str, Any] | None = None
    standard_error: dict[str, Any] | None = None
    unprotected: tuple[str, ...] = ()
    notes: tuple[str, ...] = field(default=())

    def to_dict(self) -> dict[str, Any]:
        """The JSON document of format "braidql.result"."""
        return record_to_dict("braidql.result", self)

    def save(self, path: FilePath) -> None:
        """Writes a .json file for `braidql.load`."""
        save_record(self.to_dict(), path)

    def _page(self) -> Page:
        return run_page(self)
