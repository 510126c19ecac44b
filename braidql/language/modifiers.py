"""Controlled gates, inverses and powers, and small matrices, in terms of the gate table.

Everything here is exact, global phase included, since a control makes that phase visible. It
travels as a gate named GLOBAL_PHASE on no qubits, which `without_phases` removes at the end.
"""

import cmath
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from braidql import limits
from braidql.errors import BraidqlError
from braidql.gates import GATES, GLOBAL_PHASE
from braidql.program import Gate, Operation, Repeat

Matrix = NDArray[np.complex128]

_ROUNDING = 1e-13
_UNITARITY = 1e-6  # files round their entries
_PHASE = GLOBAL_PHASE.name
_INVERSES = {"S": "SDG", "SDG": "S", "SX": "SXDG", "SXDG": "SX", "T": "TDG", "TDG": "T"}
_TARGETS = {"CNOT": "X", "CCX": "X", "CY": "Y", "CZ": "Z"}
_NAMED = {("X", 1): "CNOT", ("X", 2): "CCX", ("Y", 1): "CY"}


def without_phases(operations: Iterable[Operation]) -> Iterator[Operation]:
    for one in operations:
        if isinstance(one, Repeat):
            yield replace(one, body=tuple(without_phases(one.body)))
        elif not (isinstance(one, Gate) and one.name == _PHASE):
            yield one


def inverse(operations: Sequence[Operation]) -> Iterator[Operation]:
    for one in reversed(operations):
        if isinstance(one, Repeat):
            yield replace(one, body=tuple(inverse(one.body)))
        elif not isinstance(one, Gate):
            yield one
        elif one.name == "ISWAP":
            yield from (one, *(Gate("Z", (qubit,)) for qubit in one.qubits))
        else:
            angles = (*one.angles[:1], *reversed(one.angles[1:]))
            yield Gate(_INVERSES.get(one.name, one.name), one.qubits, tuple(-a for a in angles))


def power(operations: Sequence[Operation], qubits: Sequence[int], exponent: float) -> list[Gate]:
    """The principal power: each eigenvalue's phase, taken in (-pi, pi], times the exponent."""
    from scipy.linalg import schur

    diagonal, basis = schur(_matrix(operations, qubits), output="complex")
    phases = np.angle(np.diag(diagonal))
    phases[phases < 1e-9 - math.pi] += math.tau
    return from_matrix(basis * np.exp(1j * exponent * phases) @ basis.conj().T, qubits)


def controlled(
    operations: Sequence[Operation],
    qubits: Sequence[int],
    controls: tuple[int, ...],
    gather: Callable[[Iterable[Gate]], list[Gate]] = list,
) -> Iterator[Operation]:
    """The operations on `qubits`, carried out only where all `controls` are 1.

    Each control doubles a gate's length, so all gates pass through `gather`, which may refuse.
    """
    if len(qubits) == 1 and all(isinstance(one, Gate) for one in operations):
        yield from gather(_controlled_matrix(_matrix(operations, qubits), controls, qubits[0]))
        return
    for one in operations:
        if isinstance(one, Repeat):
            yield replace(one, body=tuple(controlled(one.body, qubits, controls, gather)))
        elif isinstance(one, Gate):
            yield from gather(_controlled_gate(one, controls))
        else:
            yield one


def from_matrix(entries: ArrayLike, qubits: Sequence[int]) -> list[Gate]:
    """Gates for a unitary matrix whose most significant bit is the first of the qubits.

    Givens rotations between basis states that differ in one bit make it diagonal, and each of
    those is a controlled gate on that bit.
    """
    count = len(qubits)
    order = [index ^ index >> 1 for index in range(1 << count)]
    rest = _nearest_unitary(entries, count)
    rotations: list[Gate] = []
    for done, column in enumerate(order):
        for position in range(len(order) - 1, done, -1):
            kept, cleared = order[position - 1], order[position]
            a, b = rest[kept, column], rest[cleared, column]
            if abs(b) < _ROUNDING:
                continue
            turn = np.array([[a.conjugate(), b.conjugate()], [-b, a]]) / math.hypot(abs(a), abs(b))
            rest[[kept, cleared]] = turn @ rest[[kept, cleared]]
            undo = turn.conj().T if kept < cleared else turn.conj().T[::-1, ::-1]
            rotations[:0] = _between_states(undo, kept, cleared, qubits)
    # The diagonal's phases, as a sum over the sets of qubits that are all 1.
    phases = np.angle(np.diag(rest)).reshape([2] * count)
    for axis in range(count):
        phases = np.diff(phases, axis=axis, prepend=0)
    diagonal: list[Gate] = []
    for ones, phase in np.ndenumerate(phases):
        chosen = tuple(qubit for qubit, one in zip(qubits, ones, strict=True) if one)
        diagonal += _phase_on_ones(phase, chosen)
    return diagonal + rotations


def _nearest_unitary(entries: ArrayLike, count: int) -> Matrix:
    if count > limits.MATRIX_QUBITS:
        raise BraidqlError(
            f"a gate given by its matrix is limited to {limits.MATRIX_QUBITS} qubits; decompose it"
        )
    matrix, size = np.array(entries, dtype=complex), 1 << count
    if matrix.shape != (size, size) or not np.isfinite(matrix).all():
        raise BraidqlError(f"this gate needs a matrix of {size} by {size} numbers; give one")
    left, values, right = np.linalg.svd(matrix)
    if abs(values - 1).max() > _UNITARITY:
        raise BraidqlError("this matrix is not unitary; check its entries, or give more digits")
    return left @ right


