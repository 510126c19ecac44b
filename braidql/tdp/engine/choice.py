"""Choosing between rotations and implicit steps, by what each would cost."""

import numpy as np

from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.implicit.method import Implicit
from braidql.tdp.engine.spectrum.lowest import lowest_modes
from braidql.tdp.engine.stepping import ROTATIONS, Method
from braidql.tdp.engine.system import System

_SECONDS_AN_ENTRY = 1.7e-9  # of A, for one column in one step of rotations
_TOO_QUICK_TO_MATTER = 1.0  # seconds
# Implicit steps need more passes to be checked, and more often a shorter step.
_WORTH_IMPLICIT_STEPS = 5.0


def seconds_for(method: Method, system: System, drive: Drive, columns: int, step: float) -> float:
    """A forecast of one evolution on one core. It serves to compare, and reads no clock."""
    if isinstance(method, Implicit):
        return method.seconds(system, drive, columns, step)
    entries = system.fixed.nnz + min(system.parts.nnz, 2 * system.rows)
    return float(_SECONDS_AN_ENTRY * entries * max(columns, 8) * drive.duration / step)


def method_for(
    system: System, drive: Drive, tolerance: float, energy: float, columns: int, plays: int = 1
) -> Method:
    """The quicker method for so many columns, whose modes have about this `energy` or less.

    Rotations must resolve the highest energy of the system, and implicit steps only that one.
    `plays` says how many such drives there are.
    """
    step = ROTATIONS.first_step(system, drive, tolerance)
    rotating = seconds_for(ROTATIONS, system, drive, columns, step)
    if plays * rotating < _TOO_QUICK_TO_MATTER:
        return ROTATIONS
    implicit = Implicit(energy)
    step = implicit.first_step(system, drive, tolerance)
    for forecast in (implicit.least_seconds, implicit.seconds):
        if _WORTH_IMPLICIT_STEPS * forecast(system, drive, columns, step) > rotating:
            return ROTATIONS
    return implicit


def energy_of(system: System, drive: Drive, columns: Reals) -> float:
    """For `method_for`: the energy that the columns have at the start, or else leak into."""
    generator = system.generator(drive.levels)
    sizes = np.linalg.norm(generator @ (generator @ columns), axis=0)
    own = np.sqrt(sizes / np.maximum(np.linalg.norm(columns, axis=0), 1e-300)).max(initial=0)
    count = min(min(columns.shape[1], 16) // 2 + 3, system.rows // 2)
    return float(max(own, lowest_modes(generator, count, exact=0)[0][-1]))
