"""One run of a Hamiltonian through the engine: its pieces, its steps and its summed error."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from braidql.tdp.dynamics.request import Request
from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.fitting.pieces import Fitter, vanished
from braidql.tdp.engine.following import Leg, Prepared, follow
from braidql.tdp.engine.system import System
from braidql.tdp.hamiltonian import Hamiltonian
from braidql.tdp.matrices.samples import Samples

# Both the fit and the series gain digits cheaply, so each aims well below the tolerance.
_FIT_SHARE, _SERIES_SHARE = 1 / 8, 1 / 4
_CRUDEST = 1e-3  # keeps the columns close enough to orthogonal to be made so again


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
        tolerance = min(request.tolerance, _CRUDEST)
        self._rate = _SERIES_SHARE * tolerance / duration
        self._held: Prepared | None = None
        if hamiltonian._constant:
            self._held = Prepared(System.of(hamiltonian._sparse_generator(start, size)))
        else:
            verify = partial(hamiltonian._matrices, size=size)
            verify(start)
            samples = Samples(hamiltonian._terms, start, verify)
            allowed = _FIT_SHARE * tolerance / stretch
            self._fitter = Fitter(samples, duration, allowed, request.max_step)

    def legs(self, start: float, stop: float) -> Iterator[Leg]:
        """Yield the legs between two stops, and count the error of their fit."""
        if self._held:
            yield Leg(self._held, np.zeros((0, 1)), start, stop - start)
            return
        inner = self._breaks[(start < self._breaks) & (self._breaks < stop)].tolist()
        for low, high in pairwise([start, *inner, stop]):
            for piece in self._fitter.cover(low, high):
                self.error += self._stretch * piece.error
                yield Leg(Prepared(piece.system), piece.series, piece.start, piece.duration)

    def advance(self, leg: Leg, columns: Reals, energies: bool = False) -> tuple[Reals, Any]:
        """Return the columns after a leg and, if asked, the integral of each pair's energy."""
        if not leg.constant and leg.start + 1 / (leg.norm or 1) == leg.start:
            raise vanished(leg.start)
        tolerance = self._rate * leg.duration
        reached = follow(leg, columns, tolerance, self._max_step, energies, self._stretch)
        self.error += reached.error
        self.steps += reached.steps
        return reached.columns, reached.energies
