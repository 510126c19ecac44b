"""A program as one gate: its simulated operator against the ideal one."""

import math
import numbers
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from braidql import limits
from braidql.backends import (
    Figures,
    Operator,
    OutcomeDistribution,
    Simulator,
    as_played,
    blas_for,
    choose_backend,
    cure_of,
    mean_figures,
    notes_on,
    operator_of,
    seeded,
    warn_of_estimate,
    warn_of_heating,
)
from braidql.compiler import as_schedule
from braidql.errors import BraidqlError, keeps_warnings
from braidql.program import Measure, Program, Reset, walk
from braidql.progress import Progress
from braidql.results.comparison import Comparison, GateRow, Row, TruthRow
from braidql.schedule.content import Part, parts_of
from braidql.schedule.model import Schedule
from braidql.settings import check_on_platform
from braidql.settings.lists import read_values
from braidql.settings.quantities import plain
from braidql.studies.budget import Budget, budget_of, imperfections_of
from braidql.unitaries import basis_states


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


@keeps_warnings
def compare(
    source: Program | Schedule,
    times: Iterable[float | str] | float | str | None = None,
    backend: str | None = None,
    optimize: bool = False,
    device: Any = None,
    progress: Progress | None = None,
    budget: bool = False,
    **settings: Any,
) -> Comparison:
    if times is None:
        schedule = seeded(as_schedule(source, settings, optimize, device))
        return compare_schedules([schedule], backend, progress, budget)
    schedules: list[Schedule] = []
    for total in _read_times(times):
        if isinstance(source, Program):
            schedule = as_schedule(source, {**settings, "time": total}, optimize, device)
        else:
            schedule = _stretched(as_schedule(source, settings, optimize, device), total)
        if not schedule.exchanges:
            raise BraidqlError("this program has no exchanges for the times to set; leave them out")
        schedules.append(seeded(schedule))
        # Every row must have the same disorder.
        settings = {**settings, "seed": schedules[0].settings.seed}
    return compare_schedules(schedules, backend, progress, budget)


def _read_times(times: Any) -> list[float | None]:
    try:
        return read_values("time", [times] if isinstance(plain(times), numbers.Real) else times)
    except BraidqlError as error:
        advice = "times or --times takes durations such as 2000,9217"
        raise BraidqlError(f"{advice}, and {error}") from None


def _stretched(schedule: Schedule, total: float | None) -> Schedule:
    """The schedule with its exchanges sped up or slowed down to take `total` together."""
    if total is None:
        return schedule
    total = float(check_on_platform(schedule.settings.platform, "time", total))
    blocks = schedule.blocks
    braids = {name: block for name, block in blocks.items() if block.braid}
    others = {name: block.stretched(0) for name, block in blocks.items() if not block.braid}
    now = replace(schedule, blocks=braids | others).duration or total
    stretched = {name: block.stretched(total / now) for name, block in braids.items()}
    settings = replace(schedule.settings, time=total)
    # The compiler's forecasts were for the old duration.
    warnings = schedule.warnings if math.isclose(total, now) else schedule.program.warnings
    return replace(schedule, blocks={**blocks, **stretched}, settings=settings, warnings=warnings)


@keeps_warnings
def compare_schedules(
    schedules: Sequence[Schedule],
    backend: str | None,
    progress: Progress | None,
    budget: bool = False,
) -> Comparison:
    """One row for each seeded schedule, and the details of the last."""
    given, schedules = schedules[-1], [as_played(schedule) for schedule in schedules]
    runs = len(schedules) + budget * (1 + len(imperfections_of(given)))
    last = schedules[-1]
    refuse_incomparable(last)
    backend = [choose_backend(schedule, backend) for schedule in schedules][-1]
    # A part played alone has its own clock, on which the fermion's time would mean nothing.
    by_parts = last.settings.poison_site is None
    parts = [(span, part) for span, part in parts_of(last) if by_parts and part[0]]
    rows, sampled, pooled = [], False, False
    approximations: dict[str, None] = {}
    with blas_for(last, backend):
        for index, schedule in enumerate(schedules):
            simulator = Simulator(schedule, backend, _share(progress, index, runs))
            gap, splitting = simulator.at_rest()
            wholes: list[Operator] = []
            alone: dict[Part, list[Figures]] = {part: [] for _, part in parts if schedule is last}
            for sample in range(schedule.settings.samples):
                wholes.append(operator_of(simulator, sample))
                for part, found in alone.items():
                    one = wholes[-1] if len(parts) == 1 else operator_of(simulator, sample, part)
                    found.append(one.figures)
            figures, errors = mean_figures([whole.figures for whole in wholes])
            sampled = sampled or any(whole.figures.sampling for whole in wholes)
            latest = simulator.prepared(schedule.settings.samples - 1)
            cure = latest.cure()
            approximations.update(latest.device.notes)
            pooled |= any(whole.figures.pools.error > last.settings.tolerance for whole in wholes)
            where = f"at duration {schedule.duration:g}, " * (len(schedules) > 1)
            warn_of_heating(simulator, [whole.figures.leakage for whole in wholes], where)
            warn_of_estimate(
                figures.error,
                cure_of(figures, [whole.figures for whole in wholes], cure),
                "the figures" + f" at duration {schedule.duration:g}" * (len(schedules) > 1),
            )
            rows.append(Row(schedule.duration, *_columns(figures), errors))
    causes = Budget()
    if budget:
        causes = budget_of(
            given, backend, rows[-1], lambda k: _share(progress, len(rows) + k, runs)
        )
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
        notes=(*notes_on(last, backend, sampled, pooled), *approximations, *causes.notes),
        warnings=tuple(message for schedule in schedules for message in schedule.warnings),
        gap=gap,
        splitting=splitting,
        budget=causes.infidelities or None,
        budget_errors=causes.errors or None,
    )


def _share(progress: Progress | None, index: int, count: int) -> Progress | None:
    return progress and (lambda done, total: progress(index + done / total, count))


def _columns(figures: Figures) -> tuple[float, float | None, float, float]:
    return figures.physical_fidelity, figures.logical_fidelity, figures.leakage, figures.error


def _truth_table(schedule: Schedule, samples: Sequence[Operator]) -> Iterator[TruthRow]:
    unmeasured = replace(schedule, program=replace(schedule.program, bits=()), readout=())
    for column, state in enumerate(basis_states(schedule.code.qubits)):
        simulated, ideal, figures = (
            OutcomeDistribution(unmeasured),
            OutcomeDistribution(unmeasured),
            [],
        )
        for one in samples:
            simulated.add(1 / len(samples), int, one.readout[:, column])
            norm = one.readout[:, column].sum()
            fidelity, inside = float(one.overlaps[column] / norm), float(one.inside[column] / norm)
            figures.append(Figures.bounded(fidelity, 1 - inside, 0))
        ideal.add(1, int, np.abs(samples[0].ideal[:, column]) ** 2)
        if wrong := schedule.settings.measurement_error:
            simulated = simulated.with_wrong_records(wrong)
        mean, _ = mean_figures(figures)
        yield TruthRow(
            state,
            schedule.code.occupations(state),
            simulated.distribution(with_zeros=True),
            ideal.distribution(),
            mean.physical_fidelity,
            mean.leakage,
        )
