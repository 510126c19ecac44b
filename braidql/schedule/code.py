"""How Majoranas hold qubits.

Majoranas count from 1 and P(a, b) = -i g_a g_b. Pair p, counted from 0, is Majoranas 2p + 1 and
2p + 2; it is empty when their P is +1. The logical state |q> is the product of X_j^(q_j) on |0>.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Code:
    """An encoding (`pair`, `dense` or `sparse`) of so many qubits."""

    encoding: str
    qubits: int
    parity: str = "even"

    @property
    def majoranas(self) -> int:
        return {"pair": 2, "dense": 2 * self.qubits + 2, "sparse": 4 * self.qubits}[self.encoding]

    def has_exchange(self, index: int) -> bool:
        """Whether both Majoranas exist, and exchanging them keeps the state in the code space."""
        return abs(index) < self.majoranas and (self.encoding != "sparse" or index % 4 != 0)

    def z_pair(self, qubit: int) -> tuple[int, int]:
        """The Majoranas whose P is Z, and from which the qubit is read."""
        return 4 * qubit + 1, 4 * qubit + 2

    def x_pair(self, qubit: int) -> tuple[int, int]:
        """The Majoranas whose P is X. The pair encoding borrows a third from off the device."""
        first = (2 if self.encoding == "dense" else 4) * qubit + 2
        return first, first + 1

    def occupations(self, state: str) -> str:
        """The pairs' occupations in a logical basis state, both written left to right."""
        bits = [int(bit) for bit in state]
        if self.encoding == "dense":
            bits.insert(1, (sum(bits) + (self.parity == "odd")) % 2)
        elif self.encoding == "sparse":
            bits = [bit for bit in bits for _ in range(2)]
        return "".join(map(str, bits))

    def exchange_axis(self, index: int) -> tuple[int, str, tuple[int, ...]]:
        """(sign, letter, qubits): exchange `index` is exp(-i pi/4 sign letter...letter)."""
        sign, number = (1 if index > 0 else -1), abs(index)
        if self.encoding == "sparse":
            return sign, "ZXZ"[(number - 1) % 4], ((number - 1) // 4,)
        if number == 3:
            return (-sign if self.parity == "odd" else sign), "Z", tuple(range(self.qubits))
        return sign, "X" if number % 2 == 0 else "Z", (number // 4,)
