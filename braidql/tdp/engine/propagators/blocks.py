"""The propagator of one drive that starts and ends at rest, to a given tolerance.

Three shortcuts save work: windows, mirror images, and exact exponentials for long holds. Whatever
they give is checked on probes that take none of them and use a shorter step. If the step is
at fault it is shortened; if the shortcuts are, the windows are widened once and then dropped.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.norms import norm_bound
from braidql.tdp.engine.propagators.probes import Probes, StepError, rounding, shrink
from braidql.tdp.engine.propagators.stretches import (
    LONG_HOLD,
    PLAIN,
    Accuracy,
    Shortcuts,
    StretchSolver,
)
from braidql.tdp.engine.propagators.window import Spread, reach, rim
from braidql.tdp.engine.rest import RestModes
from braidql.tdp.engine.rotations.splitting import FINER, evolve, first_step
from braidql.tdp.engine.system import System
from braidql.tdp.engine.workers import Heartbeat, Report, Task, run_tasks

EXCHANGES_IN_TOLERANCE = 10
_MOST_ATTEMPTS = 8
_SHORTCUTS_AT_FAULT = 4.0  # times the error of the plain path at the same step
_ROUNDING_AT_MOST = 1e-8
_NOWHERE = np.zeros(0, np.int64)
_LONG_DRIVE = 1e4  # beyond it, the errors that grow with time set the step
_NOTHING = 1e-10  # an amplitude whose square no tolerance can notice


@dataclass(frozen=True, eq=False)
class Propagator:
    """R = `matrix` on all sites, or if `window` is given, exp(A duration) after it on those.

    `rows` are the window's rows.
    """

    duration: float
    window: Indices | None
    rows: Indices | None
    matrix: Reals
    error: StepError = field(default_factory=StepError)
    accuracy: Accuracy | None = None

    def apply(self, modes: RestModes, vectors: Reals) -> Reals:
        """R times vectors, both in the rest basis."""
        if self.rows is None:
            return np.asarray(modes.basis.T @ (self.matrix @ (modes.basis @ vectors)))
        local = modes.basis[self.rows]
        inside = local @ vectors
        return modes.idle(vectors + local.T @ (self.matrix @ inside - inside), self.duration)


@dataclass(frozen=True, eq=False)
class _Surroundings:
    """A drive's widest window, and that window's own: the sites on which probes check it.

    Probes start on the rows of the `core`, that widest window, and so never feel the edge.
    """

    sites: Indices
    rows: Indices
    core: Indices
    controls: Indices
    system: System
    whole: bool
    spread: Spread

    @classmethod
    def of(cls, system: System, modes: RestModes, drive: Drive, windowed: bool) -> _Surroundings:
        def spread(rows: Indices) -> Reals:
            return modes.spread(drive.duration, rows)

        sites = core = np.arange(system.sites)
        if windowed:
            sites = core = reach(system, spread, system.sites_under(drive.ramp_controls), _NOTHING)
            if len(edge := rim(system, sites)):
                sites = np.union1d(sites, reach(system, spread, edge, _NOTHING))
        rows, whole = system.rows_of(sites), len(sites) == system.sites
        controls = np.arange(system.controls) if whole else system.controls_on(sites)
        inside = system if whole else system.restricted(sites)
        core = system.rows_of(core)
        return cls(sites, rows, core, controls, inside, whole, lambda own: spread(rows[own])[rows])

    def local(self, drive: Drive) -> Drive:
        return drive if self.whole else drive.restricted(self.controls)

    def window(self, drive: Drive, accuracy: Accuracy) -> Indices | None:
        """Counted among these sites. None stands for the whole system."""
        window = accuracy.window(self.system, self.local(drive), self.spread)
        if window is None and not self.whole:
            return np.unique(self.system.site_of[np.searchsorted(self.rows, self.core)])
        return window

    def plain_task(
        self, modes: RestModes, drive: Drive, vectors: Reals, step: float, finer: bool
    ) -> Task:
        """R times vectors of the rest basis, with no shortcut."""
        basis = modes.basis[self.rows]
        columns = basis @ vectors

        def work(heartbeat: Heartbeat) -> Reals:
            evolved = evolve(
                self.system, self.local(drive), columns, step, None, heartbeat, finer=finer
            )
            # What the vectors hold beyond the surroundings is out of reach, and just idles.
            beyond = modes.idle(vectors - basis.T @ columns, drive.duration)
            return np.asarray(basis.T @ evolved + beyond)

        return FINER * columns.size * drive.duration, work


class BlockSolver:
    """Finds propagators, and remembers the checked ones by their surroundings, which recur."""

    def __init__(self, tolerance: float, shortcuts: Shortcuts) -> None:
        self.tolerance, self.shortcuts = tolerance, shortcuts
        self._checked: dict[bytes, tuple[Accuracy, StepError]] = {}
        self._steps_under_noise: dict[bytes, float] = {}
        self._stretches = StretchSolver()

    def solve(
        self, system: System, modes: RestModes, drive: Drive, report: Report = None
    ) -> Propagator:
        floor = rounding(norm_bound(system, drive), drive.duration)
        if drive.constant:
            return Propagator(drive.duration, _NOWHERE, _NOWHERE, np.zeros((0, 0)), floor)
        shortcuts = self.shortcuts if drive.only_ramps else PLAIN
        around = _Surroundings.of(system, modes, drive, shortcuts.window)
        # A hold is exact, so its length changes neither the step nor the size of the error.
        brief = drive.with_holds_cut(LONG_HOLD) if shortcuts.holds else drive
        key = around.system.fingerprint + around.local(brief).fingerprint()
        found = None
        if key in self._checked:
            accuracy, error = self._checked[key]
        else:
            found, accuracy, error = self._converge(around, brief, modes, shortcuts, report)
            if shortcuts.reuse:
                self._checked[key] = accuracy, error
        if found is None or found.duration != drive.duration:
            # What a window cuts off does grow with a hold, so a very long one gets a wider window.
            longer = 10 ** int(math.log10(drive.duration / brief.duration))
            accuracy = replace(accuracy, smallest=max(accuracy.smallest / longer, _NOTHING))
            window = around.window(drive, accuracy)
            found, _ = self._attempt(around, drive, accuracy, window, [], report)
        return replace(found, error=error + floor, accuracy=accuracy)

    def _attempt(
        self,
        around: _Surroundings,
        drive: Drive,
        accuracy: Accuracy,
        window: Indices | None,
        extra: list[Task],
        report: Report,
    ) -> tuple[Propagator, list[Any]]:
        system, local = around.system, around.local(drive)
        sites = rows = None
        if window is not None:
            sites, rows = around.sites[window], around.rows[system.rows_of(window)]
            system, local = system.restricted(window), local.restricted(system.controls_on(window))
        matrix, results = self._stretches.matrix(
            system, local, accuracy, window is not None, extra, report
        )
        return Propagator(drive.duration, sites, rows, matrix), results

    def _converge(
        self,
        around: _Surroundings,
        drive: Drive,
        modes: RestModes,
        shortcuts: Shortcuts,
        report: Report,
    ) -> tuple[Propagator, Accuracy, StepError]:
        """Tries ever higher accuracy until the probes agree."""
        local = around.local(drive)
        step = first_step(norm_bound(around.system, local), self.tolerance)
        step *= min(1.0, _LONG_DRIVE / drive.duration) ** (1 / 6)
        noiseless = Drive(drive.duration, drive.levels, drive.ramps).fingerprint()
        if len(drive.noise):
            step = min(step, self._steps_under_noise.get(noiseless, step))
        accuracy = Accuracy(step, 0.01 * self.tolerance**0.5, shortcuts)
        last_excess, widened = math.inf, False
        for attempt in range(1, _MOST_ATTEMPTS + 1):
            window = around.window(drive, accuracy)
            probed = around.rows if window is None else around.rows[around.system.rows_of(window)]
            probes = Probes.around(modes, probed)
            check = around.plain_task(modes, drive, probes.vectors, accuracy.step, finer=True)
            trial, (finer,) = self._attempt(around, drive, accuracy, window, [check], report)
            error = probes.compare(trial.apply(modes, probes.vectors), finer)
            excess = self._excess(error)
            if excess <= 1 or attempt == _MOST_ATTEMPTS:
                break
            smallest = max(accuracy.smallest / (3 * excess), _NOTHING)
            if accuracy.shortcuts.window or accuracy.shortcuts.mirror:
                (plain,) = run_tasks(
                    [around.plain_task(modes, drive, probes.vectors, accuracy.step, finer=False)]
                )
                if excess > _SHORTCUTS_AT_FAULT * self._excess(probes.compare(plain, finer)):
                    plainer = replace(shortcuts, window=False, mirror=False)
                    accuracy = Accuracy(accuracy.step, smallest, plainer if widened else shortcuts)
                    widened = True
                    continue
            # Rounding has the last word once a shorter step no longer helps.
            if 0.7 * last_excess < excess < _ROUNDING_AT_MOST / self.tolerance:
                break
            accuracy = Accuracy(accuracy.step * shrink(excess), smallest, accuracy.shortcuts)
            last_excess = excess
        if len(drive.noise):
            # The next draw of the noise gets its own check, but starts from this step.
            self._steps_under_noise[noiseless] = accuracy.step
        return trial, accuracy, error

    def _excess(self, error: StepError) -> float:
        return (error * EXCHANGES_IN_TOLERANCE).estimate() / self.tolerance
