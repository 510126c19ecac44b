"""Arithmetic and logic on the classical values of OpenQASM 3 and Qiskit.

The rules are those of the OpenQASM 3 specification, which follows C99 where types are mixed. The
choices made where it leaves a result open are listed in docs/importing.md.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

from braidql import limits
from braidql.language.expression import BINARY, FUNCTIONS, ONLY_IN_QASM3
from braidql.language.sized_types import (
    Angle,
    Doubt,
    Number,
    Refused,
    ShortFloat,
    SizedAngle,
    Word,
    cast,
    refuse,
)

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
_OPERATORS: dict[str, Callable[..., Any]] = {**BINARY, "negate": operator.neg}
_FUNCTIONS = {**FUNCTIONS, **ONLY_IN_QASM3}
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
}
# The operations that the specification gives angles. "n" stands for an integer.
_ON_THE_CIRCLE = {
    ("negate", "angle"),
    ("+", "angle", "angle"),
    ("-", "angle", "angle"),
    ("*", "angle", "n"),
    ("*", "n", "angle"),
    ("/", "angle", "n"),
    ("/", "angle", "angle"),
}
_WIDEN = "cast to a wider type, or use int(...)"
_NO_SIZE = "this works on bits, and so needs a size; cast to one, as in uint[8](...)"
_FINEST_ANGLE = 1e-6  # radians; rounding to finer steps needs no warning


class _Negated(int):
    """Minus an unsigned value in a gate's angle, as in -i*pi/4, where no wrapping is meant."""


def operate(name: str, values: Sequence[Any], real: bool = False, doubt: Doubt = refuse) -> Number:
    """An operator's or a function's result. `real` says that a gate's angle is being computed."""
    if name in ("%", ">>", "<<", *_BITWISE) and any(isinstance(v, _Negated) for v in values):
        cause = "minus an unsigned value overflows, which tools treat differently"
        doubt(cause, "the exact result was kept", _WIDEN)
    if name in _LOGIC:
        return _LOGIC[name](*values)
    if name in _RELATIONS:
        return _compared(name, values, doubt)
    if name in _FUNCTIONS:
        return _finite(_FUNCTIONS[name](*values))
    if name in ARITHMETIC:
        if all(isinstance(value, int) for value in values):
            return _integer_arithmetic(name, values, real, doubt)
        if _stays_on_the_circle(name, values):
            return _angle_arithmetic(name, values, doubt)
        width = _float_width(values)
        operands = [cast(value, "float", width) for value in values]
        return cast(_finite(_OPERATORS[ARITHMETIC[name]](*operands)), "float", width)
    if name == "^" and real and not all(isinstance(value, Word | SizedAngle) for value in values):
        raise Refused("in OpenQASM 3 '^' is exclusive or; write ** for a power")
    if any(isinstance(value, SizedAngle) for value in values):
        return _on_angle_bits(name, values)
    return _on_bits(name, values, doubt)


def bits_of(value: Number) -> Word:
    """The bits of a value that has a size."""
    if isinstance(value, SizedAngle):
        return Word(value.bits, value.bits.width)
    if not isinstance(value, Word | bool):
        raise Refused(_NO_SIZE)
    return Word(value, getattr(value, "width", 1))


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise OverflowError
    return float(value)


def _float_width(values: Sequence[Number]) -> int:
    """Mixed operands take the type of the widest float among them."""
    return max(v.width if isinstance(v, ShortFloat) else 64 for v in values if isinstance(v, float))


def _common_type(values: Sequence[Number], doubt: Doubt) -> Word | None:
    """The operand whose type the others take: the widest, and of two as wide the unsigned."""
    words = [value for value in values if isinstance(value, Word)]
    widest = max(words, key=lambda word: (word.width, not word.signed), default=None)
    if widest is not None and not all(map(widest.holds, words)):
        cause = "a negative int meets an unsigned type, which tools treat differently"
        doubt(cause, "it stayed negative", "cast both to one type")
    return widest


def _padded(angles: Sequence[SizedAngle]) -> list[Word]:
    """The angles' bits, with zeros added below up to the widest."""
    width = max(angle.bits.width for angle in angles)
    return [Word(angle.bits << width - angle.bits.width, width, "uint") for angle in angles]


def _compared(name: str, values: Sequence[Any], doubt: Doubt) -> bool:
    relation = _RELATIONS[name]
    if all(isinstance(value, int) for value in values):
        _common_type(values, doubt)
        return relation(*values)
    if all(isinstance(value, SizedAngle) for value in values):
        return relation(*_padded(values))
    return relation(*(cast(value, "float", _float_width(values)) for value in values))


def _integer_arithmetic(name: str, values: Sequence[int], real: bool, doubt: Doubt) -> Number:
    first, last = int(values[0]), int(values[-1])
    if name == "**" and last < 0:
        return math.pow(first, last)
    if name == "/" and real and first % last:
        raise Refused("OpenQASM 3 rounds a quotient of integers; write 1.0/2 for one half")
    result = _exact(name, first, last)
    typed = values[:1] if name == "**" else values  # an exponent only counts
    model = _common_type(typed, doubt)
    if model is None:
        return result
    # The specification has no arithmetic on bits. Qiskit writes it, and means a uint of their size.
    on_bits = model.kind == "bit" and name != "negate"
    if not model.holds(result):
        if real and name == "negate":
            return _Negated(result)
        cause = f"this arithmetic overflows {model.width} bit(s), which tools treat differently"
        (refuse if on_bits else doubt)(cause, "the exact result was kept", _WIDEN)
        return result
    if on_bits or all(isinstance(value, Word | bool) for value in typed):
        return Word(result, model.width, "int" if model.signed else "uint")
    return result  # an int without a size is the wider type


