"""A drive's matrix as a product over its stretches, each computed once and where it matters.

A stretch lies between two moments at which no ramp is under way: one move of an exchange, or one
flank of a pulse. Within a window its effect is S^T R, R being the propagator with the ramps and S
the one without. With the same steps for both, that is the identity at the window's edge.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.modes import normal_modes
from braidql.tdp.engine.propagators.mirror import find_mirror
from braidql.tdp.engine.propagators.window import Spread, reach
from braidql.tdp.engine.rest import turn_modes
from braidql.tdp.engine.rotations.splitting import column_tasks, pieces, steady
from braidql.tdp.engine.system import System
from braidql.tdp.engine.workers import Report, Task, run_tasks

LONG_HOLD = 20.0
_SHORTEST_STRETCH = 60.0  # a shorter one does not repay the products that it brings
_WORTH_A_WINDOW = 0.9
_REMEMBERED_BYTES = 300e6

Later = Callable[[], Reals]


@dataclass(frozen=True)
class Shortcuts:
    """Which shortcuts may be taken. Tests and benchmarks switch them off one by one."""

    window: bool = True
    mirror: bool = True
    holds: bool = True
    reuse: bool = True
    columns: bool = True


PLAIN = Shortcuts(False, False, False, False, False)


@dataclass(frozen=True)
class Accuracy:
    """The longest step, and the amplitude below which a window may cut a wave off."""

    step: float
    smallest: float
    shortcuts: Shortcuts

    def window(self, system: System, drive: Drive, spread: Spread) -> Indices | None:
        """The sites that a drive affects, or None if they are nearly all."""
        if not self.shortcuts.window:
            return None
        sites = reach(system, spread, system.sites_under(drive.ramp_controls), self.smallest)
        return sites if len(sites) < _WORTH_A_WINDOW * system.sites else None


def _split(drive: Drive, shortcuts: Shortcuts) -> list[Drive]:
    cuts = {0.0, drive.duration}
    if shortcuts.holds:
        cuts.update(time for hold in drive.holds(0.999 * LONG_HOLD) for time in hold)
    if shortcuts.window or shortcuts.mirror:
        for moment, _ in drive.holds(-1e-13 * drive.duration):
            if min(abs(moment - cut) for cut in cuts) >= _SHORTEST_STRETCH:
                cuts.add(moment)
    return [drive.between(*pair) for pair in pairwise(sorted(cuts))] if len(cuts) > 2 else [drive]


class StretchSolver:
    """Plans all the work of a drive first, so that it can run on every thread at once."""

    def __init__(self) -> None:
        self._known: dict[tuple[Any, ...], Later] = {}
        self._evolved: list[tuple[System, Drive, float, Later]] = []
        self._held_modes: dict[bytes, tuple[Reals, Reals]] = {}
        self._bytes = 0
        self._tasks: list[Task] = []
        self._results: list[Any] = []

    def forget(self) -> None:
        self._known, self._evolved, self._held_modes, self._bytes = {}, [], {}, 0

    def matrix(
        self,
        system: System,
        drive: Drive,
        accuracy: Accuracy,
        undo_rest: bool,
        extra: Sequence[Task] = (),
        report: Report = None,
    ) -> tuple[Reals, list[Any]]:
        """R, or with `undo_rest` S^T R, and the results of `extra` tasks run alongside."""
        if not accuracy.shortcuts.reuse or self._bytes > _REMEMBERED_BYTES:
            self.forget()
        self._tasks, self._results = list(extra), []
        stretches = _split(drive, accuracy.shortcuts)
        factors = [self._driven(system, stretch, accuracy) for stretch in stretches]
        undone = stretches[::-1] if undo_rest else []
        inverses = [
            self._steady(system, drive.levels, stretch, accuracy.step) for stretch in undone
        ]
        if self._tasks:
            self._results.extend(run_tasks(self._tasks, report))
        matrix = factors[0]()
        for factor in factors[1:]:
            matrix = factor() @ matrix
        for inverse in inverses:
            matrix = inverse().T @ matrix
        # Rounding drifts from orthogonality in proportion to the steps; one Newton step ends that.
        return 1.5 * matrix - 0.5 * matrix @ (matrix.T @ matrix), self._results[: len(extra)]

    def _queued(self, tasks: Sequence[Task], rows: int) -> Later:
        first, results = len(self._tasks), self._results
        self._tasks += tasks
        self._bytes += 16 * rows**2
        return cache(lambda: np.hstack(results[first : first + len(tasks)]))

    def _driven(self, system: System, stretch: Drive, accuracy: Accuracy) -> Later:
        if stretch.constant:
            return self._steady(system, stretch.levels, stretch, accuracy.step)
        key = ("driven", system.fingerprint, stretch.fingerprint(), accuracy)
        if key not in self._known:
            resting = self._steady(system, stretch.levels, stretch, accuracy.step)
            window = accuracy.window(system, stretch, lambda rows: resting()[:, rows])
            if window is None:
                self._known[key] = self._evolution(system, stretch, accuracy)
            else:
                self._known[key] = self._through_window(system, stretch, window, accuracy)
        return self._known[key]

    def _through_window(
        self, system: System, stretch: Drive, window: Indices, accuracy: Accuracy
    ) -> Later:
        inside, rows = system.restricted(window), system.rows_of(window)
        local = stretch.restricted(system.controls_on(window))
        driven = self._evolution(inside, local, accuracy)
        steady_inside = self._steady(inside, local.levels, local, accuracy.step)
        steady_outside = self._steady(system, stretch.levels, stretch, accuracy.step)

        def combined() -> Reals:
            matrix = steady_outside().copy()
            matrix[:, rows] = matrix[:, rows] @ (steady_inside().T @ driven())
            return matrix

        return cache(combined)

    def _evolution(self, system: System, stretch: Drive, accuracy: Accuracy) -> Later:
        step = accuracy.step
        key = ("evolved", system.fingerprint, stretch.fingerprint(), step)
        if key in self._known:
            return self._known[key]
        for other_system, other, other_step, twin in self._evolved:
            if accuracy.shortcuts.mirror and other_step == step:
                mirror = find_mirror(other_system, other, system, stretch)
                if mirror is not None:
                    return partial(_mirrored, mirror, twin)
        identity = np.eye(system.rows)
        tasks = column_tasks(system, stretch, identity, step, (0.0, stretch.duration))
        self._known[key] = self._queued(tasks, len(identity))
        self._evolved.append((system, stretch, step, self._known[key]))
        return self._known[key]

    def _steady(self, system: System, levels: Reals, stretch: Drive, step: float) -> Later:
        """The propagator at fixed levels: by the stretch's own steps, or exact if it is a hold."""
        place = system.fingerprint + (levels.round(13) + 0.0).tobytes()
        if not len(stretch.ramps):
            return partial(self._held, system, levels, place, stretch.duration)
        runs = list(pieces(stretch, step, 0.0, stretch.duration))
        key = ("steady", place, *((f"{size:.13g}", count) for _, size, count in runs))
        if key not in self._known:
            self._bytes += 8 * system.rows**2
            self._known[key] = cache(partial(steady, system, levels, runs))
        return self._known[key]

    def _held(self, system: System, levels: Reals, place: bytes, duration: float) -> Reals:
        if place not in self._held_modes:
            self._held_modes[place] = normal_modes(system.generator(levels).toarray())
        energies, basis = self._held_modes[place]
        return np.asarray(basis @ turn_modes(basis.T, energies * duration))


def _mirrored(mirror: Any, twin: Later) -> Reals:
    return np.asarray(mirror @ (mirror @ twin()).T)
