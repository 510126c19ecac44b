"""The propagator of one drive that starts and ends at rest, to a given tolerance.

Three shortcuts save work: a window, a mirror, and exact exponentials for long holds. Whatever
they give is checked on probes that take none of them and use a shorter step. A failed check
shortens the step and widens the window; if that does not help, the shortcuts are dropped.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from typing import Any

import numpy as np

from braidql.tdp.lattice.drive import Drive
from braidql.tdp.lattice.geometry import Indices, Lattice, Reals, rows_of
from braidql.tdp.lattice.mirror import find_mirror
from braidql.tdp.lattice.probes import FINER, Probes, StepError, first_step, shrink
from braidql.tdp.lattice.rest import RestModes, turn_modes
from braidql.tdp.lattice.splitting import column_tasks, evolve, norm_bound, pieces
from braidql.tdp.lattice.window import reach
from braidql.tdp.lattice.workers import Heartbeat, Task, run_tasks
from braidql.tdp.modes import normal_modes

EXCHANGES_IN_TOLERANCE = 10
_LONG_HOLD = 20.0
_MOST_ATTEMPTS = 8
_WORTH_A_WINDOW = 0.9

Report = Callable[[float], None] | None


@dataclass(frozen=True)
class Shortcuts:
    """Which shortcuts may be taken. Tests and benchmarks switch them off one by one."""

    window: bool = True
    mirror: bool = True
    holds: bool = True
    reuse: bool = True
    columns: bool = True


PLAIN = Shortcuts(False, False, False, False, False)


@dataclass(frozen=True, eq=False)
class Propagator:
    """R = `matrix` on all sites, or if `window` is given, exp(A duration) after it on those."""

    duration: float
    window: Indices | None
    matrix: Reals
    error: StepError = field(default_factory=StepError)
    step: float = 0.0

    def apply(self, modes: RestModes, vectors: Reals) -> Reals:
        """R times vectors, both in the rest basis."""
        if self.window is None:
            return np.asarray(modes.basis.T @ (self.matrix @ (modes.basis @ vectors)))
        local = modes.basis[rows_of(self.window)]
        inside = local @ vectors
        return modes.idle(vectors + local.T @ (self.matrix @ inside - inside), self.duration)


@dataclass(frozen=True, eq=False)
class _Choice:
    step: float
    window: Indices | None
    shortcuts: Shortcuts
    error: StepError = field(default_factory=StepError)


class BlockSolver:
    """Finds propagators, and remembers them by their surroundings wherever those recur."""

    def __init__(self, tolerance: float, shortcuts: Shortcuts) -> None:
        self.tolerance = tolerance
        self.shortcuts = shortcuts
        self._choices: dict[bytes, _Choice] = {}
        self._stretches: dict[tuple[bytes, bytes, float], tuple[Reals, Reals]] = {}
        self._held_modes: dict[bytes, tuple[Reals, Reals]] = {}

    def solve(
        self, lattice: Lattice, modes: RestModes, drive: Drive, report: Report = None
    ) -> Propagator:
        rounding = StepError(rotation=3e-16 * norm_bound(lattice, drive) * drive.duration)
        if not len(drive.ramps) and not len(drive.noise):
            return Propagator(drive.duration, np.zeros(0, np.int64), np.zeros((0, 0)), rounding)
        shortcuts = PLAIN if len(drive.noise) else self.shortcuts
        if not shortcuts.reuse:
            self._stretches.clear()
        # A hold is exact, so its length changes neither the step nor the size of the error.
        brief = drive.with_holds_cut(_LONG_HOLD) if shortcuts.holds else drive
        around = np.arange(lattice.sites)
        if shortcuts.window:
            moving = np.unique(drive.ramp_sites)
            around = reach(lattice, drive.mu, reach(lattice, drive.mu, moving, 1e-12), 1e-12)
        near = lattice
        if len(around) < lattice.sites:
            near, brief = lattice.restricted(around), brief.restricted(around)
        key = near.fingerprint + brief.fingerprint()
        choice = self._choices.get(key)
        if choice is None:
            choice, matrix = self._converge(near, brief, around, modes, shortcuts, report)
            if shortcuts.reuse:
                self._choices[key] = choice
            if brief.duration == drive.duration:
                return self._placed(drive, around, choice, matrix, rounding)
        whole = drive if near is lattice else drive.restricted(around)
        matrix, _ = self._attempt(near, whole, choice, [], report)
        return self._placed(drive, around, choice, matrix, rounding)

    @staticmethod
    def _placed(
        drive: Drive, around: Indices, choice: _Choice, matrix: Reals, rounding: StepError
    ) -> Propagator:
        window = None if choice.window is None else around[choice.window]
        return Propagator(drive.duration, window, matrix, choice.error + rounding, choice.step)

    def _converge(
        self,
        near: Lattice,
        drive: Drive,
        around: Indices,
        modes: RestModes,
        shortcuts: Shortcuts,
        report: Report,
    ) -> tuple[_Choice, Reals]:
        """Tries ever finer choices on the sites `around` the drive until the probes agree."""
        step = first_step(norm_bound(near, drive), self.tolerance)
        smallest, last_excess = 0.01 * math.sqrt(self.tolerance), math.inf
        local = modes.basis[rows_of(around)]
        part_of_lattice = len(local) < len(modes.basis)
        for _ in range(_MOST_ATTEMPTS):
            window = np.arange(near.sites)
            if shortcuts.window:
                window = reach(near, drive.mu, np.unique(drive.ramp_sites), max(smallest, 1e-12))
            windowed = part_of_lattice or len(window) < _WORTH_A_WINDOW * near.sites
            choice = _Choice(step, window if windowed else None, shortcuts)
            probes = Probes.around(modes, rows_of(around[window]))
            columns = local @ probes.vectors
            check = partial(evolve, near, drive, columns, step / FINER, None)
            cost = FINER * columns.size * drive.duration
            matrix, (checked,) = self._attempt(near, drive, choice, [(cost, check)], report)
            trial = self._placed(drive, around, choice, matrix, StepError())
            # What the probes hold beyond `around` is out of the drive's reach, and just idles.
            beyond = modes.idle(probes.vectors - local.T @ columns, drive.duration)
            error = probes.compare(trial.apply(modes, probes.vectors), local.T @ checked + beyond)
            excess = (error * EXCHANGES_IN_TOLERANCE).estimate() / self.tolerance
            stalled = excess > 0.7 * last_excess and excess * self.tolerance < 0.1
            if excess <= 1 or (stalled and not (shortcuts.window or shortcuts.mirror)):
                break
            if stalled:
                shortcuts = replace(shortcuts, window=False, mirror=False)
            else:
                step, smallest = step * shrink(excess), smallest / (3 * excess)
            last_excess = math.inf if stalled else excess
        return replace(choice, error=error), matrix

    def _attempt(
        self, near: Lattice, drive: Drive, choice: _Choice, extra: list[Task], report: Report
    ) -> tuple[Reals, list[Any]]:
        """The matrix of a `Propagator`, and the results of `extra` tasks run alongside."""
        lattice = near
        if choice.window is not None:
            lattice, drive = near.restricted(choice.window), drive.restricted(choice.window)
        holds = drive.holds(0.999 * _LONG_HOLD) if choice.shortcuts.holds else []
        cuts = sorted({0.0, drive.duration, *(time for hold in holds for time in hold)})
        stretches = [drive.between(*pair) for pair in zip(cuts, cuts[1:], strict=False)]
        factors, results = [], []
        for stretch in stretches if holds else [drive]:
            if len(stretch.ramps) or len(stretch.noise):
                pair, found = self._ramped(lattice, stretch, drive.mu, choice, extra, report)
                results, extra = results + found, []
            else:
                held = (stretch.mu, drive.mu)
                pair = tuple(self._held(lattice, mu, stretch.duration) for mu in held)
            factors.append(pair)
        driven, resting = (reduce(np.matmul, side[::-1]) for side in zip(*factors, strict=True))
        # Undoing the rest with the same steps leaves the identity at the window's edge.
        matrix = driven if choice.window is None else resting.T @ driven
        # Rounding drifts from orthogonality in proportion to the steps; one Newton step ends that.
        return 1.5 * matrix - 0.5 * matrix @ (matrix.T @ matrix), results

    def _ramped(
        self,
        lattice: Lattice,
        drive: Drive,
        rest: Reals,
        choice: _Choice,
        extra: list[Task],
        report: Report,
    ) -> tuple[tuple[Reals, ...], list[Any]]:
        """The propagators of a stretch with the drive and at rest, by the same steps."""
        windowed = choice.window is not None
        flags = bytes([windowed, choice.shortcuts.mirror])
        key = (
            lattice.fingerprint + rest.round(13).tobytes(),
            flags + drive.fingerprint(),
            choice.step,
        )
        if key in self._stretches:
            return self._stretches[key], run_tasks(extra, report) if extra else []
        mirror = find_mirror(lattice, drive) if choice.shortcuts.mirror else None
        times = (0.0, drive.duration if mirror is None else drive.duration / 2)
        identity = np.eye(2 * lattice.sites)

        def at_rest(_: Heartbeat) -> Reals:
            resting = Drive(drive.duration, rest, drive.ramps[:0])
            total = identity
            for _start, step, steps in pieces(drive, choice.step, *times):
                once = evolve(lattice, resting, identity, 1.01 * step, (0.0, step))
                total = np.linalg.matrix_power(once, steps) @ total
            return total if mirror is None else total @ total

        tasks = column_tasks(lattice, drive, identity, choice.step, times)
        resting_task: Task = (1.0, at_rest if windowed else lambda _: identity)
        *parts, resting = run_tasks([*extra, *tasks, resting_task], report)
        driven = np.hstack(parts[len(extra) :])
        if mirror is not None:
            driven = mirror @ (driven.T @ (mirror.T @ driven))
        if choice.shortcuts.reuse:
            self._stretches[key] = driven, resting
        return (driven, resting), parts[: len(extra)]

    def _held(self, lattice: Lattice, mu: Reals, duration: float) -> Reals:
        key = lattice.fingerprint + mu.round(13).tobytes()
        if key not in self._held_modes:
            self._held_modes[key] = normal_modes(lattice.generator(mu))
        energies, basis = self._held_modes[key]
        return np.asarray(basis @ turn_modes(basis.T, energies * duration))
