"""Evolving columns under ramps and noise by power series: the tiles and the calls to the kernel."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.integrators.horner import kernel
from braidql.tdp.engine.integrators.horner.banded import banded_of
from braidql.tdp.engine.integrators.horner.expansion import batches, cuts_of, expanded, terms_needed
from braidql.tdp.engine.integrators.tiles import aligned, tiled, untiled
from braidql.tdp.engine.spectrum.norms import norm_bound
from braidql.tdp.engine.system import System
from braidql.tdp.engine.workers import Heartbeat

_STRICTER = 30.0  # a check leaves out this much less
_SECONDS_A_PRODUCT = 6e-11
_NORM_MARGIN = 1.02
_STEPS_A_TABLE, _VALUES_A_TABLE = 512, 2e6
_ENTRIES_A_CALL = 2e7  # a few hundredths of a second between interrupts


@dataclass(frozen=True)
class PowerSeries:
    """Leaves out at most `allowed` of a unit column in each unit of time, whatever its energy.

    So the bulk's phases are as right as the rest, and a further digit costs 6% more.
    """

    allowed: float
    order = 20

    @staticmethod
    @cache
    def load() -> None:
        empty = System.of(np.zeros((2, 2)))
        PowerSeries(1.0).evolve(empty, Drive(1.0, np.zeros(0)), np.eye(2), 1.0)

    def first_step(self, system: System, drive: Drive, tolerance: float) -> float:
        """A longer step needs fewer terms a radian, but they grow to exp(step ‖A‖) and cancel."""
        norm = norm_bound(system, drive)
        return min(10.0, max(3.0, math.log(self.allowed / norm / 1e-16))) / norm

    def work(self, system: System, drive: Drive) -> float:
        """About how many multiply-adds one column takes."""
        cuts, counts = cuts_of(drive, self.first_step(system, drive, 0.0), 0.0, drive.duration)
        lengths = np.diff(cuts) / counts
        terms = terms_needed(norm_bound(system, drive) * lengths[:, None], self.allowed * lengths)
        banded, degree = banded_of(system), drive.noise.powers.shape[2] - 1 if drive.noise else 0
        slopes = degree and degree * len(banded.moving(drive.noisy_controls).rows)
        return float(terms @ counts) * (banded.work + system.rows + slopes)

    def seconds(self, system: System, drive: Drive, columns: int, step: float) -> float:
        return _SECONDS_A_PRODUCT * self.work(system, drive) * max(columns, kernel.LANES)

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
        start, stop = times or (0.0, drive.duration)
        if start == stop:
            return columns.copy()
        banded, controls = banded_of(system), np.union1d(drive.ramp_controls, drive.noisy_controls)
        moving, norm = banded.moving(controls), _NORM_MARGIN * norm_bound(system, drive)
        load = np.bincount(moving.rows, np.abs(moving.sizes)).max(initial=0)
        work = tiled(columns[banded.order], kernel.LANES, spare_tiles=2)
        allowed = self.allowed / _STRICTER**refinements
        table = max(1, min(_STEPS_A_TABLE, int(_VALUES_A_TABLE / (system.controls + 1) / 4)))
        for edges in batches(*cuts_of(drive, step, start, stop), table):
            lengths = np.diff(edges)
            levels, powers = expanded(drive, controls, edges)
            slopes = load * np.abs(powers).transpose(0, 2, 1).copy().max(axis=2, initial=0)
            bounds = np.abs(lengths[:, None]) * np.column_stack(
                [np.full(len(lengths), norm), slopes]
            )
            terms = terms_needed(bounds, allowed * np.abs(lengths))
            past = aligned(len(moving.rows) * powers.shape[2], kernel.LANES)
            most = max(1, int(_ENTRIES_A_CALL / (terms.max() * banded.work * len(work))))
            for first in range(0, len(lengths), most):
                some = slice(first, first + most)
                steps = lengths[some], levels[some], powers[some], terms[some]
                kernel.advance(work, past, banded.entries, moving, *steps)
                if heartbeat:
                    heartbeat(lengths[some].sum() / (stop - start))
        return untiled(work[:-2], *columns.shape)[np.argsort(banded.order)]