def _between_states(turn: Matrix, one: int, other: int, qubits: Sequence[int]) -> list[Gate]:
    target = qubits[-(one ^ other).bit_length()]
    controls = tuple(qubit for qubit in qubits if qubit != target)
    zeros = [q for place, q in enumerate(reversed(qubits)) if not (one | other) >> place & 1]
    flips = [Gate("X", (qubit,)) for qubit in zeros]
    return [*flips, *_controlled_matrix(turn, controls, target), *flips]


def _table(name: str, *angles: float) -> Matrix:
    return np.array(GATES[name].matrix(*angles), dtype=complex)


def _matrix(operations: Sequence[Operation], qubits: Sequence[int]) -> Matrix:
    size = 1 << len(qubits)
    total = np.eye(size, dtype=complex)
    for one in operations:
        if isinstance(one, Repeat):
            total = np.linalg.matrix_power(_matrix(one.body, qubits), one.count) @ total
        elif isinstance(one, Gate) and one.name == _PHASE:
            total = total * cmath.exp(1j * one.angles[0])
        elif isinstance(one, Gate) and size == 2:
            total = _table(one.name, *one.angles) @ total
        elif isinstance(one, Gate):
            axes, width = [qubits.index(qubit) for qubit in one.qubits], len(one.qubits)
            gate = _table(one.name, *one.angles).reshape([2] * 2 * width)
            states = total.reshape([2] * len(qubits) + [size])
            turned = np.tensordot(gate, states, (range(width, 2 * width), axes))
            total = np.moveaxis(turned, range(width), axes).reshape(size, size)
    return total


def _controlled_gate(gate: Gate, controls: tuple[int, ...]) -> Iterator[Gate]:
    name, qubits = gate.name, gate.qubits
    if name in (_PHASE, "CP"):
        yield from _phase_on_ones(gate.angles[0], controls + qubits)
    elif name in ("SWAP", "CSWAP"):
        fold = Gate("CNOT", (qubits[-1], qubits[-2]))
        yield from (
            fold,
            *_controlled_matrix(_table("X"), controls + qubits[:-1], qubits[-1]),
            fold,
        )
    elif name == "ISWAP":
        turns = (Gate("S", (qubit,)) for qubit in qubits)
        for part in (*turns, Gate("CZ", qubits), Gate("SWAP", qubits)):
            yield from _controlled_gate(part, controls)
    else:
        matrix = _table(_TARGETS.get(name, name), *gate.angles)
        yield from _controlled_matrix(matrix, controls + qubits[:-1], qubits[-1])


def _controlled_matrix(matrix: Matrix, controls: tuple[int, ...], target: int) -> Iterator[Gate]:
    """With M = V diag(exp ia, exp ib) V†, only the two phases need the controls."""
    for (pauli, count), name in _NAMED.items():
        if count == len(controls) and abs(matrix - _table(pauli)).max() < _ROUNDING:
            yield Gate(name, (*controls, target))
            return
    (top, corner), (lower, bottom) = matrix.tolist()
    turn: list[Gate] = []
    phases = [cmath.phase(top), cmath.phase(bottom)]
    if abs(corner) > _ROUNDING:
        mean = cmath.phase(top * bottom - corner * lower) / 2
        top, corner = (entry * cmath.exp(-1j * mean) for entry in (top, corner))
        # What is left is exp(-i half n.sigma); these are the components of n sin(half).
        x, y, z = -corner.imag, -corner.real, -top.imag
        half = math.atan2(math.hypot(x, y, z), top.real)
        if abs(math.remainder(mean + half, math.tau)) < abs(math.remainder(mean - half, math.tau)):
            x, y, z, half = -x, -y, -z, -half
        phases = [mean - half, mean + half]
        turn = [Gate("U", (target,), (math.atan2(math.hypot(x, y), z), math.atan2(y, x), 0.0))]
    yield from (one for one in inverse(turn) if isinstance(one, Gate))
    yield from _phase_on_ones(phases[0], controls)
    yield from _phase_on_ones(phases[1] - phases[0], (*controls, target))
    yield from turn


def _phase_on_ones(angle: float, qubits: tuple[int, ...]) -> Iterator[Gate]:
    """The phase exp(i angle) on the states in which all these qubits are 1."""
    angle = math.remainder(angle, math.tau)
    sign_flip = math.pi - abs(angle) < _ROUNDING
    if abs(angle) < _ROUNDING:
        return
    if not qubits:
        yield Gate(_PHASE, (), (angle,))
    elif len(qubits) == 1:
        yield from (Gate("RZ", qubits, (angle,)), Gate(_PHASE, (), (angle / 2,)))
    elif len(qubits) == 2:
        yield Gate("CZ", qubits) if sign_flip else Gate("CP", qubits, (angle,))
    elif len(qubits) == 3 and sign_flip:
        yield from (Gate("H", qubits[2:]), Gate("CCX", qubits), Gate("H", qubits[2:]))
    else:
        # A product of n bits is a signed sum of their parities, over 2^(n-1). A Gray code brings
        # each parity that holds the last bit onto that qubit; the others make half the angle.
        others, last = qubits[:-1], qubits[-1]
        rounds = 1 << len(others)
        for index in range(1, rounds + 1):
            yield Gate("RZ", (last,), (angle / rounds * (1 if index % 2 else -1),))
            changed = min((index & -index).bit_length(), len(others)) - 1
            yield Gate("CNOT", (others[changed], last))
        yield from _phase_on_ones(angle / 2, others)
