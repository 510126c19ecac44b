"""How carefully a propagator is computed: the method, its step, and the shortcuts allowed."""

from __future__ import annotations

from dataclasses import dataclass, replace

from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.integrators.horner.method import PowerSeries
from braidql.tdp.engine.integrators.interface import Integrator
from braidql.tdp.engine.integrators.splitting.method import SPLITTING
from braidql.tdp.engine.integrators.splitting.stages import STAGES, stages_of
from braidql.tdp.engine.integrators.splitting.steps import pieces
from braidql.tdp.engine.shortcuts import Shortcuts
from braidql.tdp.engine.solvers.full.probes import shrink
from braidql.tdp.engine.spectrum.norms import norm_bound
from braidql.tdp.engine.system import System

NOTHING = 1e-10  # an amplitude whose square no tolerance can notice
_LONG_DRIVE = 1.2e5  # radians of the highest energy; past it, errors grow with the time
_WORK_A_LINK = 3.7  # what two rotations cost, in multiply-adds of a power series
_WORTH_UNDER_NOISE = 1.5  # rotations would then be refined, since noise excites the bulk
_SERIES_BOUND = 5.0  # on a whole drive, in tolerances; only the highest modes come near it
_LOOSEST_BOUND = 0.02
_LEAST_ALLOWED = 1e-17  # for each radian


@dataclass(frozen=True)
class Accuracy:
    """`smallest` is the amplitude below which a window may cut a wave off."""

    method: Integrator
    step: float
    smallest: float
    shortcuts: Shortcuts

    @classmethod
    def first(
        cls, system: System, drive: Drive, tolerance: float, shortcuts: Shortcuts
    ) -> Accuracy:
        step = SPLITTING.first_step(system, drive, tolerance)
        step *= min(1.0, _LONG_DRIVE / drive.duration / norm_bound(system, drive)) ** (1 / 6)
        rotating = cls(SPLITTING, step, 0.01 * tolerance**0.5, shortcuts)
        return rotating._or_series(system, drive, tolerance)

    def with_series(self, system: System, drive: Drive, bound: float) -> Accuracy:
        """By a power series that errs by at most `bound` over the drive."""
        series = PowerSeries(
            max(bound / drive.duration, _LEAST_ALLOWED * norm_bound(system, drive))
        )
        return replace(self, method=series, step=series.first_step(system, drive, bound))

    def _or_series(self, system: System, drive: Drive, tolerance: float) -> Accuracy:
        other = self.with_series(system, drive, min(_SERIES_BOUND * tolerance, _LOOSEST_BOUND))
        assert isinstance(other.method, PowerSeries)
        steps = sum(count for _, _, count in pieces(drive, self.step, 0.0, drive.duration))
        rotating = _WORK_A_LINK * STAGES * len(stages_of(system).links) * steps
        rotating *= _WORTH_UNDER_NOISE if drive.noise else 1
        cheaper = other.method.work(system, drive) < rotating
        return other if cheaper else self

    def wider(self, excess: float) -> Accuracy:
        return replace(self, smallest=max(self.smallest / (3 * excess), NOTHING))

    def finer(self, system: System, drive: Drive, tolerance: float, excess: float) -> Accuracy:
        """For an error `excess` times too large."""
        if isinstance(self.method, PowerSeries):
            return self.with_series(
                system, drive, self.method.allowed * drive.duration / excess / 5
            )
        return replace(self, step=self.step * shrink(excess))._or_series(system, drive, tolerance)
