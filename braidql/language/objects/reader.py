"""What the readers of circuit objects share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from braidql import limits
from braidql.errors import BraidqlError, Place
from braidql.language.expansion import expand
from braidql.language.idle_qubits import UsedQubits
from braidql.language.mistakes import Mistakes
from braidql.language.qasm.library import library
from braidql.language.steps import Block, Call, Modifier, Step, constants, matrix_gate
from braidql.program import Program


def same_up_to_phase(one: Any, other: Any, tolerance: float) -> bool:
    """Whether two states, or two matrices, agree up to a global phase, to a relative tolerance."""
    phase = np.exp(1j * np.angle(np.vdot(other, one)))
    return bool(np.linalg.norm(one - phase * other) <= tolerance * np.linalg.norm(one))


class ObjectReader:
    """A place's line is the position of an instruction in the circuit, counted from 1."""

    name: ClassVar[str]

    def __init__(self, mistakes: Mistakes) -> None:
        self.mistakes = mistakes
        self.used = UsedQubits()
        self.notes: dict[str, None] = {}  # each once, in order

    def place(self, position: int, text: str) -> Place:
        return Place(self.name, position + 1, 1, len(text), text)

    def gather(self, found: Iterable[Step]) -> Block:
        block = Block()
        for step in found:
            block.add(step, self.mistakes)
        return block

    def gate(
        self,
        name: str,
        angles: Iterable[float],
        qubits: Sequence[int],
        place: Place,
        modifiers: tuple[Modifier, ...] = (),
    ) -> Step:
        """A gate under its OpenQASM name."""
        self.used.take(qubits, place)
        return Call(library()[name], constants(angles, place), [tuple(qubits)], place, modifiers)

    def matrix(self, entries: Any, qubits: Sequence[int], place: Place) -> Step:
        self.used.take(qubits, place)
        return Call(matrix_gate(entries, len(qubits), place), (), [tuple(qubits)], place)

    def check_width(self, qubits: int, bits: int) -> None:
        if qubits > limits.DECLARED_QUBITS or bits > limits.CLASSICAL_BITS:
            raise BraidqlError(
                f"{self.name} is past the limit of {limits.DECLARED_QUBITS:,} qubits or of "
                f"{limits.CLASSICAL_BITS:,} bits; use fewer"
            )

    def program(
        self, block: Block, qubits: int, bits: int, parameters: Mapping[str, float | None]
    ) -> Program:
        return Program(
            expand(block, self.mistakes),
            qubits,
            tuple(range(bits)),
            declared=qubits > 0,
            name=self.name,
            parameters=parameters,
            imported=True,
            notes=tuple(self.notes),
        )
