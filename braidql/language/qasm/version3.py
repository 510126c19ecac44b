"""Reads the plain-circuit subset of OpenQASM 3."""

import functools
import os
import re
from typing import Any

from openqasm3 import ast

from braidql.errors import BraidqlError, Place
from braidql.language.gate_names import Signature
from braidql.language.mistakes import Mistakes, Source, quoted
from braidql.language.outline import Clause, Punctuation
from braidql.language.qasm.registers import Kind, Operand, Span
from braidql.language.qasm.statements import QasmReader
from braidql.language.qasm.version3_syntax import (
    Unparsable,
    describe,
    parse_statement,
    read_angle,
    read_integer,
)
from braidql.language.steps import Branch, Step

_SUBSET = "only qubits, bits, gates, measure, reset, barrier and if are read from OpenQASM 3"
_UNSUPPORTED = re.compile(
    r"(?:for|while|switch|case|default|break|continue|end|return|def|defcal|defcalgrammar|cal"
    r"|extern|box|delay|let|const|input|output|int|uint|float|angle|bool|complex|array|duration"
    r"|stretch|#?pragma|@\w+)\b"
)


class Qasm3Reader(QasmReader):
    version = "3"
    punctuation = Punctuation(
        ends=";",
        comment=r"//[^\n]*|/\*(?s:.*?)(?:\*/|\Z)",
        protected=r'"[^"\n]*"|\[ *\{[^\[\]{};/]*\} *\]',
        has_else=True,
    )
    keywords = frozenset(
        {"include", "qubit", "bit", "qreg", "creg", "gate", "barrier", "if", "measure", "reset"}
    )

    def __init__(
        self, source: Source, folder: str | os.PathLike[str] | None, mistakes: Mistakes
    ) -> None:
        super().__init__(source, folder, mistakes)
        self._parse_text = functools.lru_cache(maxsize=4096)(parse_statement)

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

    def statement(self, clause: Clause) -> list[Step]:
        unsupported = _UNSUPPORTED.match(clause.text)
        if unsupported:
            message = f"{quoted(unsupported[0])} is not supported; {_SUBSET}"
            raise BraidqlError(message, clause.place(0, unsupported.end()))
        node = self._parse(clause)
        if isinstance(node, ast.Include):
            self.include(clause, node.filename)
        elif isinstance(node, ast.QubitDeclaration):
            self._declare(clause, "qubit", node.qubit, node.size)
        elif isinstance(node, ast.ClassicalDeclaration) and isinstance(node.type, ast.BitType):
            return self._declare_bits(clause, node)
        elif isinstance(node, ast.QuantumGateDefinition):
            angles = tuple(angle.name for angle in node.arguments)
            qubits = tuple(qubit.name for qubit in node.qubits)
            self.define(clause, Signature(node.name.name, angles, qubits))
        elif isinstance(node, ast.BranchingStatement):
            return self._condition(clause, node)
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
        count = None if size is None else read_integer(size, clause.place())
        self.registers.declare(kind, name.name, count, clause.place())

    def _declare_bits(self, clause: Clause, node: Any) -> list[Step]:
        self._declare(clause, "bit", node.identifier, node.type.size)
        start = node.init_expression
        if isinstance(start, ast.QuantumMeasurement):
            qubits, bits = _operand(clause, start.qubit), _operand(clause, node.identifier)
            return self.measure(qubits, bits, clause.place())
        if start is not None and read_integer(start, clause.place()) != 0:
            message = "bits start at 0 and change only by measure; remove the value"
            raise BraidqlError(message, clause.place())
        return []

    def _condition(self, clause: Clause, node: ast.BranchingStatement) -> list[Step]:
        place = clause.place()
        self.require_outside_gate(place)
        test = self.mistakes.attempt(self._test, clause, node.condition)
        if node.if_block:
            inner = clause.tail(_after_parentheses(clause.text))
            if inner.keyword == "if" or clause.body is not None:
                raise BraidqlError("put the body of the outer 'if' in { ... }", place)
            body = self.block([Clause(inner.source, inner.start, inner.text, ended=True)])
        else:
            body = self.block(clause.body)
        otherwise = self.block(clause.otherwise)
        if test is None:
            return []
        bits, value, equal = test
        return [Branch(bits, value, *((body, otherwise) if equal else (otherwise, body)), place)]

    def _test(self, clause: Clause, node: Any) -> tuple[tuple[int, ...], int, bool]:
        """The bits, a value, and whether the condition is that they equal it."""
        equal = True
        while isinstance(node, ast.UnaryExpression) and node.op.name == "!":
            node, equal = node.expression, not equal
        value = None
        if isinstance(node, ast.BinaryExpression) and node.op.name in ("==", "!="):
            equal = equal == (node.op.name == "==")
            node, other = (node.lhs, node.rhs) if _names_bits(node.lhs) else (node.rhs, node.lhs)
            value = -1 if _names_bits(other) else read_integer(other, clause.place())
        if not _names_bits(node) or (value is not None and value < 0):
            advice = "compare one bit or register with a number, as in c == 2"
            raise BraidqlError(f"this condition is not supported; {advice}", clause.place())
        selected = self.registers.select("bit", _operand(clause, node))
        bits = selected if isinstance(selected, tuple) else (selected,)
        if value is not None:
            return bits, value, equal
        return (bits, int(equal), True) if len(bits) == 1 else (bits, 0, not equal)

    def _operation(self, clause: Clause, node: Any) -> list[Step]:
        place = clause.place()
        parameters = self.inside.angles if self.inside else ()
        if getattr(node, "modifiers", None):
            advice = "write the gate out, or use a built-in such as cx, cp or sdg"
            raise BraidqlError(f"ctrl, negctrl, inv and pow are not supported; {advice}", place)
        if isinstance(node, ast.QuantumGate) and node.duration is None:
            formulas = [
                self.mistakes.attempt(read_angle, angle, parameters, place)
                for angle in node.arguments
            ]
            operands = [_operand(clause, qubit) for qubit in node.qubits]
            return self.call(node.name.name, formulas, operands, place)
        if isinstance(node, ast.QuantumPhase) and not node.qubits:
            read_angle(node.argument, parameters, place)
            return []  # with no ctrl modifier, nothing can observe a global phase
        if isinstance(getattr(node, "measure", None), ast.QuantumMeasurement):
            if node.target is None:
                raise BraidqlError("this result is kept nowhere; write c = measure q;", place)
            qubits, bits = _operand(clause, node.measure.qubit), _operand(clause, node.target)
            return self.measure(qubits, bits, place)
        if isinstance(node, ast.QuantumReset):
            return self.reset(_operand(clause, node.qubits), place)
        if isinstance(node, ast.QuantumBarrier):
            return self.barrier([_operand(clause, qubit) for qubit in node.qubits], place)
        raise BraidqlError(f"this statement is not supported; {_SUBSET}", place)


