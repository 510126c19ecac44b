"""A checked program, whichever language it was written in."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from braidql.errors import Place


@dataclass(frozen=True)
class _Placed:
    place: Place | None = field(default=None, compare=False, repr=False, kw_only=True)


@dataclass(frozen=True)
class Gate(_Placed):
    """One gate of the table, under its main name, on distinct qubits."""

    name: str
    qubits: tuple[int, ...]
    angles: tuple[float, ...] = ()

    def __str__(self) -> str:
        angles = f"({', '.join(f'{angle:.6g}' for angle in self.angles)})" if self.angles else ""
        return f"{self.name}{angles} " + " ".join(f"q{qubit}" for qubit in self.qubits)


@dataclass(frozen=True)
class Exchange(_Placed):
    """`index` k exchanges Majoranas k and k + 1, counted from 1; -k is the inverse."""

    index: int

    def __str__(self) -> str:
        low = abs(self.index)
        return f"exchange {low} {low + 1}" if self.index > 0 else f"exchange {low + 1} {low}"


@dataclass(frozen=True)
class Wait(_Placed):
    duration: float

    def __str__(self) -> str:
        return f"wait {self.duration:g}"


@dataclass(frozen=True)
class Barrier(_Placed):
    def __str__(self) -> str:
        return "barrier"


@dataclass(frozen=True)
class Measure(_Placed):
    """Reads a qubit in the Z basis into a classical bit, negated if `invert`."""

    qubit: int
    bit: int
    invert: bool = False

    def __str__(self) -> str:
        return f"measure {'!' * self.invert}q{self.qubit} -> c{self.bit}"


@dataclass(frozen=True)
class Reset(_Placed):
    qubit: int

    def __str__(self) -> str:
        return f"reset q{self.qubit}"


@dataclass(frozen=True)
class Repeat(_Placed):
    count: int
    body: tuple[Operation, ...]

    def __str__(self) -> str:
        return f"repeat {self.count} {_braced(self.body)}"


@dataclass(frozen=True)
class If(_Placed):
    """Runs `body` if `bits`, lowest first, spell `value`, else `otherwise`. Bits start at 0."""

    bits: tuple[int, ...]
    value: int
    body: tuple[Operation, ...]
    otherwise: tuple[Operation, ...] = ()

    def __str__(self) -> str:
        names = " ".join(f"c{bit}" for bit in self.bits)
        test = names if (len(self.bits), self.value) == (1, 1) else f"{names} == {self.value}"
        rest = f" else {_braced(self.otherwise)}" if self.otherwise else ""
        return f"if {test} {_braced(self.body)}{rest}"


Operation = Gate | Exchange | Wait | Barrier | Measure | Reset | Repeat | If


def _braced(body: tuple[Operation, ...], shown: int = 6) -> str:
    return "{ " + "; ".join([*map(str, body[:shown]), *["..."] * (len(body) > shown)]) + " }"


def walk(operations: Iterable[Operation]) -> Iterator[Operation]:
    """Every operation once, those inside `repeat` and `if` included."""
    for operation in operations:
        yield operation
        if isinstance(operation, Repeat):
            yield from walk(operation.body)
        elif isinstance(operation, If):
            yield from walk(operation.body + operation.otherwise)


def unrolled_size(operations: Iterable[Operation]) -> int:
    """How many operations there are, with every `repeat` written out."""
    total = 0
    for operation in operations:
        if isinstance(operation, Repeat):
            total += operation.count * max(1, unrolled_size(operation.body))
        elif isinstance(operation, If):
            total += unrolled_size(operation.body + operation.otherwise)
        else:
            total += 1
    return total


@dataclass(frozen=True)
class Parity:
    """A detector or an observable: the sum, modulo 2, of some classical bits."""

    bits: tuple[int, ...]
    coordinates: tuple[float, ...] = ()
    tag: str = ""


@dataclass(frozen=True, repr=False)
class Program:
    """What `braidql.parse` and `braidql.load` return.

    `qubits` is the declared number if `declared`, else one past the highest qubit used. `bits`
    lists the classical bits of an outcome from left to right, and is empty if the program
    measures nothing. `settings` holds its `set` lines, and `source` its text.

    Where idle qubits were left out, `qubit_map` has the circuit's own number of each qubit.
    `coordinates` goes by those own numbers. `padding` gives the bits that are constants and not
    measured. `warnings` were raised while reading, and `notes` tell a report how it was read. A
    program with a None among its `parameters` has no operations until that is given a value.
    """

    operations: tuple[Operation, ...]
    qubits: int
    bits: tuple[int, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    declared: bool = False
    source: str = field(default="", compare=False)
    name: str = field(default="<program>", compare=False)
    qubit_map: tuple[int, ...] | None = None
    detectors: tuple[Parity, ...] = ()
    observables: tuple[Parity, ...] = ()
    coordinates: Mapping[int, tuple[float, ...]] = field(default_factory=dict)
    padding: Mapping[int, int] = field(default_factory=dict)
    parameters: Mapping[str, float | None] = field(default_factory=dict, compare=False)
    warnings: tuple[str, ...] = field(default=(), compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)
    imported: bool = field(default=False, compare=False)  # from another language than .braid
    folder: str | None = field(default=None, compare=False)  # of the files that it may include

    def number_of(self, qubit: int) -> int:
        """What the circuit itself calls this qubit."""
        return self.qubit_map[qubit] if self.qubit_map else qubit

    def __repr__(self) -> str:
        return f"<Program on {self.qubits} qubit(s) {_braced(self.operations, 20)}>"
