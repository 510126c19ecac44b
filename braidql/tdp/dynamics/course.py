"""One run of a Hamiltonian through the engine: its pieces, its steps and its summed error."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np

from braidql.tdp.dynamics.request import Request
from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.fitting.controls import Piece
from braidql.tdp.engine.fitting.curve import narrowed
from braidql.tdp.engine.fitting.pieces import Fitter, vanished
from braidql.tdp.engine.modes import mode_energies, normal_modes
from braidql.tdp.engine.rest import turn_modes
from braidql.tdp.engine.series.matrices import Matrices
from braidql.tdp.engine.series.method import follow
from braidql.tdp.engine.series.steps import largest_norm
from braidql.tdp.engine.system import System
from braidql.tdp.hamiltonian import Hamiltonian
from braidql.tdp.matrices.samples import Samples

_EPSILON = float(np.finfo(float).eps)
# Both the fit and the series gain digits cheaply, so each aims well below the tolerance.
_FIT_SHARE, _SERIES_SHARE = 1 / 8, 1 / 4
_CRUDEST = 1e-2  # keeps the columns close enough to orthogonal to be made so again
_MOST_DENSE_ROWS = 4096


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

    def part(self, low: float, high: float) -> Leg:
        """The leg between two shares of its duration."""
        start, duration = self.start + low * self.duration, (high - low) * self.duration
        return Leg(self.prepared, narrowed(self.series.T, low, high).T, start, duration)


class Course:
    """Evolves real Majorana columns of a system with `size` modes, as the `request` asks.

    `error` bounds the columns' distance from the true ones, in the Frobenius norm, provided that
    their matrix has a 2-norm of at most `stretch`.
    """

    def __init__(
        self, hamiltonian: Hamiltonian, size: int, request: Request, stretch: float = 1.0
    ) -> None:
        self.error, self.steps = 0.0, 0
        self._breaks, self._stretch = request.breaks, stretch
        self._max_step = request.max_step or math.inf
        start, duration = request.stops[0], request.stops[-1] - request.stops[0] or 1.0
        self._rate = _SERIES_SHARE * min(request.tolerance, _CRUDEST) / duration
        self._held: Prepared | None = None
        if hamiltonian._constant:
            self._held = Prepared(System.of(hamiltonian._sparse_generator(start, size)))
        else:
            verify = partial(hamiltonian._matrices, size=size)
            verify(start)
            samples = Samples(hamiltonian._terms, start, verify)
            tolerance = _FIT_SHARE * request.tolerance / stretch
            self._fitter = Fitter(samples, duration, tolerance, request.max_step)

    def legs(self, start: float, stop: float) -> Iterator[Leg]:
        """Yield the legs between two stops, and count the error of their fit."""
        if self._held:
            yield Leg(self._held, np.zeros((0, 1)), start, stop - start)
            return
        inner = self._breaks[(start < self._breaks) & (self._breaks < stop)].tolist()
        for low, high in pairwise([start, *inner, stop]):
            for piece in self._fitter.cover(low, high):
                self.error += self._stretch * piece.error
                yield _leg(piece)

    def advance(self, leg: Leg, columns: Reals, energies: bool = False) -> tuple[Reals, Any]:
        """Return the columns after a leg and, if asked, the integral of each pair's energy."""
        if leg.constant:
            generator = leg.prepared.system.fixed
            integrals = leg.duration * mode_energies(generator, columns) if energies else None
            return self._hold(leg, columns), integrals
        matrices = leg.prepared.matrices
        if leg.start + 1 / (largest_norm(matrices, leg.series) or 1) == leg.start:
            raise vanished(leg.start)
        tolerance = self._rate * leg.duration
        reached = follow(
            matrices, leg.series, leg.duration, columns, tolerance, self._max_step, energies
        )
        self.error += reached.error
        self.steps += reached.steps
        return reached.columns, reached.energies

    def _hold(self, leg: Leg, columns: Reals) -> Reals:
        """exp(A duration) times the columns, to rounding, in whichever way is the quicker."""
        self.steps += 1
        generator, (rows, count) = leg.prepared.system.fixed, columns.shape
        radians = leg.duration * abs(generator).sum(axis=1).max()
        by_modes = rows**2 * (count / 4 + (0 if "modes" in vars(leg.prepared) else 10 * rows))
        by_series = 1e7 + 12 * radians * (generator.nnz + rows) * max(count, 16)
        if rows > _MOST_DENSE_ROWS or by_series < by_modes:
            reached = follow(leg.prepared.matrices, leg.series, leg.duration, columns, 0.0)
            self.error += reached.error
            return reached.columns
        energies, basis = leg.prepared.modes
        spread = leg.duration * float(np.linalg.norm(generator.data)) + rows
        self.error += 8 * _EPSILON * spread * self._stretch
        return np.asarray(basis @ turn_modes(basis.T @ columns, energies * leg.duration))


def _leg(piece: Piece) -> Leg:
    return Leg(Prepared(piece.system), piece.series, piece.start, piece.duration)
