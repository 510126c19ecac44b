"""What a simulation reports."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from braidql.settings import Settings


@dataclass(frozen=True, repr=False)
class Result:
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
