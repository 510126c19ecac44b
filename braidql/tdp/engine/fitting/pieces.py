"""Covering an interval with pieces, on each of which a signal is one short Chebyshev series."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from braidql.tdp.engine.fitting.controls import Piece, piece_of
from braidql.tdp.engine.fitting.curve import Curve, inside
from braidql.tdp.engine.fitting.signal import Signal, edge, noisy, resolution

_DEGREES = (8, 16, 32)
# No periodic signal is in step with these as well as with the nodes.
_ODD_SHARES = np.sqrt([2.0, 7.0, 15.0]) % 1
# The largest residual that the samples see may be short of the largest there is.
_MARGIN = 2.0
_DEFAULT_ANGLE, _DEFAULT_STEPS, _PROBES_A_STEP, _STEPS_A_BATCH = 2.0, 50, 4, 2
_EDGES_AT_FULL_SHARE = 100
_POLE_ANGLE = 0.01  # radians between one float and the next: no time is fine enough there


class Fitter:
    """Fits a run of the given `duration`, with errors that sum to `tolerance` or less.

    Each piece is checked against every sample ever taken in it, and against probes a quarter of
    `max_step` apart: by default 2 / ||A|| or a fiftieth of the run, whichever is less.
    """

    def __init__(
        self, signal: Signal, duration: float, tolerance: float, max_step: float | None
    ) -> None:
        self._signal, self._duration, self._max_step = signal, duration, max_step
        self._budget = tolerance / signal.gain / (_MARGIN + 1) / 2
        self._length, self._edges = math.inf, 0

    def cover(self, start: float, stop: float) -> Iterator[Piece]:
        """Yield the pieces from `start` to `stop`, at either of which the signal may jump."""
        if self._max_step and self._max_step < resolution(start, stop):
            raise vanished(start)
        cuts = [stop]
        while cuts:
            end = cuts[-1] if cuts[-1] - start < 1.25 * self._length else start + self._length
            try:
                piece = self._attempt(start, end, cuts)
            except ValueError:
                # Nodes run ahead, and the caller should hear of the first bad time.
                for times in self._probes(start, end):
                    self._signal.values(times)
                    self._signal.forget(times)
                raise
            if piece:
                self._signal.forget(self._signal.known(-math.inf, piece.stop))
                yield piece
                start = piece.stop
                if start == cuts[-1]:
                    cuts.pop()

    def _attempt(self, start: float, stop: float, cuts: list[float]) -> Piece | None:
        """Return a piece that begins at `start`, or prepare a shorter attempt."""
        signal, length = self._signal, stop - start
        usual = self._budget / self._duration
        # Across a jump the residual never falls, so short pieces draw on a store of their own.
        reserve = (
            self._budget * _EDGES_AT_FULL_SHARE / (_EDGES_AT_FULL_SHARE + 1 + self._edges) ** 2
        )
        others = signal.known(start, stop) + inside(start, stop, _ODD_SHARES)
        for degree in _DEGREES:
            curve = Curve.through(signal, start, stop, degree)
            residual, allowed = curve.tail, usual + curve.rounding
            if residual > allowed and degree < _DEGREES[-1]:
                continue
            residual = max(residual, float(curve.residuals(signal, others).max()))
            if residual <= allowed or length <= 64 * resolution(start, stop):
                break
            if residual * length <= reserve and degree == _DEGREES[-1]:
                self._edges += 1
                break
        else:
            if not noisy(signal, start, stop, residual):
                self._shorten(start, stop, cuts)
                return None
        allowed = _MARGIN * residual if residual > allowed else allowed
        if residual * length > _POLE_ANGLE:
            for time in signal.known(start, stop):
                if signal.norm(time) * math.ulp(time) > _POLE_ANGLE:
                    raise vanished(time)

        reached = start
        for times in self._probes(start, stop):
            residuals = curve.residuals(signal, times)
            good = int(np.argmax(np.append(residuals > allowed, True)))
            residual = float(residuals[:good].max(initial=residual))
            reached = times[good - 1] if good else reached
            signal.forget(time for time in times[:good] if time != curve.origin)
            if good < len(times):
                # The probe that failed is kept, and no later attempt passes without explaining it.
                if reached == start:
                    return None
                curve = curve.until(reached)
                break
        else:
            if degree < _DEGREES[-1] or residual < allowed / 100:
                self._length = max(self._length, 2 * length if len(curve.moving) else math.inf)
        return piece_of(signal, curve, _MARGIN * residual, max(usual, residual, curve.rounding))

    def _shorten(self, start: float, stop: float, cuts: list[float]) -> None:
        low, high = inside(start, stop, np.array([0.0, 1.0]))
        found = edge(self._signal, low, high, 1e-7 * self._budget)
        added = [time for time in reversed(found or ()) if low < time < high]
        cuts += added
        if not added:
            self._length = (stop - start) / 2

    def _probes(self, start: float, stop: float) -> Iterator[list[float]]:
        """Batches of times inside the interval, as close as `max_step` asks."""
        time, batch = math.nextafter(start, stop), []
        while time < stop:
            step = self._max_step or min(
                self._duration / _DEFAULT_STEPS,
                _DEFAULT_ANGLE / (self._signal.norm(time) or 1e-300),
            )
            if time + step == time:
                if self._max_step is None and step == self._duration / _DEFAULT_STEPS:
                    break
                raise vanished(time)
            # A pulse exactly as long as the spacing could have a probe on each of its ends.
            times = [time + 0.999 * step * (k + 1) / _PROBES_A_STEP for k in range(_PROBES_A_STEP)]
            time, times = times[-1], [probe for probe in times if probe < stop]
            batch += times
            if len(batch) >= _STEPS_A_BATCH * _PROBES_A_STEP:
                yield batch
                batch = []
        if batch:
            yield batch


def vanished(time: float) -> ValueError:
    return ValueError(
        f"the time step vanished at t = {time:g}: the Hamiltonian diverges there, "
        "or max_step is too small"
    )
