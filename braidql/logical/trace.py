"""The state and the spectrum at evenly spaced times along a schedule.

This is a pass of its own, so the result's final figures cannot depend on how many times there are.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from braidql.errors import BraidqlError
from braidql.logical.backends import Simulator
from braidql.logical.hardware import Hardware, Meter
from braidql.logical.machine import Machine
from braidql.logical.whole import TdpMachine
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Play, only_plays, played
from braidql.tdp.lattice.blocks import Propagator
from braidql.tdp.lattice.drive import Drive
from braidql.tdp.lattice.geometry import Indices, Reals
from braidql.tdp.lattice.probes import first_step
from braidql.tdp.lattice.splitting import column_tasks, evolve, norm_bound, pieces, steady
from braidql.tdp.lattice.workers import run_tasks
from braidql.unitaries import basis_states

# Midway the state is far from rest, so overlaps err at first order and need finer steps.
_FINER_STEP = 2.5
_LEAST_OVERLAP = 1e-12  # below it an amplitude has no phase worth giving
_NO_FRAME: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Moment:
    """A machine part of the way through a schedule, with the two ground states' phase data.

    For the pair encoding `phase_ratio` is <1|1(t)> <0|0(t)>*, and `action` the time integral of
    the odd state's energy less the even state's.
    """

    machine: Machine
    phase_ratio: complex | None = None
    action: float = 0.0


def refuse_untraceable(schedule: Schedule) -> None:
    if not only_plays(schedule.steps):
        raise BraidqlError(
            "a trace follows one fixed path, and this schedule measures on the way (so do "
            "entangling gates of the sparse code); drop --trace, or use the dense encoding"
        )
    if schedule.settings.samples > 1:
        raise BraidqlError("a trace follows one sample; set samples = 1, or drop --trace")


def stops(schedule: Schedule, times: Reals) -> Iterator[tuple[str, Reals]]:
    """Each block played, with those of the times after 0 that fall in it, from its own start."""
    clock, taken = 0.0, 1
    slack = 1e-9 * schedule.duration / len(times)
    names = played(schedule.steps)
    name = next(names, None)
    while name is not None:
        duration, following = schedule.blocks[name].duration, next(names, None)
        until = np.searchsorted(times, clock + duration + slack) if following else len(times)
        yield name, np.clip(times[taken:until] - clock, 0, duration)
        clock, taken, name = clock + duration, max(taken, int(until)), following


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
    hardware = simulator.hardware(0)
    schedule, code = hardware.schedule, hardware.schedule.code
    times = np.linspace(0, schedule.duration, count)
    visited, asked = _with_landmarks(schedule, times)
    if simulator.backend == "ed":
        from braidql.logical.exact import exact_moments

        moments = exact_moments(schedule, initial, visited)
    else:
        moments = _tdp_moments(hardware, initial, visited)

    weights: list[Any] = []
    parities, phases = [], []
    for moment in moments:
        machine = moment.machine
        pairs = [(first, first + 1) for first in range(1, code.majoranas, 2)]
        parities.append([1 - 2 * machine.chance(pair, _NO_FRAME) for pair in pairs])
        weights.append([] if readout_only else np.abs(machine.amplitudes(_NO_FRAME)[:, 0]) ** 2)
        known = moment.phase_ratio is not None and abs(moment.phase_ratio) > _LEAST_OVERLAP
        phases.append(np.angle(moment.phase_ratio or 0) + moment.action if known else np.nan)
        if simulator.meter.progress:
            simulator.meter.progress(len(phases), len(visited))

    # A schedule of no duration has a single moment.
    asked = np.minimum(asked, len(phases) - 1)
    transitions = zip(basis_states(code.qubits), np.array(weights)[asked].T.tolist(), strict=False)
    gaps, splittings = _spectrum(hardware, times)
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


def _spectrum(hardware: Hardware, times: Reals) -> tuple[list[float | None], list[float]]:
    """The lowest bulk energy and the highest Majorana energy of the noiseless Hamiltonian."""
    schedule, pairs = hardware.schedule, hardware.schedule.code.majoranas // 2
    levels = [hardware.mu]
    for name, local in stops(schedule, times):
        levels.extend(hardware.drive(name).mu_at(local) if len(local) else ())
    gaps, splittings = [], []
    for mu in levels:
        energies = np.linalg.svd(hardware.lattice.generator(mu), compute_uv=False)[::-2].tolist()
        gaps.append(energies[pairs] if len(energies) > pairs else None)
        splittings.append(energies[pairs - 1])
    return gaps, splittings


def _tdp_moments(hardware: Hardware, initial: str, times: Reals) -> Iterator[Moment]:
    schedule, settings = hardware.schedule, hardware.schedule.settings
    tolerance = max(1e-12, settings.tolerance / _FINER_STEP**6)
    tighter = replace(schedule, settings=replace(settings, tolerance=tolerance))
    fine = Hardware.of(tighter, hardware.solver.shortcuts, Meter(None, 1))
    fine.modes = modes = hardware.modes
    machine = TdpMachine(fine, [initial])
    unpoisoned = settings.poison_site is None and settings.poison_mode is None
    phased = schedule.code.encoding == "pair" and machine.noise is None and unpoisoned
    action = 0.0

    def moment(now: TdpMachine) -> Moment:
        if not phased:
            return Moment(now)
        both = replace(now.state, inputs=("0", "1")).amplitudes(_NO_FRAME)
        return Moment(now, complex(both[1, 1] * both[0, 0].conjugate()), action)

    yield moment(machine.copy())
    for name, local in stops(schedule, times):
        if not len(local) and not phased:
            machine.play(Play(name), _NO_FRAME)
            continue
        drive = machine.next_drive(name)
        step = first_step(norm_bound(fine.lattice, drive), settings.tolerance) / _FINER_STEP
        window = None
        if machine.noise is None:
            solved = hardware.propagator(name)
            window, step = solved.window, min(step, solved.accuracy.step if solved.accuracy else 1)
        before = now_state = machine.state.propagator
        reached, ends = 0.0, [*local.tolist(), drive.duration]
        for index, so_far in enumerate(_partial_propagators(fine, drive, window, step, ends)):
            if phased and so_far.duration > reached:
                columns = modes.basis @ now_state[:, :2]
                action += _action(fine, drive, columns, step, (reached, so_far.duration))
            reached, now_state = so_far.duration, so_far.apply(modes, before)
            now = machine.copy() if index < len(local) else machine
            now.admit_fermion(drive, reached)
            now.move_to(now_state, reached)
            if now is not machine:
                yield moment(now)


def _partial_propagators(
    hardware: Hardware, drive: Drive, window: Indices | None, step: float, ends: list[float]
) -> Iterator[Propagator]:
    """From the start of a drive to each of `ends`, in the window that its whole was checked in."""
    lattice = hardware.lattice
    if window is not None and len(window):
        lattice, drive = lattice.restricted(window), drive.restricted(window)
    elif window is not None:
        yield from (Propagator(end, window, np.zeros((0, 0))) for end in ends)
        return
    driven = resting = np.eye(2 * lattice.sites)
    for times in pairwise([0.0, *ends]):
        if times[1] > times[0]:
            driven = np.hstack(run_tasks(column_tasks(lattice, drive, driven, step, times)))
            if window is not None:
                resting = steady(lattice, drive.mu, pieces(drive, step, *times)) @ resting
        yield Propagator(times[1], window, driven if window is None else resting.T @ driven)


def _action(
    hardware: Hardware, drive: Drive, columns: Reals, step: float, times: tuple[float, float]
) -> float:
    """The integral of v1 · A v2 along the two Majoranas' columns: the odd state's extra energy."""
    from scipy.integrate import simpson

    bonds = hardware.lattice.bonds
    moments, energies = [], []

    def watch(when: Reals, history: Reals) -> None:
        first, second = history[:, :, 0], history[:, :, 1]
        on_site = first[:, 0::2] * second[:, 1::2] - first[:, 1::2] * second[:, 0::2]
        on_bonds = (first * (bonds @ second.T).T).sum(axis=1)
        moments.append(when)
        energies.append(on_bonds - (drive.mu_at(when) * on_site).sum(axis=1))

    watch(np.array(times[:1]), columns[None])
    if not len(drive.ramps):
        return float(energies[0][0] * (times[1] - times[0]))
    evolve(hardware.lattice, drive, columns, step / 2, times, watch=watch)
    return float(simpson(np.concatenate(energies), x=np.concatenate(moments)))
