"""The methods that evolve columns by dg/dt = A(t) g, behind one interface."""

from functools import partial
from typing import Protocol

from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.norms import norm_bound
from braidql.tdp.engine.rotations import splitting
from braidql.tdp.engine.rotations.kernel import WIDE
from braidql.tdp.engine.system import System
from braidql.tdp.engine.workers import Heartbeat, Task, thread_count


class Method(Protocol):
    @property
    def order(self) -> int: ...

    def load(self) -> None:
        """Compiles on the calling thread, which Ctrl-C reaches. Call it before starting workers."""

    def first_step(self, system: System, drive: Drive, tolerance: float) -> float:
        """A step that usually meets the tolerance. Callers check it against a finer one."""

    def evolve(
        self,
        system: System,
        drive: Drive,
        columns: Reals,
        step: float,
        times: tuple[float, float] | None = None,
        heartbeat: Heartbeat | None = None,
        *,
        finer: bool = False,
    ) -> Reals:
        """R(stop, start) times `columns`, on this thread, with steps no longer than `step`.

        `times` is (start, stop), by default the whole drive, and may run backwards. `heartbeat` is
        told each share done, and may raise to stop. `finer` takes FINER times the steps.
        """


class Rotations:
    """A sixth-order splitting into plane rotations. Its cost follows the largest energy."""

    order = 6
    load = staticmethod(splitting.load_kernel)
    evolve = staticmethod(splitting.evolve)

    def first_step(self, system: System, drive: Drive, tolerance: float) -> float:
        return splitting.first_step(norm_bound(system, drive), tolerance)


ROTATIONS: Method = Rotations()


def column_groups(columns: Reals) -> list[Reals]:
    """Whole tiles, in enough groups to keep every thread busy."""
    width = WIDE * max(1, columns.shape[1] // (4 * WIDE * thread_count()))
    return [columns[:, first : first + width] for first in range(0, columns.shape[1], width)]


def column_tasks(
    system: System,
    drive: Drive,
    columns: Reals,
    step: float,
    times: tuple[float, float],
    method: Method = ROTATIONS,
) -> list[Task]:
    """`method.evolve` as tasks whose results stand side by side."""
    method.load()
    length = abs(times[1] - times[0])
    return [
        (group.size * length, partial(method.evolve, system, drive, group, step, times))
        for group in column_groups(columns)
    ]
