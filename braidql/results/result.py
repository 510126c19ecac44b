"""What a simulation reports."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from braidql.results.records import Record
from braidql.results.sentences import rest_text, warnings_text
from braidql.settings import Settings
from braidql.tables import phrases
from braidql.tables.page import Page, Table
from braidql.tables.phrases import UNDEFINED, counted, figure, left_out, lines, time_text

_FIGURES = {
    "physical_fidelity": "overlap of the whole many-body state with the ideal one",
    "logical_fidelity": "the same inside the code space",
    "leakage": "weight outside the code space",
}
_ALWAYS_SHOWN = 8
_TRACE_ROWS = 11
_TRACE_CURVES = 4
_TRACE_DECIMALS = 4


@dataclass(frozen=True, repr=False)
class Result(Record):
    """The report of `braidql.run`. In every outcome the first bit or qubit is leftmost.

    `outcome_bits` names the characters of an outcome. `fock_states` gives the pair occupations
    that an outcome stands for, where outcomes are whole logical states. `notes` name every
    approximation made, and `unprotected` the gates that rest on timing. With `samples` above 1
    the figures are means, and `standard_error` holds the error of each under its own key.
    `warnings` are all those raised in parsing, compiling and running. `gap` and `splitting` are
    the resting device's lowest bulk energy and highest Majorana energy. `detectors` and
    `observables` hold the chance that each differs from its ideal value. Where idle qubits were
    left out, `qubit_map` has the circuit's own number of each simulated one.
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
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    gap: float | None = None
    splitting: float | None = None
    detectors: list[float] | None = None
    observables: list[float] | None = None
    qubit_map: list[int] | None = None

    _FORMAT = "braidql.result"

    def _page(self) -> Page:
        places = phrases.decimals(self.error_estimate)
        initial = self.settings.initial or "0" * self.qubits
        summary = (
            f"{counted(self.qubits, 'qubit')} from |{initial}> on {counted(self.sites, 'site')}: "
            f"{counted(self.exchanges, 'exchange')} in {time_text(self.duration)} "
            f"{self.units['time']}. " + phrases.provenance(self.backend, self.settings)
        )
        return [
            lines(
                summary,
                rest_text(self.gap, self.splitting, self.units["energy"]),
                _kept(self.qubit_map),
            ),
            _outcomes(self, places),
            _firing(self, places) if self.detectors or self.observables else "",
            _fidelities(self, places),
            _trace(self.trace, min(places, _TRACE_DECIMALS), self.units) if self.trace else "",
            phrases.unprotected_text(self.unprotected),
            phrases.notes_text(self.notes),
            warnings_text(self.warnings),
        ]


def _outcomes(result: Result, places: int) -> Table:
    simulated, ideal, counts = result.probabilities, result.ideal_probabilities, result.counts
    errors = (result.standard_error or {}).get("probabilities") or {}
    outcomes, omitted = _worth_showing(result, places)
    columns = {"outcome": outcomes}
    if result.fock_states:
        columns["Fock state"] = [phrases.fock_text(result.fock_states.get(key)) for key in outcomes]
    align = "<" * len(columns)
    columns["simulated"] = [
        figure(simulated.get(key, 0), places, errors.get(key)) for key in outcomes
    ]
    columns["ideal"] = [figure(ideal.get(key, 0), places) for key in outcomes]
    if counts is not None:
        columns["counts"] = [str(counts.get(key, 0)) for key in outcomes]
    footer = lines(omitted, phrases.FOCK_LEGEND if result.fock_states else "")
    rows = list(zip(*columns.values(), strict=True))
    return Table(
        _order(result.outcome_bits), list(columns), align.ljust(len(columns), ">"), rows, footer
    )


def _kept(qubit_map: Sequence[int] | None) -> str:
    if not qubit_map:
        return ""
    numbers = " ".join(map(str, qubit_map))
    return f"Idle qubits were left out; those simulated are the circuit's {numbers}, in this order."


def _firing(result: Result, places: int) -> Table:
    """The detectors and observables that fire most."""
    rows, omitted = [], []
    for letter, kind in (("D", "detector"), ("L", "observable")):
        chances = getattr(result, kind + "s") or []
        errors = dict(enumerate((result.standard_error or {}).get(kind + "s") or ()))
        shown = sorted(heapq.nlargest(phrases.MOST_ROWS, range(len(chances)), chances.__getitem__))
        rows += [(f"{letter}{k}", kind, figure(chances[k], places, errors.get(k))) for k in shown]
        omitted.append(left_out(len(chances) - len(shown), kind, ", none firing more often"))
    title = "How often each differs from its ideal value"
    return Table(title, ["", "", "fires"], "<<>", rows, lines(*omitted))