def _exact(name: str, first: int, last: int) -> int:
    if name == "negate":
        return -first
    if name in ("/", "%"):  # towards zero, as in C
        quotient = abs(first) // abs(last) * (1 if (first < 0) == (last < 0) else -1)
        return quotient if name == "/" else first - quotient * last
    digits = (first.bit_length() - 1) * last if name == "**" else (first * last).bit_length()
    if digits > limits.CLASSICAL_BITS:
        raise OverflowError
    return first**last if name == "**" else _OPERATORS[ARITHMETIC[name]](first, last)


def _stays_on_the_circle(name: str, values: Sequence[Number]) -> bool:
    """In any other arithmetic an angle is a float, its radians."""
    kinds = ["angle" if isinstance(v, Angle) else "n" if isinstance(v, int) else "" for v in values]
    return (name, *kinds) in _ON_THE_CIRCLE and not (name == "/" and values[1] < 0)


def _angle_arithmetic(name: str, values: Sequence[Any], doubt: Doubt) -> Number:
    """Modulo 2π. A quotient is rounded down, and that of two angles is a whole number."""
    angles = [value for value in values if isinstance(value, Angle)]
    ratio = name == "/" and len(angles) == 2
    sized = [angle for angle in angles if isinstance(angle, SizedAngle)]
    if len(sized) == len(angles):
        words = _padded(sized)
        bits = iter(words)
        numbers = [int(next(bits) if isinstance(value, Angle) else value) for value in values]
        steps, width = _exact(name, numbers[0], numbers[-1]), words[0].width
        result: Number = Word(steps, width, "uint") if ratio else SizedAngle(steps, width)
        rounds = name == "/" and (ratio or math.ldexp(math.tau, -width) > _FINEST_ANGLE)
        changed = numbers[0] % numbers[1] != 0 if rounds else not words[0].holds(steps)
    else:
        as_floats = _finite(_OPERATORS[ARITHMETIC[name]](*values))
        result = math.floor(as_floats) if ratio else Angle(as_floats)
        changed = result != as_floats
    if changed:
        cause = "an angle is taken modulo 2π and a quotient is rounded down, but not by every tool"
        doubt(cause, "the specification was followed", "for real arithmetic, declare a float")
    return result


def _on_angle_bits(name: str, values: Sequence[Any]) -> int | SizedAngle:
    if name in _BITWISE and all(isinstance(value, SizedAngle) for value in values):
        operands = _padded(values)
    elif name not in _BITWISE and isinstance(values[0], SizedAngle):
        operands = [values[0].bits, *values[1:]]
    else:
        raise Refused("this mixes the bits of an angle with another type; cast both to bit[n]")
    result = _on_bits(name, operands, refuse)
    return result if name in ("popcount", "[]") else SizedAngle(result, operands[0].width)


def _on_bits(name: str, values: Sequence[Any], doubt: Doubt) -> int:
    if not all(isinstance(value, int) for value in values):
        advice = "cast this with int(...), or give an angle a size"
        raise Refused(f"only bits, whole numbers and angle[n] have bits to work on; {advice}")
    if name in _BITWISE:
        return _bitwise(name, [bits_of(v) if isinstance(v, bool) else v for v in values])
    value, count = values[0], int(values[-1])
    if name == "popcount":
        return (value if value >= 0 else bits_of(value)).bit_count()
    if name == "[]":
        if isinstance(value, Word) or count < 0:
            width = bits_of(value).width
            if not -width <= count < width:
                raise Refused(f"this index is outside a value of {width} bits; count from 0")
            count %= width
        return Word(value >> count, 1)
    if name in ("rotl", "rotr"):
        bits = bits_of(value)
        left = (count if name == "rotl" else -count) % bits.width
        turned = bits << left | bits >> bits.width - left
        return Word(turned, bits.width, getattr(value, "kind", "bit"))
    return _shifted(name, bits_of(value) if isinstance(value, bool) else value, count, doubt)


def _bitwise(name: str, values: Sequence[int]) -> int:
    """The result has the widest operand's type, unless a number without a size is wider."""
    result = _BITWISE[name](*map(int, values))
    model = _common_type(values, lambda *_: None)  # two's complement leaves no doubt here
    if model is None or any(value >> model.width - model.signed not in (0, -1) for value in values):
        return result
    return Word(result, model.width, model.kind)


def _shifted(name: str, value: int, count: int, doubt: Doubt) -> int:
    if count < 0:
        raise Refused("a shift cannot be negative; shift the other way")
    if not isinstance(value, Word):
        if name == "<<" and value.bit_length() + count > limits.CLASSICAL_BITS:
            raise OverflowError
        return value << count if name == "<<" else value >> count
    moved = value << min(count, value.width) if name == "<<" else value >> count
    if value.signed and not value.holds(moved):
        cause = f"this shift overflows an int[{value.width}], which tools treat differently"
        doubt(cause, "the highest bits were dropped", _WIDEN)
    return Word(moved, value.width, value.kind)
