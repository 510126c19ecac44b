"""Fidelity and leakage of one sample, and their means over several."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from braidql.arrays import Amplitudes

_ROUNDING = 1e-12
_LEAST_IN_CODE = 1e-9
_CLEARLY_ABOVE_ERROR = 10


@dataclass(frozen=True)
class Figures:
    physical_fidelity: float
    leakage: float
    error: float

    @classmethod
    def bounded(cls, fidelity: float, leakage: float, error: float) -> Figures:
        """Within their ranges, which rounding can overstep."""
        leakage = min(1.0, max(0.0, leakage))
        return cls(min(fidelity, 1 - leakage), leakage, min(1.0, error + _ROUNDING))

    def over_all_records(self, of_probabilities: bool) -> Figures:
        """With the error widened by the spread over the encoding's parity outcomes.

        Those flip the signs of wrong rotations, which move a fidelity by about the infidelity
        inside the code space, and a probability by about its square root.
        """
        rotated = max(0.0, 1 - self.leakage - self.physical_fidelity)
        spread = math.sqrt(rotated) if of_probabilities else rotated
        return replace(self, error=min(1.0, self.error + spread))

    @property
    def logical_fidelity(self) -> float | None:
        """None where too little is left in the code space to tell."""
        inside = 1 - self.leakage
        if inside < max(_LEAST_IN_CODE, min(_CLEARLY_ABOVE_ERROR * self.error, 1e-3)):
            return None
        return min(1.0, self.physical_fidelity / inside)


def overlap_and_weight(ideal: Amplitudes | None, amplitudes: Amplitudes) -> tuple[float, float]:
    """|tr U†K| / d and tr K†K / d, over the d inputs that are the columns."""
    overlap = 0.0 if ideal is None else float(abs(np.vdot(ideal, amplitudes)))
    weight = float(np.vdot(amplitudes, amplitudes).real)
    return overlap / amplitudes.shape[1], weight / amplitudes.shape[1]


def standard_error(values: Sequence[float] | np.ndarray) -> float:
    return float(np.std(values, ddof=1)) / math.sqrt(len(values))


def mean_figures(samples: Sequence[Figures]) -> tuple[Figures, dict[str, float | None] | None]:
    """The figures of the mixed state, and with several samples the standard error of each."""
    table = np.array([(one.physical_fidelity, one.leakage, one.error) for one in samples])
    mean = Figures(*table.mean(axis=0).tolist())
    if len(samples) == 1:
        return mean, None
    fidelity, leakage, logical = table[:, 0], table[:, 1], mean.logical_fidelity
    return mean, {
        "physical_fidelity": standard_error(fidelity),
        "leakage": standard_error(leakage),
        # A ratio of means, to first order in their errors.
        "logical_fidelity": None
        if logical is None
        else standard_error(fidelity + logical * leakage) / (1 - mean.leakage),
    }
