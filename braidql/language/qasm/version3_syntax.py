"""Parses one OpenQASM 3 statement with the openqasm3 package."""

import math
import re
import threading
from typing import Any

from antlr4 import CommonTokenStream, InputStream, PredictionMode
from antlr4.error.ErrorListener import ErrorListener
from openqasm3 import ast
from openqasm3.parser import QASM3ParsingError, QASMNodeVisitor, qasm3Lexer, qasm3Parser

from braidql.language.expression import FUNCTIONS, ONLY_IN_QASM3
from braidql.language.mistakes import quoted

# ANTLR's prediction caches are shared between parsers.
_LOCK = threading.Lock()
CONSTANTS = {
    "pi": math.pi,
    "π": math.pi,
    "tau": math.tau,
    "τ": math.tau,
    "euler": math.e,
    "ℇ": math.e,
}
# By name and number of arguments.
FUNCTION_NAMES = {
    **{(name, 1): name for name in (*FUNCTIONS, *ONLY_IN_QASM3, "popcount")},
    **{(f"arc{name}", 1): f"a{name}" for name in ("sin", "cos", "tan")},
    ("log", 1): "ln",
    ("mod", 2): "%",
    **{(name, 2): name for name in ("rotl", "rotr")},
}
TYPE_NAMES = {
    ast.BoolType: "bool",
    ast.BitType: "bit",
    ast.IntType: "int",
    ast.UintType: "uint",
    ast.FloatType: "float",
    ast.AngleType: "angle",
}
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
