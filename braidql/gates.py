"""The one gate table behind parsing, compiling, ideal states, help and the reference page.

In a matrix the first operand is the most significant bit.
"""

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

Matrix = Sequence[Sequence[complex]]
_HALF = math.sqrt(0.5)


@dataclass(frozen=True)
class GateKind:
    """A row of the table. `stim` is the gate's name in Stim, which only Clifford gates have."""

    name: str
    qubits: int
    meaning: str
    matrix: Callable[..., Matrix]
    aliases: tuple[str, ...] = ()
    angles: tuple[str, ...] = ()
    stim: str | None = None

    @property
    def clifford(self) -> bool:
        return self.stim is not None


def _phase(angle: float) -> Matrix:
    return [[1, 0], [0, cmath.exp(1j * angle)]]


def _rx(angle: float) -> Matrix:
    cos, sin = math.cos(angle / 2), math.sin(angle / 2)
    return [[cos, -1j * sin], [-1j * sin, cos]]


def _rz(angle: float) -> Matrix:
    return [[cmath.exp(-0.5j * angle), 0], [0, cmath.exp(0.5j * angle)]]


def _euler(theta: float, phi: float = 0.0, lam: float = 0.0) -> Matrix:
    cos, sin = math.cos(theta / 2), math.sin(theta / 2)
    after, before = cmath.exp(1j * phi), cmath.exp(1j * lam)
    return [[cos, -before * sin], [after * sin, after * before * cos]]


def _controlled(target: Matrix) -> Matrix:
    size = len(target)
    idle = [[float(row == column) for column in range(2 * size)] for row in range(size)]
    return [*idle, *([0] * size + list(row) for row in target)]


def _swap(phase: complex) -> Matrix:
    return [[1, 0, 0, 0], [0, 0, phase, 0], [0, phase, 0, 0], [0, 0, 0, 1]]


def _clifford(name: str, stim: str, meaning: str, matrix: Matrix, *aliases: str) -> GateKind:
    qubits = len(matrix).bit_length() - 1
    return GateKind(name, qubits, meaning, lambda: matrix, aliases, stim=stim)


_X: Matrix = [[0, 1], [1, 0]]
_Y: Matrix = [[0, -1j], [1j, 0]]
_Z: Matrix = [[1, 0], [0, -1]]
_SX: Matrix = [[0.5 + 0.5j, 0.5 - 0.5j], [0.5 - 0.5j, 0.5 + 0.5j]]
_H: Matrix = [[_HALF, _HALF], [_HALF, -_HALF]]

_TABLE = (
    _clifford("I", "I", "Identity", [[1, 0], [0, 1]], "ID"),
    _clifford("X", "X", "Pauli X", _X, "NOT"),
    _clifford("Y", "Y", "Pauli Y", _Y),
    _clifford("Z", "Z", "Pauli Z", _Z),
    _clifford("H", "H", "Hadamard", _H, "H_XZ"),
    _clifford("S", "S", "Square root of Z", [[1, 0], [0, 1j]], "SQRT_Z"),
    _clifford("SDG", "S_DAG", "Inverse of S", [[1, 0], [0, -1j]], "S_DAG", "SQRT_Z_DAG"),
    _clifford("SX", "SQRT_X", "Square root of X", _SX, "SQRT_X"),
    _clifford("SXDG", "SQRT_X_DAG", "Inverse of SX", _SX[::-1], "SQRT_X_DAG", "SX_DAG"),
    _clifford("CZ", "CZ", "Controlled Z", _controlled(_Z), "ZCZ"),
    _clifford("CNOT", "CX", "Controlled X; the control comes first", _controlled(_X), "CX", "ZCX"),
    _clifford("CY", "CY", "Controlled Y; the control comes first", _controlled(_Y), "ZCY"),
    _clifford("SWAP", "SWAP", "Swaps two qubits", _swap(1)),
    _clifford("ISWAP", "ISWAP", "Swaps two qubits, with a phase i on 01 and 10", _swap(1j)),
    GateKind("T", 1, "Square root of S", lambda: _phase(math.pi / 4)),
    GateKind("TDG", 1, "Inverse of T", lambda: _phase(-math.pi / 4), ("T_DAG",)),
    GateKind("RX", 1, "exp(-i theta X / 2)", _rx, angles=("theta",)),
    GateKind("RY", 1, "exp(-i theta Y / 2)", _euler, angles=("theta",)),
    GateKind("RZ", 1, "exp(-i theta Z / 2)", _rz, ("P", "U1", "PHASE"), ("theta",)),
    GateKind("U", 1, "RZ(lambda), RY(theta), RZ(phi)", _euler, ("U3",), ("theta", "phi", "lambda")),
    GateKind(
        "CP",
        2,
        "Phase exp(i theta) on 11",
        lambda angle: _controlled(_phase(angle)),
        ("CPHASE", "CU1"),
        ("theta",),
    ),
    GateKind(
        "CCX",
        3,
        "Toffoli; the controls come first",
        lambda: _controlled(_controlled(_X)),
        ("TOFFOLI", "CCNOT"),
    ),
    GateKind(
        "CSWAP", 3, "Fredkin; the control comes first", lambda: _controlled(_swap(1)), ("FREDKIN",)
    ),
)

# In no program: readers need it only inside gates that a control may be added to.
GLOBAL_PHASE = GateKind(
    "GPHASE", 0, "exp(i theta)", lambda angle: [[cmath.exp(1j * angle)]], angles=("theta",)
)

GATES: dict[str, GateKind] = {kind.name: kind for kind in _TABLE}
GATES_BY_ANY_NAME: dict[str, GateKind] = {
    name: kind for kind in _TABLE for name in (kind.name, *kind.aliases)
}
