"""Reads OpenQASM 2."""

from lark import Token

from braidql.errors import BraidqlError, did_you_mean
from braidql.language import conditions
from braidql.language.expression import read_expression
from braidql.language.gate_names import Signature
from braidql.language.mistakes import Mistakes, Source, quoted, whole_number
from braidql.language.outline import Clause, Punctuation
from braidql.language.qasm.registers import Kind, Operand
from braidql.language.qasm.statements import QasmReader
from braidql.language.steps import Block, Step
from braidql.language.syntax import Node, Syntax, place_of

_REGISTER_KINDS: dict[str, Kind] = {"qreg": "qubit", "creg": "bit"}


class Qasm2Reader(QasmReader):
    version = "2"
    punctuation = Punctuation(
        ends=";", comment=r"//[^\n]*", protected=r'"[^"\n]*"', protected_starts=('"',)
    )
    keywords = frozenset(
        {"include", "qreg", "creg", "gate", "opaque", "barrier", "if", "measure", "reset"}
    )

    def __init__(self, source: Source, mistakes: Mistakes) -> None:
        super().__init__(source, mistakes)
        self._syntax = Syntax("qasm2", self.keywords)

    def complete_prefix(self, clause: Clause) -> int | None:
        return self._syntax.complete_prefix(clause)

    def statement(self, clause: Clause) -> list[Step]:
        if clause.body is not None and clause.keyword != "gate":
            advice = did_you_mean(clause.keyword, ["gate"], "in OpenQASM 2 only 'gate' has one")
            message = f"{quoted(clause.keyword or clause.text)} cannot open a block; {advice}"
            raise BraidqlError(message, clause.place())
        node = self._syntax.parse(clause)
        if node.data == "include":
            self.include(clause, node.children[0][1:-1])
        elif node.data in _REGISTER_KINDS:
            self._declare(clause, _REGISTER_KINDS[node.data], *node.children)
        elif node.data == "definition":
            name, *lists = node.children
            angles, qubits = (tuple(map(str, part.children)) for part in lists)
            self.define(clause, Signature(str(name), angles, qubits))
        elif node.data == "opaque":
            self.require_top_level(clause)
            self.gates.declare_opaque(str(node.children[0]), clause.place())
        elif node.data == "condition":
            return self._condition(clause, *node.children)
        else:
            return self._operation(clause, node)
        return []

    def _declare(self, clause: Clause, kind: Kind, name: Token, digits: Token) -> None:
        self.require_top_level(clause)
        size = whole_number(digits, place_of(clause, digits))
        self.registers.declare(kind, str(name), size, clause.place())

    def _condition(
        self, clause: Clause, tested: Node, relation: Token, digits: Token, node: Node
    ) -> list[Step]:
        place = clause.place()
        self.require_outside_gate(place)
        found = self.mistakes.attempt(self.registers.select, "bit", _operand(clause, tested))
        body = self.gather(self.mistakes.attempt(self._operation, clause, node))
        value = whole_number(digits, place_of(clause, digits))
        if found is None:
            return []
        bits = (found,) if isinstance(found, int) else tuple(found)
        test = conditions.compared(bits, str(relation), value, place)
        return conditions.branches(test, body, Block(), place, self.mistakes)

    def _operation(self, clause: Clause, node: Node) -> list[Step]:
        if node.data == "measure":
            qubits, bits = (_operand(clause, child) for child in node.children)
            return self.measure(qubits, bits, clause.place())
        if node.data == "reset":
            return self.reset(_operand(clause, node.children[0]), clause.place())
        operands = [_operand(clause, child) for child in node.children[-1].children]
        if node.data == "barrier":
            return self.barrier(operands, clause.place())
        name, angles, _ = node.children
        parameters = self.inside.angles if self.inside else ()
        formulas = [
            self.mistakes.attempt(read_expression, clause, angle, parameters)
            for angle in angles.children
        ]
        return self.call(str(name), formulas, operands, clause.place(name.start_pos))


def _operand(clause: Clause, node: Node) -> Operand:
    name, digits = node.children
    place = place_of(clause, name if digits is None else node)
    return Operand(str(name), None if digits is None else whole_number(digits, place), place)
