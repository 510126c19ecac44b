"""Reads a `cirq.Circuit`. Its qubits are taken in Cirq's sorted order."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import cirq
import numpy as np

from braidql import limits
from braidql.errors import BraidqlError, Place
from braidql.language import conditions
from braidql.language.conditions import Test
from braidql.language.mistakes import DELAY_DROPPED, NOISE_DROPPED, Mistakes
from braidql.language.objects.reader import ObjectReader, same_up_to_phase
from braidql.language.outline import TOO_DEEP
from braidql.language.steps import TOO_LONG, Block, Loop, Step
from braidql.program import Measure, Program, Reset

# Each class's gates at some exponents, and the rotation by pi times any other exponent.
_POWERS: dict[Any, tuple[dict[float, str], str | None]] = {
    cirq.XPowGate: ({1: "x", 0.5: "sx", -0.5: "sxdg"}, "rx"),
    cirq.YPowGate: ({1: "y"}, "ry"),
    cirq.ZPowGate: ({1: "z", 0.5: "s", -0.5: "sdg", 0.25: "t", -0.25: "tdg"}, "rz"),
    cirq.HPowGate: ({1: "h"}, None),
    cirq.CZPowGate: ({1: "cz"}, "cp"),
    cirq.CXPowGate: ({1: "cx"}, None),
    cirq.SwapPowGate: ({1: "swap"}, None),
    cirq.ISwapPowGate: ({1: "iswap"}, None),
    cirq.XXPowGate: ({}, "rxx"),
    cirq.YYPowGate: ({}, "ryy"),
    cirq.ZZPowGate: ({}, "rzz"),
    cirq.CCXPowGate: ({1: "ccx"}, None),
    cirq.CCZPowGate: ({1: "ccz"}, None),
}
_QUBITS_NAMED = 24
_QUBITS_CHECKED = 16  # checking a gate's decomposition takes a state of 2^n amplitudes
_ROUNDING = 1e-5  # Cirq accepts a matrix that is this far from unitary


class CirqReader(ObjectReader):
    name = "<cirq circuit>"

    def __init__(self, mistakes: Mistakes) -> None:
        super().__init__(mistakes)
        self._number: dict[cirq.Qid, int] = {}
        self._records: dict[cirq.MeasurementKey, list[tuple[int, ...]]] = {}
        self._bits = 0

    def read(self, circuit: cirq.AbstractCircuit, given: Mapping[str, float]) -> Program:
        qubits = sorted(circuit.all_qubits())
        self.check_width(len(qubits), 0)
        if any(qubit.dimension != 2 for qubit in qubits):
            raise BraidqlError(f"{self.name} holds qudits; the device has qubits only")
        parameters = {name: given.get(name) for name in sorted(cirq.parameter_names(circuit))}
        if None in parameters.values():
            return self.program(Block(), len(qubits), 0, parameters)
        self._number = {qubit: index for index, qubit in enumerate(qubits)}
        block = Block()
        bound = cirq.resolve_parameters(circuit, dict(given))
        for position, operation in enumerate(bound.all_operations()):
            place = self.place(position, str(operation).partition("\n")[0][:100])
            found = self.mistakes.attempt(self.gather, self._steps(operation, place, 0))
            for step in found.steps if found else ():
                block.add(step, self.mistakes)
        return _named(self.program(block, len(qubits), self._bits, parameters), qubits)

    def _steps(self, operation: cirq.Operation, place: Place, depth: int) -> Iterator[Step]:
        if depth > limits.NESTING:
            self.mistakes.stop(TOO_DEEP, place)
        operation = _with_integer_controls(operation.untagged)
        gate = operation.gate
        if any(qubit not in self._number for qubit in operation.qubits):
            raise BraidqlError("this gate decomposes onto extra qubits; decompose it first", place)
        qubits = [self._number[qubit] for qubit in operation.qubits]
        if isinstance(operation, cirq.ClassicallyControlledOperation):
            test: Test = True
            for condition in sorted(operation.classical_controls, key=str):
                test = conditions.both(test, self._test(condition, place), place)
            body = self.gather(
                self._steps(operation.without_classical_controls(), place, depth + 1)
            )
            yield from conditions.branches(test, body, Block(), place, self.mistakes)
        elif isinstance(operation, cirq.CircuitOperation):
            yield from self._subcircuit(operation, place, depth + 1)
        elif isinstance(gate, cirq.MeasurementGate):
            yield from self._measure(gate, qubits, place)
        elif isinstance(gate, cirq.ResetChannel):
            self.used.take(qubits, place)
            yield Reset(qubits[0], place=place)
        elif isinstance(gate, cirq.StatePreparationChannel):
            # It has only Kraus operators, so it would pass for noise and be dropped.
            raise BraidqlError("a state cannot be prepared at once; use reset and gates", place)
        elif isinstance(gate, cirq.WaitGate):
            self.mistakes.warn(DELAY_DROPPED, place)
        elif isinstance(gate, cirq.IdentityGate):
            yield from (self.gate("id", (), [qubit], place) for qubit in qubits)
        elif named := _named_gate(gate):
            yield self.gate(*named, qubits, place)
        elif qubits:
            yield from self._other(operation, qubits, place, depth + 1)

    def _other(
        self, operation: cirq.Operation, qubits: list[int], place: Place, depth: int
    ) -> Iterator[Step]:
        """A gate's matrix says what it does. Its decomposition is used if it does the same."""
        small = len(qubits) <= limits.MATRIX_QUBITS  # else refused, without making the matrix
        try:
            parts = _decomposition(operation)
        except ValueError as error:  # as for rounded entries, and in Cirq 1.5 for some exact ones
            if not (small and cirq.has_unitary(operation)):
                message = f"Cirq cannot decompose this gate ({error}); check its entries or angles"
                raise BraidqlError(message, place) from None
            parts = None
        if parts is not None and not _contradicts(operation, parts):
            for part in parts:
                yield from self._steps(part, place, depth)
        elif parts is not None and not small:
            raise BraidqlError(
                "this gate's decomposition differs from its matrix, and a matrix is limited to "
                f"{limits.MATRIX_QUBITS} qubits; write it with smaller gates",
                place,
            )
        elif cirq.has_unitary(operation):
            yield self.matrix(cirq.unitary(operation) if small else [], qubits, place)
        elif cirq.has_kraus(operation) and not cirq.is_measurement(operation):
            self.mistakes.warn(NOISE_DROPPED, place)
        else:
            raise BraidqlError("this operation is not supported; write it with gates", place)

    def _subcircuit(self, outer: cirq.CircuitOperation, place: Place, depth: int) -> Iterator[Step]:
        if outer.repeat_until is not None:
            raise BraidqlError("a schedule has a fixed length; use repetitions", place)
        count = abs(int(outer.repetitions))
        if count * len(outer.circuit) > limits.OPERATIONS:
            self.mistakes.stop(TOO_LONG, place)
        looped = count > 1 and not cirq.is_measurement(outer)
        if looped:
            outer = outer.replace(repetitions=int(outer.repetitions) // count, repetition_ids=None)
        parts = outer.mapped_circuit().all_operations()
        body = self.gather(step for part in parts for step in self._steps(part, place, depth))
        yield from [Loop(count, body, place)] if looped else body.steps

    def _measure(self, gate: cirq.MeasurementGate, qubits: list[int], place: Place) -> list[Step]:
        if gate.confusion_map:
            self.mistakes.warn(NOISE_DROPPED, place)
        self.used.take(qubits, place)
        bits = tuple(range(self._bits, self._bits + len(qubits)))
        self._bits += len(qubits)
        self.check_width(0, self._bits)
        self._records.setdefault(gate.mkey, []).append(bits)
        columns = zip(qubits, bits, gate.full_invert_mask(), strict=True)
        return [Measure(qubit, bit, bool(invert), place=place) for qubit, bit, invert in columns]

    def _test(self, condition: cirq.Condition, place: Place) -> Test:
        if any(key not in self._records for key in condition.keys):
            raise BraidqlError("this condition's key has not been measured; measure first", place)
        index = getattr(condition, "index", -1)
        try:
            records = {key: self._records[key][index] for key in condition.keys}
        except IndexError:
            raise BraidqlError(
                "this key has not been measured so often; lower index", place
            ) from None
        if isinstance(condition, cirq.KeyCondition):
            return conditions.compared(records[condition.key], "!=", 0, place)

        def holds(values: Mapping[int, int]) -> bool:
            store = cirq.ClassicalDataDictionaryStore()
            for key, bits in records.items():
                for _ in self._records[key]:
                    read = [values[bit] for bit in bits]
                    store.record_measurement(key, read, cirq.LineQubit.range(len(bits)))
            return bool(condition.resolve(store))

        return conditions.tabulated(
            [bit for bits in records.values() for bit in bits], holds, place
        )


def _with_integer_controls(operation: cirq.Operation) -> cirq.Operation:
    """Cirq 1.7 indexes arrays with the control values, where True and False act as masks."""
    if not isinstance(operation, cirq.ControlledOperation):
        return operation
    groups = [tuple(map(int, group)) for group in operation.control_values]
    listed = isinstance(operation.control_values, cirq.SumOfProducts)
    values = cirq.SumOfProducts(groups) if listed else cirq.ProductOfSums(groups)
    target = _with_integer_controls(operation.sub_operation.untagged)
    return cirq.ControlledOperation(operation.controls, target, values)


def _decomposition(operation: cirq.Operation) -> list[cirq.Operation] | None:
    """The operation in simpler ones, if it has any."""
    parts = cirq.decompose_once(operation, None)
    if (
        parts is None
        and len(operation.qubits) > limits.MATRIX_QUBITS
        and isinstance(operation, cirq.ControlledOperation)
        and isinstance(states := operation.control_values, cirq.SumOfProducts)
    ):
        # The listed states of the controls exclude one another, so each can have its own gate.
        controls, target = operation.controls, operation.sub_operation
        return [cirq.ControlledOperation(controls, target, state) for state in states]
    return parts


def _contradicts(operation: cirq.Operation, parts: list[cirq.Operation]) -> bool:
    """Whether the operation has a matrix of its own, and the parts act otherwise.

    Both are applied to one random state, on which different unitaries almost surely differ.
    """
    qubits, owner = operation.qubits, operation.gate or operation
    if (
        not (hasattr(owner, "_unitary_") or hasattr(owner, "_apply_unitary_"))
        or len(qubits) > _QUBITS_CHECKED
        or not all(set(part.qubits) <= set(qubits) for part in parts)
    ):
        return False
    state = np.random.default_rng(0).normal(size=(2,) * len(qubits) + (2,)) @ [1, 1j]
    whole, in_parts = (
        cirq.apply_unitaries(
            operations,
            qubits,
            cirq.ApplyUnitaryArgs(state.copy(), np.empty_like(state), range(len(qubits))),
            default=None,
        )
        for operations in ([operation], parts)
    )
    if whole is None:
        return False
    return in_parts is None or not same_up_to_phase(whole, in_parts, _ROUNDING)


def _named_gate(gate: Any) -> tuple[str, tuple[float, ...]] | None:
    for kind, (names, rotation) in _POWERS.items():
        if isinstance(gate, kind):
            exponent = float(gate.exponent)
            # A subclass from outside Cirq may have given itself another matrix.
            if not type(gate).__module__.startswith("cirq.") and not same_up_to_phase(
                cirq.unitary(gate), cirq.unitary(kind(exponent=exponent)), _ROUNDING
            ):
                return None
            if exponent in names:
                return names[exponent], ()
            return (rotation, (math.pi * exponent,)) if rotation else None
    return None


def _named(program: Program, qubits: list[cirq.Qid]) -> Program:
    """With a record of which of Cirq's qubits each one is, unless that is plain."""
    numbers = tuple(one.x for one in qubits if isinstance(one, cirq.LineQubit) and one.x >= 0)
    if len(numbers) == len(qubits):
        plain = numbers == tuple(range(len(qubits)))
        return program if plain else replace(program, qubit_map=numbers)
    names = ", ".join(map(str, qubits[:_QUBITS_NAMED])) + ", ..." * (len(qubits) > _QUBITS_NAMED)
    return replace(program, notes=(f"Counted from 0, the circuit's qubits are {names}.",))
