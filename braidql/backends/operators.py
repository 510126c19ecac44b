"""What some steps do to the whole code space, for studies that judge a gate."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from braidql.arrays import Amplitudes, Reals
from braidql.backends.composed.cells import Cells
from braidql.backends.control.branches import BranchWalker
from braidql.backends.control.device_run import DeviceRun
from braidql.backends.control.ideal import IdealRun
from braidql.backends.figures import Figures, overlap_and_weight
from braidql.backends.simulator import Simulator
from braidql.backends.tdp.state import TdpState
from braidql.program import Operation
from braidql.schedule.code import Code
from braidql.schedule.content import Part
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Step
from braidql.unitaries import basis_states

_LIGHTEST_BRANCH = 1e-12


@dataclass(frozen=True, eq=False)
class Operator:
    """K, U and the read-out, each with one column for every logical basis state as input."""

    simulated: Amplitudes
    ideal: Amplitudes
    readout: Reals
    figures: Figures


def operator_of(simulator: Simulator, sample: int = 0, part: Part | None = None) -> Operator:
    """The action on the code space of a schedule with no measurement of the program's own."""
    run = simulator.start(basis_states(simulator.schedule.code.qubits), sample, part)
    run.advance()
    assert run.ideal is not None
    readout = run.state.readout(run.frame)
    norm = readout.sum(axis=0).mean()
    simulated = run.state.amplitudes(run.frame) / math.sqrt(norm)
    overlap, inside = overlap_and_weight(run.ideal.states, simulated)
    figures = Figures.bounded(overlap**2, 1 - inside, run.state.error(1 - inside))
    return Operator(simulated, run.ideal.states, readout / norm, figures)


def ideal_matrix(operations: Sequence[Operation], code: Code) -> Amplitudes:
    ideal = IdealRun(operations, code, basis_states(code.qubits))
    ideal.advance()
    return ideal.states


def cells_of(schedule: Schedule) -> Cells:
    return Cells(Simulator(schedule, "composed").prepared(0).device)


def branch_operators(
    simulator: Simulator, sample: int, steps: Sequence[Step], odd: Sequence[int]
) -> Iterator[tuple[float, Amplitudes, Callable[[float], float]]]:
    """For each outcome of the steps' measurements: its chance, its operator K, and the error
    of a probability given the leakage. The sparse qubits `odd` start in their odd sector.
    """
    state = TdpState(
        simulator.prepared(sample).device, basis_states(simulator.schedule.code.qubits), sample
    )
    start = DeviceRun(simulator.schedule, steps, state, None, np.random.default_rng(0))
    # One Majorana in the frame makes a cell odd. It reverses all operators but itself.
    start.frame = frozenset(4 * cell + 4 for cell in odd)
    signs = np.ones(len(state.gaussians.propagator))
    signs[[number - 1 for number in start.frame]] = -1
    state.move_to(np.diag(signs * (-1) ** len(odd)), 0.0)
    for weight, run in BranchWalker(_LIGHTEST_BRANCH).leaves(start):
        yield weight, run.state.amplitudes(run.frame), run.state.error
