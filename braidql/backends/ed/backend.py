"""What the `ed` backend takes, and how it starts."""

from collections.abc import Iterator, Sequence

from braidql.arrays import Reals
from braidql.backends.ed.moments import exact_moments
from braidql.backends.ed.size import refuse_too_large
from braidql.backends.ed.state import EdState
from braidql.backends.interface import Backend, DeviceState, Moment
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Step


class EdBackend(Backend):
    @staticmethod
    def problems(schedule: Schedule, traced: bool) -> Iterator[str]:
        refuse_too_large(schedule)
        return iter(())

    def start(self, inputs: Sequence[str], sample: int) -> DeviceState:
        return EdState(self.device.schedule, inputs, sample, self.device.meter.progress)

    def record_costs(self, steps: Sequence[Step], inputs: int) -> tuple[float, float]:
        schedule = self.device.schedule
        time = (
            schedule.duration_of(steps) * schedule.settings.pairing / schedule.settings.units.hbar
        )
        return inputs * time * (1e-3 + 2e-6 * 2**schedule.orbitals), 0.0

    def moments(self, initial: str, times: Reals) -> Iterator[Moment]:
        return exact_moments(self.device.schedule, initial, times)
