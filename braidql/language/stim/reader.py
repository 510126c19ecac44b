"""Reads Stim circuits: gates, measurements, classical control, detectors and coordinates."""

import re
from collections.abc import Iterator, Sequence

import stim

from braidql import limits
from braidql.errors import BraidqlError, Place
from braidql.language.gate_names import gate_hint
from braidql.language.idle_qubits import UsedQubits
from braidql.language.mistakes import NOISE_DROPPED, Mistakes, Source, quoted, whole_number
from braidql.language.outline import Clause, Punctuation, outline
from braidql.language.steps import Annotation, Block, Loop, Step
from braidql.language.stim import gates as stim_gates
from braidql.language.stim.gates import Applied, Product
from braidql.language.stim.record import Record, Remark
from braidql.language.stim.tags import TAG_SPELLINGS, TAGS_READ, Tagged, read_tag
from braidql.program import Barrier, Gate, If, Measure, Operation, Program, Reset

_PUNCTUATION = Punctuation(
    ends="\n", comment=r"#[^\n]*", protected=r"\[[^\[\]\n]*\]", protected_starts=("[",)
)
_TAG = re.compile(r"^(\w+)\[([^\]]*)\]")
_REMARKS = ("DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS")
_PRODUCT_GATES = ("MPP", "SPP", "SPP_DAG")
_READ_OR_RESET = re.compile(r"(?=[MR])(M?)(R?)(|X|Y|XX|YY|ZZ)")
_SWEEP_DROPPED = "gates controlled by sweep bits were dropped, as those bits are 0 unless given"


