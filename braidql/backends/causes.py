"""The infidelity of a clean device, parted into what its two causes bring.

What leaks has either reached the bulk, or changed two sparse qubits' parities and nothing else.
With s the weight that strayed so, L the leakage and F the physical fidelity,

    ramp speed = L - s,    hybridization = 1 - F / (1 - L + s).

The second is the infidelity of the part that left the bulk empty.
"""

from dataclasses import dataclass, replace
from itertools import combinations

from braidql.backends.averaging import MeanOverBranches, record_walker
from braidql.backends.figures import Figures, mean_figures
from braidql.backends.simulator import Simulator
from braidql.unitaries import basis_states

_LEAST_DRAWS = 4


@dataclass(frozen=True)
class CleanCauses:
    ramp_speed: float
    hybridization: float
    figures: Figures

    @property
    def error(self) -> float:
        """A rush turns the Majoranas too, by up to about the square of what it excites."""
        return self.figures.error + min(self.hybridization, self.ramp_speed**2)


def clean_causes(simulator: Simulator) -> CleanCauses:
    """For a schedule with no imperfection, and no measurement of the program's own."""
    return simulator.refined(lambda: _causes(simulator), lambda found: found.figures)


def _causes(simulator: Simulator) -> CleanCauses:
    code, steps = simulator.schedule.code, simulator.schedule.steps
    inputs = basis_states(code.qubits)
    lasts = range(4, code.majoranas + 1, 4) if code.encoding == "sparse" else ()
    sectors = [
        frozenset(odd) for n in range(2, len(lasts) + 1, 2) for odd in combinations(lasts, n)
    ]
    mean = MeanOverBranches(record_walker(simulator, 0, steps, len(inputs), _LEAST_DRAWS), None)
    strayed = 0.0
    for ending in mean.endings(simulator.start(inputs)):
        mean.add(ending)
        run = ending.leaf.run
        strayed += ending.leaf.weight * run.state.weight_in([run.frame ^ odd for odd in sectors])
    one = mean.figures(simulator.prepared(0), steps)
    whole = replace(mean_figures([one])[0], drift=one.drift)
    excited = max(0.0, whole.leakage - strayed)
    hybridization = max(0.0, 1 - whole.physical_fidelity / (1 - excited)) if excited < 1 else 0.0
    return CleanCauses(excited, hybridization, whole)
