"""Moving qubits of the sparse code, in which qubit j is Majoranas 4j + 1 to 4j + 4."""

from collections.abc import Iterator


def swap_word(left: int) -> list[int]:
    """Carries each Majorana of a qubit past all four of the next, which swaps the two."""
    return [4 * left + first + step for first in (4, 3, 2, 1) for step in range(4)]


class Seating:
    """Which qubit sits where along the comb while one gate is carried out."""

    def __init__(self, qubits: int) -> None:
        self.order = list(range(qubits))

    def seat(self, qubit: int) -> int:
        return self.order.index(qubit)

    def _swap(self, left: int) -> list[int]:
        self.order[left : left + 2] = self.order[left + 1], self.order[left]
        return swap_word(left)

    def bring_beside(self, mover: int, other: int) -> Iterator[int]:
        while abs(gap := self.seat(other) - self.seat(mover)) > 1:
            yield from self._swap(self.seat(mover) - (gap < 0))

    def relabel(self, first: int, second: int) -> None:
        """A SWAP gate: the two states change owners now, and seats on the way home."""
        a, b = self.seat(first), self.seat(second)
        self.order[a], self.order[b] = second, first

    def send_home(self) -> Iterator[int]:
        for qubit in range(len(self.order)):
            while (seat := self.seat(qubit)) > qubit:
                yield from self._swap(seat - 1)
