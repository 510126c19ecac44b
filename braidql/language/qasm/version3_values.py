"""What the expressions of OpenQASM 3 are worth: constants, angles, indices and conditions."""

import math
import re
from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from openqasm3 import ast

from braidql.errors import BraidqlError, Place, did_you_mean
from braidql.language import conditions
from braidql.language.classical import ARITHMETIC, bits_of, operate
from braidql.language.conditions import MIRRORED, Test
from braidql.language.expression import FUNCTIONS, ONLY_IN_QASM3, Expression, Term
from braidql.language.mistakes import AlreadyReported, Mistakes, quoted
from braidql.language.outline import Clause
from braidql.language.qasm.registers import Operand, Registers, Span, indexed
from braidql.language.qasm.version3_syntax import CONSTANTS, FUNCTION_NAMES, TYPE_NAMES
from braidql.language.sized_types import Doubt, Number, Refused, ShortFloat, Word, cast

Formula = Callable[[Mapping[int, int]], Number]  # of the measured bits' values
_UNSUPPORTED = (
    "this expression is not supported; use numbers, constants, casts, the operators, and sin cos "
    "tan arcsin arccos arctan exp log sqrt floor ceiling mod popcount rotl rotr"
)
_NO_LONGER_A_BRAID = (
    "float[{}] rounds this multiple of π/2, so a rotation by it rests on timing and is no braid; "
    "use float or angle[n] to keep it exact"
)
_ONLY_IN_DELAYS = "a duration serves only in delay and box"


@dataclass(frozen=True)
class GateParameter:
    """Stands for a value that each call of the gate being defined supplies."""

    position: int


@dataclass(frozen=True)
class _Context:
    """`real` is set where a real number is wanted, and `read` where bits may be read."""

    clause: Clause
    real: bool = False
    read: dict[int, None] | None = None


