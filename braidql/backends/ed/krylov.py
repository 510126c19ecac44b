"""Carrying a vector through a stretch of time, with a bound on the error.

While H is constant a step is Lanczos' method. In a ramp, the Krylov sequence takes in H's time
derivatives too: with H = sum of H_j s^j over a step of length h, the state is the sum of v_k s^k,
where (k + 1) v_(k+1) = -i h sum of H_j v_(k-j). H is never frozen or averaged, so either way the
only error is that of ending the sequence. The true evolution is unitary, so that error is at most
the time integral of what the approximation leaves of Schrödinger's equation.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import eigh_tridiagonal

from braidql import limits
from braidql.backends.ed.controls import Stretch
from braidql.backends.ed.sector import Sector, Series, Tables
from braidql.backends.ed.space import Complexes, Floats
from braidql.errors import BraidqlError

MOST_VECTORS = 64
_LANCZOS_VECTORS = 48
_ROUNDING = float(np.finfo(float).eps)
# Radius of the spectrum times a series step. Terms grow to e^reach before they cancel.
_LEAST_REACH, _MOST_REACH = 4.0, 14.0
# Energies are counted from this share of the way from the spectrum's middle to the state's own.
_TOWARDS_STATE = 0.25
_LARGEST_TERM = 1e6


@dataclass(frozen=True, eq=False)
class Step:
    """`vector` is tiled. `error` bounds its distance from the truth; `action` integrates <H>."""

    vector: Floats
    length: float
    error: float
    action: float


@cache
def _gauss(points: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


def _snapped(length: float, left: float) -> float:
    """A step near `length` that comes off `left` without rounding, so that no time is lost."""
    return left - (left - length) or length


def _turned(vector: Floats, angle: float) -> Floats:
    """exp(-i angle) times a tiled vector."""
    cos, sin = math.cos(angle), math.sin(angle)
    return np.array([[cos, sin], [-sin, cos]]) @ vector


class Stepper:
    """Steps in one sector, with an error of `rate` per unit time where rounding allows.

    Actions through ramps cost extra, and mean nothing unless `with_action` asks for them.
    """

    def __init__(self, sector: Sector, rate: float, with_action: bool) -> None:
        self.sector, self.rate, self.with_action = sector, rate, with_action
        self._vectors = np.empty((MOST_VECTORS, *sector.shape))
        self._flat = self._vectors.reshape(MOST_VECTORS, -1)

    def carry(
        self, vector: Complexes, stretch: Stretch, report: Callable[[float], None]
    ) -> tuple[Complexes, float, float]:
        """(the vector after the stretch, its error, its action). `report` is told the time done."""
        size = float(np.linalg.norm(vector))
        tiled = self.sector.tiled(vector / size)
        whole = self.sector.series(stretch.series(0.0, stretch.length))
        radius = max(self.sector.radius(whole), _ROUNDING)
        rate = max(self.rate, _ROUNDING * radius)
        reach = math.log(rate * _MOST_REACH / radius / _ROUNDING) / (1 - _TOWARDS_STATE)
        longest = min(_MOST_REACH, max(_LEAST_REACH, reach)) / radius
        left, error, action = stretch.length, 0.0, 0.0
        while left > 0:
            if not stretch.constant:
                length = _snapped(left / math.ceil(left / longest), left)
                series = self.sector.series(stretch.series(stretch.length - left, length))
                step = self._series_step(tiled, series, length, rate)
                if step is None:
                    longest = 0.7 * length
                    continue
            else:
                step = self._lanczos_step(tiled, whole, left, rate)
            if left > limits.STEPS_PER_BLOCK * step.length:
                raise BraidqlError(
                    f"a stretch of {stretch.length:g} would take {left / step.length:.2g} steps in "
                    f"Fock space, past the limit of {limits.STEPS_PER_BLOCK:.0e}; shorten it or "
                    "use --backend tdp"
                )
            tiled, left = step.vector, left - step.length
            error += step.error + _ROUNDING * radius * step.length
            action += step.action
            report(stretch.length - left)
        return size * self.sector.untiled(tiled), size * error, action

    def _lanczos_step(self, vector: Floats, held: Series, left: float, rate: float) -> Step:
        flat, tables = self._flat, self.sector.tables(held)
        size = float(np.linalg.norm(vector))
        self._vectors[0] = vector / size
        alphas: list[float] = []
        betas: list[float] = []
        log_bound = 0.0
        for count in range(1, _LANCZOS_VECTORS + 1):
            self.sector.extend(self._vectors, count - 1, tables, 1)
            newest = flat[count]
            if betas:
                newest -= betas[-1] * flat[count - 2]
            alphas.append(float(flat[count - 1] @ newest))
            newest -= alphas[-1] * flat[count - 1]
            beta = math.sqrt(newest @ newest)
            # Nothing leaves the subspace faster than beta; rounding keeps that above zero.
            if beta <= 16 * rate:
                length, error = left, beta * left
                break
            # Nor does more leave than the product of all betas times length^count / count!.
            log_bound += math.log(beta / count)
            length = 0.0 if count == 1 else math.exp((math.log(rate) - log_bound) / (count - 1))
            if length >= left or count == _LANCZOS_VECTORS:
                length = _snapped(min(length, left), left)
                error = math.exp(log_bound + count * math.log(length))
                break
            newest /= beta
            betas.append(beta)
        energies, modes = eigh_tridiagonal(np.array(alphas), np.array(betas))
        shares = size * modes @ (np.exp(-1j * energies * length) * modes[0])
        parts = np.array([shares.real, shares.imag]) @ flat[:count]
        plain, turned = parts.reshape(2, *self.sector.shape)
        after = plain + _turned(turned, -math.pi / 2)
        return Step(after, length, error + count * _ROUNDING, alphas[0] * length)

    def _series_step(
        self, vector: Floats, series: Series, length: float, rate: float
    ) -> Step | None:
        """None if the series needs a shorter step."""
        sector, vectors, flat = self.sector, self._vectors, self._flat
        tables = sector.tables(series)
        vectors[0] = vector
        sector.extend(vectors, 0, tables, 1)
        energy = float(flat[0] @ flat[1] / (flat[0] @ flat[0]))
        zero = _TOWARDS_STATE * energy - (1 - _TOWARDS_STATE) * series.mu[0].sum() / 2
        tables.diagonals[0] -= zero
        # tails[j] bounds the sum of the norms of H_(j+1), H_(j+2) and so on.
        tails = np.cumsum(sector.norms(series)[:0:-1])[::-1].tolist()
        norms = [1.0]
        for count in range(1, MOST_VECTORS):
            error = norm = sector.extend(vectors, count - 1, tables, -1j * length / count)
            if norm > _LARGEST_TERM:
                return None
            if norm <= rate * length:
                unanswered = zip(tails, reversed(norms), strict=False)
                error += length / count * sum(tail * size for tail, size in unanswered)
                if error <= rate * length:
                    total = (np.ones(count) @ flat[:count]).reshape(sector.shape)
                    error += _ROUNDING * sum(norms)
                    if self.with_action:
                        energy += self._mean_gain(count, series, tables, length)
                    return Step(_turned(total, zero * length), length, error, energy * length)
            norms.append(norm)
        return None

    def _mean_gain(self, count: int, series: Series, tables: Tables, length: float) -> float:
        """How far <H> is above its first value, on average over the series just made.

        <H> changes at the rate <dH/ds>.
        """
        # That rate oscillates no faster than twice the highest quasiparticle energy.
        nodes, weights = _gauss(5 + math.ceil(2 * self.sector.highest_mode(series) * length / 3))
        states = nodes[:, None] ** np.arange(count) @ self._flat[:count]
        powers = np.arange(len(series.mu))
        slopes = powers * nodes[:, None] ** (powers - 1)
        rates, pair = np.zeros(len(nodes)), np.empty((2, *self.sector.shape))
        moving = tables.terms[:, 1] > 0
        terms, power = tables.terms[moving] * np.array([1, 0]), tables.terms[moving, 1]
        for index, slope in enumerate(slopes):
            pair[0] = states[index].reshape(self.sector.shape)
            diagonal = np.tensordot(slope, tables.diagonals, 1)[None]
            change = Tables(diagonal, terms, tables.weights[moving] * slope[power])
            self.sector.extend(pair, 0, change, 1)
            rates[index] = np.vdot(*pair)
        return float((weights * (1 - nodes)) @ rates)
