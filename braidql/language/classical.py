"""Arithmetic and logic on the classical values of OpenQASM 3 and Qiskit."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, Self

from braidql import limits
from braidql.language.expression import BINARY, FUNCTIONS, ONLY_IN_QASM3

Number = int | float

# The names that `Expression` has for the same operations.
ARITHMETIC = {
    "+": "add",
    "-": "subtract",
    "*": "multiply",
    "/": "divide",
    "**": "power",
    "%": "remainder",
    "negate": "negate",
}
_RELATIONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}
_LOGIC: dict[str, Callable[..., bool]] = {
    "!": operator.not_,
    "&&": lambda a, b: bool(a and b),
    "||": lambda a, b: bool(a or b),
}
_BITWISE: dict[str, Callable[..., int]] = {
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "~": operator.invert,
    "<<": operator.lshift,
    ">>": operator.rshift,
}
_UNSUPPORTED = (
    "this expression is not supported; use numbers, constants, casts, the operators, and sin cos "
    "tan arcsin arccos arctan exp log sqrt floor ceiling mod popcount"
)


class Refused(Exception):
    """An expression that has no sure meaning. The reader adds the place."""

    def __init__(self, message: str = _UNSUPPORTED) -> None:
        super().__init__(message)


class Word(int):
    """A whole number cut to `width` bits, in two's complement if `signed`."""

    width: int
    signed: bool

    def __new__(cls, value: int, width: int, signed: bool = False) -> Self:
        if not 0 <= width <= limits.CLASSICAL_BITS:
            raise OverflowError
        value &= (1 << width) - 1
        negative = signed and value >> width - 1
        word = super().__new__(cls, value - (1 << width) if negative else value)
        word.width, word.signed = width, signed
        return word


def cast(value: Number, kind: str, width: int | None) -> Number:
    """The value as a "bool", "bit", "int", "uint", "float" or "angle"."""
    if kind == "bool":
        return bool(value)
    if kind == "float":
        return float(value)
    if kind == "angle":
        if width is None or width > 52:  # finer than a float
            return value % math.tau
        return round(value / math.tau * 2**width) % 2**width * math.tau / 2**width
    if width is None:
        return Word(int(value), 1) if kind == "bit" else int(value)
    return Word(int(value), width, signed=kind == "int")


def operate(name: str, values: Sequence[Any], real: bool = False) -> Number:
    """An operator's or a function's result. `real` says that an angle is being computed."""
    if name in _LOGIC:
        return _LOGIC[name](*values)
    if name in _RELATIONS:
        return _RELATIONS[name](*(_as_patterns(*values) if name in ("==", "!=") else values))
    if name == "^" and real:
        raise Refused("in OpenQASM 3 '^' is exclusive or; write ** for a power")
    whole = all(isinstance(value, int) for value in values)
    if name in ARITHMETIC and whole:
        return _whole_arithmetic(name, values, real)
    if name in ARITHMETIC or name in FUNCTIONS or name in ONLY_IN_QASM3:
        functions: dict[str, Any] = {**BINARY, **FUNCTIONS, **ONLY_IN_QASM3, "negate": operator.neg}
        result = float(functions[ARITHMETIC.get(name, name)](*values))
        if not math.isfinite(result):
            raise OverflowError
        return result
    if not whole:
        raise Refused("only bits and whole numbers have bits to work on; cast this with int(...)")
    return _on_bits(name, values)


def _as_patterns(first: Any, second: Any) -> tuple[Any, Any]:
    """Programs test `int[2](c) == 3` as well as `== -1`, and mean the same two bits by both."""
    for word, other in ((first, second), (second, first)):
        signed = isinstance(word, Word) and word.signed
        if signed and type(other) is int and 0 <= other < 1 << word.width:
            return word % (1 << word.width), other
    return first, second


def _widest(values: Sequence[int]) -> Word | None:
    words = [Word(v, 1) if isinstance(v, bool) else v for v in values if isinstance(v, Word | bool)]
    return max(words, key=lambda word: word.width, default=None)


def _on_bits(name: str, values: Sequence[int]) -> int:
    if name == "popcount":
        return values[0].bit_count()
    if name == "[]":
        word, index = values
        if isinstance(word, Word) and not -word.width <= index < word.width:
            raise Refused(f"this index is outside a value of {word.width} bits; count from 0")
        return Word(word >> (index % word.width if isinstance(word, Word) else index), 1)
    if name == "<<" and values[0].bit_length() + values[1] > limits.CLASSICAL_BITS:
        raise OverflowError
    result = int(_BITWISE[name](*map(int, values)))
    model = _widest(values[:1] if name in ("<<", ">>") else values)
    if model is None:
        return result
    # A plain number may be wider than the word that it meets.
    width = max(model.width, result.bit_length()) if name in ("|", "^") else model.width
    return Word(result, width, model.signed)


def _whole_arithmetic(name: str, values: Sequence[int], real: bool) -> Number:
    first, last = int(values[0]), int(values[-1])
    if name == "negate":
        return -first
    if name in ("/", "%"):
        quotient = abs(first) // abs(last) * (1 if (first < 0) == (last < 0) else -1)
        if name == "/" and real and first % last:
            raise Refused("OpenQASM 3 rounds a quotient of integers; write 1.0/2 for one half")
        return quotient if name == "/" else first - quotient * last
    if name == "**" and last < 0:
        return math.pow(first, last)
    digits = (first.bit_length() - 1) * last if name == "**" else (first * last).bit_length()
    if digits > limits.CLASSICAL_BITS:
        raise OverflowError
    result = first**last if name == "**" else int(BINARY[ARITHMETIC[name]](first, last))
    model = _widest(values)
    if model is not None and Word(result, model.width, model.signed) != result:
        message = f"this arithmetic overflows {model.width} bit(s), which tools treat differently"
        raise Refused(f"{message}; cast to a wider type, or use int(...)")
    return result
