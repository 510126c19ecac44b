"""How far composing can be from the whole device, and what would bring it closer."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from braidql.backends.composed.cells import Cells
from braidql.schedule.steps import entanglers
from braidql.tdp.engine.error import PropagatorError

# Out of rhythm, leaked amplitudes that meet again change the leakage by less than this factor.
_INTERFERENCE = 4.0
_CURES = {
    "steps": "lower tolerance",
    "interference": "use --backend tdp, or raise exchange_time so that less leaks",
    "hybridization": "use --backend tdp, or keep the qubits' Majoranas further apart (raise leg)",
}


class Estimator:
    def __init__(self, cells: Cells) -> None:
        self.cells, self.schedule = cells, cells.whole.schedule
        self._known: dict[tuple[object, ...], float] = {}

    @cached_property
    def expected_loss(self) -> float:
        """About the most weight that leaves the code space, judged before anything is played."""
        return self._leaked(self.cells.most_plays) + self._expected_strays

    @cached_property
    def _expected_strays(self) -> float:
        """While two cells' Majoranas are mixed up, any wrong turn can change their parities."""
        cells, total = self.cells, 0.0
        for name, count in cells.most_plays.items() if cells.count > 1 else ():
            block = self.schedule.blocks[name]
            if block.braid:
                turn = cells.action(name).channel.turn
                total += count * float((turn[np.abs(turn) < 0.5**0.5] ** 2).sum()) / 8
                total += count * (cells.idle_rate * block.duration / cells.count) ** 2
        return total

    def _leaked(self, plays: Mapping[str, int]) -> float:
        return sum(count * self.cells.action(name).leakage for name, count in plays.items())

    @cached_property
    def entanglers(self) -> int:
        return entanglers(self.schedule.steps)

    def _terms(self, plays: Mapping[str, int], duration: float) -> dict[str, float]:
        cells = self.cells
        steps, in_phase, resonant = PropagatorError(), 0.0, np.zeros(cells.count)
        for name, count in plays.items():
            action = cells.action(name)
            steps += action.error * count
            in_phase += count * action.leakage**0.5
            gain = min(count**2, cells.resonant_gains[name])
            resonant[action.cells.start] += (gain * action.leakage) ** 0.5
        separately = self._leaked(plays)
        expected = _INTERFERENCE * separately + float(resonant @ resonant)
        # Even one play's leak depends on the edge of its part, which reflects what would pass.
        reflected = sum(count * cells.action(name).reflected for name, count in plays.items())
        # Hybridization changes two cells' parities. Only an entangling gate can see that
        # amplitude itself; all else sees its square, (angle / 2)^2, here with room to spare.
        angle = cells.hybridization(plays, duration)
        return {
            "steps": steps.terms().total,
            "interference": max(reflected, min(in_phase**2 - separately, expected)),
            "hybridization": angle if self.entanglers else angle**2 / 2,
        }

    def of_plays(self, plays: Mapping[str, int], duration: float) -> float:
        """The error from the time step, and from all that composing neglects."""
        key = (duration, *plays.items())
        if key not in self._known:
            self._known[key] = sum(self._terms(plays, duration).values())
        return self._known[key]

    @staticmethod
    def of_strays(amplitudes: Sequence[float]) -> float:
        """What left two cells' sector has no fast phase, so it may all add up, or come back."""
        return 2 * sum(amplitude**2 for amplitude in amplitudes)

    def cure(self) -> str:
        terms = self._terms(self.cells.most_plays, self.schedule.duration)
        terms["hybridization"] += _INTERFERENCE * self._expected_strays
        return _CURES[max(terms, key=terms.__getitem__)]
