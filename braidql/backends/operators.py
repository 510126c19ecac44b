"""What some steps do to the whole code space, for studies that judge a gate."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from braidql.arrays import Amplitudes, Reals
from braidql.backends.averaging import MeanOverBranches, fault_walker, record_walker
from braidql.backends.composed.cells import Cells
from braidql.backends.control.branches import BranchWalker
from braidql.backends.control.device_run import DeviceRun
from braidql.backends.control.ideal import IdealRun
from braidql.backends.figures import Figures
from braidql.backends.simulator import Simulator
from braidql.backends.tdp.backend import tdp_state
from braidql.backends.tdp.few_modes import FewModesState
from braidql.backends.tdp.state import TdpState
from braidql.program import Operation
from braidql.schedule.code import Code
from braidql.schedule.content import Part
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Step
from braidql.tdp.engine.error import ErrorTerms
from braidql.unitaries import basis_states

_LIGHTEST_BRANCH = 1e-12
_LEAST_DRAWS = 4  # a gate is never judged on one parity record


@dataclass(frozen=True, eq=False)
class Operator:
    """Each array has one column, or one entry, for every logical basis state as input.

    `ideal` is U, and `simulated` is K on the first parity record. The rest are means over the
    records, which for one input are to be divided by the sum of its `readout`: `overlaps` are the
    squared overlaps with U's columns, and `inside` the weights left in the code space.
    """

    simulated: Amplitudes
    ideal: Amplitudes
    readout: Reals
    overlaps: Reals
    inside: Reals
    figures: Figures


def operator_of(simulator: Simulator, sample: int = 0, part: Part | None = None) -> Operator:
    """The action on the code space of a schedule with no measurement of the program's own."""
    return simulator.refined(lambda: _operator(simulator, sample, part), lambda one: one.figures)


def _operator(simulator: Simulator, sample: int, part: Part | None) -> Operator:
    inputs = basis_states(simulator.schedule.code.qubits)
    steps = part[0] if part else simulator.schedule.steps
    start = simulator.start(inputs, sample, part)
    assert start.ideal is not None
    ideal, first = start.ideal.states, None
    records = record_walker(simulator, sample, steps, len(inputs), _LEAST_DRAWS)
    mean = MeanOverBranches(records, fault_walker(simulator, sample, steps, len(inputs)))
    readout, (overlaps, inside) = np.zeros(ideal.shape), np.zeros((2, len(inputs)))
    for ending in mean.endings(start):
        mean.add(ending)
        weight, simulated = ending.leaf.weight, ending.amplitudes
        assert simulated is not None
        first = simulated if first is None else first
        readout += weight * ending.readout
        overlaps += weight * np.abs((ideal.conj() * simulated).sum(axis=0)) ** 2
        inside += weight * (np.abs(simulated) ** 2).sum(axis=0)
    assert first is not None
    figures = mean.figures(simulator.prepared(sample), steps)
    return Operator(first, ideal, readout, overlaps, inside, figures)


def ideal_matrix(operations: Sequence[Operation], code: Code) -> Amplitudes:
    ideal = IdealRun(operations, code, basis_states(code.qubits))
    ideal.advance()
    return ideal.states


def cells_of(schedule: Schedule) -> Cells:
    return Cells(Simulator(schedule, "composed").prepared(0).device)


def branch_operators(
    simulator: Simulator, sample: int, steps: Sequence[Step], odd: Sequence[int]
) -> Iterator[tuple[float, Amplitudes, Amplitudes, Callable[[float], ErrorTerms]]]:
    """For each outcome of the steps' measurements: its chance, its operator K, what becomes of the
    Pauli operators with the bulk traced out (`pauli_elements`), and the error of a probability
    given the leakage. The sparse qubits `odd` start in their odd sector.
    """
    state = tdp_state(
        simulator.prepared(sample).device, basis_states(simulator.schedule.code.qubits), sample
    )
    start = DeviceRun(simulator.schedule, steps, state, None)
    # One Majorana in the frame makes a cell odd. It reverses all operators but itself.
    start.frame = frozenset(4 * cell + 4 for cell in odd)
    signs = np.ones(len(state.gaussians.propagator))
    signs[[number - 1 for number in start.frame]] = -1
    state.move_to(state.gaussians.propagator * signs * (-1) ** len(odd), 0.0)
    for leaf in BranchWalker(_LIGHTEST_BRANCH).leaves(start):
        end, frame = leaf.run.state, leaf.run.frame
        assert isinstance(end, TdpState | FewModesState)
        yield leaf.weight, end.amplitudes(frame), end.pauli_elements(frame), end.error
