"""The state and the spectrum at evenly spaced times along a schedule.

This is a pass of its own, so the result's final figures cannot depend on how many times there are.
"""

from functools import partial
from typing import Any

import numpy as np

from braidql.arrays import Indices, Reals
from braidql.backends.interface import stops
from braidql.backends.notes import warn_of_estimate
from braidql.backends.simulator import Simulator
from braidql.backends.solved_device import SolvedDevice
from braidql.errors import BraidqlError
from braidql.schedule.model import Schedule
from braidql.schedule.steps import only_plays, played
from braidql.tdp.engine.spectrum.lowest import lowest_modes
from braidql.tdp.engine.workers import Heartbeat, run_tasks, serial_blas
from braidql.unitaries import basis_states

_LEAST_OVERLAP = 1e-12  # below it an amplitude has no phase worth giving


def refuse_untraceable(schedule: Schedule) -> None:
    if not only_plays(schedule.steps):
        raise BraidqlError(
            "a trace follows one fixed path, and this schedule measures on the way (so do "
            "entangling gates of the sparse code); drop --trace, or use the dense encoding"
        )
    if schedule.settings.poison_rate:
        raise BraidqlError(
            "a trace follows one history, and poison_rate averages over many; drop --trace, or "
            "place one event with poison_site and poison_time"
        )
    if schedule.settings.samples > 1:
        raise BraidqlError("a trace follows one sample; set samples = 1, or drop --trace")


def _with_landmarks(schedule: Schedule, times: Reals) -> tuple[Reals, Indices]:
    """The times with each block's end added, and where the original ones went.

    A block turns the phase by at most a half turn, so with a pulse's middle as well the winding
    is followed however few times were asked for.
    """
    marks, clock = [], 0.0
    for name in played(schedule.steps) if schedule.code.encoding == "pair" else ():
        block = schedule.blocks[name]
        marks += [clock + block.duration / 2] * (not block.braid) + [clock + block.duration]
        clock += block.duration
    spacings = np.array(marks) / (times[1] or 1)
    merged = np.append(times, np.array(marks)[np.abs(spacings - spacings.round()) > 1e-7])
    order = np.argsort(merged, kind="stable")
    return merged[order], np.flatnonzero(order < len(times))


def trace_of(simulator: Simulator, initial: str, count: int, readout_only: bool) -> dict[str, Any]:
    backend = simulator.prepared(0)
    device = backend.device
    schedule, code = device.schedule, device.schedule.code
    times = np.linspace(0, schedule.duration, count)
    visited, asked = _with_landmarks(schedule, times)

    weights: list[Any] = []
    parities, phases, errors = [], [], []
    for moment in backend.moments(initial, visited):
        parities.append(moment.parities(code.majoranas))
        weights.append([] if readout_only else moment.transitions())
        errors += [] if moment.error is None else [moment.error]
        known = moment.phase_ratio is not None and abs(moment.phase_ratio) > _LEAST_OVERLAP
        phases.append(np.angle(moment.phase_ratio or 0) + moment.action if known else np.nan)
        if simulator.meter.progress:
            simulator.meter.progress(len(phases), len(visited))

    # A schedule of no duration has a single moment.
    asked = np.minimum(asked, len(phases) - 1)
    transitions = zip(basis_states(code.qubits), np.array(weights)[asked].T.tolist(), strict=False)
    gaps, splittings = _spectrum(device, times)
    unwrapped = _unwrapped(np.array(phases))
    error = min(1.0, max(errors)) if errors else None
    warn_of_estimate(error or 0.0, "excite less, or take a smaller device", "the trace's figures")
    return {
        "time": times.tolist(),
        "transitions": None if readout_only else dict(transitions),
        "parities": np.array(parities)[asked].T.tolist(),
        "gap": gaps * (count // len(gaps)),
        "splitting": splittings * (count // len(gaps)),
        "braiding_phase": unwrapped and [unwrapped[index] for index in asked],
        "error_estimate": error,
    }


def _unwrapped(phases: Reals) -> list[float | None] | None:
    known = ~np.isnan(phases)
    if not known.any():
        return None
    phases[known] = np.unwrap(phases[known])
    return [None if np.isnan(phase) else phase for phase in phases.tolist()]


def _spectrum(device: SolvedDevice, times: Reals) -> tuple[list[float | None], list[float]]:
    """The lowest bulk energy and the highest Majorana energy of the noiseless Hamiltonian."""
    schedule, pairs = device.schedule, device.schedule.code.majoranas // 2
    levels = [device.levels]
    for name, local in stops(schedule, times):
        levels.extend(device.drive(name).at(local) if len(local) else ())
    distinct = {one.tobytes(): one for one in levels}
    with serial_blas():
        found = run_tasks([(1.0, partial(_energies, device, one)) for one in distinct.values()])
    known = dict(zip(distinct, found, strict=True))
    spectra = [(known[one.tobytes()] * schedule.settings.units.hbar).tolist() for one in levels]
    gaps = [energies[pairs] if len(energies) > pairs else None for energies in spectra]
    return gaps, [energies[pairs - 1] for energies in spectra]


def _energies(device: SolvedDevice, levels: Reals, _: Heartbeat) -> Reals:
    """Rising: all of them, or on a few modes those of the Majoranas and the next."""
    generator, pairs = device.system.generator(levels), len(device.majoranas) // 2
    if device.only_few_modes:
        return lowest_modes(generator, pairs + 1, pairs)[0]
    return np.linalg.svd(generator.toarray(), compute_uv=False)[::-2]
