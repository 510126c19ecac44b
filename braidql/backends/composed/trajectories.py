"""The leaked part of a large sparse register, as a sample of pure states.

Only leaked weight is sampled, so the sampling error shrinks with it. Whenever cells close, the
trajectories are drawn anew from the old ones and from what has just leaked, in proportion to their
weights, and each takes one Kraus operator of what happened to those cells.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from braidql.arrays import Amplitudes, Indices, Reals
from braidql.backends.composed.cells import Cells
from braidql.backends.composed.mixture import Opening, by_open_qubits
from braidql.backends.composed.monomials import GaussianChannel, closed_monomials
from braidql.backends.interface import PauliFrame

_AMPLITUDES, _AMPLITUDES_AT_MOST = 2**18, 2**24  # in all trajectories together
_FEWEST, _MOST = 8, 1024
_STANDARD_ERRORS = 3


def trajectory_count(qubits: int, inputs: int) -> int:
    """How many are followed for each input."""
    each = inputs << qubits
    return max(1, min(max(_AMPLITUDES // each, _FEWEST), _MOST, _AMPLITUDES_AT_MOST // each))


@dataclass(frozen=True, eq=False)
class Trajectories:
    """Each input's trajectories follow one another, and share its leaked weight equally.

    `vectors` is (trajectories, 2^qubits). `odd` is (trajectories, cells), and is 1 where a cell's
    parity is not the one that the frame implies.
    """

    cells: Cells
    random: np.random.Generator
    leaked: Reals
    vectors: Amplitudes
    odd: Indices
    _opened: dict[range, tuple[Amplitudes, Amplitudes, Indices]] = field(default_factory=dict)

    @classmethod
    def of(cls, cells: Cells, inputs: int, random: np.random.Generator) -> Trajectories:
        count = inputs * trajectory_count(cells.count, inputs)
        vectors = np.zeros((count, 1 << cells.count), dtype=complex)
        return cls(cells, random, np.zeros(inputs), vectors, np.zeros((count, cells.count), int))

    @property
    def _each(self) -> int:
        return len(self.vectors) // len(self.leaked)

    @property
    def note(self) -> str:
        return (
            "Probabilities include what leaked quasiparticles did to the Majoranas, from a sample "
            f"of {self._each} histories; the sampling error is in the error estimate."
        )

    @property
    def error(self) -> float:
        return float(self.leaked.mean() * min(1.0, _STANDARD_ERRORS / 2 / self._each**0.5))

    def _open(self, opening: Opening) -> tuple[Amplitudes, Amplitudes, Indices]:
        """Each trajectory by its open qubits, its density matrix on those, and their sector."""
        span = opening.cells
        if span not in self._opened:
            rows = by_open_qubits(self.vectors, span)
            sectors = self.odd[:, span.start : span.stop] @ 2 ** np.arange(len(span))[::-1]
            self._opened.clear()
            self._opened[span] = rows, rows @ rows.conj().transpose(0, 2, 1), sectors
        return self._opened[span]

    def _logical(self, span: range, frame: PauliFrame) -> Amplitudes:
        """The monomials on the logical states of each sector: (sectors, monomials, d, d)."""
        monomials = closed_monomials(4 * len(span), 4)
        # A cell's last Majorana changes its parity, and commutes with its X and Z.
        flips = product(*([frozenset(), frozenset({4 * cell + 4})] for cell in span))
        bases = (self.cells.code_states(span, frame ^ frozenset().union(*one)) for one in flips)
        return np.array([basis.conj().T @ monomials @ basis for basis in bases])

    def moments(self, opening: Opening) -> Reals:
        _, densities, sectors = self._open(opening)
        logical = self._logical(opening.cells, opening.frame)
        weights = np.repeat(self.leaked, self._each) / len(densities)
        total = np.tensordot(np.eye(len(logical))[sectors].T * weights, densities, 1)
        total[0] += opening.survival * opening.densities.mean(axis=0)
        return np.asarray(np.einsum("smji,sij->m", logical, total).real)

    def _kraus(
        self, opening: Opening, transfer: Reals, unleaked: Amplitudes, frame: PauliFrame
    ) -> Amplitudes:
        """Operators (sector before, sector after and number, d, d), from the Choi matrices.

        One more sector before stands for the part that never leaked, and holds only its leaks.
        """
        before, after = (self._logical(opening.cells, one) for one in (opening.frame, frame))
        size = len(unleaked)
        moved = np.tensordot(transfer, before, (1, 1)) / size**2
        choi = np.tensordot(after, moved, (1, 0)).transpose(3, 0, 1, 5, 2, 4)
        choi = np.concatenate([choi, choi[:1]]).reshape(size + 1, size, size**2, size**2)
        choi[-1, 0] -= np.outer(unleaked, unleaked.conj())
        weights, vectors = np.linalg.eigh(choi)
        scaled = vectors * np.sqrt(np.maximum(weights, 0))[..., None, :]
        return np.asarray(scaled.swapaxes(-1, -2).reshape(size + 1, -1, size, size))

    def after(
        self, opening: Opening, transfer: Reals, unleaked: Amplitudes, frame: PauliFrame
    ) -> Trajectories:
        span, inputs, size = opening.cells, len(self.leaked), len(unleaked)
        kraus = self._kraus(opening, transfer, unleaked, frame)
        effects = (kraus.swapaxes(-1, -2) @ kraus.conj()).reshape(*kraus.shape[:2], -1)
        rows, densities, sectors = self._open(opening)
        # Each input's unleaked part joins the candidates, after all the trajectories.
        densities = np.concatenate([densities, opening.densities]).reshape(-1, size**2)
        sectors = np.append(sectors, [size] * inputs)
        chances = np.zeros((len(sectors), kraus.shape[1]))
        for sector in np.unique(sectors):
            chances[sectors == sector] = (densities[sectors == sector] @ effects[sector].T).real
        chances = np.maximum(chances, 0)
        old, new = np.split(chances.sum(axis=1), [len(rows)])
        old = old.reshape(inputs, -1) * self.leaked[:, None] / self._each
        weights = np.column_stack([old, opening.survival * new])
        candidates = np.column_stack(
            [np.arange(len(rows)).reshape(inputs, -1), len(rows) + np.arange(inputs)]
        )
        drawn = np.concatenate(
            [own[self._dealt(row)] for own, row in zip(candidates, weights, strict=True)]
        )

        steps = chances[drawn].cumsum(axis=1)
        taken = (steps[:, :-1] <= self.random.random((len(drawn), 1)) * steps[:, -1:]).sum(axis=1)
        norms = np.sqrt(np.maximum(chances[drawn, taken], 1e-200))
        fresh, kept = drawn >= len(rows), np.minimum(drawn, len(rows) - 1)
        rows, odd = rows[kept], self.odd[kept]
        if fresh.any():
            rows[fresh] = by_open_qubits(opening.register.T[drawn[fresh] - len(rows)], span)
            odd[fresh] = 0
        odd[:, span.start : span.stop] = (taken // size**2)[:, None] >> np.arange(len(span))[
            ::-1
        ] & 1
        rows = (kraus[sectors[drawn], taken] / norms[:, None, None]) @ rows
        vectors = rows.reshape(len(rows), size, 1 << span.start, -1).transpose(0, 2, 1, 3)
        vectors = vectors.reshape(self.vectors.shape)
        return replace(self, leaked=weights.sum(axis=1), vectors=vectors, odd=odd, _opened={})

    def _dealt(self, weights: Reals) -> Indices:
        """Systematic resampling, which has no bias and keeps nearly every trajectory."""
        steps = weights.cumsum()
        places = (np.arange(self._each) + self.random.random()) / self._each * steps[-1]
        return np.asarray(np.searchsorted(steps[:-1], places, side="right"))

    def reframed(self, cell: int, hit: GaussianChannel) -> Trajectories:
        """Trajectories are held in the frame, so they stay as they are."""
        return self

    def readout(self, frame: PauliFrame, unleaked: Reals) -> Reals:
        weights = (np.abs(self.vectors) ** 2).reshape(len(self.leaked), self._each, -1)
        return np.asarray(unleaked + weights.mean(axis=1).T * self.leaked)
