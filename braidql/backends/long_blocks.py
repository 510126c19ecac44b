"""Blocks too long to evolve. A slip of a unit makes one, so that is told before any work."""

from collections.abc import Iterator

import numpy as np

from braidql import limits
from braidql.backends.noise import fluctuates
from braidql.backends.solved_device import few_modes_method, only_few_modes
from braidql.schedule.hamiltonian import DeviceHamiltonian
from braidql.schedule.model import Schedule
from braidql.tdp.engine.integrators.splitting.steps import first_step
from braidql.tdp.engine.spectrum.norms import norm_bound
from braidql.tdp.engine.system import System

_PEAK_OF_NOISE = 4.0  # standard deviations


def long_blocks(schedule: Schedule) -> Iterator[str]:
    yield from _long_ramps(schedule)
    yield from _too_many_steps(schedule)


def _long_ramps(schedule: Schedule) -> Iterator[str]:
    settings, unit = schedule.settings, schedule.settings.units.time
    longest = limits.RAMP_TIME * settings.units.hbar / settings.pairing
    for name, block in schedule.blocks.items() if schedule.spelled else ():
        distinct = {(ramp.start, ramp.duration) for ramp in block.ramps}
        if (time := min(block.duration, sum(length for _, length in distinct))) > longest:
            yield (
                f"block '{name}' ramps for {time:.3g} {unit}, past the limit of {longest:.3g} "
                f"{unit} at this pairing; lower exchange_time or time"
            )


def _too_many_steps(schedule: Schedule) -> Iterator[str]:
    """Without fluctuating noise, the time between ramps takes no steps."""
    settings, hamiltonian = schedule.settings, DeviceHamiltonian.of(schedule)
    system, tolerance, noisy = hamiltonian.system, settings.tolerance, fluctuates(settings)
    of_noise = _PEAK_OF_NOISE * settings.noise / settings.units.hbar
    shortest_step = first_step(_energy_bound(schedule, system) + of_noise + 1e-300, tolerance)
    for name, block in schedule.played_blocks.items():
        if block.duration <= limits.STEPS_PER_BLOCK * shortest_step:
            continue
        drive = hamiltonian.drive(block)
        stepped = drive.duration if noisy else drive.with_holds_cut(0.0).duration
        steps = stepped / first_step(norm_bound(system, drive) + of_noise, tolerance)
        if steps > limits.STEPS_PER_BLOCK and only_few_modes(schedule):
            method = few_modes_method(schedule, hamiltonian, drive)
            steps = stepped / method.first_step(system, drive, tolerance)
        if steps > limits.STEPS_PER_BLOCK:
            yield (
                f"block '{name}' would take {steps:.2g} time steps, past the limit of "
                f"{limits.STEPS_PER_BLOCK:.0e}; shorten it, lower mu_triv or raise tolerance"
            )


def _energy_bound(schedule: Schedule, system: System) -> float:
    """Gershgorin's bound for all blocks at once, in radians per unit of time."""
    owners, row, _, value = system.entries
    driven = np.bincount(row, np.abs(value * schedule.peak_levels[owners]), system.rows)
    return float((abs(system.fixed).sum(axis=1) + driven).max())