def _closed(clause: Clause) -> str:
    """The clause as a whole statement. A block's contents are read on their own."""
    return clause.text + (";" if clause.body is None else " {}")


def _after_parentheses(text: str) -> int:
    depth = 0
    for bracket in re.finditer(r"[()]", text):
        depth += 1 if bracket[0] == "(" else -1
        if depth == 0:
            return bracket.end()
    return len(text)


def _names_bits(node: Any) -> bool:
    named = node.collection if isinstance(node, ast.IndexExpression) else node
    return isinstance(named, ast.Identifier)


def _operand(clause: Clause, node: Any) -> Operand:
    if isinstance(node, ast.IndexExpression):
        assert isinstance(node.collection, ast.Identifier), "_names_bits has checked this"
        name, indices = node.collection.name, [node.index]
    elif isinstance(node, ast.IndexedIdentifier):
        name, indices = node.name.name, node.indices
    else:
        name, indices = node.name, []
    # The package's spans are not reliable for names, so the name is sought in the text.
    found = re.search(rf"(?<!\w){re.escape(name)}(?!\w)", clause.text)
    place = clause.place(found.start(), len(name)) if found else clause.place()
    if name.startswith("$"):
        raise BraidqlError("hardware qubits are not supported; declare them: qubit[2] q;", place)
    return Operand(name, _index(indices, place) if indices else None, place)


def _index(indices: list[Any], place: Place) -> int | Span | tuple[int, ...]:
    index = indices[0]
    if len(indices) > 1 or (isinstance(index, list) and len(index) > 1):
        raise BraidqlError("a register takes one index; remove the others", place)
    if isinstance(index, ast.DiscreteSet):
        return tuple(read_integer(value, place) for value in index.values)
    if not isinstance(index[0], ast.RangeDefinition):
        return read_integer(index[0], place)
    first, last, step = (
        None if part is None else read_integer(part, place)
        for part in (index[0].start, index[0].end, index[0].step)
    )
    return Span(first, last, 1 if step is None else step)
