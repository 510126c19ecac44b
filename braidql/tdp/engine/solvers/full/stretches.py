"""A drive's matrix as a product over its stretches, each computed once and where it matters.

A stretch lies between two moments at which no ramp is under way: one move of an exchange, or one
flank of a pulse. Within a window its effect is S^T R, R being the propagator with the ramps and S
the one without. With the same steps for both, that is the identity at the window's edge.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.integrators.interface import column_tasks
from braidql.tdp.engine.integrators.splitting.method import SPLITTING
from braidql.tdp.engine.integrators.splitting.steps import pieces, steady
from braidql.tdp.engine.shortcuts import Shortcuts
from braidql.tdp.engine.solvers.full.accuracy import Accuracy
from braidql.tdp.engine.solvers.full.mirror import Mirrors
from braidql.tdp.engine.solvers.window import Spread, reach
from braidql.tdp.engine.spectrum.modes import normal_modes
from braidql.tdp.engine.spectrum.norms import norm_bound
from braidql.tdp.engine.spectrum.rest import turn_modes
from braidql.tdp.engine.system import System
from braidql.tdp.engine.workers import Crew, Report, Task

# Both in radians of the highest energy.
LONG_HOLD = 240.0
_SHORTEST_STRETCH = 400.0  # a shorter one does not repay the products that it brings
_WORTH_A_WINDOW = 0.85
_MOST_NEWTON_STEPS, _SMALL_DEFECT = 8, 1e-7
_REMEMBERED_BYTES = 300e6

Later = Callable[[], Reals]


def window_of(system: System, drive: Drive, spread: Spread, accuracy: Accuracy) -> Indices | None:
    """The sites that a drive affects, or None if they are nearly all."""
    if not accuracy.shortcuts.window:
        return None
    sites = reach(system, spread, system.sites_under(drive.ramp_controls), accuracy.smallest)
    return sites if len(sites) < _WORTH_A_WINDOW * system.sites else None


def _split(drive: Drive, norm: float, shortcuts: Shortcuts) -> list[Drive]:
    cuts = {0.0, drive.duration}
    if shortcuts.holds:
        cuts.update(time for hold in drive.holds(0.8 * LONG_HOLD / norm) for time in hold)
    if shortcuts.window or shortcuts.mirror:
        for moment, _ in drive.holds(-1e-13 * drive.duration):
            if min(abs(moment - cut) for cut in cuts) >= _SHORTEST_STRETCH / norm:
                cuts.add(moment)
    return [drive.between(*pair) for pair in pairwise(sorted(cuts))] if len(cuts) > 2 else [drive]


class StretchSolver:
    """Hands each stretch to the threads as soon as it is planned, and multiplies at the end."""

    def __init__(self) -> None:
        self._known: dict[tuple[Any, ...], Later] = {}
        self._twins: list[tuple[System, Drive, Accuracy, Later]] = []
        self._held_modes: dict[bytes, tuple[Reals, Reals]] = {}
        self._mirrors = Mirrors()
        self._bytes = 0
        self._crew: Crew

    def forget(self) -> None:
        self._known, self._twins, self._held_modes, self._bytes = {}, [], {}, 0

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
        stretches = _split(drive, norm_bound(system, drive), accuracy.shortcuts)
        accuracy.method.load()
        with Crew() as self._crew:
            others = [self._crew.start(task) for task in extra]
            factors = [self._driven(system, stretch, accuracy) for stretch in stretches]
            undone = stretches[::-1] if undo_rest else []
            inverses = [self._steady(system, drive.levels, one, accuracy)() for one in undone]
            self._crew.finish(report)
        matrix = factors[0]()
        for factor in factors[1:]:
            matrix = factor() @ matrix
        for inverse in inverses:
            matrix = inverse.T @ matrix
        return made_orthogonal(matrix), [one.result() for one in others]

    def _recalled(
        self,
        compute: Callable[[System, Drive, Accuracy], Later],
        system: System,
        stretch: Drive,
        accuracy: Accuracy,
    ) -> Later:
        """The same stretch or its mirror image if either is known, and else `compute` it."""
        key = (compute.__name__, system.fingerprint, stretch.fingerprint(), accuracy)
        if key in self._known:
            return self._known[key]
        for other_system, other, its_accuracy, twin in self._twins:
            if accuracy.shortcuts.mirror and its_accuracy == accuracy:
                mirror = self._mirrors.find(other_system, other, system, stretch)
                if mirror is not None:
                    return partial(_mirrored, mirror, twin)
        self._known[key] = compute(system, stretch, accuracy)
        self._twins.append((system, stretch, accuracy, self._known[key]))
        self._bytes += 16 * system.rows**2
        return self._known[key]

    def _driven(self, system: System, stretch: Drive, accuracy: Accuracy) -> Later:
        if stretch.constant:
            return self._steady(system, stretch.levels, stretch, accuracy)
        return self._recalled(self._through_window, system, stretch, accuracy)

    def _through_window(self, system: System, stretch: Drive, accuracy: Accuracy) -> Later:
        final = stretch.at(np.array([stretch.duration]))[0]
        before, after = (
            self._steady(system, u, stretch, accuracy) for u in (stretch.levels, final)
        )

        def spread(rows: Indices) -> Reals:
            # Either end in both directions, so that a stretch and its twin get the same window.
            return np.hstack([one[:, rows] for S in (before(), after()) for one in (S, S.T)]) / 2

        window = window_of(system, stretch, spread, accuracy)
        if window is None:
            return self._evolution(system, stretch, accuracy)
        inside, rows = system.restricted(window), system.rows_of(window)
        local = stretch.restricted(system.controls_on(window))
        driven = self._recalled(self._evolution, inside, local, accuracy)
        undone = self._steady(inside, local.levels, local, accuracy)().T

        def combined() -> Reals:
            matrix = before().copy()
            matrix[:, rows] = matrix[:, rows] @ (undone @ driven())
            return matrix

        return cache(combined)

    def _evolution(self, system: System, stretch: Drive, accuracy: Accuracy) -> Later:
        times, identity = (0.0, stretch.duration), np.eye(system.rows)
        tasks = column_tasks(system, stretch, identity, accuracy.step, times, accuracy.method)
        parts = [self._crew.start(task) for task in tasks]
        return cache(lambda: np.hstack([part.result() for part in parts]))

    def _steady(self, system: System, levels: Reals, stretch: Drive, accuracy: Accuracy) -> Later:
        """The propagator at fixed levels: exact, unless it must share the errors of rotations."""
        place = system.fingerprint + (levels.round(13) + 0.0).tobytes()
        key: tuple[Any, ...] = ("held", place, f"{stretch.duration:.15g}")
        compute = partial(self._held, system, levels, place, stretch.duration)
        if len(stretch.ramps) and accuracy.method is SPLITTING:
            runs = list(pieces(stretch, accuracy.step, 0.0, stretch.duration))
            key = ("steady", place, *((f"{size:.13g}", count) for _, size, count in runs))
            compute = partial(steady, system, levels, runs)
        if key not in self._known:
            self._bytes += 8 * system.rows**2
            self._known[key] = cache(compute)
        return self._known[key]

    def _held(self, system: System, levels: Reals, place: bytes, duration: float) -> Reals:
        if place not in self._held_modes:
            self._held_modes[place] = normal_modes(system.generator(levels).toarray())
        return held(*self._held_modes[place], duration)


def made_orthogonal(matrix: Reals) -> Reals:
    """Rounding and a series' last terms leave a defect, which each Newton step squares."""
    for _ in range(_MOST_NEWTON_STEPS):
        defect = matrix.T @ matrix - np.eye(len(matrix))
        matrix = matrix - 0.5 * matrix @ defect
        if np.linalg.norm(defect) < _SMALL_DEFECT:
            break
    return matrix


def held(energies: Reals, basis: Reals, duration: float) -> Reals:
    """exp(A duration), from A's normal modes."""
    return np.asarray(basis @ turn_modes(basis.T, energies * duration))


def _mirrored(mirror: Any, twin: Later) -> Reals:
    return np.asarray(mirror @ (mirror @ twin()).T)
