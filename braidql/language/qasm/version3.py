"""Reads OpenQASM 3, as far as it describes a circuit of a fixed length."""

import functools
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from openqasm3 import ast

from braidql import limits
from braidql.errors import BraidqlError, Place
from braidql.language import conditions
from braidql.language.gate_names import Signature
from braidql.language.mistakes import Mistakes, Source, quoted
from braidql.language.outline import Clause, Punctuation
from braidql.language.qasm.pragmas import read_pragma
from braidql.language.qasm.registers import Kind, Operand
from braidql.language.qasm.statements import QasmReader
from braidql.language.qasm.version3_syntax import Unparsable, describe, parse_statement
from braidql.language.qasm.version3_values import GateParameter, Values
from braidql.language.sized_types import Number
from braidql.language.steps import TOO_LONG, Block, Loop, Modifier, Step

_REFUSED = {
    "while": "a schedule has a fixed length, so use 'for'",
    **dict.fromkeys(("switch", "case", "default"), "write it with 'if' and 'else'"),
    **dict.fromkeys(("break", "continue", "end"), "put what follows under an 'if'"),
    **dict.fromkeys(("def", "return", "extern"), "use 'gate', or write the body out"),
    **dict.fromkeys(("defcal", "defcalgrammar", "cal"), "the compiler makes its own pulses"),
    **dict.fromkeys(("complex", "array"), "use constants of type int or float"),
    "let": "name the register itself",
}
_UNSUPPORTED = re.compile(rf"(?:{'|'.join(_REFUSED)}|@\w+)\b")
_PRAGMA = re.compile(r"#?pragma\b")
# Qiskit long wrote loops without the variable's type.
_UNTYPED_LOOP = re.compile(r"for(?=\s+\w+\s+in\b)")
# Qiskit defines a global phase as a gate on no qubits, which the grammar does not allow.
_GATE_WITHOUT_QUBITS = re.compile(r"gate\s+\w+\s*(?:\([^()]*\))?")
_LOOP_HEAD = re.compile(r".*?\bin\s*(?=[\[{])", re.DOTALL)
# The block of a durationof is part of its statement.
_BLOCK = r"\{(?:[^{}]++|" * limits.NESTING + r"\{[^{}]*+\}" + r")*+\}" * limits.NESTING
_DURATION_OF = r"\bdurationof\s*\(\s*" + _BLOCK
_TIMES = ast.DurationType | ast.StretchType


