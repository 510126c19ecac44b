"""Stim's measurement record, and the detectors and observables that look back along it."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import zip_longest

from braidql.language.steps import Annotation, Block, Loop
from braidql.program import If, Measure, Operation, Parity, Repeat


@dataclass(frozen=True)
class Remark:
    """An instruction that acts on no qubit, under its name in Stim."""

    name: str
    targets: tuple[int, ...]
    arguments: tuple[float, ...] = ()
    tag: str = ""


class Record:
    """Goes through a circuit in the order that it runs."""

    def __init__(self) -> None:
        self.length = 0
        self.detectors: list[Parity] = []
        self.coordinates: dict[int, tuple[float, ...]] = {}
        self.padding: dict[int, int] = {}
        self._included: dict[int, list[int]] = {}
        self._observable_tags: dict[int, str] = {}
        self._shift: tuple[float, ...] = ()
        self._remarks = 0

    def observables(self) -> tuple[Parity, ...]:
        return tuple(
            Parity(_odd(self._included.get(index, ())), tag=self._observable_tags.get(index, ""))
            for index in range(max(self._included, default=-1) + 1)
        )

    def number(self, block: Block) -> list[Operation]:
        """Gives each result its position in the record, unrolling the loops that add to it."""
        operations: list[Operation] = []
        for step in block.steps:
            if isinstance(step, Loop):
                operations += self._loop(step)
            elif isinstance(step, Annotation):
                self._remark(step.content)
            elif isinstance(step, Measure):
                operations.append(replace(step, bit=self.length))
                self.length += 1
            elif isinstance(step, If):
                bit = self.length + step.bits[0]
                if bit not in self.padding:
                    operations.append(replace(step, bits=(bit,)))
                elif self.padding[bit]:
                    operations += step.body
            else:
                assert isinstance(step, Operation), "the reader makes no other step"
                operations.append(step)
        return operations

    def _loop(self, loop: Loop) -> list[Operation]:
        length, remarks = self.length, self._remarks
        body = self.number(loop.body)
        rounds = loop.count - 1 if (length, remarks) != (self.length, self._remarks) else 0
        later = [one for _ in range(rounds) for one in self.number(loop.body)]
        if self.length == length:
            return [Repeat(loop.count, tuple(body), place=loop.place)]
        return body + later

    def _remark(self, remark: Remark) -> None:
        self._remarks += 1
        bits = [self.length + offset for offset in remark.targets]
        pairs = list(zip_longest(remark.arguments, self._shift, fillvalue=0.0))
        shifted = tuple(given + shift for given, shift in pairs)
        if remark.name == "SHIFT_COORDS":
            self._shift = shifted
        elif remark.name == "QUBIT_COORDS":
            self.coordinates |= dict.fromkeys(remark.targets, shifted[: len(remark.arguments)])
        elif remark.name == "DETECTOR":
            self.detectors.append(Parity(_odd(bits), shifted[: len(remark.arguments)], remark.tag))
        elif remark.name == "OBSERVABLE_INCLUDE":
            self._included.setdefault(int(remark.arguments[0]), []).extend(bits)
            if remark.tag:
                self._observable_tags[int(remark.arguments[0])] = remark.tag
        else:
            self.padding.update(enumerate(remark.targets, self.length))
            self.length += len(remark.targets)


def _odd(bits: Iterable[int]) -> tuple[int, ...]:
    """The bits that are named an odd number of times, since the others cancel."""
    return tuple(bit for bit, count in Counter(bits).items() if count % 2)
