"""A program as one gate: its simulated operator against the ideal one."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from braidql import limits
from braidql.errors import BraidqlError
from braidql.logical.backends import Simulator, blas_for, choose_backend
from braidql.logical.figures import Figures, mean_figures, overlap_and_weight
from braidql.logical.machine import Progress
from braidql.logical.notes import notes_on, rests_on_one_record
from braidql.logical.tally import Tally
from braidql.program import Measure, Operation, Reset, walk
from braidql.schedule.model import Schedule, Span
from braidql.schedule.steps import Step
from braidql.studies.comparison import Comparison, GateRow, Row, TruthRow
from braidql.tdp.lattice.geometry import Reals
from braidql.unitaries import Amplitudes, basis_states

Part = tuple[tuple[Step, ...], tuple[Operation, ...]]


@dataclass(frozen=True, eq=False)
class Operator:
    """K, U and the read-out, each with one column for every logical basis state as input."""

    simulated: Amplitudes
    ideal: Amplitudes
    readout: Reals
    figures: Figures


def refuse_incomparable(schedule: Schedule) -> None:
    for operation in walk(schedule.program.operations):
        if isinstance(operation, Measure | Reset):
            raise BraidqlError(
                f"'{operation}' comes before the end, so the program is not one gate; use run",
                operation.place,
            )
    if schedule.code.qubits > limits.COMPARE_QUBITS:
        raise BraidqlError(
            f"a whole operator on {schedule.code.qubits} qubits is past the limit of "
            f"{limits.COMPARE_QUBITS}; use run, which follows one state"
        )


def operator_of(simulator: Simulator, sample: int = 0, part: Part | None = None) -> Operator:
    """The action on the code space of a schedule with no measurement of the program's own."""
    run = simulator.start(basis_states(simulator.schedule.code.qubits), sample, part)
    run.advance()
    assert run.ideal is not None
    readout = run.machine.readout(run.frame)
    norm = readout.sum(axis=0).mean()
    simulated = run.machine.amplitudes(run.frame) / math.sqrt(norm)
    overlap, inside = overlap_and_weight(run.ideal.states, simulated)
    figures = Figures.bounded(overlap**2, 1 - inside, run.machine.error(1 - inside))
    return Operator(simulated, run.ideal.states, readout / norm, figures)


def parts_of(schedule: Schedule) -> Iterator[tuple[Span, Part]]:
    """Each statement's steps and operations."""
    step = operation = 0
    for span in schedule.spans:
        steps = schedule.steps[step : step + span.steps]
        yield span, (steps, schedule.program.operations[operation : operation + span.operations])
        step, operation = step + span.steps, operation + span.operations


def compare_schedules(
    schedules: Sequence[Schedule], backend: str | None, progress: Progress | None
) -> Comparison:
    """One row for each seeded schedule, and the details of the last."""
    last = schedules[-1]
    refuse_incomparable(last)
    backend = [choose_backend(schedule, backend) for schedule in schedules][-1]
    # A part played alone has its own clock, on which the fermion's time would mean nothing.
    by_parts = last.settings.poison_site is None
    parts = [(span, part) for span, part in parts_of(last) if by_parts and part[0]]
    rows = []
    with blas_for(last, backend):
        for index, schedule in enumerate(schedules):
            simulator = Simulator(schedule, backend, _share(progress, index, len(schedules)))
            wholes: list[Operator] = []
            alone: dict[Part, list[Figures]] = {part: [] for _, part in parts if schedule is last}
            for sample in range(schedule.settings.samples):
                wholes.append(operator_of(simulator, sample))
                for part, found in alone.items():
                    one = wholes[-1] if len(parts) == 1 else operator_of(simulator, sample, part)
                    found.append(one.figures)
            figures, errors = mean_figures([whole.figures for whole in wholes])
            if rests_on_one_record(schedule):
                figures = figures.over_all_records(of_probabilities=False)
            rows.append(Row(schedule.duration, *_columns(figures), errors))
    if progress:
        progress(1, 1)
    by_gate = (
        GateRow(
            span.label,
            last.exchanges_in(part[0]),
            span.protected,
            last.duration_of(part[0]),
            *_columns(mean_figures(alone[part])[0]),
        )
        for span, part in parts
    )
    return Comparison(
        backend=backend,
        settings=last.settings,
        sites=len(last.sites),
        exchanges=last.exchanges,
        qubits=last.code.qubits,
        rows=tuple(rows),
        by_gate=tuple(by_gate),
        truth_table=tuple(_truth_table(last, wholes)),
        notes=tuple(notes_on(last, backend)),
    )


def _share(progress: Progress | None, index: int, count: int) -> Progress | None:
    return progress and (lambda done, total: progress(index + done / total, count))


def _columns(figures: Figures) -> tuple[float, float | None, float, float]:
    return figures.physical_fidelity, figures.logical_fidelity, figures.leakage, figures.error


def _truth_table(schedule: Schedule, samples: Sequence[Operator]) -> Iterator[TruthRow]:
    unmeasured = replace(schedule, program=replace(schedule.program, bits=()), readout=())
    for column, state in enumerate(basis_states(schedule.code.qubits)):
        simulated, ideal, figures = Tally(unmeasured), Tally(unmeasured), []
        for one in samples:
            simulated.add(1 / len(samples), int, one.readout[:, column])
            amplitudes = one.simulated[:, [column]] / math.sqrt(one.readout[:, column].sum())
            overlap, inside = overlap_and_weight(one.ideal[:, [column]], amplitudes)
            figures.append(Figures.bounded(overlap**2, 1 - inside, 0))
        ideal.add(1, int, np.abs(samples[0].ideal[:, column]) ** 2)
        mean, _ = mean_figures(figures)
        yield TruthRow(
            state,
            schedule.code.occupations(state),
            simulated.distribution(with_zeros=True),
            ideal.distribution(),
            mean.physical_fidelity,
            mean.leakage,
        )
