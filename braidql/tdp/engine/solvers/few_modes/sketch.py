"""The evolved vacuum at any moment, from the images of random probes.

The vacuum is K = R J R^T. Under a slow drive it differs from the ground state of that moment, F, in
few modes. The probes x and J x are as random after R as before, and K takes one to the other, so
their images show K - F on random vectors, from which a matrix of low rank can be read (Tropp,
Yurtsever, Udell and Cevher, 2017). Probes that took other steps measure all that this misses.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.spectrum.bulk import Bulk
from braidql.tdp.engine.spectrum.modes import normal_modes
from braidql.tdp.engine.spectrum.rest import nearest_orthogonal, quarter_turn

_ROUNDING = 1e-8
_FIRST_BLOCK, _TESTS = 16, 8
_ABSORBED_MODES = 2  # an added fermion can empty one; two may be added


def beside(vectors: Reals, old: Reals, new: Reals) -> Reals:
    """Vectors orthogonal to the columns `old`, after the least rotation of those onto `new`."""
    old = old @ nearest_orthogonal(old.T @ new)
    shares = np.linalg.solve(np.eye(new.shape[1]) + new.T @ old, new.T @ vectors)
    return np.asarray(vectors - (old + new) @ shares)


def _turned(probes: Reals) -> Reals:
    """K times the images of x and J x, which stand side by side."""
    return quarter_turn(probes.T).T


@dataclass(frozen=True, eq=False)
class Sketch:
    """K = `ground` + `basis` `core` `basis`^T, which is 0 on the evolved Majoranas.

    `left_out` are the falling singular values of what the probes showed beyond that basis.
    """

    ground: Callable[[Reals], Reals]
    basis: Reals
    core: Reals
    left_out: Reals

    @classmethod
    def of(cls, ground: Callable[[Reals], Reals], majoranas: Reals, probes: Reals) -> Sketch:
        seen = np.hstack([majoranas, probes])
        shown = np.hstack([0 * majoranas, _turned(probes)]) - ground(seen)
        left, sizes, _ = np.linalg.svd(shown, full_matrices=False)
        # With twice as many equations as unknowns, the fit barely amplifies what is left out.
        basis = left[:, : min(seen.shape[1] // 2, int((sizes > _ROUNDING).sum()))]
        core = np.linalg.lstsq(seen.T @ basis, -shown.T @ basis, rcond=None)[0]
        return cls(ground, basis, (core - core.T) / 2, sizes[basis.shape[1] :])

    def __call__(self, vectors: Reals) -> Reals:
        return np.asarray(
            self.ground(vectors) + self.basis @ (self.core @ (self.basis.T @ vectors))
        )

    def mismatch(self, majoranas: Reals, probes: Reals) -> Mismatch:
        """With the vacuum that these other probes have gone through."""
        own, wrong = np.hsplit(self(np.hstack([majoranas, probes])), [majoranas.shape[1]])
        return Mismatch(probes, _turned(probes) - wrong, float((own**2).sum()))


@dataclass(frozen=True, eq=False)
class Mismatch:
    """What a sketch lacks, D, as D times standard normal `probes`, and |D|² on the Majoranas."""

    probes: Reals
    images: Reals
    on_majoranas: float

    @property
    def norm(self) -> float:
        return math.sqrt(self.on_majoranas + (self.images**2).sum() / self.images.shape[1])

    @property
    def weight(self) -> float:
        """The most that D does to a figure at second order."""
        return self.norm**2 / 2

    def along(self, vectors: Reals) -> float:
        """About |D `vectors`|."""
        return float(np.linalg.norm(vectors.T @ self.images)) / math.sqrt(self.images.shape[1])

    def draws(self, basis: Reals) -> list[Reals]:
        """Random matrices, one for each x and J x, whose mean is D in this basis."""
        images, probes = basis.T @ self.images, basis.T @ self.probes
        pairs = (slice(first, first + 2) for first in range(0, images.shape[1], 2))
        return [images[:, pair] @ probes[:, pair].T / 2 for pair in pairs]


@dataclass(frozen=True, eq=False)
class RestView:
    """A vacuum in a `basis` of modes at rest: the Majoranas, then pairs of columns.

    `inside` is K there. What lies outside changes the chance of an empty bulk by at most `error`.
    If the view is `far`, that chance is below `error` too.
    """

    basis: Reals
    inside: Reals
    error: float
    far: bool

    @classmethod
    def of(cls, vacuum: Sketch, rest: Bulk, followed: Reals, allowed: float) -> RestView:
        """The basis holds `followed`, the Majoranas, and K times them, so K is exact on those."""
        random, count = np.random.default_rng(0), rest.lowest.majoranas

        def changes(number: int) -> Reals:
            vectors = random.standard_normal((len(followed), number))
            return vacuum(vectors) - rest.turn(vectors)

        held = np.hstack([followed, vacuum(np.hstack([rest.majoranas, followed]))])
        tests, more = changes(_TESTS), _FIRST_BLOCK
        while True:
            held = np.hstack([held, changes(more)])
            basis = np.hstack([rest.majoranas, rest.modes_spanned(held, 1e-6)])
            inside = basis.T @ vacuum(basis)
            outside = float(((tests - basis @ (basis.T @ tests)) ** 2).sum()) / _TESTS
            # Each mode's share of the overlap with the resting vacuum comes twice.
            both = (inside[count:, count:] + quarter_turn(np.eye(len(inside) - count))) / 2
            shares = np.linalg.svd(both, compute_uv=False)[: -2 * _ABSORBED_MODES]
            most = min(1.0, 2 ** (count / 2) * math.sqrt(np.prod(shares)))
            if most * min(1.0, outside) <= allowed or held.shape[1] > len(held):
                return cls(basis, inside, most * min(1.0, outside), outside >= 1)
            more *= 2

    def propagator(self, majoranas: Reals, own: Reals) -> Reals:
        """An R with these images of the Majoranas, near the `own` ones of the vacuum.

        Modes that are full follow those of the basis, if the view is far or its parity is odd.
        """
        majoranas, own = (nearest_orthogonal(self.basis.T @ one) for one in (majoranas, own))
        others = np.linalg.qr(own, "complete")[0][:, own.shape[1] :]
        if others.size:
            vacuum = others.T @ self.inside @ others
            others = beside(others @ normal_modes((vacuum - vacuum.T) / 2)[1], own, majoranas)
        matrix = np.hstack([majoranas, others])
        full = 1 if np.linalg.det(matrix) < 0 else 2 * self.far
        return np.asarray(block_diag(matrix, np.diag([1.0, -1.0] * full)) if full else matrix)
