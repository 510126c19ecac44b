"""A drive's propagator from its start to each of many moments."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from braidql.tdp.engine.arrays import Indices
from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.integrators.horner.method import PowerSeries
from braidql.tdp.engine.integrators.interface import column_tasks
from braidql.tdp.engine.solvers.full.blocks import Propagator
from braidql.tdp.engine.solvers.full.stretches import held, made_orthogonal
from braidql.tdp.engine.spectrum.modes import normal_modes
from braidql.tdp.engine.system import System
from braidql.tdp.engine.workers import Crew, Task

_VALUES_AT_ONCE = 2e6
_ROWS_IN_ONE_TASK = 200


def partial_propagators(
    system: System, drive: Drive, window: Indices | None, ends: Sequence[float], allowed: float
) -> Iterator[Propagator]:
    """To each of the rising `ends`, in a `window` that holds for the whole drive.

    Midway a state is far from rest, so its overlaps feel every error of phase at first order.
    A power series keeps those below `allowed`.
    """
    rows = None if window is None else system.rows_of(window)
    if window is not None and not len(window):
        yield from (Propagator(end, window, rows, np.zeros((0, 0))) for end in ends)
        return
    if window is not None:
        system, drive = system.restricted(window), drive.restricted(system.controls_on(window))
        resting = normal_modes(system.generator(drive.levels).toarray())
    so_far = np.eye(system.rows)
    spans, most = list(pairwise([0.0, *ends])), max(1, int(_VALUES_AT_ONCE / system.rows**2))
    for first in range(0, len(spans), most):
        some = spans[first : first + most]
        # The threads run ahead while the caller works on each propagator.
        with Crew() as crew:
            started = [
                list(map(crew.start, tasks)) for tasks in _tasks(system, drive, some, allowed)
            ]
            for (_, end), parts in zip(some, started, strict=True):
                so_far = np.hstack([crew.result(part) for part in parts]) @ so_far
                undone = so_far if window is None else held(*resting, -end) @ so_far
                yield Propagator(end, window, rows, made_orthogonal(undone))


def _tasks(
    system: System, drive: Drive, spans: list[tuple[float, float]], allowed: float
) -> list[list[Task]]:
    series, identity = PowerSeries(allowed / drive.duration), np.eye(system.rows)
    step = series.first_step(system, drive, allowed)
    series.load()
    return [
        column_tasks(system, drive, identity, step, span, series)
        if system.rows > _ROWS_IN_ONE_TASK or len(spans) < 8
        else [(span[1] - span[0], partial(series.evolve, system, drive, identity, step, span))]
        for span in spans
    ]