class Values:
    """`names` holds constants, inputs, loop variables and gate parameters; None is not known."""

    def __init__(
        self, registers: Registers, mistakes: Mistakes, charge: Callable[[int, Place], None]
    ) -> None:
        self.names: ChainMap[str, Number | GateParameter | None] = ChainMap()
        self.durations: set[str] = set()
        self._registers = registers
        self._mistakes = mistakes
        self._charge = charge

    @contextmanager
    def scope(self, /, **names: Number | GateParameter | None) -> Iterator[None]:
        self.names = self.names.new_child(names)
        try:
            yield
        finally:
            self.names = self.names.parents

    def constant(self, node: Any, clause: Clause, real: bool = False) -> Number:
        with _worded(clause):
            return self._formula(node, _Context(clause, real))({})

    def integer(self, node: Any, clause: Clause) -> int:
        """An index, a size or a count."""
        if isinstance(node, ast.IntegerLiteral):
            return node.value
        return whole(self.constant(node, clause), clause)

    def typed(self, value: Number, kind: Any, clause: Clause) -> Number:
        """The value of a variable of this type. Unlike a cast, this never cuts a number short."""
        name, width = self._type(kind, clause)
        with _worded(clause):
            if name in ("float", "angle"):
                return self._cast(value, name, width, clause)
            number = whole(value, clause)
            if not (name == "uint" and number < 0):
                converted = cast(number, name, width)
                if converted == number:
                    return converted
        message = f"{value} does not fit this {name}; give another value or a wider type"
        raise BraidqlError(message, clause.place())

    def angle(self, node: Any, clause: Clause) -> Expression:
        """A real expression, which may use the parameters of the gate being defined."""
        with _worded(clause):
            terms = _terms(self._partly(node, clause))
        return Expression(tuple(terms), clause.place()).folded()

    def _partly(self, node: Any, clause: Clause) -> Number | list[Term]:
        """The value, or postfix terms if it depends on a gate's parameter."""
        if isinstance(node, ast.Identifier) and isinstance(
            named := self.names.get(node.name), GateParameter
        ):
            return [named.position]
        if isinstance(node, ast.Cast) and isinstance(node.type, ast.FloatType):
            inner, (_, width) = self._partly(node.argument, clause), self._type(node.type, clause)
            if not isinstance(inner, list):
                return self._cast(inner, "float", width, clause)
            if width is not None and width < 64:
                cause = f"a gate's parameter cannot be rounded to float[{width}]"
                self._doubt(clause)(cause, "it keeps 64 bits", "cast it where the gate is called")
            return inner
        name, operands = _operation(node)
        if not (name in ARITHMETIC or name in FUNCTIONS or name in ONLY_IN_QASM3):
            return self._formula(node, _Context(clause, real=True))({})
        parts = [self._partly(operand, clause) for operand in operands]
        numbers = [part for part in parts if not isinstance(part, list)]
        if len(numbers) == len(parts):
            return operate(name, numbers, real=True, doubt=self._doubt(clause))
        return [*(term for part in parts for term in _terms(part)), ARITHMETIC.get(name, name)]

    def _cast(self, value: Number, kind: str, width: int | None, clause: Clause) -> Number:
        result = cast(value, kind, width, self._doubt(clause))
        if isinstance(result, ShortFloat) and result != value:
            quarters = value / (math.pi / 2)
            if math.isclose(quarters, round(quarters)):
                self._mistakes.warn(_NO_LONGER_A_BRAID.format(width), clause.place())
        return result

    def _doubt(self, clause: Clause) -> Doubt:
        return lambda cause, reading, advice: self._mistakes.warn(
            f"{cause}, and {reading}; {advice}", clause.place()
        )

    def test(self, node: Any, clause: Clause) -> Test:
        with _worded(clause):
            return self._test(node, clause)

    def _test(self, node: Any, clause: Clause) -> Test:
        place = clause.place()
        name, operands = _operation(node)
        if name == "!":
            return conditions.negated(self._test(operands[0], clause), place)
        if name in ("&&", "||"):
            first, second = (self._test(operand, clause) for operand in operands)
            return (conditions.both if name == "&&" else conditions.either)(first, second, place)
        if isinstance(node, ast.Cast) and isinstance(node.type, ast.BoolType):
            return self._test(node.argument, clause)
        if (bits := self._plain_bits(node, clause)) is not None:
            return conditions.compared(bits, "!=", 0, place)
        if name in MIRRORED:
            for relation, (one, other) in ((name, operands), (MIRRORED[name], operands[::-1])):
                bits, context = self._plain_bits(one, clause), _Context(clause, read={})
                formula = self._formula(other, context)
                if bits is not None and not context.read and isinstance(value := formula({}), int):
                    return conditions.compared(bits, relation, int(value), place)
        read: dict[int, None] = {}
        formula = self._formula(node, _Context(clause, read=read))
        test = conditions.tabulated(list(read), formula, place)
        self._charge((len(clause.text) << len(read)) // 100, place)
        return test

    def _plain_bits(self, node: Any, clause: Clause) -> tuple[int, ...] | None:
        """The bits of a register or a part of one, seen through casts that keep its number."""
        if isinstance(node, ast.Cast):
            name, width = self._type(node.type, clause)
            bits = self._plain_bits(node.argument, clause)
            fits = bits is not None and (width is None or width >= len(bits) + (name == "int"))
            return bits if fits and name in ("int", "uint") else None
        named = node.collection if isinstance(node, ast.IndexExpression) else node
        if not isinstance(named, ast.Identifier) or self._is_value(named.name):
            return None
        selected = self._registers.select("bit", self.operand(node, clause))
        return (selected,) if isinstance(selected, int) else tuple(selected)

    def _is_value(self, name: str) -> bool:
        return name in self.names or (name in CONSTANTS and name not in self._registers)

    def _formula(self, node: Any, context: _Context) -> Formula:
        clause, doubt = context.clause, self._doubt(context.clause)
        if isinstance(node, ast.DurationLiteral | ast.DurationOf):
            raise Refused(f"{_ONLY_IN_DELAYS}; give a plain number here")
        if isinstance(node, ast.BitstringLiteral):
            return lambda bits: Word(node.value, node.width)
        if isinstance(node, ast.IntegerLiteral | ast.FloatLiteral | ast.BooleanLiteral):
            return lambda bits: node.value
        if isinstance(node, ast.Cast):
            kind, width = self._type(node.type, clause)
            inner = self._formula(node.argument, _Context(clause, kind == "float", context.read))
            return lambda bits: self._cast(inner(bits), kind, width, clause)
        if context.read is not None and (read := self._plain_bits(node, clause)) is not None:
            context.read.update(dict.fromkeys(read))
            return lambda bits: Word(sum(bits[b] << k for k, b in enumerate(read)), len(read))
        if isinstance(node, ast.Identifier):
            value = self._named(node.name, clause)
            return lambda bits: value
        if isinstance(node, ast.IndexExpression):
            if (index := _single_index(node.index)) is None:
                return self._slice(node, context)
            name, operands = "[]", [node.collection, index]
        else:
            name, operands = _operation(node)
        if not name:
            raise Refused(_UNSUPPORTED)
        parts = [self._formula(operand, context) for operand in operands]
        if name in ("==", "!=") and sum(isinstance(one, ast.Cast) for one in operands) == 1:
            of_cast, other = parts if isinstance(operands[0], ast.Cast) else parts[::-1]
            return lambda bits: operate(name, _as_patterns(of_cast(bits), other(bits)), doubt=doubt)
        return lambda bits: operate(name, [part(bits) for part in parts], context.real, doubt)

    def _slice(self, node: ast.IndexExpression, context: _Context) -> Formula:
        """Several bits of a value, picked as those of a register are."""
        inner, clause = self._formula(node.collection, context), context.clause
        name = getattr(node.collection, "name", None)
        label = name if isinstance(name, str) else "(...)"
        operand = self._indexed(label, [node.index], clause)

        def picked(bits: Mapping[int, int]) -> Word:
            word = bits_of(inner(bits))
            places = indexed(range(word.width), operand)
            assert not isinstance(places, int), "a single index is no slice"
            return Word(sum((word >> p & 1) << k for k, p in enumerate(places)), len(places))

        return picked

    def _named(self, name: str, clause: Clause) -> Number:
        if self._is_value(name):
            value = self.names[name] if name in self.names else CONSTANTS[name]
            if value is None:
                raise AlreadyReported
            if not isinstance(value, GateParameter):
                return value
            advice = "a gate's parameter serves only in real arithmetic, so compute this outside"
        elif name in self._registers:
            advice = "a register is read only in the condition of an 'if'"
        elif name in self.durations:
            advice = _ONLY_IN_DELAYS
        else:
            known = ["pi", *list(self.names)[:1000]]
            advice = did_you_mean(name[:80], known, "declare it with const or input")
        raise BraidqlError(f"{quoted(name)} has no value here; {advice}", _sought(name, clause))

    def _type(self, kind: Any, clause: Clause) -> tuple[str, int | None]:
        if type(kind) not in TYPE_NAMES:
            advice = "use int, uint, float, angle, bool or bit"
            raise BraidqlError(f"this type is not supported; {advice}", clause.place())
        size = getattr(kind, "size", None)
        return TYPE_NAMES[type(kind)], None if size is None else self.integer(size, clause)

    def operand(self, node: Any, clause: Clause) -> Operand:
        if isinstance(node, ast.IndexExpression):
            assert isinstance(node.collection, ast.Identifier), "_plain_bits has checked this"
            name, indices = node.collection.name, [node.index]
        elif isinstance(node, ast.IndexedIdentifier):
            name, indices = node.name.name, node.indices
        else:
            name, indices = node.name, []
        return self._indexed(name, indices, clause)

    def _indexed(self, name: str, indices: list[Any], clause: Clause) -> Operand:
        place = _sought(name, clause)
        if not indices:
            return Operand(name, None, place)
        index = indices[0]
        if len(indices) > 1 or (isinstance(index, list) and len(index) > 1):
            raise BraidqlError("a register takes one index; remove the others", place)
        if isinstance(index, ast.DiscreteSet):
            return Operand(name, tuple(self.integer(one, clause) for one in index.values), place)
        if isinstance(index[0], ast.RangeDefinition):
            return Operand(name, self.span(index[0], clause), place)
        return Operand(name, self.integer(index[0], clause), place)

    def span(self, node: ast.RangeDefinition, clause: Clause) -> Span:
        first, last, step = (
            None if part is None else self.integer(part, clause)
            for part in (node.start, node.end, node.step)
        )
        return Span(first, last, 1 if step is None else step)


def whole(value: Number, clause: Clause) -> int:
    if isinstance(value, float) and not value.is_integer():
        raise BraidqlError(f"{value:g} is not a whole number; give one", clause.place())
    return int(value)


def _terms(part: Number | list[Term]) -> list[Term]:
    return part if isinstance(part, list) else [float(part)]


def _single_index(index: Any) -> Any:
    """The index, or None if it is a range, a set or a list."""
    single = isinstance(index, list) and len(index) == 1
    return index[0] if single and not isinstance(index[0], ast.RangeDefinition) else None


def _as_patterns(of_cast: Number, other: Number) -> tuple[Number, Number]:
    """Programs test `int[2](c) == 3` as well as `== -1`, and mean the same two bits by both."""
    if isinstance(of_cast, Word) and isinstance(other, int) and other >= 0:
        return bits_of(of_cast), other
    return of_cast, other


def _operation(node: Any) -> tuple[str, list[Any]]:
    """The name under which `operate` knows a node, or "", and its operands."""
    if isinstance(node, ast.UnaryExpression):
        return {"-": "negate"}.get(node.op.name, node.op.name), [node.expression]
    if isinstance(node, ast.BinaryExpression):
        return node.op.name, [node.lhs, node.rhs]
    if isinstance(node, ast.FunctionCall):
        return FUNCTION_NAMES.get((node.name.name, len(node.arguments)), ""), node.arguments
    return "", []


def _sought(name: str, clause: Clause) -> Place:
    """The package's spans are not reliable for names, so the name is sought in the text."""
    found = re.search(rf"(?<!\w){re.escape(name)}(?!\w)", clause.text)
    return clause.place(found.start(), len(name)) if found else clause.place()


@contextmanager
def _worded(clause: Clause) -> Iterator[None]:
    """Turns a failure of arithmetic into a mistake at the clause."""
    try:
        yield
    except BraidqlError:
        raise
    except Refused as refusal:
        raise BraidqlError(str(refusal), clause.place()) from None
    except (ArithmeticError, RecursionError, ValueError) as error:
        problem = (
            "has no real value" if isinstance(error, ValueError) else "is too large to compute"
        )
        problem = "divides by zero" if isinstance(error, ZeroDivisionError) else problem
        raise BraidqlError(
            f"this expression {problem}; change its numbers", clause.place()
        ) from None
