"""Parses one OpenQASM 3 statement with the openqasm3 package, and reads its arithmetic."""

import math
import re
import threading
from collections.abc import Sequence
from typing import Any

from antlr4 import CommonTokenStream, InputStream, PredictionMode
from antlr4.error.ErrorListener import ErrorListener
from openqasm3 import ast
from openqasm3.parser import QASM3ParsingError, QASMNodeVisitor, qasm3Lexer, qasm3Parser

from braidql.errors import BraidqlError, Place
from braidql.language.expression import FUNCTIONS, Expression, Term, named_term
from braidql.language.mistakes import quoted

# ANTLR's prediction caches are shared between parsers.
_LOCK = threading.Lock()
_OPERATORS = {"+": "add", "-": "subtract", "*": "multiply", "/": "divide", "**": "power"}
_FUNCTION_NAMES = {"arcsin": "asin", "arccos": "acos", "arctan": "atan", "log": "ln"}
_CONSTANTS = {"tau": math.tau, "τ": math.tau, "euler": math.e, "ℇ": math.e}
_FOUND = re.compile(r"[\w.]+|\S")


class Unparsable(Exception):
    """A syntax error, `offset` characters into the text."""

    def __init__(self, offset: int, message: str = "") -> None:
        super().__init__(message)
        self.offset = offset


class _StopAtError(ErrorListener):
    def __init__(self, text: str) -> None:
        self._text = text

    def syntaxError(self, recognizer: Any, symbol: Any, line: int, column: int, *_: Any) -> None:
        earlier = self._text.split("\n")[: line - 1]
        raise Unparsable(sum(len(text) + 1 for text in earlier) + column)


def parse_statement(text: str) -> Any:
    """The syntax tree of a text that holds one statement."""
    try:
        with _LOCK:
            # The quick mode can refuse valid text, so the full one has the last word on errors.
            try:
                statements = _statements(text, PredictionMode.SLL)
            except Unparsable:
                statements = _statements(text, PredictionMode.LL)
    except RecursionError:
        raise Unparsable(0, "this statement is too long or deep to read; split it") from None
    except (QASM3ParsingError, ValueError) as error:
        cause = re.sub(r"^L\d+:C\d+: ", "", str(error))[:100]
        raise Unparsable(0, f"this is not valid OpenQASM 3: {cause}") from None
    if len(statements) != 1:
        raise Unparsable(0, "this is not one statement; remove or correct it")
    return statements[0]


def _statements(text: str, mode: Any) -> list[Any]:
    # openqasm3.parse would print some errors and lose the position of others.
    lexer = qasm3Lexer(InputStream(text))
    parser = qasm3Parser(CommonTokenStream(lexer))
    parser._interp.predictionMode = mode
    for recognizer in (lexer, parser):
        recognizer.removeErrorListeners()
        recognizer.addErrorListener(_StopAtError(text))
    return QASMNodeVisitor().visitProgram(parser.program()).statements


def describe(error: Unparsable, text: str) -> tuple[str, int]:
    """The message for a syntax error in a clause's text, and how much to underline."""
    if str(error):
        return str(error), len(text)
    found = _FOUND.match(text, error.offset)
    if not found:
        return "the statement ends too early; complete it", 1
    advice = "check the commas, brackets and semicolons before it"
    return f"{quoted(found[0])} does not belong here; {advice}", len(found[0])


def read_angle(node: Any, parameters: Sequence[str], place: Place) -> Expression:
    terms: list[Term] = []
    try:
        _append_terms(node, parameters, place, terms)
    except (OverflowError, RecursionError):
        raise BraidqlError("this expression is too large to compute; shorten it", place) from None
    return Expression(tuple(terms), place).folded()


def read_integer(node: Any, place: Place) -> int:
    """An index, a size or a value to compare with."""
    if isinstance(node, ast.IntegerLiteral | ast.BitstringLiteral | ast.BooleanLiteral):
        return int(node.value)
    value = read_angle(node, (), place).value()
    if not value.is_integer():
        raise BraidqlError(f"{value:g} is not a whole number; give one", place)
    return int(value)


def _append_terms(node: Any, parameters: Sequence[str], place: Place, terms: list[Term]) -> bool:
    """Adds an expression in postfix order, and tells whether its type is an integer."""
    start = len(terms)
    if isinstance(node, ast.IntegerLiteral | ast.FloatLiteral):
        terms.append(float(node.value))
        return isinstance(node, ast.IntegerLiteral)
    if isinstance(node, ast.Identifier):
        is_constant = node.name in _CONSTANTS and node.name not in parameters
        terms.append(
            _CONSTANTS[node.name] if is_constant else named_term(node.name, parameters, place)
        )
        return False
    if isinstance(node, ast.UnaryExpression) and node.op.name == "-":
        integer = _append_terms(node.expression, parameters, place, terms)
        terms.append("negate")
        return integer
    if isinstance(node, ast.BinaryExpression) and node.op.name in _OPERATORS:
        sides = [_append_terms(side, parameters, place, terms) for side in (node.lhs, node.rhs)]
        terms.append(_OPERATORS[node.op.name])
        divides_integers = all(sides) and node.op.name == "/"
        if divides_integers and not Expression(tuple(terms[start:]), place).value().is_integer():
            message = "OpenQASM 3 rounds a quotient of integers; write 1.0/2 for one half"
            raise BraidqlError(message, place)
        return all(sides)
    if isinstance(node, ast.FunctionCall) and len(node.arguments) == 1:
        name = _FUNCTION_NAMES.get(node.name.name, node.name.name)
        if name in FUNCTIONS:
            _append_terms(node.arguments[0], parameters, place, terms)
            terms.append(name)
            return False
    if isinstance(node, ast.BinaryExpression) and node.op.name == "^":
        raise BraidqlError("in OpenQASM 3 '^' is exclusive or; write ** for a power", place)
    advice = "use numbers, pi, + - * / ** and sin cos tan arcsin arccos arctan exp log sqrt"
    raise BraidqlError(f"this expression is not supported; {advice}", place)
