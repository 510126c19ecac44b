"""The state and the spectrum at evenly spaced times along a schedule.

This is a pass of its own, so the result's final figures cannot depend on how many times there are.
"""

from typing import Any

import numpy as np

from braidql.arrays import Indices, Reals
from braidql.backends.interface import NO_FRAME, stops
from braidql.backends.simulator import Simulator
from braidql.backends.solved_device import SolvedDevice
from braidql.errors import BraidqlError
from braidql.schedule.model import Schedule
from braidql.schedule.steps import only_plays, played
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
    parities, phases = [], []
    for moment in backend.moments(initial, visited):
        state = moment.state
        pairs = [(first, first + 1) for first in range(1, code.majoranas, 2)]
        parities.append([1 - 2 * state.chance(pair, NO_FRAME) for pair in pairs])
        weights.append([] if readout_only else np.abs(state.amplitudes(NO_FRAME)[:, 0]) ** 2)
        known = moment.phase_ratio is not None and abs(moment.phase_ratio) > _LEAST_OVERLAP
        phases.append(np.angle(moment.phase_ratio or 0) + moment.action if known else np.nan)
        if simulator.meter.progress:
            simulator.meter.progress(len(phases), len(visited))

    # A schedule of no duration has a single moment.
    asked = np.minimum(asked, len(phases) - 1)
    transitions = zip(basis_states(code.qubits), np.array(weights)[asked].T.tolist(), strict=False)
    gaps, splittings = _spectrum(device, times)
    unwrapped = _unwrapped(np.array(phases))
    return {
        "time": times.tolist(),
        "transitions": None if readout_only else dict(transitions),
        "parities": np.array(parities)[asked].T.tolist(),
        "gap": gaps * (count // len(gaps)),
        "splitting": splittings * (count // len(gaps)),
        "braiding_phase": unwrapped and [unwrapped[index] for index in asked],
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
    gaps, splittings = [], []
    for mu in levels:
        energies = np.linalg.svd(device.system.generator(mu).toarray(), compute_uv=False)[
            ::-2
        ].tolist()
        energies = [energy * schedule.settings.units.hbar for energy in energies]
        gaps.append(energies[pairs] if len(energies) > pairs else None)
        splittings.append(energies[pairs - 1])
    return gaps, splittings
