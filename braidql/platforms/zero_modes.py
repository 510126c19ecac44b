"""The zero modes of a sparse generator A at one setting of its controls, and their orientation."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from braidql.arrays import Reals
from braidql.tdp.engine.spectrum.lowest import largest_energy
from braidql.tdp.engine.spectrum.modes import normal_modes

_ALWAYS_DENSE = 200
_ITERATIONS, _SETTLED = 40, 1e-8
_FRONT = 32
# As shares of the largest energy:
_SHIFT, _LEAST_PIVOT, _LARGEST_ENTRY = 1e-6, 1e-2, 1e5


class ZeroModes:
    """`basis` spans the modes nearest to zero energy, with as many columns as `guess`.

    Inverse iteration from a good guess takes a few milliseconds on thousands of rows, which a
    calibration over hundreds of settings needs.
    """

    def __init__(self, generator: sparse.csr_array, guess: Reals) -> None:
        self.generator, rows = generator, len(guess)
        shift = _SHIFT * (largest_energy(generator) or 1.0) * sparse.eye_array(rows)
        self._factors = splu(sparse.csc_array(generator + shift))
        if rows <= _ALWAYS_DENSE:
            self.basis = normal_modes(generator.toarray())[1][:, : guess.shape[1]].copy()
            return
        self.basis = guess
        for _ in range(_ITERATIONS):
            before = self.basis
            self.basis = np.linalg.qr(self._factors.solve(self._factors.solve(before), "T"))[0]
            if np.abs(before - self.basis @ (self.basis.T @ before)).max() < _SETTLED:
                break

    def through_bulk(self, vector: Reals, power: int) -> Reals:
        """A^-power times the part of a vector that lies outside the zero modes."""
        for _ in range(power):
            vector = self._factors.solve(vector - self.basis @ (self.basis.T @ vector))
        return np.asarray(vector - self.basis @ (self.basis.T @ vector))

    def even_basis(self) -> Reals:
        """The basis, with one sign chosen so that emptying its pairs gives even fermion parity.

        That parity is the sign of Pf(A + B J B^T / e) for small e, which is that of
        (-1)^pairs Pf [[A, B], [-B^T, 0]], however the modes are split.
        """
        basis = self.basis.copy()
        basis[:, -1] *= (-1) ** (basis.shape[1] // 2) * bordered_pfaffian_sign(
            self.generator, basis
        )
        return basis


def bordered_pfaffian_sign(generator: sparse.csr_array, border: Reals) -> int:
    """The sign of Pf [[A, B], [-B^T, 0]], at a cost linear in the rows of a narrow-banded A.

    Rows are eliminated a few at a time in their own normal modes. A cut through topological wire
    has a zero mode of its own, so modes too low to divide by wait for the next rows. If that one
    is missed, the entries grow exponentially along the wire, and the work starts again with more
    modes waiting.
    """
    norm = largest_energy(generator) or 1.0
    least = _LEAST_PIVOT
    while (sign := _sign_by_fronts(generator / norm, border, least)) is None:
        least *= 2
    return sign


def _sign_by_fronts(generator: sparse.csr_array, border: Reals, least: float) -> int | None:
    rows, count = border.shape
    # Moving rows in pairs keeps the Pfaffian's sign.
    entries = generator.tocoo()
    pairs = sparse.csr_array(
        (np.ones(entries.nnz), (entries.row // 2, entries.col // 2)), (rows // 2,) * 2
    )
    order = (2 * reverse_cuthill_mckee(pairs, True)[:, None] + np.arange(2)).ravel()
    matrix, border = generator[order][:, order], border[order]
    entries = matrix.tocoo()
    reach = 2 * (int(np.abs(entries.row - entries.col).max(initial=0)) // 2 + 1)

    # `front` holds the modes that wait, then the rows from `done` to `seen`, then the border.
    front, waiting, done, seen, sign = np.zeros((count, count)), 0, 0, 0, 1.0
    while done < rows:
        stop = min(rows, done + _FRONT)
        end = min(rows, stop + reach)
        old, size = waiting + seen - done, waiting + end - done
        kept = np.r_[:old, size : size + count]
        grown = np.zeros((size + count, size + count))
        grown[waiting:size, old:size] = matrix[done:end, seen:end].toarray()
        grown[old:size, size:] = border[seen:end]
        grown = np.triu(grown)
        grown -= grown.T
        grown[np.ix_(kept, kept)] = front

        ready = waiting + stop - done
        energies, modes = normal_modes(grown[:ready, :ready])
        sign *= np.linalg.slogdet(modes)[0]
        grown[:ready] = modes.T @ grown[:ready]
        grown[:, :ready] = grown[:, :ready] @ modes
        waiting = 2 * int((energies <= least).sum())
        kept = np.r_[:waiting, ready : size + count]
        first, second = (grown[waiting + row : ready : 2][:, kept] for row in (0, 1))
        update = second.T @ (first / energies[waiting // 2 :, None])
        front, done, seen = grown[np.ix_(kept, kept)] + update - update.T, stop, end
        if np.abs(front).max(initial=0) > _LARGEST_ENTRY:
            return None
    return int(sign * np.linalg.slogdet(normal_modes(front)[1])[0] if len(front) else sign)
