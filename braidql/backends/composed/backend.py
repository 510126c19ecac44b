"""What the `composed` backend takes, and how it starts."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from braidql.backends.composed.cells import Cells
from braidql.backends.composed.state import ComposedState
from braidql.backends.interface import Backend, DeviceState
from braidql.backends.noise import needs_the_bulk
from braidql.backends.solved_device import too_many_sites
from braidql.schedule.model import Schedule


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
