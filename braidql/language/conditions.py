"""Logic on measured bits, as a tree of the one test that a program has: some bits equal a value."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from braidql import limits
from braidql.errors import BraidqlError, Place
from braidql.language.mistakes import Mistakes
from braidql.language.outline import TOO_DEEP
from braidql.language.steps import Block, Branch, Step

_MOST_CHOICES = 1 << limits.CONDITION_BITS
MIRRORED = {"==": "==", "!=": "!=", "<": ">", ">": "<", "<=": ">=", ">=": "<="}


@dataclass(frozen=True)
class Choice:
    """`yes` decides if the bits, lowest first, spell `value`, and `no` otherwise."""

    bits: tuple[int, ...]
    value: int
    yes: Test = True
    no: Test = False
    size: int = field(default=1, compare=False)
    depth: int = field(default=1, compare=False)


Test = Choice | bool


def _choice(bits: tuple[int, ...], value: int, yes: Test, no: Test, place: Place) -> Test:
    if yes == no:
        return yes
    if len(bits) == 1 and value in (0, 1) and yes is False:
        value, yes, no = 1 - value, no, yes
    parts = [part for part in (yes, no) if isinstance(part, Choice)]
    size = 1 + sum(part.size for part in parts)
    depth = 1 + max((part.depth for part in parts), default=0)
    if size > _MOST_CHOICES:
        message = f"this condition takes more than the limit of {_MOST_CHOICES:,} tests"
        raise BraidqlError(f"{message}; split it", place)
    if depth > limits.NESTING:
        raise BraidqlError(TOO_DEEP, place)
    return Choice(bits, value, yes, no, size, depth)


def _followed(test: Test, yes: Test, no: Test, place: Place) -> Test:
    """`yes` where the test holds, and `no` where it fails."""
    if isinstance(test, bool):
        return yes if test else no
    sides = (_followed(side, yes, no, place) for side in (test.yes, test.no))
    return _choice(test.bits, test.value, next(sides), next(sides), place)


def negated(test: Test, place: Place) -> Test:
    return _followed(test, False, True, place)


def both(first: Test, second: Test, place: Place) -> Test:
    return _followed(first, second, False, place)


def either(first: Test, second: Test, place: Place) -> Test:
    return _followed(first, True, second, place)


def compared(bits: tuple[int, ...], relation: str, value: int, place: Place) -> Test:
    """The number that the bits spell, against a constant. `relation` is a key of MIRRORED."""
    if relation in ("!=", ">=", ">"):
        opposite = {"!=": "==", ">=": "<", ">": "<="}[relation]
        return negated(compared(bits, opposite, value, place), place)
    if relation == "==":
        return value >= 0 and Choice(bits, value)
    bound = value + (relation == "<=")
    if bound <= 0 or bound >> len(bits):
        return bound > 0
    # Above the bound's highest digit all bits must be 0, which is one test however many they are.
    width = bound.bit_length()
    below: Test = False
    for power, bit in enumerate(bits[:width]):
        digit = bool(bound >> power & 1)
        below = _choice((bit,), 1, digit and below, digit or below, place)
    return _choice(bits[width:], 0, below, False, place) if bits[width:] else below


def tabulated(
    bits: Sequence[int], holds: Callable[[Mapping[int, int]], object], place: Place
) -> Test:
    """Any function of a few bits, by trying all their values."""
    if len(bits) > limits.CONDITION_BITS:
        message = f"this logic reads {len(bits)} bits, past the limit of {limits.CONDITION_BITS}"
        raise BraidqlError(
            f"{message}; compare registers with numbers, and join by && or ||", place
        )
    values: dict[int, int] = {}

    def decided(count: int) -> Test:
        if count == len(bits):
            return bool(holds(values))
        values[bits[count]] = 1
        yes = decided(count + 1)
        values[bits[count]] = 0
        return _choice((bits[count],), 1, yes, decided(count + 1), place)

    return decided(0)


def branches(
    test: Test, body: Block, otherwise: Block, place: Place, mistakes: Mistakes
) -> list[Step]:
    """Steps that run one of the two blocks. Every bit is read before either starts."""

    def block(part: Test) -> Block:
        if isinstance(part, bool):
            return body if part else otherwise
        nested = Block()
        nested.add(Branch(part.bits, part.value, block(part.yes), block(part.no), place), mistakes)
        return nested

    return block(test).steps
