"""Evolving columns to a tolerance in their own norm, by whichever way is forecast to be quickest.

The ways are normal modes, Taylor series and leaps. Each bounds its own error, so none needs a
second pass. They suit columns of which every digit counts, the bulk's phases included.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.integrators.series import method
from braidql.tdp.engine.integrators.series.kernel import ROUNDING
from braidql.tdp.engine.integrators.series.leaps import leap, plan_leaps
from braidql.tdp.engine.integrators.series.matrices import Matrices
from braidql.tdp.engine.integrators.series.steps import largest_norm
from braidql.tdp.engine.polynomials import narrowed
from braidql.tdp.engine.spectrum.modes import mode_energies, normal_modes
from braidql.tdp.engine.spectrum.rest import turn_modes
from braidql.tdp.engine.system import System

_MOST_DENSE_ROWS = 4096
_PRODUCTS_FOR_MODES = 20
_WORTH_LEAPS = 2.0  # they wait for memory, which their forecast leaves out
_TOO_QUICK_TO_MATTER = 0.05  # seconds


@dataclass(frozen=True, eq=False)
class Prepared:
    """A system, with the forms of it that are worked out only when needed."""

    system: System

    @cached_property
    def matrices(self) -> Matrices:
        return Matrices.of(self.system)

    @cached_property
    def modes(self) -> tuple[Reals, Reals]:
        return normal_modes(self.system.fixed.toarray())


@dataclass(frozen=True, eq=False)
class Leg:
    """A stretch of time, on which each control is a row of the Chebyshev `series`."""

    prepared: Prepared
    series: Reals
    start: float
    duration: float

    @property
    def constant(self) -> bool:
        return not len(self.series)

    @cached_property
    def norm(self) -> float:
        """About the largest ||A||."""
        return largest_norm(self.prepared.matrices, self.series)

    def part(self, low: float, high: float) -> Leg:
        """The leg between two shares of its duration."""
        start, duration = self.start + low * self.duration, (high - low) * self.duration
        return Leg(self.prepared, narrowed(self.series, low, high), start, duration)


@dataclass(frozen=True)
class Reached:
    """Evolved `columns`, with a bound on their `error` in the Frobenius norm.

    `energies`, if asked for, holds the integral of x^T A y for each two neighbouring columns x, y.
    """

    columns: Reals
    error: float
    steps: int
    energies: Reals | None


def follow(
    leg: Leg,
    columns: Reals,
    tolerance: float,
    max_step: float,
    energies: bool = False,
    stretch: float = 1.0,
) -> Reached:
    """Evolve `columns`, (rows, any), whose 2-norm is at most `stretch`, through a leg.

    The error stays below `tolerance` as far as rounding allows. A constant leg is exact to rounding
    whatever the tolerance, and counts as one step.
    """
    if leg.constant:
        generator = leg.prepared.system.fixed
        integrals = leg.duration * mode_energies(generator, columns) if energies else None
        return Reached(*_hold(leg, columns, stretch), 1, integrals)
    layers = np.array([columns, np.zeros_like(columns)] if energies else [columns])
    drive = leg.prepared.matrices, leg.series, leg.duration
    count, radians = len(layers) * columns.shape[1], leg.duration * leg.norm
    seconds = method.seconds(drive[0], radians, leg.duration / max_step, count, tolerance)
    plan = None
    if seconds > _TOO_QUICK_TO_MATTER:
        plan = plan_leaps(*drive, layers.shape, tolerance / stretch, max_step)
    if plan and _WORTH_LEAPS * plan.seconds < seconds:
        layers, error, steps = leap(plan, *drive, layers, max_step)
        error *= stretch
    else:
        layers, error, steps = method.follow(*drive, layers, tolerance, max_step)
    # Scaling A changes y by O(t) times the integral of O^T A y, and O(t) keeps inner products.
    integrals = (layers[0, :, 0::2] * layers[1, :, 1::2]).sum(axis=0) if energies else None
    return Reached(layers[0], error, steps, integrals)


def _hold(leg: Leg, columns: Reals, stretch: float) -> tuple[Reals, float]:
    generator, (rows, count) = leg.prepared.system.fixed, columns.shape
    products = 2 * count + (0 if "modes" in vars(leg.prepared) else _PRODUCTS_FOR_MODES * rows)
    by_modes = method.SECONDS_A_PRODUCT * rows**2 * products
    if by_modes > method.SECONDS_A_CALL:
        matrices = leg.prepared.matrices
        by_series = method.seconds(matrices, leg.duration * leg.norm, 1, count, 0.0)
        if rows > _MOST_DENSE_ROWS or by_series < by_modes:
            layers, error, _ = method.follow(matrices, leg.series, leg.duration, columns[None], 0.0)
            return layers[0], error
    energies, basis = leg.prepared.modes
    error = 16 * ROUNDING * (leg.duration * float(np.linalg.norm(generator.data)) + rows)
    return basis @ turn_modes(basis.T @ columns, energies * leg.duration), error * stretch
