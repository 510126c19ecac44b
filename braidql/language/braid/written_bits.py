"""Which classical bits a .braid program may have written at each point."""

from collections.abc import Iterable
from typing import NamedTuple

from braidql.errors import Place
from braidql.language.mistakes import Mistakes


class Mark(NamedTuple):
    """How many bits were written, and how many early reads were seen, where a block began."""

    written: int
    early_reads: int


class WrittenBits:
    """Finds conditions on bits that no path through the program can have measured yet."""

    def __init__(self) -> None:
        self._written: dict[int, None] = {}  # ordered, so that a block's writes can be taken back
        self._early_reads: list[tuple[int, Place]] = []
        self._reliable = True

    def write(self, bits: Iterable[int]) -> None:
        self._written.update(dict.fromkeys(bits))

    def read(self, bit: int, place: Place) -> None:
        if self._reliable and bit not in self._written:
            self._early_reads.append((bit, place))

    def give_up(self) -> None:
        """After a broken measurement, any bit may have been meant."""
        self._reliable = False

    def mark(self) -> Mark:
        return Mark(len(self._written), len(self._early_reads))

    def take_back(self, mark: Mark) -> list[int]:
        """Forgets and returns the bits first written since the mark."""
        return [self._written.popitem()[0] for _ in range(len(self._written) - mark.written)]

    def loop_back(self, mark: Mark) -> None:
        """Excuses reads since the mark that a second pass of the loop makes good."""
        reads = self._early_reads[mark.early_reads :]
        self._early_reads[mark.early_reads :] = [
            (bit, place) for bit, place in reads if self._reliable and bit not in self._written
        ]

    def report_unwritten(self, mistakes: Mistakes) -> None:
        for bit, place in self._early_reads:
            advice = f"write it first, as in: measure q0 -> c{bit}"
            mistakes.add(f"nothing has been measured into c{bit} yet; {advice}", place)

    def in_order(self) -> tuple[int, ...]:
        return tuple(sorted(self._written))
