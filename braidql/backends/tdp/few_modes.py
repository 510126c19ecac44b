"""The `tdp` backend on a device too large or too stiff for whole propagators.

Each run of blocks between two measurements is solved as one, on the Majoranas and the modes that
it excites. Those modes then stay in the state, but later runs leave them alone.
"""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Self

import numpy as np
from scipy.linalg import block_diag

from braidql import limits
from braidql.arrays import Amplitudes, Reals
from braidql.backends.interface import DeviceState, PauliFrame
from braidql.backends.noise import NoiseSource, fluctuates
from braidql.backends.solved_device import Run, SolvedDevice, lowest_bulk_energy
from braidql.backends.tdp.excitation import excitation
from braidql.backends.tdp.gaussian import GaussianSum
from braidql.backends.tdp.poison import RAISING, poisoned, poisoned_mode, poisoned_orbital
from braidql.backends.tdp.wick import Factor
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Loop, Play, Step, longest_path, only_plays, played
from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.error import ErrorTerms, PropagatorError
from braidql.tdp.engine.solvers.few_modes.fermion import Fermion

LEFT_ALONE = (
    "Quasiparticles made before a measurement were not followed past it; the error estimate "
    "counts their return and interference."
)


def few_modes_problems(schedule: Schedule) -> Iterator[str]:
    """What needs more than a few modes."""
    settings = schedule.settings
    large = f"this device of {len(schedule.sites):,} sites is followed on a few modes only"
    if None not in (settings.poison_mode, settings.poison_site) and not only_plays(schedule.steps):
        yield (
            f"{large}, and none past a measurement, where poison_site could empty poison_mode; "
            "set only one of the two"
        )
    if (settings.poison_mode or 0) > limits.FEW_MODES_POISON:
        yield f"{large}, so poison_mode can be at most {limits.FEW_MODES_POISON}"
    if (count := driven_blocks(schedule)) > limits.FEW_MODES_BLOCKS:
        yield (
            f"{large}, where no block can be reused, and {count:,} blocks are past the limit of "
            f"{limits.FEW_MODES_BLOCKS}; use --backend composed"
        )


def driven_blocks(schedule: Schedule) -> int:
    return int(longest_path(schedule.steps, lambda step: isinstance(step, Play)))


def first_noise(device: SolvedDevice, sample: int) -> NoiseSource | None:
    if not fluctuates(device.schedule.settings):
        return None
    return NoiseSource.start(device.schedule, sample, lowest_bulk_energy(device.lowest))


def with_noise(
    device: SolvedDevice, names: Sequence[str], noise: NoiseSource | None
) -> tuple[list[Drive], list[NoiseSource | None]]:
    """The blocks' drives, and the source of noise before them and after each."""
    plain = {name: device.drive(name) for name in names}
    drives, sources = [plain[name] for name in names], [noise]
    for index, drive in enumerate(drives):
        if noise:
            drives[index], noise = noise.added_to(drive)
        sources.append(noise)
    return drives, sources


def slow_device(device: SolvedDevice, noise: NoiseSource | None, time: float) -> SolvedDevice:
    """The device in whose modes the state is read at that time: it follows slow noise."""
    if not (noise and noise.has_slow_part):
        return device
    return SolvedDevice(noise.slow_device(device.schedule, time), device.solver, device.meter)