def _order(bits: Sequence[str]) -> str:
    names = " ".join(bits if len(bits) <= 8 else [*bits[:3], "...", bits[-1]])
    if all(bit == f"q{index}" for index, bit in enumerate(bits)):
        return f"Outcomes ({names}): qubit 0 is leftmost"
    return f"Outcomes ({phrases.shortened(names, 200)}): the first bit, like qubit 0, is leftmost"


def _worth_showing(result: Result, places: int) -> tuple[list[str], str]:
    """The outcomes for the table, in order, and a sentence on the rest."""
    simulated, ideal, counts = result.probabilities, result.ideal_probabilities, result.counts or {}
    outcomes = simulated.keys() | ideal.keys() | counts.keys()
    if len(outcomes) <= _ALWAYS_SHOWN:
        return sorted(outcomes), ""

    def weight(outcome: str) -> float:
        return max(simulated.get(outcome, 0), ideal.get(outcome, 0))

    visible = (key for key in outcomes if weight(key) >= 0.5 * 10**-places or counts.get(key))
    kept = heapq.nsmallest(phrases.MOST_ROWS, visible, key=lambda key: (-weight(key), key))
    # With many qubits and a coarse estimate, every probability may round to zero.
    kept = kept or heapq.nsmallest(_ALWAYS_SHOWN, outcomes, key=lambda key: (-weight(key), key))
    rest = outcomes - set(kept)
    if not rest:
        return sorted(kept), ""
    together = figure(sum(simulated.get(key, 0) for key in rest), places)
    return sorted(kept), left_out(len(rest), "outcome", f", with probability {together} in all")


def _fidelities(result: Result, places: int) -> Table:
    errors = result.standard_error or {}
    rows = [
        (key.replace("_", " "), figure(getattr(result, key), places, errors.get(key)), meaning)
        for key, meaning in _FIGURES.items()
    ]
    meaning = "numerical, apart from the +/-" if errors else "figures are rounded to it"
    rows.append(("error estimate", f"{result.error_estimate:.1e}", meaning))
    missing = any(getattr(result, key) is None for key in _FIGURES)
    footer = lines(
        phrases.ERROR_LEGEND if errors else "",
        f"{UNDEFINED} marks a figure that was skipped or is undefined here." if missing else "",
    )
    return Table("", ["", "", ""], "<<<", rows, footer)


def _trace(trace: dict[str, Any], places: int, units: dict[str, str]) -> Table:
    times, error = trace.get("time") or [], trace.get("error_estimate")
    own_places = min(places, phrases.decimals(error or 0.0))
    shown = min(len(times), _TRACE_ROWS)
    picks = [round(row * (len(times) - 1) / max(1, shown - 1)) for row in range(shown)]
    transitions, parities = trace.get("transitions") or {}, trace.get("parities") or []
    states = heapq.nlargest(
        _TRACE_CURVES,
        transitions,
        key=lambda state: max(filter(None, transitions[state]), default=0),
    )
    curves = {f"P({state})": transitions[state] for state in sorted(states)}
    curves |= {
        f"pair {2 * pair + 1},{2 * pair + 2}": curve
        for pair, curve in enumerate(parities[:_TRACE_CURVES])
    }
    curves |= {"phase": trace.get("braiding_phase"), "gap": trace.get("gap")}
    columns = {"time": [time_text(times[pick]) for pick in picks]}
    for name, curve in curves.items():
        if curve:
            decimals = _TRACE_DECIMALS if name == "gap" and error else own_places
            columns[name] = [figure(curve[pick], decimals) for pick in picks]
    if splitting := trace.get("splitting"):
        columns["splitting"] = [
            UNDEFINED if splitting[pick] is None else f"{splitting[pick]:.1e}" for pick in picks
        ]
    hidden = max(0, len(transitions) - _TRACE_CURVES) + max(0, len(parities) - _TRACE_CURVES)
    footer = lines(
        "P(s) is the squared overlap with logical state s of the initial device."
        * bool(transitions),
        "A Majorana pair's column is its parity: 1 when empty, -1 when occupied." * bool(parities),
        f"These are rounded to the trace's own error estimate, {error:.1e}." if error else "",
        left_out(len(times) - shown, "time"),
        left_out(hidden, "curve"),
    )
    rows = list(zip(*columns.values(), strict=True))
    return Table(
        f"Trace (times in {units['time']}, energies in {units['energy']})",
        list(columns),
        ">" * len(columns),
        rows,
        footer,
    )
