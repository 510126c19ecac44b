"""What the `composed` backend takes, and how it starts."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from braidql.backends.composed.cells import Cells
from braidql.backends.composed.state import ComposedState
from braidql.backends.interface import Backend, DeviceState, Motion
from braidql.backends.noise import needs_the_bulk
from braidql.backends.solved_device import too_many_sites
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Step, longest_path
from braidql.tdp.engine.propagators.probes import StepError


class ComposedBackend(Backend):
    @staticmethod
    def problems(schedule: Schedule, traced: bool) -> Iterator[str]:
        if traced or needs_the_bulk(schedule):
            yield (
                "the composed backend keeps no bulk and reuses every block, so it has no trace, "
                "poisoning, white or 1/f noise; use --backend tdp"
            )
        share = min(1, 2.5 / schedule.code.qubits) if schedule.code.encoding == "sparse" else 1
        yield from too_many_sites(share * len(schedule.sites))

    @cached_property
    def cells(self) -> Cells:
        return Cells(self.device)

    def at_rest(self) -> tuple[float | None, float]:
        return self.cells.at_rest()

    def cure(self) -> str:
        return "use --backend tdp, or raise exchange_time so that less leaks"

    def start(self, inputs: Sequence[str], sample: int) -> DeviceState:
        return ComposedState(self.cells, inputs)

    def record_costs(self, steps: Sequence[Step], inputs: int) -> tuple[float, float]:
        register = inputs * 2**self.device.schedule.code.qubits
        return 3e-4 + longest_path(steps, lambda _: 1) * (2e-5 + 1e-9 * register), 0.0

    def motion(self, name: str) -> Motion | None:
        cells, block = self.cells, self.device.schedule.blocks[name]
        idling = sum(float(np.ptp(energies)) for energies, _ in cells.idle_spectra) / 2
        unfollowed = (idling + cells.crosstalk) * block.duration
        if not block.ramps:
            return Motion(1, np.zeros((0, 0)), StepError(), unfollowed)
        action = cells.action(name)
        first = action.cells.start * cells.majoranas + 1
        return Motion(first, action.turn, action.error, unfollowed)
