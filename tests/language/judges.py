"""A plain state-vector reading of a Program, to hold against Qiskit and Stim."""

from collections import defaultdict

import numpy as np
import pytest

from braidql.errors import BraidqlError
from braidql.gates import GATES
from braidql.language import parse
from braidql.program import Gate, If, Measure, Repeat, Reset


def refusal(text, **options):
    with pytest.raises(BraidqlError) as caught:
        parse(text, **options)
    return str(caught.value)


def listing(text, **options):
    return "; ".join(map(str, parse(text, **options).operations))


def lines_blamed(message):
    return [int(line.split(":")[1]) for line in message.splitlines() if line.startswith("<")]


def _apply(gate, state):
    size = len(gate.qubits)
    matrix = np.array(GATES[gate.name].matrix(*gate.angles), complex).reshape((2,) * 2 * size)
    turned = np.tensordot(matrix, state, (range(size, 2 * size), gate.qubits))
    return np.moveaxis(turned, range(size), gate.qubits)


def unitary(program):
    """The program's matrix, with qubit 0 the most significant bit."""
    size = 2**program.qubits
    start = np.eye(size, dtype=complex).reshape((2,) * program.qubits + (size,))
    ((_, state),) = _run(program.operations, [({}, start)])
    return state.reshape(size, size)


def assert_same_up_to_phase(ours, theirs, tolerance=1e-10):
    overlap = np.vdot(ours, theirs)
    assert abs(overlap) > 0.5
    np.testing.assert_allclose(ours * overlap / abs(overlap), theirs, rtol=0, atol=tolerance)


def distribution(program):
    """The probability of each outcome of the program's bits."""
    start = np.zeros((2,) * program.qubits, complex)
    start.flat[0] = 1
    outcomes = defaultdict(float)
    for bits, state in _run(program.operations, [({}, start)]):
        outcome = "".join(str(bits.get(bit, 0)) for bit in program.bits)
        outcomes[outcome] += np.vdot(state, state).real
    return dict(outcomes)


def _run(operations, branches):
    for operation in operations:
        branches = [after for branch in branches for after in _step(operation, *branch)]
    return branches


def _step(operation, bits, state):
    if isinstance(operation, Gate):
        return [(bits, _apply(operation, state))]
    if isinstance(operation, Repeat):
        return _run(operation.body * operation.count, [(bits, state)])
    if isinstance(operation, If):
        value = sum(bits.get(bit, 0) << power for power, bit in enumerate(operation.bits))
        taken = operation.body if value == operation.value else operation.otherwise
        return _run(taken, [(bits, state)])
    if isinstance(operation, Measure | Reset):
        return list(_collapse(operation, bits, state))
    return [(bits, state)]


def _collapse(operation, bits, state):
    for result in (0, 1):
        part = state.copy()
        np.moveaxis(part, operation.qubit, 0)[1 - result] = 0
        if np.linalg.norm(part) < 1e-9:
            continue
        if isinstance(operation, Measure):
            yield {**bits, operation.bit: result ^ operation.invert}, part
        else:
            yield bits, np.flip(part, operation.qubit) if result else part
