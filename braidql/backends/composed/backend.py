"""What the `composed` backend takes, and how it starts."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from braidql.backends.composed.cells import Cells
from braidql.backends.composed.estimate import Estimator
from braidql.backends.composed.mixture import ExactMixture, Mixture
from braidql.backends.composed.state import ComposedState
from braidql.backends.composed.trajectories import Trajectories, trajectory_count
from braidql.backends.interface import Backend, DeviceState, Motion
from braidql.backends.noise import needs_the_bulk, seed_of
from braidql.randomness import stream
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Step, longest_path
from braidql.tdp.engine.error import PropagatorError

_LARGEST_EXACT = 8**6  # numbers: six sparse qubits in a run, and four in a comparison
# The leaked weight above which it is followed to the read-out, where that costs little or much.
_WORTH_LITTLE, _WORTH_MUCH = 1e-4, 0.01
_FEW_ENTANGLERS = 3  # with more, the time is better spent on parity records


class ComposedBackend(Backend):
    @staticmethod
    def problems(schedule: Schedule, traced: bool) -> Iterator[str]:
        if traced or needs_the_bulk(schedule):
            yield (
                "the composed backend keeps no bulk and reuses every block, so it has no trace, "
                "poisoning, white or 1/f noise; use --backend tdp"
            )

    @cached_property
    def cells(self) -> Cells:
        return Cells(self.device)

    @cached_property
    def estimator(self) -> Estimator:
        return Estimator(self.cells)

    def at_rest(self) -> tuple[float | None, float]:
        return self.cells.at_rest()

    def cure(self) -> str:
        return self.estimator.cure()

    def _mixture_size(self, inputs: int) -> int:
        """How many numbers follow the leaked weight, or 0 if that stays in the error estimate."""
        size, qubits = ExactMixture.size(self.cells, inputs), self.cells.code.qubits
        cheap = size <= _LARGEST_EXACT and self.estimator.entanglers <= _FEW_ENTANGLERS
        if size > _LARGEST_EXACT:
            size = trajectory_count(qubits, inputs) * inputs << qubits
        return size * (self.estimator.expected_loss > (_WORTH_LITTLE if cheap else _WORTH_MUCH))

    def _mixture(self, inputs: Sequence[str], sample: int) -> Mixture | None:
        if not self._mixture_size(len(inputs)):
            return None
        if ExactMixture.size(self.cells, len(inputs)) <= _LARGEST_EXACT:
            return ExactMixture.of(self.cells, inputs)
        random = stream(seed_of(self.device.schedule.settings), "leaks", sample)
        return Trajectories.of(self.cells, len(inputs), random)

    def start(self, inputs: Sequence[str], sample: int) -> DeviceState:
        return ComposedState(self.estimator, inputs, self._mixture(inputs, sample))

    def record_costs(self, steps: Sequence[Step], inputs: int) -> tuple[float, float]:
        register = inputs * 2**self.device.schedule.code.qubits
        step = 2e-5 + 1e-9 * register
        if size := self._mixture_size(inputs):
            exact = ExactMixture.size(self.cells, inputs) <= _LARGEST_EXACT
            step += 1e-4 + 2e-9 * size if exact else 1e-3 + 1e-8 * size
        return 3e-4 + longest_path(steps, lambda _: 1) * step, 0.0

    def motion(self, name: str) -> Motion | None:
        cells, block = self.cells, self.device.schedule.blocks[name]
        unfollowed = (cells.idle_rate / 2 + cells.crosstalk) * block.duration
        if not block.ramps:
            return Motion(1, np.zeros((0, 0)), PropagatorError(), unfollowed)
        action = cells.action(name)
        first = action.cells.start * cells.majoranas + 1
        return Motion(
            first,
            action.channel.turn,
            action.error,
            unfollowed + cells.passing(name),
            is_forgotten=True,
        )
