"""Choosing between rotations and implicit steps, by what each would cost."""

import numpy as np

from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.integrators.gauss_legendre.method import GaussLegendre
from braidql.tdp.engine.integrators.interface import Integrator
from braidql.tdp.engine.integrators.splitting.method import SPLITTING
from braidql.tdp.engine.spectrum.lowest import lowest_modes
from braidql.tdp.engine.system import System

_TOO_QUICK_TO_MATTER = 1.0  # seconds
# Implicit steps need more passes to be checked, and more often a shorter step.
_WORTH_IMPLICIT_STEPS = 5.0


def method_for(
    system: System, drive: Drive, tolerance: float, energy: float, columns: int, plays: int = 1
) -> Integrator:
    """The quicker method for so many columns, whose modes have about this `energy` or less.

    Rotations must resolve the highest energy of the system, and implicit steps only that one.
    `plays` says how many such drives there are.
    """
    step = SPLITTING.first_step(system, drive, tolerance)
    rotating = SPLITTING.seconds(system, drive, columns, step)
    if plays * rotating < _TOO_QUICK_TO_MATTER:
        return SPLITTING
    implicit = GaussLegendre(energy)
    step = implicit.first_step(system, drive, tolerance)
    for forecast in (implicit.least_seconds, implicit.seconds):
        if _WORTH_IMPLICIT_STEPS * forecast(system, drive, columns, step) > rotating:
            return SPLITTING
    return implicit


def energy_of(system: System, drive: Drive, columns: Reals) -> float:
    """For `method_for`: the energy that the columns have at the start, or else leak into."""
    generator = system.generator(drive.levels)
    sizes = np.linalg.norm(generator @ (generator @ columns), axis=0)
    own = np.sqrt(sizes / np.maximum(np.linalg.norm(columns, axis=0), 1e-300)).max(initial=0)
    count = min(min(columns.shape[1], 16) // 2 + 3, system.rows // 2)
    return float(max(own, lowest_modes(generator, count, exact=0)[0][-1]))
