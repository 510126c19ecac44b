"""The propagator of one drive that starts and ends at rest, to a given tolerance.

Three shortcuts save work: windows, mirror images, and exact exponentials for long holds. Whatever
they give is checked on probes that take none of them and take finer steps. If the steps are
at fault they are refined; if the shortcuts are, the windows are widened once and then dropped.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.error import BLOCKS_IN_TOLERANCE, PropagatorError, rounding
from braidql.tdp.engine.integrators.horner.method import PowerSeries
from braidql.tdp.engine.integrators.interface import FINER
from braidql.tdp.engine.shortcuts import PLAIN, Shortcuts
from braidql.tdp.engine.solvers.full.accuracy import NOTHING, Accuracy
from braidql.tdp.engine.solvers.full.probes import Probes
from braidql.tdp.engine.solvers.full.stretches import LONG_HOLD, StretchSolver, window_of
from braidql.tdp.engine.solvers.window import Spread, reach, rim
from braidql.tdp.engine.spectrum.norms import norm_bound
from braidql.tdp.engine.spectrum.rest import RestModes
from braidql.tdp.engine.system import System
from braidql.tdp.engine.workers import Heartbeat, Report, Task, run_tasks

_MOST_ATTEMPTS = 8
_RAMPS_OF_A_KIND = 100
_SHORTCUTS_AT_FAULT = 4.0  # times the error of the plain path at the same step
_ROUNDING_AT_MOST = 1e-8
_NOWHERE = np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Propagator:
    """R = `matrix` on all sites, or if `window` is given, exp(A duration) after it on those.

    `rows` are the window's rows.
    """

    duration: float
    window: Indices | None
    rows: Indices | None
    matrix: Reals
    error: PropagatorError = field(default_factory=PropagatorError)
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
            sites = core = reach(system, spread, system.sites_under(drive.ramp_controls), NOTHING)
            if len(edge := rim(system, sites)):
                sites = np.union1d(sites, reach(system, spread, edge, NOTHING))
        rows, whole = system.rows_of(sites), len(sites) == system.sites
        controls = np.arange(system.controls) if whole else system.controls_on(sites)
        inside = system if whole else system.restricted(sites)
        core = system.rows_of(core)
        return cls(sites, rows, core, controls, inside, whole, lambda own: spread(rows[own])[rows])

    def local(self, drive: Drive) -> Drive:
        return drive if self.whole else drive.restricted(self.controls)

    def window(self, drive: Drive, accuracy: Accuracy) -> Indices | None:
        """Counted among these sites. None stands for the whole system."""
        window = window_of(self.system, self.local(drive), self.spread, accuracy)
        if window is None and not self.whole:
            return np.unique(self.system.site_of[np.searchsorted(self.rows, self.core)])
        return window

    def plain_task(
        self, modes: RestModes, drive: Drive, vectors: Reals, accuracy: Accuracy, finer: bool
    ) -> Task:
        """R times vectors of the rest basis, with no shortcut."""
        basis = modes.basis[self.rows]
        columns = basis @ vectors

        def work(heartbeat: Heartbeat) -> Reals:
            evolved = accuracy.method.evolve(
                self.system,
                self.local(drive),
                columns,
                accuracy.step,
                None,
                heartbeat,
                refinements=int(finer),
            )
            # What the vectors hold beyond the surroundings is out of reach, and just idles.
            beyond = modes.idle(vectors - basis.T @ columns, drive.duration)
            return np.asarray(basis.T @ evolved + beyond)

        return FINER * columns.size * drive.duration, work


class BlockSolver:
    """Finds propagators, and remembers the checked ones by their surroundings, which recur."""

    def __init__(self, tolerance: float, shortcuts: Shortcuts) -> None:
        self.tolerance, self.shortcuts = tolerance, shortcuts
        self._checked: dict[bytes, tuple[Accuracy, PropagatorError]] = {}
        self._series_bounds: dict[tuple[float, int, bool], float] = {}
        self._stretches = StretchSolver()

    def solve(
        self, system: System, modes: RestModes, drive: Drive, report: Report = None
    ) -> Propagator:
        norm = norm_bound(system, drive)
        floor = rounding(norm, drive.duration)
        if drive.constant:
            return Propagator(drive.duration, _NOWHERE, _NOWHERE, np.zeros((0, 0)), floor)
        shortcuts = self.shortcuts if drive.only_ramps else PLAIN
        around = _Surroundings.of(system, modes, drive, shortcuts.window)
        # A hold is exact, so its length changes neither the step nor the size of the error.
        brief = drive.with_holds_cut(LONG_HOLD / norm) if shortcuts.holds else drive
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
            accuracy = replace(accuracy, smallest=max(accuracy.smallest / longer, NOTHING))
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
    ) -> tuple[Propagator, Accuracy, PropagatorError]:
        """Tries ever higher accuracy until the probes agree."""
        local = around.local(drive)
        # Drives of one kind need about the same care, so once one needs a series all get it.
        kind = drive.duration, len(drive.ramps) // _RAMPS_OF_A_KIND, drive.only_ramps
        accuracy = Accuracy.first(around.system, local, self.tolerance, shortcuts)
        if kind in self._series_bounds:
            accuracy = accuracy.with_series(around.system, local, self._series_bounds[kind])
        last_excess, widened = math.inf, False
        for attempt in range(1, _MOST_ATTEMPTS + 1):
            window = around.window(drive, accuracy)
            probed = around.rows if window is None else around.rows[around.system.rows_of(window)]
            probes = Probes.around(modes, probed)
            check = around.plain_task(modes, drive, probes.vectors, accuracy, finer=True)
            trial, (finer,) = self._attempt(around, drive, accuracy, window, [check], report)
            error = probes.compare(trial.apply(modes, probes.vectors), finer)
            excess = self._excess(error)
            if excess <= 1 or attempt == _MOST_ATTEMPTS:
                break
            accuracy = accuracy.wider(excess)
            if accuracy.shortcuts.window or accuracy.shortcuts.mirror:
                (plain,) = run_tasks(
                    [around.plain_task(modes, drive, probes.vectors, accuracy, finer=False)]
                )
                of_the_steps = self._excess(probes.compare(plain, finer))
                if of_the_steps < max(0.7, excess / _SHORTCUTS_AT_FAULT):
                    plainer = replace(shortcuts, window=False, mirror=False)
                    accuracy = replace(accuracy, shortcuts=plainer if widened else shortcuts)
                    widened = True
                    continue
            # Rounding has the last word once a shorter step no longer helps.
            if 0.7 * last_excess < excess < _ROUNDING_AT_MOST / self.tolerance:
                break
            accuracy = accuracy.finer(around.system, local, self.tolerance, excess)
            last_excess = excess
        if isinstance(accuracy.method, PowerSeries):
            self._series_bounds[kind] = accuracy.method.allowed * drive.duration
        return trial, accuracy, error

    def _excess(self, error: PropagatorError) -> float:
        return (error * BLOCKS_IN_TOLERANCE).terms().total / self.tolerance
