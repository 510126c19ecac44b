"""Following a few columns through a whole schedule, at a cost linear in the number of sites.

A nearly adiabatic schedule excites few modes. Probes find them on the way out, and a pass back
finds where they came from; on all other modes the vacuum stays the vacuum. Spare probes measure
what that misses, and if too many modes are excited the caller takes the full propagator instead.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.norms import norm_bound
from braidql.tdp.engine.propagators.probes import (
    OF_FINER,
    Probes,
    StepError,
    rounding,
    shrink,
)
from braidql.tdp.engine.rest import RestModes, nearest_orthogonal, quarter_turn
from braidql.tdp.engine.rotations.splitting import FINER, column_groups, evolve, first_step
from braidql.tdp.engine.system import System
from braidql.tdp.engine.workers import Heartbeat, Report, run_tasks

_SPARE_PROBES = 3
_MOST_ATTEMPTS = 6


class ColumnSolver:
    """Evolves vectors of the rest basis through `drives`, one after another."""

    def __init__(
        self,
        system: System,
        modes: RestModes,
        drives: Sequence[Drive],
        reports: Callable[[], Report],
    ) -> None:
        self.system, self.modes, self.drives, self.reports = system, modes, drives, reports
        self.norm = max(norm_bound(system, drive) for drive in set(drives))
        self.rounding = rounding(self.norm, sum(drive.duration for drive in drives))

    def _through(
        self, vectors: Reals, step: float, finer: bool, back: bool, heartbeat: Heartbeat
    ) -> Reals:
        basis = self.modes.basis
        for drive in self.drives[::-1] if back else self.drives:
            if len(drive.ramps):
                times = (drive.duration, 0.0) if back else None
                vectors = basis.T @ evolve(
                    self.system,
                    drive,
                    basis @ vectors,
                    step,
                    times,
                    lambda share: heartbeat(share / len(self.drives)),
                    finer=finer,
                )
            else:
                vectors = self.modes.idle(vectors, -drive.duration if back else drive.duration)
        return vectors

    def _passes(
        self, vectors: Reals, step: float, finer: Sequence[bool], back: bool
    ) -> list[Reals]:
        groups = column_groups(vectors)
        tasks = [
            (group.size * FINER**fine, partial(self._through, group, step, fine, back))
            for fine in finer
            for group in groups
        ]
        parts = run_tasks(tasks, self.reports())
        return [np.hstack(parts[k : k + len(groups)]) for k in range(0, len(parts), len(groups))]

    def majorana_rows(self, tolerance: float, allowed: float) -> tuple[Reals, StepError]:
        """The Majoranas' rows of R, which decide every read-out, within the `allowed` error."""
        count = self.modes.majoranas
        majoranas = np.eye(len(self.modes.basis), count)
        step = first_step(self.norm, tolerance) * FINER
        for _ in range(_MOST_ATTEMPTS):
            coarse, fine = self._passes(majoranas, step, (False, True), back=True)
            bulk = [columns[count:].T @ quarter_turn(columns[count:]) for columns in (coarse, fine)]
            turned = np.linalg.norm(coarse[:count] - fine[:count], "nuc") / 4
            error = OF_FINER * float(turned + np.linalg.norm(bulk[0] - bulk[1], "nuc"))
            if error <= allowed:
                break
            step *= shrink(error / allowed)
        return nearest_orthogonal(fine).T, StepError(rotation=error) + self.rounding

    def reduced(self, tolerance: float, allowed: float) -> tuple[Reals, StepError] | None:
        """R on the Majoranas and the excited modes alone, or None if those are too many."""
        size, count = len(self.modes.basis), self.modes.majoranas
        step, randoms = first_step(self.norm, tolerance), 6
        for _ in range(_MOST_ATTEMPTS):
            if 2 * randoms + count > size / 6:
                return None
            probes = Probes.around(self.modes, np.arange(size), randoms)
            coarse, fine = self._passes(probes.vectors, step, (False, True), back=False)
            # No later block follows, so the bulk's phases have nothing more to act on.
            error = replace(probes.compare(coarse, fine, OF_FINER), phase=0.0)
            leaked, pairs = probes.excitations(fine)
            excited = _modes_spanned(
                np.hstack([leaked, pairs[:, _SPARE_PROBES:]]), 0.01 * math.sqrt(allowed)
            )
            spare = pairs[:, :_SPARE_PROBES]
            missed = float(((spare - excited @ (excited.T @ spare)) ** 2).mean(axis=1).sum()) / 2
            if error.estimate() + missed <= allowed:
                return self._traced_back(excited, step, error, missed)
            # A step that is too long makes false pairs in every mode, which no probes can span.
            too_few = missed > max(allowed / 2, 4 * error.leak_error[1])
            if too_few:
                randoms = 2 * randoms + 2
            if not too_few or error.estimate() > allowed / 2:
                step *= shrink(2 * error.estimate() / allowed)
        return None

    def _traced_back(
        self, excited: Reals, step: float, error: StepError, missed: float
    ) -> tuple[Reals, StepError]:
        count = self.modes.majoranas

        def with_majoranas(bulk: Reals) -> Reals:
            majoranas = np.eye(count + len(bulk), count)
            return np.hstack([majoranas, np.pad(bulk, ((count, 0), (0, 0)))])

        (origins,) = self._passes(with_majoranas(excited), step, (True,), back=True)
        sources = _modes_spanned(origins[count:], 0.0)[:, : excited.shape[1]]
        matrix = origins.T @ with_majoranas(sources)
        closed = nearest_orthogonal(matrix)
        lost = float(np.abs(np.trace(closed.T @ (closed - matrix))))
        return closed, error + StepError(rotation=missed + lost) + self.rounding


def _modes_spanned(vectors: Reals, smallest: float) -> Reals:
    """An orthonormal basis, two columns a mode and strongest first, of the vectors and their J."""
    modes, sizes, _ = np.linalg.svd(vectors[0::2] + 1j * vectors[1::2], full_matrices=False)
    modes = modes[:, sizes >= smallest]
    basis = np.empty((len(vectors), 2 * modes.shape[1]))
    basis[0::2, 0::2], basis[1::2, 0::2] = modes.real, modes.imag
    basis[:, 1::2] = -quarter_turn(basis[:, 0::2])
    return basis
