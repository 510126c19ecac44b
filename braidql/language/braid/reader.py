"""Reads the .braid language."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace

from lark import Token

from braidql import limits
from braidql.errors import BraidqlError, Place, did_you_mean
from braidql.gates import GATES_BY_ANY_NAME, GateKind
from braidql.language import steps
from braidql.language.braid.written_bits import WrittenBits
from braidql.language.expansion import expand
from braidql.language.expression import Expression, read_expression
from braidql.language.gate_names import GateNames, Signature
from braidql.language.mistakes import AlreadyReported, Mistakes, Source, quoted, whole_number
from braidql.language.outline import Clause, Punctuation, outline
from braidql.language.steps import Block, Step
from braidql.language.syntax import Node, Syntax, place_of
from braidql.program import Barrier, Exchange, Measure, Program, Reset
from braidql.settings import RULES, SetLines, read_setting, setting_name
from braidql.settings.doubts import radians_doubt
from braidql.settings.quantities import (
    COMMA_ADVICE,
    DECIMAL_COMMA,
    number_and_unit,
    read_number,
    whole,
)

_PUNCTUATION = Punctuation(
    ends=";\n", comment=r"(?:#|//)[^\n]*", has_else=True, else_needs_braces=True
)
_BLOCK_WORDS = ("gate", "repeat", "if")
_TOP_LEVEL_WORDS = ("set", "qubits", "gate")
_NOT_IN_GATES = ("measure", "reset", "if", "exchange")
_KEYWORDS = {*_BLOCK_WORDS, *_TOP_LEVEL_WORDS, *_NOT_IN_GATES, "else", "wait", "barrier"}
_QUBIT = re.compile(r"q?([0-9]+)|q\[([0-9]+)\]")
_BIT = re.compile(r"c([0-9]+)|c\[([0-9]+)\]")
# Whole numbers keep every digit of a seed, and the settings table has better advice for words.
_NOT_A_FORMULA = re.compile(r"[0-9]+|(?!pi$)[a-z]+", re.IGNORECASE)
_ANGLE_UNIT = re.compile(r"(rad(ians?)?|deg(rees?)?|°)$", re.IGNORECASE)
_CALL = r"(sin|cos|tan) *\(([^()]|\([^()]*\))*\)"
_TAKES_RADIANS, _INVERSE = re.compile(rf"\b{_CALL}"), re.compile(rf"\ba{_CALL}")
_GIVES_RADIANS = re.compile(r"pi|π|asin|acos|atan")
# A division by π, or the digits of 180/π or of π/180.
_MAKES_DEGREES = re.compile(r"/[ (0-9*]*(pi|π|3\.14|6\.28)|\b57\.[23]|/ *0?\.017[45]")


def _gives_radians(formula: str) -> bool:
    """Whether π or an inverse of sin, cos or tan reaches the value, and is not converted."""
    outside = _INVERSE.sub("atan", _TAKES_RADIANS.sub("1", formula.lower()))
    return bool(_GIVES_RADIANS.search(outside)) and not _MAKES_DEGREES.search(outside)


class BraidReader:
    """Checks one program, noting every mistake on the way."""

    def __init__(
        self,
        source: Source,
        mistakes: Mistakes,
        gates: Mapping[str, GateKind | steps.Definition] = GATES_BY_ANY_NAME,
    ) -> None:
        self.gates = GateNames(gates, _KEYWORDS, str.lower)
        self._source = source
        self._mistakes = mistakes
        self._syntax = Syntax("braid", _KEYWORDS)
        self._bits = WrittenBits()
        self._settings = SetLines()
        self._declared: int | None = None
        self._used: dict[str, int] = {}  # qubits already checked, by their spelling
        self._inside: Signature | None = None
        self._handlers: dict[str, Callable[..., list[Step]]] = {
            "setting": self._setting,
            "qubits": self._qubit_count,
            "call": self._call,
            "measure": self._measure,
            "reset": self._reset,
            "wait": self._wait,
            "exchange": self._exchange,
            "barrier": self._barrier,
            "definition": self._definition,
            "repeat": self._repeat,
            "condition": self._condition,
        }

    def read(self) -> Program:
        clauses = outline(self._source, _PUNCTUATION, self._mistakes)
        # `qubits` holds for the whole program, wherever it stands.
        clauses.sort(key=lambda clause: clause.keyword.lower() != "qubits")
        block = self._block(clauses, top_level=True)
        self._bits.report_unwritten(self._mistakes)
        return Program(
            expand(block, self._mistakes),
            self._declared or max(self._used.values(), default=-1) + 1,
            self._bits.in_order(),
            self._settings,
            declared=self._declared is not None,
        )

    def _block(self, clauses: list[Clause] | None, top_level: bool = False) -> Block:
        block = Block()
        for clause in clauses or ():
            node = self._mistakes.attempt(self._parse, clause, top_level)
            if node is None:
                self._salvage(clause)
                continue
            handler = self._handlers[node.data]
            for step in self._mistakes.attempt(handler, clause, *node.children) or ():
                block.add(step, self._mistakes)
        return block

    def _parse(self, clause: Clause, top_level: bool) -> Node:
        word = clause.keyword.lower()
        problem = None
        if clause.body is not None and word not in _BLOCK_WORDS:
            advice = did_you_mean(word, _BLOCK_WORDS, "only gate, repeat and if have one")
            problem = f"{quoted(clause.keyword or clause.text)} cannot open a block; {advice}"
        elif word in _TOP_LEVEL_WORDS and not top_level:
            problem = f"'{word}' cannot stand inside a block; move it out"
        elif word in _NOT_IN_GATES and self._inside:
            problem = f"'{word}' cannot stand inside a gate definition; move it out"
        if problem:
            raise BraidqlError(problem, clause.place(0, len(clause.keyword)))
        node = self._syntax.parse(clause)
        if clause.body is None and word in _BLOCK_WORDS:
            message = f"'{word}' needs a block; add {{ ... }}"
            raise BraidqlError(message, clause.place(len(clause.text), 1))
        return node

    def _salvage(self, clause: Clause) -> None:
        """Checks what a broken statement encloses, and keeps it from causing more messages."""
        words = re.findall(r"\w+", clause.text[:200].lower())
        if words and did_you_mean(words[0], ["measure"], ""):
            self._bits.give_up()
        if len(words) > 1 and did_you_mean(words[0], ["gate"], ""):
            self.gates.spoil(words[1])
        else:
            self._block(clause.body)
            self._block(clause.otherwise)

    def _setting(self, clause: Clause, word: Token, text: Token) -> list[Step]:
        name = setting_name(word, place_of(clause, word))
        if name in self._settings:
            message = f"{name} is set twice; a setting holds for the whole program, so keep one"
            raise BraidqlError(message, place_of(clause, word))
        value: str | float = str(text)
        is_plain = _NOT_A_FORMULA.fullmatch(text) or number_and_unit(text)
        if RULES[name].kind is not str and not is_plain and not DECIMAL_COMMA.search(text):
            value = self._formula_for(name, clause.tail(len(clause.text) - len(text)))
        self._settings[name] = read_setting(name, value, place_of(clause, text))
        self._settings.places[name] = place_of(clause, text)
        return []

    def _formula_for(self, name: str, formula: Clause) -> str | float:
        """The value of a setting's formula. An angle's may end in a unit."""
        is_angle = RULES[name].dimension == "angle"
        unit = _ANGLE_UNIT.search(formula.text) if is_angle else None
        if unit:
            formula = replace(formula, text=formula.text[: unit.start()].rstrip())
        value = self._amount(formula, self._syntax.parse(formula, "expression")).value()
        if unit:
            return f"{value!r} {unit[1]}"
        if is_angle and value and _gives_radians(formula.text):
            self._mistakes.warn(radians_doubt(name, value), formula.place())
            return f"{value!r} deg"  # so that the compiler does not warn again
        return value

    def _qubit_count(self, clause: Clause, node: Node) -> list[Step]:
        count = self._count(clause, node)
        if self._declared is not None:
            raise BraidqlError("the number of qubits is given twice; keep one", clause.place())
        if not 1 <= count <= limits.QUBITS:
            message = f"cannot have {count:g} qubits; give from 1 to the limit of {limits.QUBITS}"
            raise BraidqlError(message, place_of(clause, node))
        self._declared = count
        return []

    def _call(self, clause: Clause, name: Token, angles: Node, operands: Node) -> list[Step]:
        attempt = self._mistakes.attempt
        place = clause.place()
        gate = attempt(self.gates.find, name, place_of(clause, name), self._inside)
        if gate is None and did_you_mean(name, _KEYWORDS, ""):
            self._salvage(clause)  # the operands of a misspelt keyword need not be qubits
            return []
        formulas = [attempt(self._expression, clause, angle) for angle in angles.children]
        comma = DECIMAL_COMMA.search(clause.text, 0, max(0, clause.text.rfind(")")))
        if gate and comma and len(formulas) == 2 * len(gate.angles):
            message = f"{quoted(name)} is given {len(formulas)} angles: {COMMA_ADVICE}"
            self._mistakes.add(message, clause.place(comma.start() + 1, 1))
        elif gate:
            attempt(steps.check_angle_count, name, gate, len(formulas), place)
        qubits = self._qubits(clause, operands)
        if gate is None:
            return []
        size = gate.qubits
        if not qubits or len(qubits) % size:
            example = " ".join([name[:40], *(f"q{qubit}" for qubit in range(size))])
            wanted = "a qubit" if size == 1 else f"{size} qubits at a time, not {len(qubits)}"
            raise BraidqlError(f"{quoted(name)} takes {wanted}; write {example}", place)
        groups = [tuple(qubits[start : start + size]) for start in range(0, len(qubits), size)]
        steps.check_distinct(name, groups, place)
        sound = tuple(formula for formula in formulas if formula)
        if not len(sound) == len(formulas) == len(gate.angles):
            return []
        return [steps.Call(gate, sound, groups, place)]

    def _measure(self, clause: Clause, operands: Node, targets: Node | None) -> list[Step]:
        place = clause.place()
        qubits = self._mistakes.attempt(self._some_qubits, clause, operands)
        bits = qubits
        if targets is not None:
            bits = self._mistakes.attempt(self._each, self._bit, clause, targets)
        if qubits is None or bits is None or len(bits) != len(qubits):
            self._bits.give_up()
            if qubits is None or bits is None:
                return []
            raise BraidqlError("measure needs one bit a qubit, as in: measure q0 -> c0", place)
        self._bits.write(bits)
        return [Measure(qubit, bit, place=place) for qubit, bit in zip(qubits, bits, strict=True)]

    def _reset(self, clause: Clause, operands: Node) -> list[Step]:
        place = clause.place()
        return [Reset(qubit, place=place) for qubit in self._some_qubits(clause, operands)]

    def _wait(self, clause: Clause, node: Node | Token) -> list[Step]:
        if isinstance(node, Token) and node.type == "QUANTITY":
            place = place_of(clause, node)
            time = read_number("wait", str(node), "time", place)
            if time is None:
                message = f"cannot wait {quoted(node)}; give a number and a unit, as in wait 5ns"
                raise BraidqlError(message, place)
            duration = Expression((time,), place)
        else:
            duration = self._amount(clause, node)
        if duration.constant:
            steps.wait_time(duration.value(), duration.place)
        return [steps.Pause(duration, clause.place())]

    def _exchange(self, clause: Clause, *numbers: Token) -> list[Step]:
        first, second = (whole_number(number, place_of(clause, number)) for number in numbers)
        if min(first, second) < 1:
            raise BraidqlError("Majoranas are counted from 1, as in: exchange 1 2", clause.place())
        if abs(first - second) != 1:
            message = f"only neighbours can be exchanged, as in: exchange {first} {first + 1}"
            raise BraidqlError(message, clause.place())
        return [Exchange(first if first < second else -second, place=clause.place())]

    def _barrier(self, clause: Clause, operands: Node) -> list[Step]:
        self._qubits(clause, operands)
        return [Barrier(place=clause.place())]

    def _definition(self, clause: Clause, name: Token, *lists: Node) -> list[Step]:
        angles, qubits = (tuple(str(word).lower() for word in part.children) for part in lists)
        self._inside = Signature(name, angles, qubits)
        self._mistakes.attempt(self._inside.check, clause.place())
        body = self._block(clause.body)
        self._inside = None
        self.gates.define(name, steps.Definition(angles, len(qubits), body), place_of(clause, name))
        return []

    def _repeat(self, clause: Clause, node: Node) -> list[Step]:
        count = self._mistakes.attempt(self._count, clause, node)
        place = clause.place()
        mark = self._bits.mark()
        body = self._block(clause.body)
        if count == 0:
            self._bits.take_back(mark)
        elif count != 1:
            self._bits.loop_back(mark)
        return [steps.Loop(count, body, place)] if count else []

    def _condition(self, clause: Clause, operand: Node, number: Token | None) -> list[Step]:
        place = clause.place()
        bit = self._mistakes.attempt(self._bit, clause, operand)
        if bit is not None:
            self._bits.read(bit, place_of(clause, operand))
        if number is not None and number not in ("0", "1"):
            self._mistakes.add("a bit is 0 or 1; compare with either", place_of(clause, number))
        mark = self._bits.mark()
        body = self._block(clause.body)
        written_in_body = self._bits.take_back(mark)
        otherwise = self._block(clause.otherwise)
        self._bits.write(written_in_body)
        value = 0 if number == "0" else 1
        return [] if bit is None else [steps.Branch((bit,), value, body, otherwise, place)]

    def _expression(self, clause: Clause, node: Node, exact_zero: bool = False) -> Expression:
        angles = self._inside.angles if self._inside else ()
        return read_expression(clause, node, angles, str.lower, exact_zero)

    def _amount(self, clause: Clause, node: Node) -> Expression:
        """A time, count or setting, which rounding must not take below 0."""
        return self._expression(clause, node, exact_zero=True)

    def _count(self, clause: Clause, node: Node) -> int:
        formula = self._amount(clause, node)
        if not formula.constant:
            raise BraidqlError("a count cannot depend on an angle; give a number", formula.place)
        count = whole(formula.value())
        if count is None or count < 0:
            message = f"{formula.value():.15g} is not a count; give a whole number, 0 or more"
            raise BraidqlError(message, formula.place)
        return count

    def _each(
        self, read: Callable[[Clause, Node], int], clause: Clause, operands: Node
    ) -> list[int]:
        attempts = [self._mistakes.attempt(read, clause, operand) for operand in operands.children]
        indices = [index for index in attempts if index is not None]
        if len(indices) < len(attempts):
            raise AlreadyReported
        return indices

    def _qubits(self, clause: Clause, operands: Node) -> list[int]:
        return self._each(self._qubit, clause, operands)

    def _some_qubits(self, clause: Clause, operands: Node) -> list[int]:
        if not operands.children:
            word = clause.keyword.lower()
            raise BraidqlError(f"'{word}' takes a qubit; write {word} q0", clause.place())
        return self._qubits(clause, operands)

    def _qubit(self, clause: Clause, operand: Node) -> int:
        text = _spelled(operand)
        if text in self._used and not self._inside:
            return self._used[text]
        place = place_of(clause, operand)
        if self._inside:
            return self._inside.qubit(text, place)
        qubit = _index(_QUBIT, text, "a qubit; write q0, q[0] or 0", place)
        if self._declared is not None and qubit >= self._declared:
            message = f"{quoted(text)} is outside 'qubits {self._declared}'"
            raise BraidqlError(f"{message}; the last qubit is q{self._declared - 1}", place)
        if qubit >= limits.QUBITS:
            message = f"{quoted(text)} is past the limit of {limits.QUBITS} qubits"
            raise BraidqlError(f"{message}; the last is q{limits.QUBITS - 1}", place)
        self._used[text] = qubit
        return qubit

    def _bit(self, clause: Clause, operand: Node) -> int:
        text, place = _spelled(operand), place_of(clause, operand)
        bit = _index(_BIT, text, "a bit; write c0 or c[0]", place)
        if bit >= limits.CLASSICAL_BITS:
            message = f"{quoted(text)} is past the limit of {limits.CLASSICAL_BITS:,} bits"
            raise BraidqlError(f"{message}; use a lower index", place)
        return bit


def _spelled(operand: Node) -> str:
    name, *index = operand.children
    return f"{name}[{index[0]}]".lower() if index else str(name).lower()


def _index(form: re.Pattern[str], text: str, wanted: str, place: Place) -> int:
    found = form.fullmatch(text)
    if not found:
        raise BraidqlError(f"{quoted(text)} is not {wanted}", place)
    return whole_number(found[1] or found[2], place)
