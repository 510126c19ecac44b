"""The Gaussian state at the times of a trace."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from braidql.arrays import Indices, Reals
from braidql.backends.interface import NO_FRAME, Moment, stops
from braidql.backends.solved_device import SolvedDevice
from braidql.backends.tdp.state import TdpState
from braidql.progress import ProgressMeter
from braidql.schedule.steps import Play
from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.norms import norm_bound
from braidql.tdp.engine.propagators.blocks import Propagator
from braidql.tdp.engine.rotations.splitting import column_tasks, evolve, first_step, pieces, steady
from braidql.tdp.engine.workers import run_tasks

# Midway the state is far from rest, so overlaps err at first order and need finer steps.
_FINER_STEP = 2.5


def tdp_moments(device: SolvedDevice, initial: str, times: Reals) -> Iterator[Moment]:
    schedule, settings = device.schedule, device.schedule.settings
    tolerance = max(1e-12, settings.tolerance / _FINER_STEP**6)
    tighter = replace(schedule, settings=replace(settings, tolerance=tolerance))
    fine = SolvedDevice.of(tighter, device.solver.shortcuts, ProgressMeter(None, 1))
    fine.modes = modes = device.modes
    state = TdpState(fine, [initial])
    unpoisoned = settings.poison_site is None and settings.poison_mode is None
    phased = schedule.code.encoding == "pair" and state.noise is None and unpoisoned
    action = 0.0

    def moment(now: TdpState) -> Moment:
        if not phased:
            return Moment(now)
        both = replace(now.gaussians, inputs=("0", "1")).amplitudes(NO_FRAME)
        return Moment(now, complex(both[1, 1] * both[0, 0].conjugate()), action)

    yield moment(state.copy())
    for name, local in stops(schedule, times):
        if not len(local) and not phased:
            state.play(Play(name), NO_FRAME)
            continue
        drive = state.next_drive(name)
        step = first_step(norm_bound(fine.system, drive), settings.tolerance) / _FINER_STEP
        window = None
        if state.noise is None:
            solved = device.propagator(name)
            window, step = solved.window, min(step, solved.accuracy.step if solved.accuracy else 1)
        before = rotated = state.gaussians.propagator
        reached, ends = 0.0, [*local.tolist(), drive.duration]
        for index, so_far in enumerate(_partial_propagators(fine, drive, window, step, ends)):
            if phased and so_far.duration > reached:
                columns = modes.basis @ rotated[:, :2]
                action += _action(fine, drive, columns, step, (reached, so_far.duration))
            reached, rotated = so_far.duration, so_far.apply(modes, before)
            now = state.copy() if index < len(local) else state
            now.admit_fermion(drive, reached)
            now.move_to(rotated, reached)
            if now is not state:
                yield moment(now)


def _partial_propagators(
    device: SolvedDevice, drive: Drive, window: Indices | None, step: float, ends: list[float]
) -> Iterator[Propagator]:
    """From the start of a drive to each of `ends`, in the window that its whole was checked in."""
    system = device.system
    rows = None if window is None else system.rows_of(window)
    if window is not None and len(window):
        system, drive = system.restricted(window), drive.restricted(system.controls_on(window))
    elif window is not None:
        yield from (Propagator(end, window, rows, np.zeros((0, 0))) for end in ends)
        return
    driven = resting = np.eye(system.rows)
    for times in pairwise([0.0, *ends]):
        if times[1] > times[0]:
            driven = np.hstack(run_tasks(column_tasks(system, drive, driven, step, times)))
            if window is not None:
                resting = steady(system, drive.levels, pieces(drive, step, *times)) @ resting
        yield Propagator(times[1], window, rows, driven if window is None else resting.T @ driven)


def _action(
    device: SolvedDevice, drive: Drive, columns: Reals, step: float, times: tuple[float, float]
) -> float:
    """The integral of v1 · A v2 along the two Majoranas' columns: the odd state's extra energy."""
    from scipy.integrate import simpson

    fixed, (owners, row, column, value) = device.system.fixed, device.system.entries
    moments, energies = [], []

    def watch(when: Reals, history: Reals) -> None:
        first, second = history[:, :, 0], history[:, :, 1]
        driven = (drive.at(when)[:, owners] * first[:, row] * second[:, column]) @ value
        moments.append(when)
        energies.append(driven + (first * (fixed @ second.T).T).sum(axis=1))

    watch(np.array(times[:1]), columns[None])
    if not len(drive.ramps):
        return float(energies[0][0] * (times[1] - times[0]))
    evolve(device.system, drive, columns, step / 2, times, watch=watch)
    return float(simpson(np.concatenate(energies), x=np.concatenate(moments)))
