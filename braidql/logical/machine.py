"""What a backend must offer. Control flow, the Pauli frame and the figures are shared."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Protocol, Self

import numpy as np
from numpy.typing import NDArray

from braidql.schedule.steps import Loop, Play

# The device holds (product of these Majoranas, counted from 1) times the logical state.
Frame = frozenset[int]

# Told (done, total), in any unit, as work proceeds.
Progress = Callable[[float, float], None]


class Machine(Protocol):
    """A device's many-body state, for each of several inputs run side by side.

    An input is a logical product state, one character a qubit from `0 1 + -`. The inputs share
    one global phase and one normalization: their mean squared norm is 1.
    """

    def copy(self) -> Self:
        """A machine in the same state, which from now on evolves apart."""

    def play(self, step: Play | Loop, frame: Frame) -> None:
        """Evolves through a block, or a loop of nothing but blocks. `frame` is that before it."""

    def chance(self, majoranas: Sequence[int], frame: Frame) -> float:
        """The probability, averaged over inputs, that these Majoranas' parity is physically odd.

        The parity of (a, b, c, d) is P(a, b) P(c, d), and odd is -1.
        """

    def project(self, majoranas: Sequence[int], odd: bool, chance: float) -> None:
        """Keeps the part of that parity, whose probability was `chance`, and normalizes."""

    def amplitudes(self, frame: Frame) -> NDArray[np.complex128]:
        """Overlaps with the frame times each logical basis state; shape (2^qubits, inputs)."""

    def readout(self, frame: Frame) -> NDArray[np.float64]:
        """Weights of the read-out pairs' occupations, frame undone; shape (2^qubits, inputs)."""

    def error(self, leakage: float) -> float:
        """Estimated error of a probability or fidelity so far, given the leakage found."""
