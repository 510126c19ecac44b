"""What an exported circuit keeps for a decoder: detectors, observables and coordinates."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence

from braidql.program import Parity, Program

_ESCAPES = str.maketrans({"]": r"\C", "\n": r"\n", "\r": r"\r"})


def coordinate_lines(program: Program) -> Iterator[str]:
    for qubit, coordinates in program.coordinates.items():
        yield f"QUBIT_COORDS{_arguments(coordinates)} {qubit}"


class Remarks:
    """Writes the detectors in their order, each as soon as its bits have their final values.

    `written_at` is kept up to date with each bit's position in the record, and `last_use` has the
    last statement in which a bit takes part. A `length` is that of the record so far.
    """

    def __init__(
        self, program: Program, written_at: Mapping[int, int], last_use: Mapping[int, int]
    ) -> None:
        self._observables = program.observables
        self._written_at, self._last_use = written_at, last_use
        self._waiting = deque(program.detectors)

    def detectors(self, length: int, statement: int) -> Iterator[str]:
        while self._waiting and all(
            bit in self._written_at and self._last_use.get(bit, -1) <= statement
            for bit in self._waiting[0].bits
        ):
            detector = self._waiting.popleft()
            yield self._line("DETECTOR", detector, detector.coordinates, length)

    def closing(self, length: int) -> Iterator[str]:
        for detector in self._waiting:
            yield self._line("DETECTOR", detector, detector.coordinates, length)
        for index, observable in enumerate(self._observables):
            yield self._line("OBSERVABLE_INCLUDE", observable, (index,), length)

    def _line(self, name: str, parity: Parity, arguments: Sequence[float], length: int) -> str:
        tag = f"[{parity.tag.translate(_ESCAPES)}]" if parity.tag else ""
        positions = (self._written_at[bit] for bit in parity.bits if bit in self._written_at)
        looks = (f" rec[{position - length}]" for position in positions)
        return f"{name}{tag}{_arguments(arguments)}{''.join(looks)}"


def _arguments(numbers: Sequence[float]) -> str:
    listed = ", ".join(repr(float(number)).removesuffix(".0") for number in numbers)
    return listed and f"({listed})"
