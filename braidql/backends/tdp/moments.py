"""The Gaussian state at the times of a trace."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from braidql.arrays import Reals
from braidql.backends.interface import NO_FRAME, Moment, has_braiding_phase, stops
from braidql.backends.solved_device import SolvedDevice
from braidql.backends.tdp.state import TdpState
from braidql.progress import ProgressMeter
from braidql.schedule.steps import Play
from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.integrators.splitting.steps import evolve, first_step
from braidql.tdp.engine.solvers.full.blocks import Propagator
from braidql.tdp.engine.solvers.full.partial import partial_propagators
from braidql.tdp.engine.spectrum.norms import norm_bound

_FINER_STEP = 2.5
_REMEMBERED_BYTES = 500e6


def tdp_moments(device: SolvedDevice, initial: str, times: Reals) -> Iterator[Moment]:
    schedule, settings = device.schedule, device.schedule.settings
    tolerance = max(1e-12, settings.tolerance / _FINER_STEP**6)
    tighter = replace(schedule, settings=replace(settings, tolerance=tolerance))
    fine = SolvedDevice.of(tighter, device.solver.shortcuts, ProgressMeter(None, 1))
    fine.modes = modes = device.modes
    state = TdpState(fine, [initial])
    phased, action, allowed = has_braiding_phase(schedule), 0.0, settings.tolerance
    recurring = {} if state.noise else _recurring(device, times)
    remembered: dict[str, _Remembered] = {}

    def moment(now: TdpState) -> Moment:
        return Moment(now, now.gaussians.phase_ratio(), action) if phased else Moment(now)

    yield moment(state.copy())
    for name, local in stops(schedule, times):
        if not len(local) and not phased:
            state.play(Play(name), NO_FRAME)
            continue
        drive = state.next_drive(name)
        step = first_step(norm_bound(fine.system, drive), settings.tolerance) / _FINER_STEP
        window = None if state.noise else device.propagator(name).window
        before = rotated = state.gaussians.propagator
        reached, ends = 0.0, [*local.tolist(), drive.duration]
        along = partial(partial_propagators, device.system, drive, window, allowed=allowed)
        if name in recurring and name not in remembered:
            remembered[name] = _Remembered(along(recurring[name]))
        found = map(remembered[name].until, ends) if name in recurring else along(ends)
        for index, so_far in enumerate(found):
            if phased and so_far.duration > reached:
                columns = modes.basis @ rotated[:, :2]
                action += _action(fine, drive, columns, step, (reached, so_far.duration))
            reached, rotated = so_far.duration, so_far.apply(modes, before)
            now = state.copy() if index < len(local) else state
            now.admit_fermion(drive, reached)
            now.move_to(rotated, reached)
            if now is not state:
                yield moment(now)


class _Remembered:
    """A block's partial propagators, each computed when it is first asked for."""

    def __init__(self, coming: Iterator[Propagator]) -> None:
        self._coming = coming
        self._known: dict[float, Propagator] = {}

    def until(self, end: float) -> Propagator:
        while end not in self._known:
            found = next(self._coming)
            self._known[found.duration] = found
        return self._known[end]


def _recurring(device: SolvedDevice, times: Reals) -> dict[str, list[float]]:
    """The blocks that are played again, each with all the moments of it that the trace needs."""
    plays: dict[str, list[Reals]] = defaultdict(list)
    for name, local in stops(device.schedule, times):
        plays[name].append(local)
    ends = {
        name: np.union1d(np.concatenate(found), [device.schedule.blocks[name].duration]).tolist()
        for name, found in plays.items()
        if len(found) > 1
    }
    fits = 8 * device.system.rows**2 * sum(map(len, ends.values())) < _REMEMBERED_BYTES
    return ends if fits else {}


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
