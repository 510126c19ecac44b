"""Measuring a propagator's error on a few vectors, and what it does to probabilities."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.rest import RestModes, quarter_turn
from braidql.tdp.engine.rotations.kernel import WIDE
from braidql.tdp.engine.rotations.splitting import FINER

# The ends of ramps lower the order to 4, where each result errs by this share of their difference.
OF_FINER = 1 / (FINER**4 - 1)
OF_COARSER = 1 + OF_FINER


@dataclass(frozen=True, eq=False)
class StepError:
    """Errors that add up along a schedule.

    `rotation` is the most that a wrong turn among the Majoranas can change a probability: half its
    angle. `phase` is the error of a typical bulk mode, in radians.
    `leak` holds the chances of exciting one quasiparticle and of making a pair in the bulk;
    `leak_error` holds the squared errors of those two amplitudes.
    """

    rotation: float = 0.0
    phase: float = 0.0
    leak: Reals = field(default_factory=lambda: np.zeros(2))
    leak_error: Reals = field(default_factory=lambda: np.zeros(2))

    def __add__(self, other: StepError) -> StepError:
        return StepError(
            self.rotation + other.rotation,
            self.phase + other.phase,
            self.leak + other.leak,
            self.leak_error + other.leak_error,
        )

    def __mul__(self, count: float) -> StepError:
        return StepError(
            count * self.rotation, count * self.phase, count * self.leak, count * self.leak_error
        )

    def estimate(self, leakage: float = 0.0) -> float:
        """The error of a probability or fidelity, given the leakage that was found.

        Leaked amplitudes add like a random walk, unless `leakage` shows that they added in
        phase. Errors in the bulk's phases change how they interfere, at worst completely.
        """
        leaked = np.sqrt(np.minimum(self.leak, 1))
        wrong = np.sqrt(self.leak_error) + min(self.phase / 2, 1.5) * leaked
        in_phase = max(1.0, leakage / max((self.leak + self.leak_error).sum(), 1e-300))
        return min(1.0, self.rotation + in_phase * float((wrong * (2 * leaked + wrong)).sum()))

    def drift(self, peak: float, blocks: int) -> float:
        """What the error of phase can do over so many blocks, resonances included.

        Each block's error acts on what is excited at the time, which is at most `peak`. So the
        leaked amplitude errs by up to phase sqrt(peak), however small it is at the end: that is
        how a wrong phase hides a resonance. It cannot pass the sum of all leaked amplitudes.
        """
        seen = math.sqrt(min(1.0, peak))
        wrong = min(self.phase * seen, math.sqrt(blocks * self.leak.sum()) + seen)
        return min(1.0, wrong * (2 * seen + wrong))


@dataclass(frozen=True, eq=False)
class Probes:
    """Vectors in the rest basis: `near` Majoranas, random bulk vectors x, then their J x."""

    vectors: Reals
    near: int
    majoranas: int

    @classmethod
    def around(cls, modes: RestModes, rows: Indices, randoms: int = 0) -> Probes:
        """Probes of everything that has weight on these rows."""
        count = modes.majoranas
        local = modes.basis[rows]
        near = np.flatnonzero((local[:, :count] ** 2).sum(axis=0) > 1e-9)
        # By default they fill whole tiles of the kernel, with at least five random ones.
        randoms = randoms or 5 + -(len(near) + 10) % WIDE // 2
        bulk = local.T @ np.random.default_rng(0).standard_normal((len(rows), randoms))
        bulk[:count] = 0
        majoranas = np.eye(len(bulk), count)[:, near]
        return cls(np.hstack([majoranas, bulk, quarter_turn(bulk)]), len(near), count)

    def excitations(self, image: Reals) -> tuple[Reals, Reals]:
        """From R times the probes: what the Majoranas leaked, and the pairs made from each x."""
        plain, turned = np.hsplit(image[self.majoranas :, self.near :], 2)
        return image[self.majoranas :, : self.near], (plain + quarter_turn(turned)) / 2

    def _chances(self, image: Reals) -> Reals:
        leaked, pairs = self.excitations(image)
        return np.array([(leaked**2).sum(), (pairs**2).sum() / pairs.shape[1]]) / 4

    def compare(self, image: Reals, finer_image: Reals, share: float = OF_COARSER) -> StepError:
        """The error of `image`, judged by one made with steps FINER times shorter.

        With `share` OF_FINER it is the error of the finer image instead.
        """
        difference = share * (image - finer_image)
        among_majoranas = difference[: self.majoranas, : self.near]
        bulk_size = float(np.linalg.norm(self.vectors[:, self.near :]))
        return StepError(
            float(np.linalg.norm(among_majoranas, "nuc")) / 4 if self.near else 0.0,
            float(np.linalg.norm(difference[:, self.near :])) / max(bulk_size, 1e-300),
            self._chances(finer_image),
            self._chances(difference),
        )


def shrink(excess: float) -> float:
    """What to multiply a sixth-order step by when its error is `excess` times too large."""
    return min(0.85, max(0.2, math.pow(2 * excess, -1 / 6)))


def rounding(norm: float, duration: float) -> StepError:
    """The Majoranas' splitting is known only to the rounding of the largest energy."""
    return StepError(rotation=3e-16 * norm * duration)