class Qasm3Reader(QasmReader):
    version = "3"
    punctuation = Punctuation(
        ends=";",
        comment=r"//[^\n]*|/\*(?s:.*?)(?:\*/|\Z)",
        protected=r'"[^"\n]*"|\[ *\{[^\[\]{};/]*\} *\]|\bin\s*\{[^{};]*\}|' + _DURATION_OF,
        protected_starts=('"', "[", "in", "durationof"),
        whole_line=r"(?:#|\b)pragma\b[^\n]*\n?",
        has_else=True,
        has_bare_blocks=True,
    )
    keywords = frozenset(
        {"include", "qubit", "bit", "qreg", "creg", "gate", "barrier", "if", "measure", "reset"}
    )

    def __init__(self, source: Source, mistakes: Mistakes) -> None:
        super().__init__(source, mistakes)
        self._parse_text = functools.lru_cache(maxsize=4096)(parse_statement)
        self._values = Values(self.registers, mistakes, self._charge)
        self._reread = 0
        self._loops: list[tuple[str, int]] = []  # those being unrolled: variable and rounds

    def complete_prefix(self, clause: Clause) -> int | None:
        if _UNSUPPORTED.match(clause.text):
            return None
        first_line = clause.text.partition("\n")[0]
        try:
            self._parse_text(_closed(clause))
        except Unparsable:
            try:
                self._parse_text(first_line + ";")
            except Unparsable:
                return None
            return len(first_line) + 1
        return None

    def block(self, clauses: list[Clause] | None) -> Block:
        with self._values.scope():
            return super().block(clauses)

    def statement(self, clause: Clause) -> list[Step]:
        if unsupported := _UNSUPPORTED.match(clause.text):
            advice = _REFUSED.get(unsupported[0], "remove the annotation")
            message = f"{quoted(unsupported[0])} is not supported; {advice}"
            raise BraidqlError(message, clause.place(0, unsupported.end()))
        if clause.text == "{":
            return self.block(clause.body).steps
        if _PRAGMA.match(clause.text):
            return read_pragma(clause, self)
        node = self._parse(clause)
        if isinstance(node, ast.Include):
            self.include(clause, node.filename)
        elif isinstance(node, ast.QubitDeclaration):
            self._declare(clause, "qubit", node.qubit, node.size)
        elif isinstance(
            node, ast.ClassicalDeclaration | ast.ConstantDeclaration | ast.IODeclaration
        ):
            return self._classical(clause, node)
        elif isinstance(node, ast.QuantumGateDefinition):
            angles = tuple(angle.name for angle in node.arguments)
            qubits = tuple(qubit.name for qubit in node.qubits)
            if _GATE_WITHOUT_QUBITS.fullmatch(clause.text):
                qubits = ()
            with self._values.scope(**{name: GateParameter(k) for k, name in enumerate(angles)}):
                self.define(clause, Signature(node.name.name, angles, qubits))
        elif isinstance(node, ast.BranchingStatement):
            return self._condition(clause, node)
        elif isinstance(node, ast.ForInLoop):
            return self._loop(clause, node)
        elif isinstance(node, ast.Box):
            if node.duration is not None:
                self.delay([], clause.place())
            return self.block(clause.body).steps
        else:
            return self._operation(clause, node)
        return []

    def _parse(self, clause: Clause) -> Any:
        clause.check_size()
        try:
            return self._parse_text(_closed(clause))
        except Unparsable as error:
            message, length = describe(error, clause.text)
            offset = min(error.offset, len(clause.text))
            raise BraidqlError(message, clause.place(offset, length)) from None

    def _declare(self, clause: Clause, kind: Kind, name: ast.Identifier, size: Any) -> None:
        self.require_top_level(clause)
        if name.name in self._values.names:
            raise BraidqlError(
                f"{quoted(name.name)} is already declared; rename it", clause.place()
            )
        count = None if size is None else self._values.integer(size, clause)
        self.registers.declare(kind, name.name, count, clause.place())

    def _classical(self, clause: Clause, node: Any) -> list[Step]:
        name, values = node.identifier.name, self._values
        start = getattr(node, "init_expression", None)
        if isinstance(node.type, _TIMES):
            values.durations.add(name)
            return []
        if isinstance(node.type, ast.BitType) and clause.keyword not in ("const", "input"):
            return self._declare_bits(clause, node, start)
        if name in values.names.maps[0] or name in self.registers:
            raise BraidqlError(f"{quoted(name)} is already declared; rename it", clause.place())
        value: Number | None = None
        try:
            if clause.keyword == "input":
                self.require_top_level(clause)
                given = self.parameter(name)
                value = None if given is None else values.typed(given, node.type, clause)
            elif start is None:
                message = f"{quoted(name)} has no value, and only a measurement may assign one"
                raise BraidqlError(f"{message}; give it a constant, or use a bit", clause.place())
            else:
                real = isinstance(node.type, ast.FloatType | ast.AngleType)
                value = values.typed(values.constant(start, clause, real), node.type, clause)
        finally:
            values.names[name] = value
        return []

    def _declare_bits(self, clause: Clause, node: Any, start: Any) -> list[Step]:
        self._declare(clause, "bit", node.identifier, node.type.size)
        if isinstance(start, ast.QuantumMeasurement):
            qubits, bits = self._operands(clause, [start.qubit, node.identifier])
            return self.measure(qubits, bits, clause.place())
        if start is not None and self._values.integer(start, clause) != 0:
            message = "bits start at 0 and change only by measure; remove the value, or add const"
            raise BraidqlError(message, clause.place())
        return []

    def _condition(self, clause: Clause, node: ast.BranchingStatement) -> list[Step]:
        place = clause.place()
        self.require_outside_gate(place)
        test = self.mistakes.attempt(self._values.test, node.condition, clause)
        inner = clause.body
        if node.if_block:
            rest = clause.tail(_after_brackets(clause.text, clause.text.index("(")))
            # An `else` could belong to either of two `if`.
            if rest.keyword == "if" or (rest.otherwise is not None and _mentions(rest.text, "if")):
                raise BraidqlError("put the body of the outer 'if' in { ... }", place)
            inner = [Clause(rest.source, rest.start, rest.text, ended=True, body=rest.body)]
        # A constant test guards its block, as in `if (i < 2) x q[i + 1];`.
        body = Block() if test is False else self.block(inner)
        otherwise = Block() if test is True else self.block(clause.otherwise)
        if test is None:
            return []
        return conditions.branches(test, body, otherwise, place, self.mistakes)

    def _loop(self, clause: Clause, node: ast.ForInLoop) -> list[Step]:
        place, name = clause.place(), node.identifier.name
        rounds = self._rounds(clause, node.set_declaration)
        if self.inside and name in self.inside.angles:
            raise BraidqlError(f"{quoted(name)} is an angle of this gate; rename one", place)
        head = _LOOP_HEAD.match(clause.text)
        assert head, "a range or a set follows 'in'"
        rest = clause.tail(_after_brackets(clause.text, head.end()))
        rest.ended = True
        body = [rest] if rest.text else clause.body or []
        texts = list(_texts(body))
        if not any(_mentions(text, name) for text in texts):
            with self._values.scope(**{name: None}):
                return [Loop(len(rounds), self.block(body), place)] if rounds else []
        # Where the outer loops cannot change this range, its whole cost is known now.
        cost = len(rounds) * sum(1 + len(text) // 100 for text in texts)
        if not any(_mentions(clause.text[: rest.start - clause.start], n) for n, _ in self._loops):
            self._foresee(cost * math.prod(count for _, count in self._loops), place)
        self._charge(cost, place)
        unrolled, known = Block(), self.mistakes.count
        self._loops.append((name, len(rounds)))
        try:
            for value in rounds:
                if not _UNTYPED_LOOP.match(clause.text):
                    value = self._values.typed(value, node.type, clause)
                with self._values.scope(**{name: value}):
                    for step in self.block(body).steps:
                        unrolled.add(step, self.mistakes)
                if self.mistakes.count > known:
                    break
        finally:
            self._loops.pop()
        return unrolled.steps

    def _rounds(self, clause: Clause, node: Any) -> Sequence[Number]:
        if isinstance(node, ast.DiscreteSet):
            return [self._values.constant(value, clause, real=True) for value in node.values]
        span = self._values.span(node, clause) if isinstance(node, ast.RangeDefinition) else None
        if span is None or span.first is None or span.last is None or not span.step:
            advice = "loop over a range such as [0:3] or [0:2:6], or a set such as {1, 4}"
            raise BraidqlError(f"this loop is not supported; {advice}", clause.place())
        if (span.last - span.first) // span.step >= limits.OPERATIONS:
            self.mistakes.stop(TOO_LONG, clause.place())
        return range(span.first, span.last + (1 if span.step > 0 else -1), span.step)

    def _charge(self, statements: int, place: Place) -> None:
        self._reread += statements
        self._foresee(self._reread, place)

    def _foresee(self, statements: int, place: Place) -> None:
        if statements > limits.UNROLLED_STATEMENTS:
            message = (
                "writing out loops and logic passes the limit of "
                f"{limits.UNROLLED_STATEMENTS:,} statements here; shorten them"
            )
            self.mistakes.stop(message, place)

    def _operands(self, clause: Clause, nodes: Sequence[Any]) -> list[Operand]:
        return [self._values.operand(node, clause) for node in nodes]

    def _operation(self, clause: Clause, node: Any) -> list[Step]:
        place = clause.place()
        if isinstance(node, ast.QuantumGate | ast.QuantumPhase):
            return self._gate(clause, node)
        if isinstance(getattr(node, "measure", None), ast.QuantumMeasurement):
            if node.target is None:
                raise BraidqlError("this result is kept nowhere; write c = measure q;", place)
            qubits, bits = self._operands(clause, [node.measure.qubit, node.target])
            return self.measure(qubits, bits, place)
        if isinstance(node, ast.QuantumReset):
            return self.reset(self._values.operand(node.qubits, clause), place)
        if isinstance(node, ast.QuantumBarrier):
            return self.barrier(self._operands(clause, node.qubits), place)
        if isinstance(node, ast.DelayInstruction):
            return self.delay(self._operands(clause, node.qubits), place)
        if isinstance(node, ast.ExpressionStatement) and isinstance(
            call := node.expression, ast.FunctionCall
        ):
            # A gate on no qubits, which Qiskit writes for a global phase, parses as a function.
            return self._gate(clause, ast.QuantumGate([], call.name, call.arguments, []))
        if isinstance(getattr(node, "expression", None), ast.Identifier) and self.gates.is_own(
            clause.text
        ):
            return self._gate(clause, ast.QuantumGate([], node.expression, [], []))
        if isinstance(node, ast.ClassicalAssignment):
            advice = "only measure writes a bit, so put the formula in the 'if' that needs it"
            raise BraidqlError(f"assignments are not supported; {advice}", place)
        raise BraidqlError("this statement is not supported; remove it", place)

    def _gate(self, clause: Clause, node: Any) -> list[Step]:
        phase = isinstance(node, ast.QuantumPhase)
        formulas = [
            self.mistakes.attempt(self._values.angle, angle, clause)
            for angle in ([node.argument] if phase else node.arguments)
        ]
        modifiers = []
        for modifier in node.modifiers:
            word, argument = modifier.modifier.name, modifier.argument
            if word == "pow":
                exponent = self._values.angle(argument, clause)
                modifiers.append(Modifier(word, exponent=exponent))
            elif word == "inv":
                modifiers.append(Modifier(word))
            else:
                count = 1 if argument is None else self._values.integer(argument, clause)
                if not 1 <= count < limits.QUBITS:
                    message = f"a gate takes from 1 to {limits.QUBITS - 1} controls; change {word}"
                    raise BraidqlError(message, clause.place())
                modifiers += [Modifier(word)] * count
        if getattr(node, "duration", None) is not None:
            self.delay([], clause.place())
        name = "gphase" if phase else node.name.name
        operands = self._operands(clause, node.qubits)
        return self.call(name, formulas, operands, clause.place(), tuple(modifiers))


def _closed(clause: Clause) -> str:
    """The clause as a whole statement. A block's contents are read on their own."""
    text = clause.text
    if _UNTYPED_LOOP.match(text):
        text = "for int" + text[len("for") :]
    if clause.body is not None and _GATE_WITHOUT_QUBITS.fullmatch(text):
        text += " _"
    return text + (";" if clause.body is None else " {}")


def _after_brackets(text: str, start: int) -> int:
    """Where the bracket that opens at `start` closes."""
    depth = 0
    for bracket in re.finditer(r"[(\[{]|([)\]}])", text[start:]):
        depth += -1 if bracket[1] else 1
        if depth == 0:
            return start + bracket.end()
    return len(text)


def _texts(clauses: list[Clause] | None) -> Iterator[str]:
    for clause in clauses or ():
        yield clause.text
        yield from _texts(clause.body)
        yield from _texts(clause.otherwise)


def _mentions(text: str, name: str) -> bool:
    return re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text) is not None
