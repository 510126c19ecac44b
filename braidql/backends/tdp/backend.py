"""What the `tdp` backend takes, and how it starts."""

from collections.abc import Iterator, Sequence

from braidql import limits
from braidql.arrays import Reals
from braidql.backends.interface import Backend, DeviceState, Moment
from braidql.backends.solved_device import too_many_sites
from braidql.backends.tdp.moments import tdp_moments
from braidql.backends.tdp.state import TdpState
from braidql.schedule.model import Schedule
from braidql.schedule.steps import entanglers, program_measurements


class TdpBackend(Backend):
    @staticmethod
    def problems(schedule: Schedule, traced: bool) -> Iterator[str]:
        other = " or --backend composed" * (schedule.code.encoding == "sparse")
        yield from too_many_sites(len(schedule.sites), other)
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

    def start(self, inputs: Sequence[str], sample: int) -> DeviceState:
        return TdpState(self.device, inputs, sample)

    def moments(self, initial: str, times: Reals) -> Iterator[Moment]:
        return tdp_moments(self.device, initial, times)
