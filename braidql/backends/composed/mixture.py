"""The Majoranas' state with the bulk traced out, so that leaked weight is read out too."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from braidql.arrays import Amplitudes, Reals
from braidql.backends.composed.cells import Cells
from braidql.backends.composed.monomials import GaussianChannel, closed_monomials, parity_matrix
from braidql.backends.control.pauli_frame import reverses
from braidql.backends.interface import NO_FRAME, PauliFrame
from braidql.unitaries import product_states


@dataclass(frozen=True, eq=False)
class Opening:
    """Some cells as they were opened: their frame, and the part that had never leaked by then.

    That part is `register`, shape (2^qubits, inputs), times the square root of `survival`.
    """

    cells: range
    qubits: range
    frame: PauliFrame
    register: Amplitudes
    survival: float

    @cached_property
    def densities(self) -> Amplitudes:
        """The register's reduced density matrix on the open qubits, for each input."""
        rows = by_open_qubits(self.register.T, self.qubits)
        return np.asarray(rows @ rows.conj().transpose(0, 2, 1))


def by_open_qubits(vectors: Amplitudes, qubits: range) -> Amplitudes:
    """Rows of 2^n amplitudes, reshaped to (rows, states of these qubits, states of the others)."""
    grouped = vectors.reshape(len(vectors), 1 << qubits.start, 1 << len(qubits), -1)
    return grouped.transpose(0, 2, 1, 3).reshape(len(vectors), 1 << len(qubits), -1)


class Mixture(Protocol):
    """A state of closed cells. It is never changed, so branches can share it."""

    @property
    def note(self) -> str:
        """How leaked weight is treated, for the report."""

    @property
    def error(self) -> float:
        """What sampling adds to the error of a probability."""

    def moments(self, opening: Opening) -> Reals:
        """The open cells' `closed_monomials`, averaged over the inputs."""

    def after(
        self, opening: Opening, transfer: Reals, unleaked: Amplitudes, frame: PauliFrame
    ) -> Mixture:
        """Once the cells have closed in `frame`. `unleaked` is what the register went through."""

    def reframed(self, cell: int, hit: GaussianChannel) -> Mixture:
        """After a Majorana's operator on a closed cell, whose frame takes it too."""

    def readout(self, frame: PauliFrame, unleaked: Reals) -> Reals:
        """As `DeviceState.readout`, given the share of the part that never leaked."""


@dataclass(frozen=True, eq=False)
class ExactMixture:
    """`state` has an axis for each cell's monomials, 8 in the sparse code, then the inputs'."""

    cells: Cells
    state: Reals
    error = 0.0
    note = "Probabilities include what leaked quasiparticles did to the Majoranas."

    @staticmethod
    def size(cells: Cells, inputs: int) -> int:
        return int(2 ** ((cells.majoranas - 1) * cells.count)) * inputs

    @classmethod
    def of(cls, cells: Cells, inputs: Sequence[str]) -> ExactMixture:
        monomials = closed_monomials(cells.majoranas, cells.majoranas)
        state = np.ones((1, len(inputs)))
        for first in range(0, cells.code.qubits, cells.qubits):
            letters = [text[first : first + cells.qubits] for text in inputs]
            kets = cells.code_states(range(1), NO_FRAME) @ product_states(letters)
            own = (kets.conj() * (monomials @ kets)).sum(axis=1).real
            state = (state[:, None] * own).reshape(-1, len(inputs))
        return cls(cells, state.reshape(*[len(monomials)] * cells.count, -1))

    def moments(self, opening: Opening) -> Reals:
        own = tuple(slice(None) if k in opening.cells else 0 for k in range(self.cells.count))
        return np.asarray(self.state[own].mean(axis=-1).ravel())

    def after(
        self, opening: Opening, transfer: Reals, unleaked: Amplitudes, frame: PauliFrame
    ) -> ExactMixture:
        grouped = self.state.reshape(len(self.state) ** opening.cells.start, len(transfer), -1)
        moved = np.tensordot(transfer, grouped, (1, 1)).transpose(1, 0, 2)
        return replace(self, state=moved.reshape(self.state.shape))

    def reframed(self, cell: int, hit: GaussianChannel) -> ExactMixture:
        signs = hit.transfer().diagonal().reshape(-1, *[1] * (self.cells.count - cell))
        return replace(self, state=self.state * signs)

    def readout(self, frame: PauliFrame, unleaked: Reals) -> Reals:
        weights, outcomes = self.state, 1
        for cell in range(self.cells.count):
            reading = self._reading(cell, frame)
            weights = reading @ weights.reshape(outcomes, len(self.state), -1)
            outcomes *= len(reading)
        return np.maximum(weights.reshape(outcomes, -1), 0)

    def _reading(self, cell: int, frame: PauliFrame) -> Reals:
        """Each outcome of a cell's qubits as a sum of its monomials."""
        count, qubits = self.cells.majoranas, self.cells.qubits
        projectors = np.ones((1, 2 ** (count // 2)))
        for qubit in range(cell * qubits, (cell + 1) * qubits):
            pair = self.cells.code.z_pair(qubit)
            parity = parity_matrix(count, tuple(k - cell * count - 1 for k in pair))
            signs = (-1 if reverses(frame, pair) else 1) * parity.diagonal().real
            halves = np.array([1 + signs, 1 - signs]) / 2
            projectors = (projectors[:, None] * halves).reshape(-1, len(signs))
        diagonals = closed_monomials(count, count).diagonal(axis1=1, axis2=2).real
        return np.asarray(projectors @ diagonals.T / projectors.shape[1])
