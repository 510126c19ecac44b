"""What every integrator of dg/dt = A(t) g offers, and the time grid that it is given."""

import math
from functools import partial
from typing import Protocol

from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.integrators.splitting.kernel import WIDE
from braidql.tdp.engine.system import System
from braidql.tdp.engine.workers import Heartbeat, Task, thread_count

FINER = 1.25  # a refinement takes at least this many times the steps


def refined_count(steps: int, refinements: int) -> int:
    """The steps of one piece of time. Each refinement adds at least one, however few there are."""
    for _ in range(refinements):
        steps = math.ceil(FINER * steps)
    return steps


class Integrator(Protocol):
    @property
    def order(self) -> int: ...

    def load(self) -> None:
        """Compiles on the calling thread, which Ctrl-C reaches. Call it before starting workers."""

    def first_step(self, system: System, drive: Drive, tolerance: float) -> float:
        """A step that usually meets the tolerance. Callers check it against a refined grid."""

    def seconds(self, system: System, drive: Drive, columns: int, step: float) -> float:
        """A forecast of one evolution on one core. It serves to compare, and reads no clock."""

    def evolve(
        self,
        system: System,
        drive: Drive,
        columns: Reals,
        step: float,
        times: tuple[float, float] | None = None,
        heartbeat: Heartbeat | None = None,
        *,
        refinements: int = 0,
    ) -> Reals:
        """R(stop, start) times `columns`, on this thread, with steps no longer than `step`.

        `times` is (start, stop), by default the whole drive, and may run backwards. `heartbeat` is
        told each share done, and may raise to stop. Each of the `refinements` makes the result
        strictly more accurate in every piece of time, however short.
        """


def column_tasks(
    system: System,
    drive: Drive,
    columns: Reals,
    step: float,
    times: tuple[float, float],
    method: Integrator,
) -> list[Task]:
    """`method.evolve` on groups of whole tiles, enough to keep every thread busy."""
    method.load()
    width = WIDE * max(1, columns.shape[1] // (4 * WIDE * thread_count()))
    groups = (columns[:, first : first + width] for first in range(0, columns.shape[1], width))
    length = abs(times[1] - times[0])
    return [
        (group.size * length, partial(method.evolve, system, drive, group, step, times))
        for group in groups
    ]
