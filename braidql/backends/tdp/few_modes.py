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

from braidql import limits
from braidql.arrays import Amplitudes, Reals
from braidql.backends.interface import DeviceState, PauliFrame
from braidql.backends.noise import NoiseSource, fluctuates
from braidql.backends.solved_device import SolvedDevice, lowest_bulk_energy
from braidql.backends.tdp.excitation import excitation
from braidql.backends.tdp.gaussian import GaussianSum
from braidql.backends.tdp.state import quasiparticle
from braidql.backends.tdp.wick import Factor
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Loop, Play, Step, longest_path, played
from braidql.tdp.engine.propagators.probes import StepError
from braidql.tdp.engine.spectrum.lowest import lowest_modes

LEFT_ALONE = (
    "Quasiparticles made before a measurement were not followed past it; the error estimate "
    "counts their return and interference."
)
_MODES_OF_ONE_ENERGY = 12  # looked for beyond the poisoned one


def few_modes_problems(schedule: Schedule, traced: bool) -> Iterator[str]:
    """What needs more than a few modes."""
    settings = schedule.settings
    large = f"this device of {len(schedule.sites):,} sites is followed on a few modes only"
    smaller = "use a shorter leg" + ", or a larger lattice_constant" * (
        settings.platform == "nanowire"
    )
    if traced:
        yield f"{large}, and a trace needs them all; drop --trace, or {smaller}"
    if settings.poison_site is not None:
        yield f"{large}, and poison_site excites them all; set poison_mode instead, or {smaller}"
    if (settings.poison_mode or 0) > limits.FEW_MODES_POISON:
        yield f"{large}, so poison_mode can be at most {limits.FEW_MODES_POISON}"
    if (count := driven_blocks(schedule)) > limits.FEW_MODES_BLOCKS:
        yield (
            f"{large}, where no block can be reused, and {count:,} blocks are past the limit of "
            f"{limits.FEW_MODES_BLOCKS}; use --backend composed"
        )


def driven_blocks(schedule: Schedule) -> int:
    return int(longest_path(schedule.steps, lambda step: isinstance(step, Play)))


class FewModesState(DeviceState):
    """`gaussians.propagator` is R on the Majoranas, a poisoned mode, then each run's own modes."""

    def __init__(self, device: SolvedDevice, inputs: Sequence[str], sample: int = 0) -> None:
        self.device, settings = device, device.schedule.settings
        self.step_error, self.clock, self.readout_only = StepError(), 0.0, False
        self.noise: NoiseSource | None = None
        if fluctuates(settings):
            gap = lowest_bulk_energy(device.lowest)
            self.noise = NoiseSource.start(device.schedule, sample, gap)
        self._read_in = self._slow_device()
        self._waiting: tuple[str, ...] = ()
        self._runs: tuple[tuple[str, ...], ...] = ()
        self._leaks: tuple[float, ...] = ()
        # Copies share it, so that branches which play the same blocks in the same noise do too.
        self._solved: dict[tuple[tuple[str, ...], ...], tuple[Reals, StepError]] = {}
        count, self._poisoned = len(device.majoranas), None
        size = count + 2 * (settings.poison_mode is not None)
        self.gaussians = GaussianSum(device.schedule.code, tuple(inputs), np.eye(size))
        if settings.poison_mode is not None:
            self._poisoned = self._mode(settings.poison_mode)
            poisoned = self.gaussians.with_fermion(np.append(np.zeros(count), [0.5, -0.5j]))
            assert poisoned is not None, "a bulk mode is empty at the start"
            self.gaussians = poisoned

    def _slow_device(self) -> SolvedDevice:
        """The device in whose modes the state is read now: it follows slow noise."""
        device = self.device
        if not (self.noise and self.noise.has_slow_part):
            return device
        slow = self.noise.slow_device(device.schedule, self.clock)
        return SolvedDevice(slow, device.solver, device.meter)

    def _mode(self, number: int) -> Reals:
        device, pairs = self._read_in, len(self.device.majoranas) // 2
        count = min(pairs + number + _MODES_OF_ONE_ENERGY, device.system.rows // 2)
        energies, basis = lowest_modes(device.bulk.generator, count)
        raising = basis @ quasiparticle(number, pairs, energies, basis, device.system.site_of)
        return np.column_stack([2 * raising.real, -2 * raising.imag])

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
        if not names:
            return self.gaussians
        start, drives = self._read_in, [self.device.drive(name) for name in names]
        for index, drive in enumerate(drives if self.noise else ()):
            assert self.noise is not None
            offsets, self.noise = self.noise.during(drive.duration)
            drives[index] = replace(drive, noise=offsets)
        self.clock += sum(drive.duration for drive in drives)
        self._read_in, carried = self._slow_device(), None if self._runs else self._poisoned
        self._runs += (names,)
        if self.noise is None and carried is None:
            matrix, error = self.device.few_modes_of(names, self.readout_only)
        else:
            if self._runs not in self._solved:
                self._solved[self._runs] = self.device.few_modes(
                    drives, self.readout_only, carried, (start, self._read_in)
                )
            matrix, error = self._solved[self._runs]
        self.step_error += error
        self._follow(matrix, len(self.device.majoranas) + 2 * (carried is not None))
        return self.gaussians

    def _follow(self, matrix: Reals, shared: int) -> None:
        """Multiplies by a run's R, whose first `shared` columns are the state's first too."""
        before, fresh = self.gaussians.propagator, matrix.shape[1] - shared
        size = len(before) + fresh
        after = np.eye(size)
        after[: len(before), : len(before)] = before
        own = np.r_[:shared, len(before) : size]
        after[own[: len(matrix)]] = matrix @ after[own]
        factors = tuple(_widened(factor, fresh // 2) for factor in self.gaussians.factors)
        count = len(self.device.majoranas)
        if self.readout_only:
            after = after[:count]
        else:
            self._leaks += (excitation(matrix, count),)
            self.notes = (LEFT_ALONE,) if len(self._leaks) > 1 else ()
        self.gaussians = replace(self.gaussians, propagator=after, factors=factors)

    def chance(self, majoranas: Sequence[int], frame: PauliFrame) -> float:
        return (1 - self._now().parity(majoranas)) / 2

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

    def error(self, leakage: float) -> float:
        self._now()
        # The leaks of different runs could add in phase; a fermion could be absorbed by any.
        in_phase = math.fsum(math.sqrt(leak) for leak in self._leaks) ** 2 - math.fsum(self._leaks)
        absorbed = 4 * math.fsum(self._leaks[1:]) * (self._poisoned is not None)
        return min(1.0, self.step_error.estimate() + 2 * max(0.0, in_phase) + absorbed)


def _widened(factor: Factor, modes: int) -> Factor:
    """With more modes, on which it does not act, in front of the spare one."""
    terms = []
    for weight, rows in factor.terms:
        half = rows.shape[1] // 2
        terms.append((weight, np.insert(rows, [half - 1, 2 * half - 1] * modes, 0, axis=1)))
    return replace(factor, terms=tuple(terms))
