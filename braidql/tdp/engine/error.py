"""The error of a probability or fidelity, as named terms that add."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from braidql.tdp.engine.arrays import Reals

BLOCKS_IN_TOLERANCE = 10  # `tolerance` is the error allowed in so many blocks together


class ErrorTerms(Mapping[str, float]):
    """An error estimate by source, such as `ErrorTerms(step=1e-7, rounding=1e-12)`."""

    def __init__(self, **terms: float) -> None:
        self._terms = {name: float(size) for name, size in terms.items() if size}

    def __getitem__(self, name: str) -> float:
        return self._terms[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._terms)

    def __len__(self) -> int:
        return len(self._terms)

    def __repr__(self) -> str:
        return f"ErrorTerms({', '.join(f'{name}={size:.2g}' for name, size in self.items())})"

    def __add__(self, other: Mapping[str, float]) -> ErrorTerms:
        names = dict.fromkeys([*self, *other])
        return ErrorTerms(**{name: self.get(name, 0.0) + other.get(name, 0.0) for name in names})

    def __mul__(self, factor: float) -> ErrorTerms:
        return ErrorTerms(**{name: factor * size for name, size in self.items()})

    @property
    def total(self) -> float:
        return math.fsum(self.values())

    def capped(self) -> ErrorTerms:
        """Scaled down to a total of at most 1, by which no probability can be off more."""
        return self * (1 / max(1.0, self.total))


@dataclass(frozen=True, eq=False)
class PropagatorError:
    """What is known of the error of some blocks' propagator. It adds along a schedule.

    `direct` changes a probability by at most itself, whatever comes before or after.
    `phase` is the error of a typical bulk mode, in radians.
    `leak` holds the chances of exciting one quasiparticle and of making a pair in the bulk;
    `leak_error` holds the squared errors of those two amplitudes.
    """

    direct: ErrorTerms = field(default_factory=ErrorTerms)
    phase: float = 0.0
    leak: Reals = field(default_factory=lambda: np.zeros(2))
    leak_error: Reals = field(default_factory=lambda: np.zeros(2))

    def __add__(self, other: PropagatorError) -> PropagatorError:
        return PropagatorError(
            self.direct + other.direct,
            self.phase + other.phase,
            self.leak + other.leak,
            self.leak_error + other.leak_error,
        )

    def __mul__(self, count: float) -> PropagatorError:
        return PropagatorError(
            self.direct * count, count * self.phase, count * self.leak, count * self.leak_error
        )

    def terms(self, leakage: float = 0.0) -> ErrorTerms:
        """The error of a probability or fidelity, given the leakage that was found.

        Leaked amplitudes add like a random walk, unless `leakage` shows that they added in
        phase. Errors in the bulk's phases change how they interfere, at worst completely.
        """
        leaked = np.sqrt(np.minimum(self.leak, 1))
        wrong = np.sqrt(self.leak_error) + min(self.phase / 2, 1.5) * leaked
        in_phase = max(1.0, leakage / max((self.leak + self.leak_error).sum(), 1e-300))
        return (self.direct + {"step": in_phase * (wrong * (2 * leaked + wrong)).sum()}).capped()

    def drift(self, peak: float, blocks: int) -> float:
        """What the error of phase can do over so many blocks, resonances included.

        Each block's error acts on what is excited at the time, which is at most `peak`. So the
        leaked amplitude errs by up to phase sqrt(peak), however small it is at the end: that is
        how a wrong phase hides a resonance. It cannot pass the sum of all leaked amplitudes.
        """
        seen = math.sqrt(min(1.0, peak))
        wrong = min(self.phase * seen, math.sqrt(blocks * self.leak.sum()) + seen)
        return min(1.0, wrong * (2 * seen + wrong))


def rounding(norm: float, duration: float) -> PropagatorError:
    """The Majoranas' splitting is known only to the rounding of the largest energy."""
    return PropagatorError(ErrorTerms(rounding=3e-16 * norm * duration))
