"""Fidelity and leakage of one sample, and their means over several."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from braidql import limits
from braidql.arrays import Amplitudes

_ROUNDING = 1e-12
_LEAST_IN_CODE = 1e-9
_CLEARLY_ABOVE_ERROR = 10
# A sample's mean is trusted to so many standard errors. Records that weigh more than
# _UNSEEN / draws in all escape every draw less than once in a thousand runs.
STANDARD_ERRORS = 3.0
_UNSEEN = 7.0


@dataclass(frozen=True)
class Sampling:
    """How parity records were sampled.

    `deviation` is the standard deviation found between them. No two records' figures, drawn or
    not, differ by more than `reach`.
    """

    draws: int
    deviation: float
    reach: float

    def error(self, standard_error: float = 0.0) -> float:
        """The distance from the mean over all records, given any other measure of the scatter."""
        scatter = max(standard_error, self.deviation / math.sqrt(self.draws))
        return min(self.reach, STANDARD_ERRORS * scatter + _UNSEEN * self.reach / self.draws)


@dataclass(frozen=True)
class Pools:
    """The sum of the weights, and of their squares, of branches for which one draw each stands."""

    weight: float = 0.0
    squares: float = 0.0

    @classmethod
    def one(cls, weight: float) -> Pools:
        return cls(weight, weight**2)

    def __add__(self, other: Pools) -> Pools:
        return Pools(self.weight + other.weight, self.squares + other.squares)

    @property
    def error(self) -> float:
        """By Hoeffding's inequality, a probability errs more in under one run of a thousand."""
        return min(self.weight, 2 * math.sqrt(self.squares))


@dataclass(frozen=True)
class Figures:
    """`error` includes `drift`; `mean_figures` adds those of `sampling` and of faults' `pools`."""

    physical_fidelity: float
    leakage: float
    error: float
    sampling: Sampling | None = None
    drift: float = 0.0
    pools: Pools = Pools()

    @classmethod
    def bounded(cls, fidelity: float, leakage: float, error: float) -> Figures:
        """Within their ranges, which rounding can overstep."""
        leakage = min(1.0, max(0.0, leakage))
        return cls(min(fidelity, 1 - leakage), leakage, min(1.0, error + _ROUNDING))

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


def sampled_program_error(fidelity: float) -> float:
    """What sampling the program's own measurements adds to the error of any figure."""
    deviation = max(0.5, 2 * math.sqrt(max(0.0, fidelity * (1 - fidelity))))
    return STANDARD_ERRORS * deviation / math.sqrt(limits.EXACT_BRANCHES)


def cure_of(mean: Figures, samples: Sequence[Figures], otherwise: str) -> str:
    """More samples, where sampled records make most of the mean's error."""
    rest = sum(one.error for one in samples) / len(samples)
    drawn = "faults" if _pooling_error(samples) > mean.error / 4 else "parity records"
    return f"raise samples, to take more {drawn}" if rest < mean.error / 2 else otherwise


def _pooling_error(samples: Sequence[Figures]) -> float:
    return sum((one.pools for one in samples), Pools()).error / len(samples)


def _sampling_error(samples: Sequence[Figures], scatter: float) -> float:
    """Of the samples' mean: each sample's own, or less if their draws together say so."""
    drawn = [one.sampling for one in samples if one.sampling]
    if len(drawn) < 2:
        return sum(one.error() for one in drawn) / len(samples)
    together = Sampling(
        len(drawn) * min(one.draws for one in drawn),
        math.sqrt(np.mean([one.deviation**2 for one in drawn])),
        max(one.reach for one in drawn),
    )
    for values in ([one.physical_fidelity for one in samples], [one.leakage for one in samples]):
        scatter = max(scatter, standard_error(values))
    return min(sum(one.error() for one in drawn) / len(samples), together.error(scatter))


def mean_figures(
    samples: Sequence[Figures], scatter: float = 0.0
) -> tuple[Figures, dict[str, float | None] | None]:
    """The figures of the mixed state, and with several samples the standard error of each.

    `scatter` is the largest standard error of any probability that the estimate must cover.
    """
    table = np.array([(one.physical_fidelity, one.leakage, one.error) for one in samples])
    means = table.mean(axis=0).tolist()
    error = means[2] + _sampling_error(samples, scatter) + _pooling_error(samples)
    mean = Figures(means[0], means[1], min(1.0, error))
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
