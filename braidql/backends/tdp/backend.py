"""What the `tdp` backend takes, and how it starts."""

from collections.abc import Iterator, Sequence

import numpy as np

from braidql import limits
from braidql.arrays import Reals
from braidql.backends.interface import Backend, DeviceState, Moment, Motion
from braidql.backends.noise import fluctuates, needs_the_bulk
from braidql.backends.solved_device import SolvedDevice, only_few_modes
from braidql.backends.tdp.few_modes import FewModesState, driven_blocks, few_modes_problems
from braidql.backends.tdp.few_moments import few_modes_moments
from braidql.backends.tdp.moments import tdp_moments
from braidql.backends.tdp.sharing import SharingState
from braidql.backends.tdp.state import TdpState
from braidql.schedule.model import Schedule
from braidql.schedule.steps import (
    Step,
    entanglers,
    matrix_products,
    only_plays,
    program_measurements,
)

_SECONDS_A_BLOCK_ON_FEW_MODES = 10.0


def tdp_state(device: SolvedDevice, inputs: Sequence[str], sample: int) -> TdpState | FewModesState:
    return (FewModesState if device.only_few_modes else TdpState)(device, inputs, sample)


class TdpBackend(Backend):
    @staticmethod
    def problems(schedule: Schedule, traced: bool) -> Iterator[str]:
        if (problems := list(few_modes_problems(schedule))) and only_few_modes(schedule):
            yield from problems
        if (count := entanglers(schedule.steps)) > limits.TDP_ENTANGLERS:
            yield (
                f"{count} entangling gates make 2^{count} Gaussian states, past the tdp backend's "
                f"limit of {limits.TDP_ENTANGLERS} gates; use --backend composed"
            )
        if (count := program_measurements(schedule.steps)) > limits.TDP_MEASURES:
            yield (
                f"{count} mid-circuit measurements are past the tdp backend's limit of "
                f"{limits.TDP_MEASURES}; use --backend composed"
            )

    def cure(self) -> str:
        tail = self.device.only_few_modes and self.device.schedule.settings.poison_site is None
        return "use --readout-only" if tail else super().cure()

    def start(self, inputs: Sequence[str], sample: int) -> DeviceState:
        state = tdp_state(self.device, inputs, sample)
        if isinstance(state, FewModesState):
            return state
        measures = not only_plays(self.device.schedule.steps)
        return SharingState(state) if measures and self.device.solver.shortcuts.reuse else state

    def record_costs(self, steps: Sequence[Step], inputs: int) -> tuple[float, float]:
        schedule = self.device.schedule
        size, doublings = self.device.system.rows, entanglers(steps)
        if self.device.only_few_modes:
            size = 4 * schedule.code.majoranas * (1 + doublings + program_measurements(steps))
        minors = 4.0 ** min(doublings, limits.TDP_ENTANGLERS) * 2**schedule.code.qubits
        record = inputs * (1.5e-3 * (1 + doublings) + 2e-6 * minors + 5e-9 * size**2)
        path = size**2 * (3e-8 * matrix_products(steps) + 5e-10 * size)
        if fluctuates(schedule.settings):
            path += 1e-7 * size**2 * schedule.duration_of(steps)
        if self.device.only_few_modes:
            path += _SECONDS_A_BLOCK_ON_FEW_MODES * driven_blocks(schedule)
        # A fermion that is added on the way is normalized for each record, so nothing is shared.
        return (record + path, 0.0) if schedule.settings.poison_time else (record, path)

    def motion(self, name: str) -> Motion | None:
        if needs_the_bulk(self.device.schedule) or self.device.only_few_modes:
            return None
        modes, block = self.device.modes, self.device.propagator(name)
        moved = block.apply(modes, np.eye(len(modes.basis), modes.majoranas))
        return Motion(1, moved[: modes.majoranas], block.error)

    def moments(self, initial: str, times: Reals) -> Iterator[Moment]:
        follow = few_modes_moments if self.device.only_few_modes else tdp_moments
        return follow(self.device, initial, times)
