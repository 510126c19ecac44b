"""Adaptive sixth-order Magnus steps for dO/dt = A(t) O, with A real and antisymmetric.

The formula is that of Blanes, Casas and Ros. Every step is the exponential of an antisymmetric
matrix, so it is orthogonal whatever its error.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from braidql.tdp.engine.modes import normal_modes

# Lobatto nodes include both ends, so no jump can hide between two steps.
_NODES = np.array([0, (5 - math.sqrt(5)) / 10, (5 + math.sqrt(5)) / 10, 1])
_MOMENTS = np.array([1, 5, 5, 1]) / 12 * (_NODES - 0.5) ** np.arange(3)[:, None]
# From samples of A to its value, slope and half its curvature at the middle of a unit step.
_TAYLOR = np.array([[9 / 4, 0, -15], [0, 12, 0], [-15, 0, 180]]) @ _MOMENTS
# A trial samples one whole step and its two halves, which share their ends.
_TRIAL_NODES = np.concatenate([_NODES / 2, 0.5 + _NODES[1:] / 2, _NODES[1:3]])
_FIRST, _SECOND, _WHOLE = [0, 1, 2, 3], [3, 4, 5, 6], [0, 7, 8, 6]

_DEFAULT_ANGLE = 2.0
_DEFAULT_STEPS = 50
# A step across a jump has an error proportional to its length, so it needs a fixed allowance.
_SMALLEST_SHARE = 1e-6
_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Step:
    """The rotation exp(exponent), with the Taylor terms of A unless A was constant."""

    exponent: np.ndarray
    rotation: np.ndarray
    taylor: np.ndarray | None = None

    @classmethod
    def varying(cls, samples: np.ndarray, length: float) -> "Step":
        """Return the Magnus step from the four Lobatto samples of A."""
        from scipy.linalg import expm

        taylor = np.tensordot(length * _TAYLOR, samples, 1)
        exponent = _exponent(taylor)
        return cls(exponent, expm(exponent), taylor)

    @classmethod
    def constant(cls, exponent: np.ndarray) -> "Step":
        """Return the exact step, of any length, for a constant A."""
        angles, basis = normal_modes(exponent)
        turned = (basis[:, 0::2] + 1j * basis[:, 1::2]) * np.exp(1j * angles)
        return cls(exponent, np.ascontiguousarray(turned).view(float) @ basis.T)

    def action(self) -> np.ndarray:
        """Return the integral of O^T A O over the step, which gives that of the energy.

        It equals O^T dO/dx for the generator x A at x = 1. An imaginary change of x yields that
        derivative free of cancellation, and to the order of the step itself.
        """
        from scipy.linalg import expm

        if self.taylor is None:
            return self.exponent
        nudge = 1e-10
        return self.rotation.T @ (expm(_exponent(self.taylor * (1 + 1j * nudge))).imag / nudge)


class Stepper:
    """Chooses steps whose errors, summed over the `duration`, stay within the `tolerance`.

    A step's error is the Frobenius distance between taking it whole and in two halves. The halves
    are the ones kept, so for a smooth A this is about 60 times the true error.
    """

    def __init__(
        self,
        generator: Callable[[float], np.ndarray],
        duration: float,
        tolerance: float,
        max_step: float | None,
    ) -> None:
        self.error = 0.0
        self._generator = generator
        self._duration = duration
        self._tolerance = tolerance
        self._max_step = max_step
        self._proposal = duration / _DEFAULT_STEPS

    def hold(self, generator: np.ndarray, length: float) -> Step:
        """Return the step for a stretch on which A is constant."""
        self.error += 8 * _EPSILON * (length * float(np.linalg.norm(generator)) + len(generator))
        return Step.constant(length * generator)

    def cross(self, start: float, stop: float) -> Iterator[Step]:
        """Yield the steps from `start` to `stop`, at either of which A may jump."""
        earliest, latest = math.nextafter(start, stop), math.nextafter(stop, start)
        current = self._generator(earliest)
        time = idle_since = start
        while time < stop:
            end = min(time + min(self._proposal, self._longest(current)), stop)
            if end == time:
                raise ValueError(
                    f"the time step vanished at t = {time:g}: the Hamiltonian diverges there, "
                    "or max_step is too small"
                )
            nodes = np.clip(time + (end - time) * _TRIAL_NODES[1:], earliest, latest)
            samples = np.array([current, *map(self._generator, nodes.tolist())])
            if (samples == current).all():
                self._proposal = max(self._proposal, 4 * (end - time))
            elif halves := self._attempt(samples, time, end):
                if idle_since < time:
                    yield self.hold(current, time - idle_since)
                yield from halves
                idle_since, current = end, samples[_WHOLE[-1]]
            else:
                continue
            time = end
        if idle_since < stop:
            yield self.hold(current, stop - idle_since)

    def _longest(self, generator: np.ndarray) -> float:
        if self._max_step is not None:
            return self._max_step
        norm = float(np.linalg.norm(generator, 1))
        return min(self._duration / _DEFAULT_STEPS, _DEFAULT_ANGLE / norm if norm else math.inf)

    def _attempt(self, samples: np.ndarray, start: float, end: float) -> list[Step]:
        """Return a step's two halves, or nothing if it is too long, and propose the next."""
        length = end - start
        # A trial far too long may overflow; it is then rejected like any other.
        with np.errstate(over="ignore", invalid="ignore"):
            halves = [Step.varying(samples[half], length / 2) for half in (_FIRST, _SECOND)]
            whole = Step.varying(samples[_WHOLE], length)
            error = float(np.linalg.norm(halves[1].rotation @ halves[0].rotation - whole.rotation))

        # No shorter step can remove the rounding of the matrices, or that of time itself.
        change = float(np.linalg.norm(samples - samples[0], axis=(1, 2)).max())
        rounding = 4 * (_EPSILON * len(samples[0]) + math.ulp(max(abs(start), abs(end))) * change)
        allowed = self._tolerance / 2 * max(length / self._duration, _SMALLEST_SHARE) + rounding
        factor = 0.85 * (allowed / max(error, _EPSILON**2)) ** (1 / 6) if error < math.inf else 0
        proposal = length * min(max(factor, 0.2), 4)
        if not error <= allowed:
            # Rounding the end must not restore the length that just failed.
            self._proposal = min(proposal, math.nextafter(end, start) - start)
            return []
        # A step cut short by a requested time says nothing against the longer one.
        self._proposal = max(proposal, self._proposal) if factor > 4 else proposal
        self.error += error
        return halves


def _commutator(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    product = left @ right
    return product - product.T


def _exponent(taylor: np.ndarray) -> np.ndarray:
    value, slope, curvature = taylor
    inner = _commutator(value, slope)
    outer = _commutator(value, 2 * curvature + inner) / 60
    last = _commutator(inner - 20 * value - curvature, slope - outer)
    return value + curvature / 12 + last / 240
