"""What statements mean in OpenQASM 2 and 3 alike. Each version's reader supplies the syntax."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from braidql import limits
from braidql.errors import BraidqlError, Place, did_you_mean
from braidql.gates import GATES, GLOBAL_PHASE, GateKind
from braidql.language import steps
from braidql.language.expansion import expand
from braidql.language.expression import Expression
from braidql.language.gate_names import GateNames, Signature
from braidql.language.idle_qubits import UsedQubits, compacted
from braidql.language.mistakes import (
    DELAY_DROPPED,
    AlreadyReported,
    Mistakes,
    Source,
    counted,
    quoted,
)
from braidql.language.outline import Clause, Punctuation, outline
from braidql.language.qasm.includes import Includes
from braidql.language.qasm.library import LIBRARY_FILES, library
from braidql.language.qasm.registers import Operand, Registers, Selection, spread
from braidql.language.steps import Block, Definition, Modifier, Step
from braidql.program import Barrier, Measure, Program, Reset

_HEADER = re.compile(r"OPENQASM\s+([0-9]+)(?:\.[0-9]+)?(?![\w.])", re.IGNORECASE)
_DELAY = re.compile(r"delay(?:_[0-9]+)?")  # Qiskit declares an opaque gate for each duration
_DECLARING_WORDS = ("qreg", "creg", "qubit", "bit")
_PHASE_IN_DOUBT = (
    "a control or a fractional power shows the global phase of U, u2 and u3, which here is "
    "Qiskit's and Braket's, with a real first entry; the OpenQASM 3 specification has another"
)


class QasmReader(ABC):
    """Checks one program, noting every mistake on the way."""

    version: ClassVar[str]
    punctuation: ClassVar[Punctuation]
    keywords: ClassVar[frozenset[str]]

    def __init__(self, source: Source, mistakes: Mistakes) -> None:
        self.mistakes = mistakes
        self.registers = Registers()
        self.gates = GateNames(library(), self.keywords)
        self.inside: Signature | None = None
        self._source = source
        self._includes = Includes(source, mistakes)
        self._program = Block()
        self._depth = 0
        self._measures = False
        self._used = UsedQubits()
        self._parameters: dict[str, float | None] = {}
        self._phase_in_doubt = {"U", "u", "u2", "u3"}

    @abstractmethod
    def statement(self, clause: Clause) -> list[Step]:
        """The steps of one statement, with its block."""

    @abstractmethod
    def complete_prefix(self, clause: Clause) -> int | None:
        """Where a whole statement stops, if the clause wrongly goes on from there."""

    def read(self) -> Program:
        self._read_file(self._source)
        count = self.registers.count
        if None in self._parameters.values():
            return Program((), count["qubit"], parameters=self._parameters)
        program = Program(
            expand(self._program, self.mistakes),
            count["qubit"],
            tuple(range(count["bit"])) if self._measures else (),
            declared=count["qubit"] > 0,
            parameters=self._parameters,
        )
        return compacted(program) if self.registers.hardware else program

    def parameter(self, name: str) -> float | None:
        """Declares an input, and gives its value if it has one."""
        return self._parameters.setdefault(name, self._source.parameters.get(name))

    def block(self, clauses: list[Clause] | None) -> Block:
        """The body of a gate or of a condition."""
        block = Block()
        self._depth += 1
        for clause in clauses or ():
            self._add(clause, block)
        self._depth -= 1
        return block

    def require_top_level(self, clause: Clause) -> None:
        if self._depth:
            message = f"{quoted(clause.keyword)} cannot stand inside a block; move it out"
            raise BraidqlError(message, clause.place())

    def require_outside_gate(self, place: Place) -> None:
        if self.inside:
            raise BraidqlError(
                "a gate definition holds only gates and barriers; move this out", place
            )

    def include(self, clause: Clause, name: str) -> None:
        self.require_top_level(clause)
        if name.lower() not in LIBRARY_FILES:
            with self._includes.opened(name, clause.place()) as source:
                self._read_file(source)

    def define(self, clause: Clause, signature: Signature) -> None:
        self.require_top_level(clause)
        if clause.body is None:
            raise BraidqlError("a gate needs a body; add { ... }", clause.place())
        self.mistakes.attempt(signature.check, clause.place())
        self.inside = signature
        self._phase_in_doubt.discard(signature.name)
        body = self.block(clause.body)
        self.inside = None
        gate = steps.Definition(signature.angles, len(signature.qubits), body)
        self.gates.define(signature.name, gate, clause.place())

    def call(
        self,
        name: str,
        formulas: Sequence[Expression | None],
        operands: Sequence[Operand],
        place: Place,
        modifiers: tuple[Modifier, ...] = (),
    ) -> list[Step]:
        """A gate's application. `place` starts where it does; a formula that failed is None."""
        if _DELAY.fullmatch(name) and not self.gates.is_own(name):
            return self.delay(operands, place)
        attempt = self.mistakes.attempt
        skipped = place.text.rfind("@", 0, place.column + place.length) + 1 if modifiers else 0
        column = max(place.column, place.text.find(name, skipped) + 1 if skipped else 0)
        name_place = Place(place.name, place.line, column, len(name), place.text)
        gate = attempt(self.gates.find, name, name_place, self.inside)
        if gate is None and did_you_mean(name[:80], self.keywords, ""):
            for operand in operands:  # a misspelt qreg reads as a gate on an unknown register
                self.registers.spoil(operand.name)
            return []
        if gate:
            attempt(steps.check_angle_count, name, gate, len(formulas), place)
        if gate is None:
            self._qubits(operands)
            return []
        if name in self._phase_in_doubt:
            if any(one.controls or one.repetitions is None for one in modifiers):
                self.mistakes.warn(_PHASE_IN_DOUBT, place)
            elif self.inside:
                self._phase_in_doubt.add(self.inside.name)
        return self.apply(name, gate, formulas, operands, place, modifiers)

    def apply(
        self,
        name: str,
        gate: GateKind | Definition,
        formulas: Sequence[Expression | None],
        operands: Sequence[Operand],
        place: Place,
        modifiers: tuple[Modifier, ...] = (),
    ) -> list[Step]:
        selections = self._qubits(operands)
        wanted = gate.qubits + sum(modifier.controls for modifier in modifiers)
        if gate is GLOBAL_PHASE and len(selections) > wanted:
            del selections[wanted:]  # PennyLane names qubits, on which a global phase does nothing
        if gate is GATES["I"] and len(selections) > 1 and not modifiers:  # PennyLane's too
            return [step for one in operands for step in self.apply(name, gate, (), [one], place)]
        if len(selections) != wanted:
            message = f"{quoted(name)} takes {counted(wanted, 'qubit')}, not {len(operands)}"
            raise BraidqlError(f"{message}; give that many, with commas between", place)
        if gate.qubits > limits.MATRIX_QUBITS and any(m.repetitions is None for m in modifiers):
            message = f"a fractional power is limited to gates on {limits.MATRIX_QUBITS} qubits"
            raise BraidqlError(f"{message}; write this one out", place)
        groups = spread(self._in_use(selections, place), place)
        steps.check_distinct(name, groups, place)
        sound = tuple(formula for formula in formulas if formula)
        if not len(sound) == len(formulas) == len(gate.angles):
            return []
        return [steps.Call(gate, sound, groups, place, modifiers)]

    def measure(self, qubits: Operand, bits: Operand, place: Place) -> list[Step]:
        self.require_outside_gate(place)
        read = self.mistakes.attempt(self.registers.select, "qubit", qubits)
        written = self.registers.select("bit", bits)
        if read is None:
            return []
        self._measures = True
        # Unlike a gate's single qubit, neither side of a measurement is repeated.
        sides = [(side,) if isinstance(side, int) else side for side in (read, written)]
        self._in_use([read], place)
        return [Measure(qubit, bit, place=place) for qubit, bit in spread(sides, place)]

    def reset(self, operand: Operand, place: Place) -> list[Step]:
        self.require_outside_gate(place)
        groups = spread(self._in_use(self._qubits([operand]), place), place)
        return [Reset(qubit, place=place) for (qubit,) in groups]

    def delay(self, operands: Sequence[Operand], place: Place) -> list[Step]:
        self._qubits(operands)
        self.mistakes.warn(DELAY_DROPPED, place)
        return []

    def barrier(self, operands: Sequence[Operand], place: Place) -> list[Step]:
        self._qubits(operands)
        return [Barrier(place=place)]

    def gather(self, found: Sequence[Step] | None) -> Block:
        block = Block()
        for step in found or ():
            block.add(step, self.mistakes)
        return block

    def _read_file(self, source: Source) -> None:
        clauses = outline(source, self.punctuation, self.mistakes)
        if clauses and clauses[0].keyword.upper() == "OPENQASM":
            clauses[:1] = self._after_header(clauses[0])
        for clause in clauses:
            self._add(clause, self._program)

    def _after_header(self, clause: Clause) -> list[Clause]:
        header = _HEADER.match(clause.text)
        if not header or header[1] != self.version:
            message = "this header is not supported; write 'OPENQASM 2.0;' or 'OPENQASM 3.0;'"
            self.mistakes.stop(message, clause.place())
        rest = clause.tail(header.end())
        if rest.text or not clause.ended:
            self._missing_semicolon(clause, header.end())
        return [rest] if rest.text else []

    def _add(self, clause: Clause, block: Block) -> None:
        # A statement that runs on into the next line has lost its semicolon.
        while "\n" in clause.text and (end := self._line_end_that_completes(clause)):
            self._missing_semicolon(clause, end)
            self._add(Clause(clause.source, clause.start, clause.text[:end], ended=True), block)
            clause = clause.tail(end)
        found = self.mistakes.attempt(self._checked_statement, clause)
        if found is None:
            self._salvage(clause)
        for step in found or ():
            block.add(step, self.mistakes)

    def _line_end_that_completes(self, clause: Clause) -> int | None:
        try:
            clause.check_size()
        except BraidqlError:
            return None  # reported when the clause is read
        offset = self.complete_prefix(clause)
        end = len(clause.text[: offset or 0].rstrip())
        return end if "\n" in clause.text[end : offset or 0] else None

    def _checked_statement(self, clause: Clause) -> list[Step]:
        if clause.keyword.upper() == "OPENQASM":
            raise BraidqlError("the header must come first, once; remove this", clause.place())
        found = self.statement(clause)
        if not clause.ended and clause.body is None:
            self._missing_semicolon(clause, len(clause.text))
        return found

    def _missing_semicolon(self, clause: Clause, offset: int) -> None:
        self.mistakes.add("this statement is not ended; add ';'", clause.place(offset, 1))

    def _salvage(self, clause: Clause) -> None:
        """Keeps a broken declaration from causing a message at each use."""
        first, *names = re.findall(r"[^\W\d]\w*", clause.text[:200]) or [""]
        if names and did_you_mean(first, ["gate"], ""):
            self.gates.spoil(names[0])
        elif did_you_mean(first, _DECLARING_WORDS, ""):
            for name in names:
                self.registers.spoil(name)

    def _in_use(self, selections: list[Selection], place: Place) -> list[Selection]:
        if not self.inside:
            for selection in selections:
                self._used.take([selection] if isinstance(selection, int) else selection, place)
        return selections

    def _qubits(self, operands: Sequence[Operand]) -> list[Selection]:
        attempts = [self.mistakes.attempt(self._qubit, operand) for operand in operands]
        selections = [selection for selection in attempts if selection is not None]
        if len(selections) < len(attempts):
            raise AlreadyReported
        return selections

    def _qubit(self, operand: Operand) -> Selection:
        if not self.inside:
            return self.registers.select("qubit", operand)
        qubit = self.inside.qubit(operand.name, operand.place)
        if operand.index is not None:
            raise BraidqlError("a gate's qubit has no index; remove it", operand.place)
        return qubit
