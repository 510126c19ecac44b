"""The one loop that refines a computation until its measured error is small enough."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

Effort = TypeVar("Effort")
Result = TypeVar("Result")

_MOST_ATTEMPTS = 8


@dataclass(frozen=True)
class Attempt(Generic[Effort, Result]):
    effort: Effort
    result: Result
    error: float


def converge(
    first: Effort,
    compute: Callable[[Effort], tuple[Result, float]],
    improve: Callable[[Attempt[Effort, Result]], Effort | None],
    goal: float,
) -> Attempt[Effort, Result]:
    """The first attempt whose error meets the `goal`, or else the last one.

    An effort is whatever decides the accuracy: a step, a window, a number of random vectors.
    `compute` gives its result and measures the error of that. `improve` gives a greater effort,
    or None if none would help or can be afforded. So the caller must report the error reached.

    An error of the time step is measured against `Stepping.refined`, never against a shorter
    step, which could round to the same grid.
    """
    attempt = Attempt(first, *compute(first))
    for _ in range(_MOST_ATTEMPTS - 1):
        if attempt.error <= goal or (effort := improve(attempt)) is None:
            break
        attempt = Attempt(effort, *compute(effort))
    return attempt
