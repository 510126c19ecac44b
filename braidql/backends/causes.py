"""The infidelity of a clean device, parted into what its two causes bring.

Each parity record gives an operator K on the code space, and some weight that has changed two
qubits' parities without reaching the bulk. In K = V P, the unitary V is how the Majoranas turned,
and the positive P is what excitations took away. With s the strayed weight and d the code's size,

    ramp speed    = 1 - s - (tr P / d)²
    hybridization = 1 - w |tr U†V|² / d² / (w + s),   where w = tr K†K / d.

Each is the infidelity that would be left if the other were gone.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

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
    unexcited = kept = turned_right = 0.0
    for ending in mean.endings(simulator.start(inputs)):
        mean.add(ending)
        run, weight = ending.leaf.run, ending.leaf.weight
        assert ending.amplitudes is not None and run.ideal is not None
        left, sizes, right = np.linalg.svd(ending.amplitudes)
        inside = float(np.mean(sizes**2))
        strayed = run.state.weight_in([run.frame ^ odd for odd in sectors])
        unexcited += weight * (float(sizes.mean()) ** 2 + strayed)
        kept += weight * (inside + strayed)
        overlap = abs(np.vdot(run.ideal.states, left @ right)) / len(inputs)
        turned_right += weight * inside * float(overlap) ** 2
    figures = mean.figures(simulator.prepared(0), steps)
    hybridization = max(0.0, 1 - turned_right / kept) if kept else 0.0
    whole = replace(mean_figures([figures])[0], drift=figures.drift)
    return CleanCauses(max(0.0, 1 - unexcited), hybridization, whole)
