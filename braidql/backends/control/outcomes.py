"""Adding up read-outs into a distribution over outcomes."""

import copy
from collections.abc import Callable

import numpy as np

from braidql.arrays import Reals
from braidql.schedule.model import Schedule

_ROUNDING = 1e-15
_ALWAYS_LISTED = 16


class OutcomeDistribution:
    """Outcomes are the program's classical bits, or all qubits if it measures nothing."""

    def __init__(self, schedule: Schedule) -> None:
        self.qubits = schedule.code.qubits
        # For each character of an outcome: the qubit read at the end and its negation, or a bit.
        final = {one.bit: (one.qubit, int(one.invert)) for one in schedule.readout}
        self.sources: list[tuple[int, int] | int] = [
            final.get(bit, bit) for bit in schedule.program.bits
        ] or [(qubit, 0) for qubit in range(self.qubits)]
        self.names = tuple(f"c{bit}" for bit in schedule.program.bits) or tuple(
            f"q{schedule.program.number_of(qubit)}" for qubit in range(self.qubits)
        )
        self._padding = schedule.program.padding
        self._read = sorted({source[0] for source in self.sources if isinstance(source, tuple)})
        self._weights: dict[tuple[int, ...], Reals] = {}

    @property
    def lists_whole_states(self) -> bool:
        return self.sources == [(qubit, 0) for qubit in range(self.qubits)]

    def add(self, weight: float, bit_value: Callable[[int], int], readout: Reals) -> Reals:
        """Takes in one branch: its earlier bits, and its weights over all qubits' values.

        Returns the branch's own probabilities of the qubits that are read at the end.
        """
        unread = tuple(set(range(self.qubits)).difference(self._read))
        marginal = readout.reshape([2] * self.qubits).sum(axis=unread).ravel()
        bits = (source for source in self.sources if isinstance(source, int))
        earlier = tuple(self._padding.get(bit) or bit_value(bit) for bit in bits)
        marginal = marginal / marginal.sum()
        self._weights[earlier] = self._weights.get(earlier, 0) + weight * marginal
        return np.asarray(marginal)

    def with_wrong_records(self, chance: float) -> "OutcomeDistribution":
        """The same, normalized, if each bit of the read-out is wrong with this chance."""
        twin = copy.copy(self)
        read = [source for source in self.sources if isinstance(source, tuple)]
        # A qubit that is read into two bits can be wrong in either, so each bit gets an axis.
        twin._read, numbers = list(range(len(read))), iter(range(len(read)))
        twin.sources = [
            (next(numbers), one[1]) if isinstance(one, tuple) else one for one in self.sources
        ]
        states = np.arange(1 << len(self._read))
        places = np.zeros_like(states)
        for qubit, _ in read:
            places = 2 * places + (states >> (len(self._read) - 1 - self._read.index(qubit)) & 1)
        total, twin._weights = sum(weights.sum() for weights in self._weights.values()), {}
        for earlier, weights in self._weights.items():
            spread = np.bincount(places, weights / total, 1 << len(read))
            for axis in twin._read:
                sides = spread.reshape(1 << axis, 2, -1)
                spread = (1 - chance) * sides + chance * sides[:, ::-1]
            twin._weights[earlier] = np.asarray(spread.ravel(), dtype=float)
        return twin

    def distribution(self, with_zeros: bool = False) -> dict[str, float]:
        """In order of outcome. `with_zeros` keeps impossible outcomes where there are few."""
        found: dict[str, float] = {}
        few = with_zeros and len(self._weights) << len(self._read) <= _ALWAYS_LISTED
        for earlier, weights in self._weights.items():
            places = np.flatnonzero(weights > (-1 if few else _ROUNDING))
            letters = np.empty((len(places), len(self.sources)), dtype=np.uint8)
            remaining = iter(earlier)
            for column, source in zip(letters.T, self.sources, strict=True):
                if isinstance(source, int):
                    column[:] = next(remaining)
                else:
                    shift = len(self._read) - 1 - self._read.index(source[0])
                    column[:] = (places >> shift & 1) ^ source[1]
            outcomes = (letters + ord("0")).view(f"S{len(self.sources)}").ravel().astype(str)
            found.update(zip(outcomes.tolist(), weights[places].tolist(), strict=True))
        return dict(sorted(found.items()))
