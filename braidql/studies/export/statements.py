"""A program's statements in Stim's words."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from braidql.compiler.statements import clifford_gates
from braidql.gates import GATES
from braidql.program import Exchange, Gate, If, Measure, Operation, Repeat, Reset, walk
from braidql.schedule.code import Code


def is_unitary(operations: Sequence[Operation]) -> bool:
    return not any(isinstance(one, Measure | Reset | If) for one in walk(operations))


def refuse_non_clifford(operations: Sequence[Operation]) -> None:
    for operation in walk(operations):
        if isinstance(operation, Gate):
            clifford_gates(operation)


def stim_lines(
    operations: Sequence[Operation], code: Code, number: Callable[[int], int] = int
) -> Iterator[str]:
    """Unitary operations with no noise. `number` gives each qubit's number in the text."""
    for operation in operations:
        if isinstance(operation, Gate):
            for gate in clifford_gates(operation):
                yield f"{GATES[gate.name].stim} {targets(map(number, gate.qubits))}"
        elif isinstance(operation, Exchange):
            sign, letter, qubits = code.exchange_axis(operation.index)
            name = f"SQRT_{letter * len(qubits)}" if (letter, len(qubits)) != ("Z", 1) else "S"
            yield f"{name}{'_DAG' * (sign < 0)} {targets(map(number, qubits))}"
        elif isinstance(operation, Repeat) and operation.count:
            inner = [f"    {line}" for line in stim_lines(operation.body, code, number)]
            yield from [f"REPEAT {operation.count} {{", *inner, "}"] if inner else []


def targets(qubits: Iterable[int]) -> str:
    return " ".join(map(str, qubits))
