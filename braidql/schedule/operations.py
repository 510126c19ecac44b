"""The program inside a saved schedule, as plain data that needs no parser."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, assert_never

from braidql import limits
from braidql.documents import TOO_DEEP, choose_from, read_settings, shown
from braidql.errors import BraidqlError
from braidql.gates import GATES, GATES_BY_ANY_NAME
from braidql.program import (
    Barrier,
    Exchange,
    Gate,
    If,
    Measure,
    Operation,
    Parity,
    Program,
    Repeat,
    Reset,
    Wait,
    unrolled_size,
)
from braidql.schedule.checks import check_exchange, check_index
from braidql.schedule.code import Code


def program_to_dict(program: Program) -> dict[str, Any]:
    optional = {
        "qubit_map": list(program.qubit_map or ()),
        "detectors": [_parity_dict(parity) for parity in program.detectors],
        "observables": [_parity_dict(parity) for parity in program.observables],
        "coordinates": [{"qubit": q, "at": list(at)} for q, at in program.coordinates.items()],
        "padding": [{"bit": bit, "value": value} for bit, value in program.padding.items()],
        "notes": list(program.notes),
    }
    return {
        "name": program.name,
        "source": program.source,
        "qubits": program.qubits,
        "declared": program.declared,
        "bits": list(program.bits),
        "settings": dict(program.settings),
        "operations": _dicts(program.operations),
        **{key: value for key, value in optional.items() if value},
    }


def _parity_dict(parity: Parity) -> dict[str, Any]:
    labels = {"coordinates": list(parity.coordinates), "tag": parity.tag}
    return {"bits": list(parity.bits), **{key: value for key, value in labels.items() if value}}


def _dicts(operations: Iterable[Operation]) -> list[dict[str, Any]]:
    return [operation_to_dict(operation) for operation in operations]


def operation_to_dict(operation: Operation) -> dict[str, Any]:
    match operation:
        case Gate(name, qubits, angles):
            turned = {"angles": list(angles)} if angles else {}
            return {"gate": name, "qubits": list(qubits), **turned}
        case Exchange(index):
            return {"exchange": index}
        case Wait(duration):
            return {"wait": duration}
        case Barrier():
            return {"barrier": True}
        case Measure(qubit, bit, invert):
            return {"measure": qubit, "into": bit, **({"invert": True} if invert else {})}
        case Reset(qubit):
            return {"reset": qubit}
        case Repeat(count, body):
            return {"repeat": count, "operations": _dicts(body)}
        case If(bits, value, body, otherwise):
            rest = {"else": _dicts(otherwise)} if otherwise else {}
            return {"if": list(bits), "equals": value, "operations": _dicts(body), **rest}
    assert_never(operation)


@dataclass(frozen=True)
class ProgramReader:
    """Builds operations from data that fits the schema, checking them against a code."""

    code: Code

    def program(self, entry: dict[str, Any]) -> Program:
        qubits = int(entry["qubits"])
        if qubits > self.code.qubits:
            raise BraidqlError(
                f"program.qubits: is {qubits}, but frame.qubits is only {self.code.qubits}"
            )
        operations = self._operations(entry["operations"], "program.operations", 0)
        if unrolled_size(operations) > limits.OPERATIONS:
            raise BraidqlError(
                f"program.operations: unrolled, they pass the limit of {limits.OPERATIONS:,}"
            )
        bits = tuple(_bit(bit, "program.bits") for bit in entry.get("bits", ()))
        return Program(
            operations,
            qubits,
            bits=bits,
            settings=read_settings(entry.get("settings", {}), "program.settings"),
            declared=entry.get("declared", False),
            source=entry.get("source", ""),
            name=entry.get("name", Program.name),
            qubit_map=self._qubit_map(entry.get("qubit_map")),
            detectors=_parities(entry, "detectors", set(bits)),
            observables=_parities(entry, "observables", set(bits)),
            coordinates={
                int(one["qubit"]): tuple(map(float, one["at"]))
                for one in entry.get("coordinates", ())
            },
            padding={
                _bit(one["bit"], "program.padding"): check_index(
                    one["value"], range(2), "bit value", "program.padding"
                )
                for one in entry.get("padding", ())
            },
            notes=tuple(entry.get("notes", ())),
        )

    def _qubit_map(self, numbers: list[float] | None) -> tuple[int, ...] | None:
        if numbers is not None and not len(numbers) == len(set(numbers)) == self.code.qubits:
            raise BraidqlError(
                f"program.qubit_map: needs {self.code.qubits} distinct number(s), one for each "
                f"qubit, not {shown(numbers)}"
            )
        return None if numbers is None else tuple(map(int, numbers))

    def measure(self, entry: dict[str, Any], path: str) -> Measure:
        qubit = self._qubit(entry["measure"], f"{path}.measure")
        return Measure(qubit, _bit(entry["into"], f"{path}.into"), entry.get("invert", False))

    def _operations(self, entries: list[Any], path: str, depth: int) -> tuple[Operation, ...]:
        if depth > limits.NESTING and entries:
            raise BraidqlError(f"program.operations: {TOO_DEEP}")
        return tuple(
            self._operation(entry, f"{path}[{index}]", depth) for index, entry in enumerate(entries)
        )

    def _operation(self, entry: dict[str, Any], path: str, depth: int) -> Operation:
        if "gate" in entry:
            return self._gate(entry, path)
        if "exchange" in entry:
            return self._exchange(entry["exchange"], f"{path}.exchange")
        if "wait" in entry:
            return Wait(float(entry["wait"]))
        if "barrier" in entry:
            return Barrier()
        if "measure" in entry:
            return self.measure(entry, path)
        if "reset" in entry:
            return Reset(self._qubit(entry["reset"], f"{path}.reset"))
        body = self._operations(entry["operations"], f"{path}.operations", depth + 1)
        if "repeat" in entry:
            return Repeat(int(entry["repeat"]), body)
        otherwise = self._operations(entry.get("else", []), f"{path}.else", depth + 1)
        bits = tuple(_bit(bit, f"{path}.if") for bit in entry["if"])
        return If(bits, int(entry["equals"]), body, otherwise)

    def _exchange(self, value: float, path: str) -> Exchange:
        index = check_exchange(value, self.code, path)
        if not self.code.has_exchange(index):
            raise BraidqlError(
                f"{path}: exchange {index} joins two qubits of the sparse code, and has no ideal "
                "logical state; write the gate that the steps make"
            )
        return Exchange(index)

    def _gate(self, entry: dict[str, Any], path: str) -> Gate:
        name = entry["gate"]
        kind = GATES_BY_ANY_NAME.get(name.upper())
        if kind is None:
            advice = choose_from(name, GATES)
            raise BraidqlError(f"{path}.gate: there is no gate {shown(name)}; {advice}")
        qubits = tuple(self._qubit(qubit, f"{path}.qubits") for qubit in entry["qubits"])
        if not len(qubits) == len(set(qubits)) == kind.qubits:
            raise BraidqlError(
                f"{path}.qubits: {kind.name} takes {kind.qubits} distinct qubit(s), "
                f"not {shown(qubits)}"
            )
        angles = tuple(map(float, entry.get("angles", ())))
        if len(angles) != len(kind.angles):
            raise BraidqlError(
                f"{path}.angles: {kind.name} takes {len(kind.angles)} angle(s), not {len(angles)}"
            )
        return Gate(kind.name, qubits, angles)

    def _qubit(self, value: float, path: str) -> int:
        return check_index(value, range(self.code.qubits), "qubit", path)


def _bit(value: float, path: str) -> int:
    return check_index(value, range(limits.CLASSICAL_BITS), "classical bit", path)


def _parities(program: dict[str, Any], key: str, listed: set[int]) -> tuple[Parity, ...]:
    parities = []
    for index, entry in enumerate(program.get(key, ())):
        if stray := [bit for bit in entry["bits"] if bit not in listed]:
            raise BraidqlError(
                f"program.{key}[{index}].bits: {shown(stray)} is not in program.bits"
            )
        coordinates = tuple(map(float, entry.get("coordinates", ())))
        parities.append(Parity(tuple(map(int, entry["bits"])), coordinates, entry.get("tag", "")))
    return tuple(parities)
