"""Every gate in terms of what a device does natively: Clifford gates and rotations about Z."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from braidql.gates import GATES
from braidql.program import Gate

_QUARTER_TURNS = ("I", "S", "Z", "SDG")
_ROUNDING = 1e-8  # radians; tools print angles to as few as nine digits


@dataclass(frozen=True)
class Rotation:
    """exp(-i angle Z...Z / 2) on these qubits, by timed hybridization."""

    qubits: tuple[int, ...]
    angle: float


def _reduced(angle: float) -> float:
    """From -pi to pi. Only sin and cos know pi well enough for a huge angle."""
    if abs(angle) < 1e3:
        return math.remainder(angle, math.tau)
    return math.atan2(math.sin(angle), math.cos(angle))


def _quarter_turns(angle: float) -> int | None:
    """How many quarter turns the angle is, from 0 to 3, or None if no whole number."""
    reduced = _reduced(angle)
    turns = round(reduced / (math.pi / 2))
    return turns % 4 if abs(reduced - turns * math.pi / 2) <= _ROUNDING else None


def _euler_angles(theta: float, phi: float, lam: float) -> tuple[float, float, float]:
    """In the order applied. At the poles only a sum counts, and that may be a quarter turn."""
    turns = _quarter_turns(theta)
    joined = lam + phi if turns == 0 else lam - phi
    if turns in (0, 2) and _quarter_turns(lam) is None and _quarter_turns(joined) is not None:
        return joined, theta, 0.0
    return lam, theta, phi


def _about_z(qubit: int, angle: float) -> Iterator[Gate | Rotation]:
    turns = _quarter_turns(angle)
    if turns is None:
        yield Rotation((qubit,), _reduced(angle))
    elif turns:
        yield Gate(_QUARTER_TURNS[turns], (qubit,))


def _about_y(qubit: int, angle: float) -> Iterator[Gate | Rotation]:
    if _quarter_turns(angle) != 0:
        yield Gate("SX", (qubit,))
        yield from _about_z(qubit, angle)
        yield Gate("SXDG", (qubit,))


def _toffoli(a: int, b: int, target: int) -> Iterator[Gate]:
    """A T or its inverse on each of the seven parities of three bits makes a CCZ."""
    yield Gate("H", (target,))
    for control, phase in ((b, "TDG"), (a, "T"), (b, "TDG"), (a, "T")):
        yield from (Gate("CNOT", (control, target)), Gate(phase, (target,)))
    yield from (Gate("H", (target,)), Gate("T", (a,)), Gate("T", (b,)))
    yield from (Gate("CNOT", (a, b)), Gate("TDG", (b,)), Gate("CNOT", (a, b)))


def native(gate: Gate, dense: bool) -> Iterator[Gate | Rotation]:
    """The gate, up to a phase. The dense code rotates about ZZ too; the sparse has CZ and SWAP."""
    name, qubits, angles = gate.name, gate.qubits, gate.angles
    first, last = qubits[0], qubits[-1]
    parts: list[Gate] = []
    if GATES[name].clifford and (dense or len(qubits) == 1 or name in ("CZ", "SWAP")):
        yield gate
    elif name in ("T", "TDG", "RZ"):
        yield from _about_z(first, angles[0] if angles else math.pi / (4 if name == "T" else -4))
    elif name == "RY":
        yield from _about_y(first, angles[0])
    elif name == "RX" and (turns := _quarter_turns(angles[0])) is not None:
        yield Gate(("I", "SX", "X", "SXDG")[turns], qubits)
    elif name == "RX":
        parts = [Gate("S", qubits), Gate("RY", qubits, angles), Gate("SDG", qubits)]
    elif name == "U":
        turns_about = zip(("RZ", "RY", "RZ"), _euler_angles(*angles), strict=True)
        parts = [Gate(axis, qubits, (angle,)) for axis, angle in turns_about]
    elif name == "CP" and (turns := _quarter_turns(angles[0])) in (0, 2):
        parts = [Gate("CZ", qubits)] if turns else []
    elif name == "CP":
        half = _reduced(angles[0]) / 2
        parts = [Gate("RZ", (qubit,), (half,)) for qubit in qubits]
        if dense:
            yield Rotation(qubits, -half)
        else:
            parts += [Gate("CNOT", qubits), Gate("RZ", (last,), (-half,)), Gate("CNOT", qubits)]
    elif name in ("CNOT", "CY"):
        before, after = ("H", "H") if name == "CNOT" else ("SX", "SXDG")
        parts = [Gate(before, (last,)), Gate("CZ", qubits), Gate(after, (last,))]
    elif name == "ISWAP":
        parts = [Gate("S", (first,)), Gate("S", (last,)), Gate("CZ", qubits), Gate("SWAP", qubits)]
    elif name == "CCX":
        parts = list(_toffoli(*qubits))
    else:
        fold = Gate("CNOT", (last, qubits[1]))
        parts = [fold, Gate("CCX", qubits), fold]
    for part in parts:
        yield from native(part, dense)
