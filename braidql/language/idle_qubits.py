"""Leaving out the qubits that a circuit declares but never uses."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from braidql import limits
from braidql.errors import BraidqlError, Place
from braidql.program import Exchange, Gate, If, Measure, Operation, Program, Repeat, Reset, walk


class UsedQubits(set[int]):
    """Counts the qubits that a reader has met, to refuse at the line that takes one too many."""

    def take(self, qubits: Iterable[int], place: Place) -> None:
        for qubit in qubits:
            if qubit not in self and len(self) == limits.QUBITS:
                message = f"this takes the circuit past the limit of {limits.QUBITS} qubits in use"
                raise BraidqlError(f"{message}; use fewer", place)
            self.add(qubit)


def compacted(program: Program) -> Program:
    """The program on the qubits that a gate, a measurement or a reset touches, in their order."""
    used: set[int] = set()
    for one in walk(program.operations):
        if isinstance(one, Exchange):
            message = "'exchange' counts Majoranas, so no qubit can be left out; drop compact"
            raise BraidqlError(message, one.place)
        if isinstance(one, Gate):
            used.update(one.qubits)
        elif isinstance(one, Measure | Reset):
            used.add(one.qubit)
    kept = sorted(used) or [0]
    if len(kept) >= program.qubits:
        return program
    settings = dict(program.settings)
    if len(initial := settings.get("initial") or "") >= program.qubits:
        settings["initial"] = "".join(initial[qubit] for qubit in kept)
    return replace(
        program,
        operations=_renumbered(program.operations, {old: new for new, old in enumerate(kept)}),
        qubits=len(kept),
        declared=True,
        settings=settings,
        qubit_map=tuple(map(program.number_of, kept)),
    )


def _renumbered(operations: Iterable[Operation], new: Mapping[int, int]) -> tuple[Operation, ...]:
    return tuple(_moved(one, new) for one in operations)


def _moved(one: Operation, new: Mapping[int, int]) -> Operation:
    if isinstance(one, Gate):
        return Gate(one.name, tuple(new[q] for q in one.qubits), one.angles, place=one.place)
    if isinstance(one, Measure | Reset):
        return replace(one, qubit=new[one.qubit])
    if isinstance(one, Repeat):
        return replace(one, body=_renumbered(one.body, new))
    if isinstance(one, If):
        body, otherwise = _renumbered(one.body, new), _renumbered(one.otherwise, new)
        return replace(one, body=body, otherwise=otherwise)
    return one
