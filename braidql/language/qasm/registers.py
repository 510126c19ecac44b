"""OpenQASM's named registers, laid out one after another in the order declared."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from braidql import limits
from braidql.errors import BraidqlError, Place, did_you_mean
from braidql.language.mistakes import AlreadyReported, counted, quoted, whole_number

Kind = Literal["qubit", "bit"]
_LIMITS = {"qubit": limits.DECLARED_QUBITS, "bit": limits.CLASSICAL_BITS}
_MIXED = "hardware qubits such as $0 cannot be mixed with declared ones; use one kind"
Selection = int | Sequence[int]


@dataclass(frozen=True)
class Span:
    """A range of indices with both ends included. An open end is the register's."""

    first: int | None
    last: int | None
    step: int = 1


@dataclass(frozen=True)
class Operand:
    """A register, or a part of one. A negative index counts from its end."""

    name: str
    index: int | Span | tuple[int, ...] | None
    place: Place


@dataclass(frozen=True)
class _Register:
    kind: Kind
    members: range
    single: bool
    place: Place


class Registers:
    def __init__(self) -> None:
        self.count = {"qubit": 0, "bit": 0}
        self._registers: dict[str, _Register] = {}
        self._spoiled: set[str] = set()
        self.hardware = False  # whether qubits are written $0, $1, ...

    def __contains__(self, name: str) -> bool:
        return name in self._registers

    def declare(self, kind: Kind, name: str, size: int | None, place: Place) -> None:
        """Adds a register, or a single qubit or bit if `size` is None."""
        if name in self._registers:
            line = self._registers[name].place.line
            raise BraidqlError(
                f"{quoted(name)} is already declared on line {line}; rename it", place
            )
        self.spoil(name)
        if kind == "qubit" and self.hardware:
            raise BraidqlError(_MIXED, place)
        first = self.count[kind]
        end = first + (1 if size is None else size)
        if end < first:
            raise BraidqlError(f"{quoted(name)} has a negative size; give 1 or more", place)
        if end > _LIMITS[kind]:
            message = (
                f"{quoted(name)} takes the program past the limit of {_LIMITS[kind]:,} {kind}s"
            )
            raise BraidqlError(f"{message}; declare fewer", place)
        self._registers[name] = _Register(kind, range(first, end), size is None, place)
        self.count[kind] = end

    def spoil(self, name: str) -> None:
        """Marks a register whose declaration failed, so that its uses add no further messages."""
        self._spoiled.add(name)

    def select(self, kind: Kind, operand: Operand) -> Selection:
        """One qubit or bit, or the several that an operation is spread over."""
        if kind == "qubit" and operand.name.startswith("$"):
            return self._hardware_qubit(operand)
        register = self._find(kind, operand)
        if operand.index is None and register.single:
            return register.members[0]
        return indexed(register.members, operand)

    def _hardware_qubit(self, operand: Operand) -> int:
        qubit = whole_number(operand.name[1:], operand.place)
        if self.count["qubit"] and not self.hardware:
            raise BraidqlError(_MIXED, operand.place)
        if qubit >= limits.DECLARED_QUBITS:
            message = f"this is past the limit of {limits.DECLARED_QUBITS:,} qubits"
            raise BraidqlError(f"{message}; use a lower number", operand.place)
        self.hardware = True
        self.count["qubit"] = max(self.count["qubit"], qubit + 1)
        return qubit

    def _find(self, kind: Kind, operand: Operand) -> _Register:
        name, place = operand.name, operand.place
        if name not in self._registers:
            if name in self._spoiled:
                raise AlreadyReported
            known = [other for other, entry in self._registers.items() if entry.kind == kind]
            listed = f"; the {kind} registers are {', '.join(known)[:80]}" if known else ""
            advice = did_you_mean(
                name[:80], known[:1000], f"declare it before its first use{listed}"
            )
            raise BraidqlError(f"the register {quoted(name)} is not declared; {advice}", place)
        register = self._registers[name]
        if register.kind != kind:
            message = f"{quoted(name)} holds {register.kind}s; name a register of {kind}s here"
            raise BraidqlError(message, place)
        return register


def indexed(members: range, operand: Operand) -> Selection:
    """The members that the operand's index picks."""
    index = operand.index
    if index is None:
        return members
    if isinstance(index, int):
        return members[_position(index, members, operand)]
    if isinstance(index, tuple):
        return tuple(members[_position(entry, members, operand)] for entry in index)
    ends = (0, -1) if index.step > 0 else (-1, 0)
    first = _position(ends[0] if index.first is None else index.first, members, operand)
    last = ends[1] if index.last is None else index.last
    last += len(members) * (last < 0)
    if index.step == 0 or (last - first) * index.step < 0:
        raise BraidqlError("this range is empty; check its ends and step", operand.place)
    last -= (last - first) % index.step  # the step may stop short of the end
    _position(last if last >= 0 else len(members), members, operand)
    return range(members[first], members[last] + 1 + 2 * ends[0], index.step)


def _position(index: int, members: Sequence[int], operand: Operand) -> int:
    if not -len(members) <= index < len(members):
        message = f"this index is outside {quoted(operand.name)}, of size {len(members)}"
        raise BraidqlError(f"{message}; indices count from 0", operand.place)
    return index % len(members)


def spread(selections: Sequence[Selection], place: Place) -> list[tuple[int, ...]]:
    """The operands of each single operation: registers side by side, single qubits repeated."""
    sizes = sorted({len(entry) for entry in selections if not isinstance(entry, int)})
    if len(sizes) > 1:
        message = f"these registers hold {sizes[0]} and {counted(sizes[-1], 'element')}"
        raise BraidqlError(f"{message}; use registers of one size", place)
    return [
        tuple(entry if isinstance(entry, int) else entry[k] for entry in selections)
        for k in range(sizes[0] if sizes else 1)
    ]
