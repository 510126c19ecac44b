"""Walking nested steps, and averaging over the outcomes of measurements."""

from __future__ import annotations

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
    def advance(self) -> float | None:
        """Runs to the next measurement and gives its chance of 1, or None at the end."""

    def observe(self, outcome: int, chance: float) -> None:
        """Settles that measurement with an outcome, whose probability was `chance`."""

    def copy(self) -> Self: ...


Run = TypeVar("Run", bound=Process)


class TooManyBranches(Exception):
    """Exact averaging must give way to sampling."""


@dataclass
class BranchWalker:
    """Follows every branch that weighs more than `lightest`, or with `random`, a sample of them."""

    lightest: float
    random: np.random.Generator | None = None
    dropped: float = 0.0

    @property
    def error(self) -> float:
        """What the averaging adds to a probability's error; for sampling, two standard errors."""
        return 2 * self.dropped if self.random is None else limits.EXACT_BRANCHES**-0.5

    def _split(self, weight: float, chance: float) -> list[float]:
        if self.random is not None:
            # The samples travel together, so that they share the work up to where they part.
            tickets = round(weight * limits.EXACT_BRANCHES)
            ones = int(self.random.binomial(tickets, chance))
            return [share / limits.EXACT_BRANCHES for share in (tickets - ones, ones)]
        weights = [weight * (1 - chance), weight * chance]
        if min(weights) < self.lightest:
            self.dropped += min(weights)
            return [weight, 0.0] if chance < 0.5 else [0.0, weight]
        return weights

    def leaves(self, start: Run) -> Iterator[tuple[float, Run]]:
        """Finished runs, with weights that add up to 1."""
        waiting, branches = [(1.0, start)], 1
        while waiting:
            weight, run = waiting.pop()
            while (chance := run.advance()) is not None:
                chances = 1 - chance, chance
                weights = self._split(weight, chance)
                # Taking the lighter side first keeps few copies alive.
                outcome = int(weights[1] > 0 and (weights[0] == 0 or weights[1] < weights[0]))
                if weights[1 - outcome]:
                    branches += 1
                    if branches > limits.EXACT_BRANCHES:
                        raise TooManyBranches
                    other = run.copy()
                    other.observe(1 - outcome, chances[1 - outcome])
                    waiting.append((weights[1 - outcome], other))
                run.observe(outcome, chances[outcome])
                weight = weights[outcome]
            yield weight, run
