"""The steps of a schedule. Majoranas count from 1, and classical bits have names."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Play:
    block: str


@dataclass(frozen=True)
class Loop:
    count: int
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class MeasureParity:
    """Projects on the joint parity of two or four Majoranas and writes 1 for odd.

    The bit is corrected by the Pauli frame, then negated if `invert`. `role` is "program" for a
    `measure` or `reset` of the program and "encoding" for those inside an entangling gate.
    """

    majoranas: tuple[int, ...]
    into: str
    role: str
    invert: bool = False


@dataclass(frozen=True)
class Branch:
    """Runs `steps` if `bits`, lowest first, spell `value`, else `otherwise`. Bits start at 0."""

    bits: tuple[str, ...]
    value: int
    steps: tuple[Step, ...]
    otherwise: tuple[Step, ...] = ()


@dataclass(frozen=True)
class FlipFrame:
    """Multiplies the Pauli frame by these Majoranas. Nothing happens on the device."""

    majoranas: tuple[int, ...]


@dataclass(frozen=True)
class ReadFrame:
    """Writes 1 if the Pauli frame reverses the parity of these Majoranas."""

    majoranas: tuple[int, ...]
    into: str


Step = Play | Loop | MeasureParity | Branch | FlipFrame | ReadFrame


def walk_steps(steps: Iterable[Step]) -> Iterator[Step]:
    """Every step once, nested ones included."""
    for step in steps:
        yield step
        if isinstance(step, Loop):
            yield from walk_steps(step.steps)
        elif isinstance(step, Branch):
            yield from walk_steps(step.steps + step.otherwise)


def only_plays(steps: Iterable[Step]) -> bool:
    """Whether the steps are a fixed run of blocks, with no measurement or condition."""
    return all(isinstance(step, Play | Loop) for step in walk_steps(steps))


def longest_path(steps: Iterable[Step], weigh: Callable[[Step], float]) -> float:
    """The largest sum of `weigh` over the steps that any outcomes can lead through."""
    total: float = 0
    for step in steps:
        if isinstance(step, Loop):
            total += step.count * longest_path(step.steps, weigh)
        elif isinstance(step, Branch):
            total += max(longest_path(step.steps, weigh), longest_path(step.otherwise, weigh))
        else:
            total += weigh(step)
    return total


def played_blocks(steps: Iterable[Step]) -> list[str]:
    """The names of the blocks that some step plays, each once."""
    return list(dict.fromkeys(step.block for step in walk_steps(steps) if isinstance(step, Play)))


def play_counts(steps: Iterable[Step]) -> Counter[str]:
    """The most times that each block can be played."""
    counts: Counter[str] = Counter()
    for step in steps:
        if isinstance(step, Play):
            counts[step.block] += 1
        elif isinstance(step, Loop):
            counts.update({name: step.count * n for name, n in play_counts(step.steps).items()})
        elif isinstance(step, Branch):
            counts.update(play_counts(step.steps) | play_counts(step.otherwise))
    return counts


def played(steps: Iterable[Step], otherwise: bool = False) -> Iterator[str]:
    """Block names in the order played, loops unrolled, if all conditions hold or `otherwise`."""
    for step in steps:
        if isinstance(step, Play):
            yield step.block
        elif isinstance(step, Loop):
            for _ in range(step.count):
                yield from played(step.steps, otherwise)
        elif isinstance(step, Branch):
            yield from played(step.otherwise if otherwise else step.steps, otherwise)


def _measurements(steps: Iterable[Step], wanted: Callable[[MeasureParity], bool]) -> int:
    return int(longest_path(steps, lambda step: isinstance(step, MeasureParity) and wanted(step)))


def entanglers(steps: Iterable[Step]) -> int:
    """How many measurements double the number of Gaussian states."""
    return _measurements(steps, lambda step: len(step.majoranas) > 2)


def program_measurements(steps: Iterable[Step]) -> int:
    return _measurements(steps, lambda step: step.role == "program")


def matrix_products(steps: Iterable[Step]) -> float:
    """About how many matrix products the steps take, if loops of plain blocks are squared."""
    total = 0.0
    for step in steps:
        if not isinstance(step, Loop):
            total += longest_path([step], lambda _: 1)
        elif only_plays(step.steps):
            total += matrix_products(step.steps) + 2 * step.count.bit_length()
        else:
            total += matrix_products(step.steps) * step.count
    return total


def choices_of_blocks(steps: Iterable[Step]) -> int:
    """The most conditions met in one run that decide which blocks are played."""
    total = 0
    for step in steps:
        if isinstance(step, Loop):
            total += step.count * choices_of_blocks(step.steps)
        elif isinstance(step, Branch) and play_counts([step]):
            total += 1 + max(choices_of_blocks(step.steps), choices_of_blocks(step.otherwise))
    return total


def controlled_z(left: int, braid: Callable[[list[int]], list[Step]]) -> list[Step]:
    """CZ between a sparse qubit and the next, by way of the dense code.

    Fixing the parity of the two inner Majoranas leaves six that hold both qubits densely, where
    CZ is three exchanges. Measuring the left qubit's parity returns to the sparse code.
    """
    g = range(4 * left, 4 * left + 9)
    third_with_sixth_inversely = [g[3], g[4], -g[5], -g[4], -g[3]]
    return [
        MeasureParity((g[4], g[5]), "join", "encoding"),
        *braid([g[1], g[7], *third_with_sixth_inversely]),
        MeasureParity(tuple(g[1:5]), "split", "encoding"),
        Branch(("split",), 1, (FlipFrame((g[4], g[5])),)),
        Branch(("join",), 1, (FlipFrame((g[1], g[2], g[7], g[8])),)),
    ]
