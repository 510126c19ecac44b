"""Angle arithmetic, held in postfix order so that no length of formula needs recursion."""

from __future__ import annotations

import math
import operator
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from lark import Token

from braidql.errors import BraidqlError, Place, did_you_mean
from braidql.language.mistakes import quoted
from braidql.language.outline import Clause
from braidql.language.syntax import Node, place_of

CONSTANTS = {"pi": math.pi, "π": math.pi}
FUNCTIONS: dict[str, Callable[[float], float]] = {
    "sin": math.sin,
    "cos": math.cos,
    "tan": math.tan,
    "asin": math.asin,
    "acos": math.acos,
    "atan": math.atan,
    "exp": math.exp,
    "ln": math.log,
    "sqrt": math.sqrt,
}
ONLY_IN_QASM3: dict[str, Callable[[float], float]] = {"floor": math.floor, "ceiling": math.ceil}
BINARY: dict[str, Callable[[float, float], float]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": math.pow,
    "remainder": math.fmod,
}
_ROUNDING = 4 * sys.float_info.epsilon

Term = float | int | str  # a value, the position of a gate's parameter, or an operation's name


@dataclass(frozen=True, slots=True)
class Expression:
    """With `exact_zero`, a value that is 0 but for rounding, as 0.3 - 0.1 - 0.2 is, becomes 0."""

    terms: tuple[Term, ...]
    place: Place
    exact_zero: bool = False

    @property
    def constant(self) -> bool:
        return not any(isinstance(term, int) for term in self.terms)

    def value(self, parameters: Sequence[float] = (), call: Place | None = None) -> float:
        """The finite value. A failure is blamed on `call`, which supplied the parameters."""
        try:
            return self._evaluate(parameters)
        except ZeroDivisionError:
            problem = "divides by zero"
        except OverflowError:
            problem = "is too large to compute"
        except ValueError:
            problem = "has no real value"
        if call:
            where = f"{self.place.name}:{self.place.line}"
            raise BraidqlError(f"with these angles the formula at {where} {problem}", call)
        raise BraidqlError(f"this expression {problem}; change its numbers", self.place)

    def folded(self) -> Expression:
        """Reduced to its value if it uses no parameter, so that it fails where it is written."""
        return Expression((self.value(),), self.place) if self.constant else self

    def _evaluate(self, parameters: Sequence[float]) -> float:
        # Beside each value is the largest term that went into it, which sets its rounding error.
        stack: list[tuple[float, float]] = []
        for term in self.terms:
            size = 0.0
            if isinstance(term, int):
                value = parameters[term]
            elif isinstance(term, float):
                value = term
            elif term in BINARY:
                (right, right_size), (left, left_size) = stack.pop(), stack.pop()
                value = BINARY[term](left, right)
                if term in ("add", "subtract"):
                    size = max(left_size, right_size)
                elif term == "multiply":
                    size = max(left_size * abs(right), abs(left) * right_size)
                elif term == "divide":
                    size = left_size / abs(right)
            elif term == "negate":
                value, size = stack.pop()
                value = -value
            else:
                value = float((FUNCTIONS.get(term) or ONLY_IN_QASM3[term])(stack.pop()[0]))
            if not math.isfinite(value):
                raise OverflowError
            stack.append((value, max(size, abs(value))))
        value, size = stack[0]
        return 0.0 if self.exact_zero and 0 < abs(value) < _ROUNDING * size < math.inf else value


def read_expression(
    clause: Clause,
    node: Node | Token,
    parameters: Sequence[str] = (),
    spelling: Callable[[str], str] = str,
    exact_zero: bool = False,
) -> Expression:
    """An expression from its parse tree. `spelling` is applied to names before they are sought."""
    backwards: list[Term] = []
    pending: list[Any] = [node]
    while pending:
        part = pending.pop()
        if isinstance(part, Token) and part.type == "NUMBER":
            backwards.append(float(part))
        elif isinstance(part, Token):
            backwards.append(_named_term(spelling(part), parameters, place_of(clause, part)))
        elif part.data == "function":
            name, argument = part.children
            if spelling(name) not in FUNCTIONS:
                advice = did_you_mean(name, FUNCTIONS, "the functions are " + ", ".join(FUNCTIONS))
                message = f"there is no function {quoted(name)}; {advice}"
                raise BraidqlError(message, place_of(clause, name))
            backwards.append(spelling(name))
            pending.append(argument)
        else:
            backwards.append(str(part.data))
            pending += part.children
    return Expression(tuple(reversed(backwards)), place_of(clause, node), exact_zero).folded()


def _named_term(name: str, parameters: Sequence[str], place: Place) -> Term:
    """A gate's parameter or a constant."""
    if name in parameters:
        return parameters.index(name)
    if name in CONSTANTS:
        return CONSTANTS[name]
    known = ["pi", *parameters]
    advice = did_you_mean(name, known, "use numbers and " + ", ".join(known[:8]))
    raise BraidqlError(f"{quoted(name)} has no value here; {advice}", place)
