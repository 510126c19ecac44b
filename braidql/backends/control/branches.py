"""Walking nested steps, and averaging over the outcomes of measurements."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, Self, TypeVar

import numpy as np

from braidql import limits

Item = TypeVar("Item")


class Cursor(Generic[Item]):
    """A position in nested, repeated sequences that is cheap to copy."""

    def __init__(self, items: Sequence[Item]) -> None:
        self._stack: list[tuple[Sequence[Item], int, int]] = [(items, 0, 1)]

    def enter(self, items: Sequence[Item], rounds: int = 1) -> None:
        self._stack.append((items, 0, rounds))

    def next(self) -> Item | None:
        while self._stack:
            items, position, rounds = self._stack.pop()
            if position < len(items) * rounds:
                self._stack.append((items, position + 1, rounds))
                return items[position % len(items)]
        return None

    def copy(self) -> Cursor[Item]:
        twin: Cursor[Item] = Cursor(())
        twin._stack = self._stack.copy()
        return twin


def spell(names: Sequence[Any], bits: Mapping[Any, int]) -> int:
    """The number that these bits make, lowest first."""
    return sum(bits.get(name, 0) << power for power, name in enumerate(names))


class Process(Protocol):
    @property
    def hidden(self) -> bool:
        """Whether the outcome now awaited stays out of the program's record."""

    def advance(self) -> float | None:
        """Runs to the next measurement and gives its chance of 1, or None at the end."""

    def observe(self, outcome: int, chance: float) -> None:
        """Settles that measurement with an outcome, whose probability was `chance`."""

    def copy(self) -> Self: ...


Run = TypeVar("Run", bound=Process)


class TooManyBranches(Exception):
    """Exact averaging over the program's measurements must give way to sampling."""


@dataclass(frozen=True)
class Leaf(Generic[Run]):
    """One branch. `chance` is the probability of its outcomes that were not sampled, and `share`
    the part of all draws that took it. Equal `record`s mean equal outcomes of the program's own
    measurements. A `faulty` one has met a wrong record or a stray quasiparticle.
    """

    run: Run
    chance: float = 1.0
    share: float = 1.0
    record: int = 0
    faulty: bool = False

    @property
    def weight(self) -> float:
        return self.chance * self.share


@dataclass
class BranchWalker:
    """Follows every branch that weighs more than `lightest`.

    With `random`, hidden outcomes are sampled by so many `draws` instead, and with `sample_all`
    the program's too. `dropped` is the weight of the branches that were too light.
    """

    lightest: float
    random: np.random.Generator | None = None
    draws: int = 1
    sample_all: bool = False
    dropped: float = 0.0

    def _split(self, leaf: Leaf[Run], chance: float) -> list[tuple[float, float]]:
        """The `chance` and `share` of outcomes 0 and 1."""
        if self.random is not None and (self.sample_all or leaf.run.hidden):
            # The draws travel together, so that they share the work up to where they part.
            # Dealing them out in proportion has no bias, and less variance than tossing for each.
            draws = round(leaf.share * self.draws)
            ones = min(draws, int(draws * chance + self.random.random()))
            return [(leaf.chance, count / self.draws) for count in (draws - ones, ones)]
        chances = [leaf.chance * (1 - chance), leaf.chance * chance]
        if min(chances) < self.lightest:
            self.dropped += min(chances) * leaf.share
            chances = [leaf.chance, 0.0] if chance < 0.5 else [0.0, leaf.chance]
        return [(one, leaf.share) for one in chances]

    def leaves(self, start: Run) -> Iterator[Leaf[Run]]:
        """Finished runs, with weights that add up to 1."""
        waiting = [Leaf(start)]
        records: dict[tuple[int, int], int] = {}
        forks: set[int] = set()
        while waiting:
            leaf = waiting.pop()
            run = leaf.run
            if (chance := run.advance()) is None:
                yield leaf
                continue
            hidden, sides = run.hidden, self._split(leaf, chance)
            weights = [math.prod(side) for side in sides]
            # The lighter side goes on top, which keeps few copies alive.
            taken = sorted((k for k in (0, 1) if weights[k]), key=lambda k: -weights[k])
            if len(taken) == 2 and not (hidden or self.sample_all):
                forks.add(leaf.record)
                if len(forks) >= limits.EXACT_BRANCHES:
                    raise TooManyBranches
            for outcome in taken:
                after, record = run if outcome == taken[-1] else run.copy(), leaf.record
                after.observe(outcome, chance if outcome else 1 - chance)
                if not (hidden or self.sample_all):
                    record = records.setdefault((record, outcome), len(records) + 1)
                waiting.append(Leaf(after, *sides[outcome], record))
