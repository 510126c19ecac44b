"""The splitting integrator."""

from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.integrators.interface import Integrator
from braidql.tdp.engine.integrators.splitting import steps
from braidql.tdp.engine.spectrum.norms import norm_bound
from braidql.tdp.engine.system import System

_SECONDS_AN_ENTRY = 1.7e-9  # of A, for one column in one step


class Splitting:
    """A sixth-order splitting into plane rotations. Its cost follows the largest energy."""

    order = 6
    load = staticmethod(steps.load_kernel)
    evolve = staticmethod(steps.evolve)

    def first_step(self, system: System, drive: Drive, tolerance: float) -> float:
        return steps.first_step(norm_bound(system, drive), tolerance)

    def seconds(self, system: System, drive: Drive, columns: int, step: float) -> float:
        entries = system.fixed.nnz + min(system.parts.nnz, 2 * system.rows)
        return float(_SECONDS_AN_ENTRY * entries * max(columns, 8) * drive.duration / step)


SPLITTING: Integrator = Splitting()
