"""The vacuum's J on many columns, by the kernel's solves."""

from dataclasses import dataclass
from functools import cached_property

from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.integrators.gauss_legendre import steps
from braidql.tdp.engine.integrators.gauss_legendre.elimination import nodes_of
from braidql.tdp.engine.spectrum.lowest import largest_energy
from braidql.tdp.engine.spectrum.rational import sign_series
from braidql.tdp.engine.system import System


@dataclass(frozen=True, eq=False)
class SteppedTurn:
    """A / |A| at these `levels` for energies from `lowest` up. Below, it falls smoothly to 0.

    A midpoint step of length 2 / c, less the same step back, is 4 c A / (c² - A²).
    """

    system: System
    levels: Reals
    lowest: float

    @cached_property
    def _terms(self) -> list[tuple[float, float]]:
        highest = largest_energy(self.system.generator(self.levels))
        series = zip(*sign_series(self.lowest, highest), strict=True)
        return [(way * 2 / c, way * weight / (4 * c)) for c, weight in series for way in (1, -1)]

    def __call__(self, vectors: Reals) -> Reals:
        return steps.sum_of_steps(nodes_of(self.system), self.levels, vectors, self._terms)