class FewModesState(DeviceState):
    """`gaussians.propagator` is R on the Majoranas, a poisoned mode, then each run's own modes."""

    def __init__(self, device: SolvedDevice, inputs: Sequence[str], sample: int = 0) -> None:
        self.device, settings = device, device.schedule.settings
        self.step_error, self.clock, self.readout_only = PropagatorError(), 0.0, False
        self.noise = first_noise(device, sample)
        self._read_in = slow_device(device, self.noise, 0.0)
        self._waiting: tuple[str, ...] = ()
        self._runs: tuple[tuple[str, ...], ...] = ()
        self._leaks: tuple[float, ...] = ()
        # Copies share it, so that branches which play the same blocks in the same noise do too.
        self._solved: dict[tuple[tuple[str, ...], ...], Run] = {}
        self._poisoned, count = poisoned_mode(self._read_in), len(device.majoranas)
        size = count + self._poisoned.shape[1]
        self.gaussians = GaussianSum(device.schedule.code, tuple(inputs), np.eye(size))
        if settings.poison_mode is not None:
            self.gaussians = poisoned(self.gaussians, np.append(np.zeros(count), RAISING), settings)
        self._awaits_fermion = settings.poison_site is not None
        # The fermion of `poison_site`, the squared norm that it left, and the leak of its own run.
        self._added: tuple[Fermion, float, float] | None = None

    def copy(self) -> Self:
        return copy.copy(self)

    def play(self, step: Play | Loop, frame: PauliFrame) -> None:
        self._waiting += tuple(played([step]))

    def play_at_once(self, steps: Sequence[Step], readout_only: bool) -> bool:
        self._waiting, self.readout_only = self._waiting + tuple(played(steps)), readout_only
        return True

    def move_to(self, propagator: Reals, elapsed: float) -> None:
        self.gaussians = replace(self.gaussians, propagator=propagator)
        self.clock += elapsed

    def _now(self) -> GaussianSum:
        """The state after the blocks that wait."""
        names, self._waiting = self._waiting, ()
        drives, sources = with_noise(self.device, names, self.noise)
        due, duration = self._fermion_due(drives), sum(drive.duration for drive in drives)
        if not names and due is None:
            return self.gaussians
        start, self.noise, self.clock = self._read_in, sources[-1], self.clock + duration
        self._read_in = slow_device(self.device, self.noise, self.clock) if names else start
        carried = self._poisoned if self._poisoned.size and not any(self._runs) else None
        self._runs += (names,)
        if self.noise is None and carried is None and due is None:
            run = self.device.few_modes_of(names, self.readout_only)
        else:
            if self._runs not in self._solved:
                added = None if due is None else (poisoned_orbital(self.device), due)
                self._solved[self._runs] = self.device.few_modes(
                    drives, self.readout_only, carried, (start, self._read_in), added=added
                )
            run = self._solved[self._runs]
        self.step_error += run.error
        self._follow(run, len(self.device.majoranas) + 2 * (carried is not None))
        return self.gaussians

    def _fermion_due(self, drives: Sequence[Drive]) -> float | None:
        """The time into these drives at which `poison_site` gets its fermion, if it does."""
        time = self.device.schedule.settings.poison_time
        duration = sum(drive.duration for drive in drives)
        if not self._awaits_fermion or time - self.clock > duration + 1e-12 * time:
            return None
        return min(time - self.clock, duration)

    def _follow(self, run: Run, shared: int) -> None:
        """Multiplies by a run's R, whose first `shared` columns are the state's first too."""
        matrix, count = run.matrix, len(self.device.majoranas)
        if run.fermion:
            matrix = block_diag(matrix, np.eye(2))[: count if self.readout_only else None]
        before, fresh = self.gaussians.propagator, matrix.shape[1] - shared
        size = len(before) + fresh
        after = np.eye(size)
        after[: len(before), : len(before)] = before
        own = np.r_[:shared, len(before) : size]
        origins = after[own]
        after[own[: len(matrix)]] = matrix @ origins
        factors = tuple(_widened(factor, fresh // 2) for factor in self.gaussians.factors)
        if self.readout_only:
            after = after[:count]
        elif self._runs[-1]:
            self._leaks += (excitation(matrix, count),)
            self.notes = (LEFT_ALONE,) if len(self._leaks) > 1 else ()
        self.gaussians = replace(self.gaussians, propagator=after, factors=factors)
        if run.fermion:
            vector, own_leak = origins.T @ run.fermion.columns @ RAISING, sum(self._leaks[-1:])
            self._added = run.fermion, self.gaussians.room_for(vector), own_leak
            self.gaussians = poisoned(self.gaussians, vector, self.device.schedule.settings)
            self._awaits_fermion = False

    def chance(self, majoranas: Sequence[int], frame: PauliFrame) -> float:
        return self._now().chance(majoranas, frame)

    def project(self, majoranas: Sequence[int], odd: bool, chance: float) -> None:
        self.gaussians = self._now().projected(majoranas, odd, chance)

    def hit(self, majoranas: Sequence[int]) -> None:
        self.gaussians = self._now().hit(majoranas)

    def amplitudes(self, frame: PauliFrame) -> Amplitudes:
        return self._now().amplitudes(frame)

    def pauli_elements(self, frame: PauliFrame) -> Amplitudes:
        return self._now().pauli_elements(frame)

    def readout(self, frame: PauliFrame) -> Reals:
        return self._now().readout(frame)

    def error(self, leakage: float) -> ErrorTerms:
        self._now()
        # The leaks of different runs could add in phase; a fermion could be absorbed by any.
        in_phase = math.fsum(math.sqrt(leak) for leak in self._leaks) ** 2 - math.fsum(self._leaks)
        absorbed = 4 * math.fsum(self._leaks[1:]) * bool(self._poisoned.size)
        error = self.step_error.terms() + {"unfollowed": 2 * max(0.0, in_phase) + absorbed}
        if self._added:
            fermion, room, own_leak = self._added
            others = max(0.0, math.fsum(self._leaks) - own_leak)
            error = error * (1 / room) + {"step": fermion.error(room, others)}
        return error.capped()


def _widened(factor: Factor, modes: int) -> Factor:
    """With more modes, on which it does not act, in front of the spare one."""
    terms = []
    for weight, rows in factor.terms:
        half = rows.shape[1] // 2
        terms.append((weight, np.insert(rows, [half - 1, 2 * half - 1] * modes, 0, axis=1)))
    return replace(factor, terms=tuple(terms))
