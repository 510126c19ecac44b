"""OpenQASM 3's sized types and the casts between them. Qiskit's conditions use them too.

A `bool`, and an `int`, `uint` or `float` without a size, is Python's own value.
"""

import math
import struct
from collections.abc import Callable
from fractions import Fraction
from typing import Self

from braidql import limits

Number = int | float
# Hears of a result that tools disagree on: the cause, the reading taken here, and some advice.
Doubt = Callable[[str, str, str], None]

_IEEE_FORMATS = {16: "e", 32: "f"}  # as `struct` names them


class Refused(Exception):
    """An expression that has no sure meaning. The reader adds the place."""


def refuse(cause: str, reading: str, advice: str) -> None:
    """The `Doubt` of a reader that takes only sure results."""
    raise Refused(f"{cause}; {advice}")


class Word(int):
    """A `bit[n]`, `uint[n]` or `int[n]`: a number cut to n bits, in two's complement for "int"."""

    width: int
    kind: str

    def __new__(cls, value: int, width: int, kind: str = "bit") -> Self:
        value &= (1 << width) - 1
        negative = kind == "int" and value >> width - 1
        word = super().__new__(cls, value - (1 << width) if negative else value)
        word.width, word.kind = width, kind
        return word

    @property
    def signed(self) -> bool:
        return self.kind == "int"

    def holds(self, value: int) -> bool:
        """Whether the value lies in the range of this word's type."""
        return Word(value, self.width, self.kind) == value


class ShortFloat(float):
    """A `float[16]` or `float[32]`: the nearest IEEE 754 number of that width."""

    width: int

    def __new__(cls, value: float, width: int) -> Self:
        code = f"<{_IEEE_FORMATS[width]}"
        number = super().__new__(cls, struct.unpack(code, struct.pack(code, float(value)))[0])
        number.width = width
        return number


class Angle(float):
    """An `angle` without a size: radians in [0, 2π)."""

    def __new__(cls, radians: float) -> Self:
        return super().__new__(cls, radians % math.tau)


class SizedAngle(Angle):
    """An `angle[n]`. Its n bits spell a number k, and it is 2π k / 2**n radians."""

    bits: Word

    def __new__(cls, steps: int, width: int) -> Self:
        bits = Word(steps, width, "uint")
        angle = float.__new__(cls, bits / (1 << width) * math.tau)
        angle.bits = bits
        return angle


def cast(value: Number, kind: str, width: int | None, doubt: Doubt = refuse) -> Number:
    """The value as a "bool", "bit", "int", "uint", "float" or "angle"."""
    if width is not None and not 1 <= width <= limits.CLASSICAL_BITS:
        raise Refused(f"a type has from 1 to {limits.CLASSICAL_BITS:,} bits; change its size")
    if kind == "bool":
        return bool(value.bits if isinstance(value, SizedAngle) else value)
    if kind == "float":
        return _as_float(value, width, doubt)
    if kind == "angle":
        return _as_angle(value, width, doubt)
    if kind == "bit":
        width = width or 1
    if isinstance(value, Angle):
        if kind == "bit":
            if not isinstance(value, SizedAngle) or value.bits.width != width:
                advice = f"write bit[{width}](angle[{width}](...))"
                raise Refused(f"an angle casts only to as many bits as it has; {advice}")
            return Word(value.bits, value.bits.width)
        cause = f"OpenQASM 3 has no cast from angle to {kind}"
        doubt(cause, "its radians were taken", "for its bits, cast it to bit[n] first")
    if width is not None:
        return Word(int(value), width, kind)
    if kind == "uint" and int(value) < 0:
        raise Refused("a negative number as a uint depends on the size; give one, as in uint[8]")
    return int(value)


def _as_float(value: Number, width: int | None, doubt: Doubt) -> float:
    if width is not None and width in _IEEE_FORMATS:
        return ShortFloat(value, width)
    if width is not None and width < 64:
        doubt(f"IEEE 754 has no float[{width}]", "it was read as float[64]", "use 16, 32 or 64")
    return float(value)


def _as_angle(value: Number, width: int | None, doubt: Doubt) -> Angle:
    """Bits are copied. A number goes to the nearest angle, and a tie to the even one."""
    if isinstance(value, Word) and value.kind == "bit":
        if value.width != width:
            advice = f"write angle[{value.width}](...), or take a slice"
            raise Refused(f"bits cast only to an angle of their own size; {advice}")
        return SizedAngle(value, value.width)
    if isinstance(value, Word):
        cause = f"OpenQASM 3 has no cast from {value.kind} to angle"
        doubt(cause, "it was taken as radians", "to copy its bits, cast it to bit[n] first")
    # A short float's full turn is its own nearest value to 2π.
    turn = ShortFloat(math.tau, value.width) if isinstance(value, ShortFloat) else math.tau
    if width is None:
        return Angle(value % turn * (math.tau / turn))
    if isinstance(value, SizedAngle):
        turns = Fraction(int(value.bits), 1 << value.bits.width)
    else:
        turns = Fraction(math.fmod(value, turn) / turn)
    return SizedAngle(round(turns * (1 << width)), width)
