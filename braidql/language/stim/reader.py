"""Reads Stim circuits: Clifford gates, measurements, resets and classical control."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import stim

from braidql import limits
from braidql.errors import BraidqlError, Place, did_you_mean
from braidql.language.mistakes import Mistakes, Source, quoted, whole_number
from braidql.language.outline import Clause, Punctuation, outline
from braidql.language.steps import Block, Loop, Step
from braidql.language.stim import gates as stim_gates
from braidql.language.stim.gates import Applied, Product
from braidql.program import Barrier, Gate, If, Measure, Operation, Program, Repeat, Reset

_PUNCTUATION = Punctuation(ends="\n", comment=r"#[^\n]*", protected=r"\[[^\[\]\n]*\]")
_TAG = re.compile(r"^(\w+)\[[^\]]*\]")
_ANNOTATIONS = ("QUBIT_COORDS", "SHIFT_COORDS")
_PRODUCT_GATES = ("MPP", "SPP", "SPP_DAG")
_READ_OR_RESET = re.compile(r"(?=[MR])(M?)(R?)(|X|Y|XX|YY|ZZ)")


class StimReader:
    """Checks one circuit, noting every mistake on the way.

    Until `_number` runs, a Measure has no bit, and an If holds how far back in the record it looks.
    """

    def __init__(self, source: Source, mistakes: Mistakes) -> None:
        self._source = source
        self._mistakes = mistakes
        self._qubits = 0
        self._recorded = 0
        self._numbered = 0
        self._record_known = True

    def read(self) -> Program:
        block = self._block(outline(self._source, _PUNCTUATION, self._mistakes))
        operations = self._number(block)
        return Program(tuple(operations), self._qubits, tuple(range(self._numbered)))

    def _block(self, clauses: list[Clause]) -> Block:
        block = Block()
        for clause in clauses:
            if not self._mistakes.attempt(self._add, clause, block) and clause.text[0] in "Mm":
                self._record_known = False
        return block

    def _add(self, clause: Clause, block: Block) -> bool:
        clause.check_size()
        if clause.body is not None or clause.keyword.upper() == "REPEAT":
            block.add(self._repeat(clause), self._mistakes)
        else:
            for step in self._instruction(clause):
                block.add(step, self._mistakes)
        return True

    def _repeat(self, clause: Clause) -> Step:
        before = self._recorded
        body = self._block(clause.body or [])
        place = clause.place()
        words = _TAG.sub(r"\1", clause.text).upper().split()
        if clause.body is None or len(words) != 2 or words[0] != "REPEAT":
            raise BraidqlError("this is not a valid block; write REPEAT 3 { ... }", place)
        count = whole_number(words[1], place)
        if count == 0:
            raise BraidqlError("Stim does not allow REPEAT 0; remove the block", place)
        self._record((count - 1) * (self._recorded - before), place)
        return Loop(count, body, place)

    def _instruction(self, clause: Clause) -> Iterator[Operation]:
        place = clause.place()
        instruction = _parse(clause)
        name = instruction.name
        if name in _ANNOTATIONS:
            return
        if name == "TICK":
            yield Barrier(place=place)
            return
        _check_supported(instruction, clause)
        for target in instruction.targets_copy():
            self._use(target.qubit_value, place)
        for group in instruction.target_groups():
            if name in _PRODUCT_GATES:
                yield from self._product_gate(name, group, place)
            elif reading := _READ_OR_RESET.fullmatch(name):
                yield from self._read_or_reset(reading, group, place)
            elif any(target.qubit_value is None for target in group):
                yield self._feedback(name, group, place)
            else:
                gates = stim_gates.unitary(name, tuple(target.value for target in group))
                if gates is None:
                    raise BraidqlError(f"{name} is not supported; write it with other gates", place)
                yield from _placed(gates, place)

    def _read_or_reset(
        self, name: re.Match[str], group: Sequence[stim.GateTarget], place: Place
    ) -> list[Operation]:
        measures, resets, basis = name.groups()
        product = [(pauli, target.value) for pauli, target in zip(basis or "Z", group, strict=True)]
        operations: list[Operation] = []
        if measures:
            inverted = sum(target.is_inverted_result_target for target in group) % 2 == 1
            operations += self._measure(product, inverted, place)
        if resets:
            operations.append(Reset(group[0].value, place=place))
        return operations + _placed(stim_gates.out_of_z(product), place)

    def _product_gate(
        self, name: str, group: Sequence[stim.GateTarget], place: Place
    ) -> list[Operation]:
        total = stim.PauliString(self._qubits)
        for target in group:
            sign = "-" if target.is_inverted_result_target else "+"
            total *= stim.PauliString(sign + "_" * target.value + target.pauli_type)
        product = [("_XYZ"[total[qubit]], qubit) for qubit in total.pauli_indices()]
        if total.sign.imag or not product:
            problem = "is not Hermitian" if total.sign.imag else "is the identity"
            raise BraidqlError(f"this Pauli product {problem}; name each qubit once", place)
        negated = total.sign == -1
        if name == "MPP":
            restore = _placed(stim_gates.out_of_z(product), place)
            return self._measure(product, negated, place) + restore
        return _placed(stim_gates.phase_product(product, negated != (name == "SPP_DAG")), place)

    def _measure(self, product: Product, inverted: bool, place: Place) -> list[Operation]:
        self._record(1, place)
        reading = Measure(product[-1][1], -1, inverted, place=place)
        return [*_placed(stim_gates.into_z(product), place), reading]

    def _feedback(self, name: str, group: Sequence[stim.GateTarget], place: Place) -> Operation:
        paulis = stim_gates.control_paulis(name) or ("", "")
        control = 0 if group[0].qubit_value is None else 1
        record, target = group[control], group[1 - control]
        if record.is_sweep_bit_target or target.is_sweep_bit_target:
            raise BraidqlError("sweep bits are not supported; apply the gate or remove it", place)
        if paulis[control] != "Z" or target.qubit_value is None:
            raise BraidqlError("a result can only control a qubit, as in CX rec[-1] 0", place)
        if record.value == 0:
            raise BraidqlError("rec[-0] is no result; the latest is rec[-1]", place)
        if -record.value > self._recorded and self._record_known:
            message = f"rec[{record.value}] lies before the first measurement; measure first"
            raise BraidqlError(message, place)
        flip = Gate(paulis[1 - control], (target.value,), place=place)
        return If((record.value,), 1, (flip,), place=place)

    def _use(self, qubit: int | None, place: Place) -> None:
        if qubit is None:
            return
        if qubit >= limits.QUBITS:
            message = f"qubit {qubit} is past the limit of {limits.QUBITS} qubits"
            raise BraidqlError(f"{message}; number them from 0 without gaps", place)
        self._qubits = max(self._qubits, qubit + 1)

    def _record(self, results: int, place: Place) -> None:
        self._recorded += results
        if self._recorded > limits.CLASSICAL_BITS:
            message = f"the record passes the limit of {limits.CLASSICAL_BITS:,} bits here"
            self._mistakes.stop(f"{message}; measure less", place)

    def _number(self, block: Block) -> list[Operation]:
        """Gives each result its position in the record, unrolling the loops that add to it."""
        operations: list[Operation] = []
        for step in block.steps:
            if isinstance(step, Loop):
                before = self._numbered
                body = self._number(step.body)
                if self._numbered == before:
                    operations.append(Repeat(step.count, tuple(body), place=step.place))
                    continue
                operations += body
                for _ in range(step.count - 1):
                    operations += self._number(step.body)
            elif isinstance(step, Measure):
                operations.append(replace(step, bit=self._numbered))
                self._numbered += 1
            elif isinstance(step, If):
                operations.append(replace(step, bits=(self._numbered + step.bits[0],)))
            else:
                assert isinstance(step, Operation), "this reader makes no other step"
                operations.append(step)
        return operations


def _placed(gates: Sequence[Applied], place: Place) -> list[Operation]:
    return [Gate(name, qubits, place=place) for name, qubits in gates]


def _parse(clause: Clause) -> stim.CircuitInstruction:
    word = clause.keyword
    try:
        stim.gate_data(word if word.isascii() else "")
    except IndexError:
        names = [alias for gate in stim.gate_data().values() for alias in gate.aliases]
        advice = did_you_mean(word[:80], names, "Stim has Clifford gates only")
        message = f"Stim has no gate {quoted(word or clause.text)}; {advice}"
        raise BraidqlError(message, clause.place(0, len(word))) from None
    text = _TAG.sub(r"\1", clause.text)
    strange = re.search(r"[^ -~]", text)
    if strange:
        place = clause.place(len(clause.text) - len(text) + strange.start(), 1)
        raise BraidqlError(f"{quoted(strange[0])} does not belong here; remove it", place)
    try:
        instruction = stim.Circuit(text + "\n")[0]
    except (ValueError, IndexError) as error:
        cause = " ".join(str(error).split())[:200]
        raise BraidqlError(f"Stim cannot read this line: {cause}", clause.place()) from None
    assert isinstance(instruction, stim.CircuitInstruction), "blocks never reach this function"
    return instruction


def _check_supported(instruction: stim.CircuitInstruction, clause: Clause) -> None:
    name = instruction.name
    gate = stim.gate_data(name)
    place = clause.place(0, len(clause.keyword))
    if gate.is_unitary or name == "MPP" or _READ_OR_RESET.fullmatch(name):
        if any(instruction.gate_args_copy()):
            message = f"a noisy {name} is not supported; remove the probability"
            raise BraidqlError(message, place)
    elif gate.is_noisy_gate and name != "MPAD":
        message = f"{name} is a noise channel, and errors here come from the device; remove it"
        raise BraidqlError(message, place)
    else:
        message = f"{name} is not supported, as a run reports only measurements; remove it"
        raise BraidqlError(message, place)
