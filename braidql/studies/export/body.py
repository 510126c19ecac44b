"""The planned circuit's lines, with its simulated channels written in."""

import re
from collections.abc import Mapping

import numpy as np

from braidql.errors import warn
from braidql.studies.export.channel import WRITTEN_SHARE, instruction
from braidql.studies.export.independent import error_lines, independent_errors
from braidql.studies.export.plan import Noise, Plan
from braidql.studies.export.section import Outcome, Request
from braidql.studies.export.statements import targets

_FAITHFUL = 0.01  # the share of a channel's error by which independent errors may miss it
_NOT_FOR_MATCHING = (
    "a fault can leave a qubit's Majoranas with the wrong parity, which misleads every later gate "
    "on it and so can fire many detectors. Matching decoders such as PyMatching may then correct "
    "next to nothing; use one for hypergraphs, such as BP+OSD (pip install stimbposd)"
)


class Body:
    """`lines` is the circuit, and `notes` is what its header must say of how it was written.

    A circuit with detectors or observables is for a decoder, so it gets independent errors.
    """

    def __init__(self, plan: Plan, outcomes: Mapping[Request, Outcome]) -> None:
        self._plan, program = plan, plan.schedule.program
        self._for_a_decoder = bool(program.detectors or program.observables)
        if program.detectors and plan.faults.parities_matter:
            warn(_NOT_FOR_MATCHING)
        self._worst_miss, self._kept_whole = 0.0, 0
        self._split: dict[object, np.ndarray | None] = {}
        self.lines: list[str] = []
        depth = 0
        written: dict[Noise, list[str]] = {}
        for line in plan.lines:
            if isinstance(line, Noise) and line not in written:
                written[line] = self._channel(line, outcomes[line.request])
            for text in written[line] if isinstance(line, Noise) else [line]:
                depth -= text == "}"
                self.lines.append("    " * depth + text)
                depth += text.startswith("REPEAT")

    @property
    def notes(self) -> list[str]:
        notes = []
        if self._plan.schedule.program.qubit_map:
            notes.append("Idle qubits were left off the device. The others keep their numbers.")
        if self._for_a_decoder:
            notes.append(
                "For decoders, each channel is written as independent errors, which miss it by at "
                f"most {self._worst_miss + WRITTEN_SHARE:.1e} of its error."
            )
        if self._kept_whole:
            notes[-1] += (
                " Channels that they would miss by more stay whole, so Stim's error model needs "
                "approximate_disjoint_errors=True, as sinter sets it."
            )
        return [*self._plan.schedule.program.notes, *notes]

    def _channel(self, noise: Noise, outcome: Outcome) -> list[str]:
        number = self._plan.number
        qubits = [number(qubit) for qubit in noise.qubits]
        chances = self._independent(outcome) if self._for_a_decoder else None
        if chances is None:
            text = instruction(outcome.channel, noise.turns)
            lines = [f"{text} {targets(qubits)}"] if text else []
        else:
            turned = np.empty_like(chances)
            turned[np.ix_(*noise.turns)] = chances
            lines = error_lines(turned, qubits)
        if lines:
            label = re.sub(r"\bq([0-9]+)", lambda found: f"q{number(int(found[1]))}", noise.label)
            spread = "" if outcome.spread is None else f" +/- {outcome.spread:.1e}"
            error = outcome.error
            lines[0] += f"  # {label}: error {error:.3e}{spread}, leakage {outcome.leakage:.3e}"
        return lines

    def _independent(self, outcome: Outcome) -> np.ndarray | None:
        key = outcome.channel.tobytes()
        if key not in self._split:
            chances, distance = independent_errors(outcome.channel)
            miss = distance / max(outcome.error, 1e-12)
            self._split[key] = chances if miss <= _FAITHFUL else None
            self._kept_whole += miss > _FAITHFUL
            self._worst_miss = max(self._worst_miss, miss * (miss <= _FAITHFUL))
        return self._split[key]