class StimReader:
    """Checks one circuit, noting every mistake on the way.

    Until `Record` numbers them, a Measure has no bit, and an If holds how far back it looks.
    """

    def __init__(self, source: Source, mistakes: Mistakes) -> None:
        self._source = source
        self._mistakes = mistakes
        self._used = UsedQubits()
        self._recorded = 0
        self._record_known = True
        self._tags_read = False

    def read(self) -> Program:
        block = self._block(outline(self._source, _PUNCTUATION, self._mistakes))
        record = Record()
        operations = record.number(block)
        return Program(
            tuple(operations),
            max(self._used, default=-1) + 1,
            tuple(range(record.length)),
            detectors=tuple(record.detectors),
            observables=record.observables(),
            coordinates=record.coordinates,
            padding=record.padding,
            notes=(TAGS_READ,) * self._tags_read,
        )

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

    def _instruction(self, clause: Clause) -> Iterator[Step]:
        place = clause.place()
        instruction = _parse(clause)
        name, targets = instruction.name, instruction.targets_copy()
        tag = found[2] if (found := _TAG.match(clause.text)) else ""
        tagged = read_tag(name, tag, place, self._mistakes) if tag else None
        self._tags_read |= tagged is not None
        gate = stim.gate_data(name)
        if (gate.is_noisy_gate or name == "MPAD") and any(instruction.gate_args_copy()):
            self._mistakes.warn(NOISE_DROPPED, place)
        if name in _REMARKS:
            yield self._remark(instruction, tag, place)
        elif name == "TICK":
            yield Barrier(place=place)
        elif name == "MPAD" or name.startswith("HERALDED"):
            # A herald keeps its place in the record, and without its noise never fires.
            yield self._padding([one.value * (name == "MPAD") for one in targets], place)
        elif gate.is_unitary or name == "MPP" or _READ_OR_RESET.fullmatch(name):
            for group in instruction.target_groups():
                yield from self._group(name, group, tagged, place)
        elif not gate.is_noisy_gate:
            raise BraidqlError(f"{name} is not supported; remove it", place)

    def _group(
        self, name: str, group: Sequence[stim.GateTarget], tagged: Tagged | None, place: Place
    ) -> Sequence[Step]:
        qubits = tuple(one.value for one in group if one.qubit_value is not None)
        self._used.take(qubits, place)
        if name in _PRODUCT_GATES:
            return self._product_gate(name, group, tagged, place)
        if reading := _READ_OR_RESET.fullmatch(name):
            return self._read_or_reset(reading, group, place)
        if len(qubits) < len(group):
            return self._feedback(name, group, place)
        if tagged:
            return [Gate(tagged.gate, qubits, tagged.angles, place=place)]
        gates = stim_gates.unitary(name, qubits)
        if gates is None:
            raise BraidqlError(f"{name} is not supported; write it with other gates", place)
        return _placed(gates, place)

    def _remark(self, instruction: stim.CircuitInstruction, tag: str, place: Place) -> Step:
        name, targets = instruction.name, instruction.targets_copy()
        arguments = tuple(instruction.gate_args_copy())
        if name != "QUBIT_COORDS":
            for target in targets:
                if not target.is_measurement_record_target:
                    message = "a Pauli operator in an observable has no outcome in a run"
                    raise BraidqlError(f"{message}; measure it, and include rec[-1]", place)
                self._look_back(target.value, place)
        if name == "OBSERVABLE_INCLUDE" and arguments[0] >= limits.CLASSICAL_BITS:
            message = f"this is past the limit of {limits.CLASSICAL_BITS:,} observables"
            raise BraidqlError(f"{message}; number them from 0", place)
        remark = Remark(name, tuple(target.value for target in targets), arguments, tag)
        return Annotation(remark, max(1, len(targets)), place)

    def _padding(self, values: Sequence[int], place: Place) -> Step:
        self._record(len(values), place)
        return Annotation(Remark("MPAD", tuple(values)), len(values), place)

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
        self, name: str, group: Sequence[stim.GateTarget], tagged: Tagged | None, place: Place
    ) -> Sequence[Step]:
        qubits = sorted({target.value for target in group})
        total = stim.PauliString(len(qubits))
        for target in group:
            sign = "-" if target.is_inverted_result_target else "+"
            total *= stim.PauliString(sign + "_" * qubits.index(target.value) + target.pauli_type)
        product = [("_XYZ"[total[index]], qubits[index]) for index in total.pauli_indices()]
        if total.sign.imag:
            raise BraidqlError("this Pauli product is not Hermitian; name each qubit once", place)
        negated = total.sign == -1
        if not product:
            return [self._padding([int(negated)], place)] if name == "MPP" else []
        restore = _placed(stim_gates.out_of_z(product), place)
        if name == "MPP":
            return self._measure(product, negated, place) + restore
        inverse = negated != (name == "SPP_DAG")
        if tagged is None:
            return _placed(stim_gates.phase_product(product, inverse), place)
        angle = -tagged.angles[0] if inverse else tagged.angles[0]
        turn = Gate("RZ", (product[-1][1],), (angle,), place=place)
        return [*_placed(stim_gates.into_z(product), place), turn, *restore]

    def _measure(self, product: Product, inverted: bool, place: Place) -> list[Operation]:
        self._record(1, place)
        reading = Measure(product[-1][1], -1, inverted, place=place)
        return [*_placed(stim_gates.into_z(product), place), reading]

    def _feedback(self, name: str, group: Sequence[stim.GateTarget], place: Place) -> list[Step]:
        paulis = stim_gates.control_paulis(name) or ("", "")
        for pauli, one in zip(paulis, group, strict=True):
            if one.qubit_value is None and pauli != "Z":
                raise BraidqlError("a result can only control a qubit, as in CX rec[-1] 0", place)
            if one.is_measurement_record_target:
                self._look_back(one.value, place)
        control = 0 if group[0].qubit_value is None else 1
        record, target = group[control], group[1 - control]
        if target.qubit_value is None:
            return []  # between two bits, CZ is a global phase
        if record.is_sweep_bit_target:
            self._mistakes.warn(_SWEEP_DROPPED, place)
            return []
        flip = Gate(paulis[1 - control], (target.value,), place=place)
        return [If((record.value,), 1, (flip,), place=place)]

    def _look_back(self, offset: int, place: Place) -> None:
        if offset == 0:
            raise BraidqlError("rec[-0] is no result; the latest is rec[-1]", place)
        if -offset > self._recorded and self._record_known:
            message = f"rec[{offset}] lies before the first measurement; measure first"
            raise BraidqlError(message, place)

    def _record(self, results: int, place: Place) -> None:
        self._recorded += results
        if self._recorded > limits.CLASSICAL_BITS:
            message = f"the record passes the limit of {limits.CLASSICAL_BITS:,} bits here"
            self._mistakes.stop(f"{message}; measure less", place)


def _placed(gates: Sequence[Applied], place: Place) -> list[Operation]:
    return [Gate(name, qubits, place=place) for name, qubits in gates]


def _parse(clause: Clause) -> stim.CircuitInstruction:
    word = clause.keyword
    try:
        stim.gate_data(word if word.isascii() else "")
    except IndexError:
        names = [alias for gate in stim.gate_data().values() for alias in gate.aliases]
        spelling = TAG_SPELLINGS.get(word.upper())
        advice = f"write {spelling}" if spelling else gate_hint(word, names)
        advice = advice or "check its name against Stim's list of gates"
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
