"""Measuring a propagator's error on a few vectors."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.error import ErrorTerms, PropagatorError
from braidql.tdp.engine.integrators.interface import FINER
from braidql.tdp.engine.integrators.splitting.kernel import WIDE
from braidql.tdp.engine.spectrum.rest import RestModes, quarter_turn

# The ends of ramps lower the order to 4, where each result errs by this share of their difference.
OF_FINER = 1 / (FINER**4 - 1)
OF_COARSER = 1 + OF_FINER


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

    def compare(
        self, image: Reals, finer_image: Reals, share: float = OF_COARSER
    ) -> PropagatorError:
        """The error of `image`, judged by one made with steps FINER times shorter.

        With `share` OF_FINER it is the error of the finer image instead.
        """
        difference = share * (image - finer_image)
        among_majoranas = difference[: self.majoranas, : self.near]
        bulk_size = float(np.linalg.norm(self.vectors[:, self.near :]))
        return PropagatorError(
            ErrorTerms(step=float(np.linalg.norm(among_majoranas, "nuc")) / 4 if self.near else 0),
            float(np.linalg.norm(difference[:, self.near :])) / max(bulk_size, 1e-300),
            self._chances(finer_image),
            self._chances(difference),
        )


def shrink(excess: float) -> float:
    """What to multiply a sixth-order step by when its error is `excess` times too large."""
    return min(0.85, max(0.2, math.pow(2 * excess, -1 / 6)))
