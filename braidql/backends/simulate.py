"""A schedule's result."""

import math
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any, TypeVar

import numpy as np

from braidql import limits
from braidql.backends.averaging import (
    MeanOverBranches,
    exact_walker,
    fault_walker,
    has_records,
    record_walker,
)
from braidql.backends.choice import choose_backend
from braidql.backends.control.branches import BranchWalker, TooManyBranches
from braidql.backends.control.ideal import IdealRun
from braidql.backends.control.outcomes import OutcomeDistribution
from braidql.backends.detectors import with_detectors
from braidql.backends.faults.waiting import as_played
from braidql.backends.figures import (
    Figures,
    cure_of,
    mean_figures,
    sampled_program_error,
    standard_error,
)
from braidql.backends.heating import warn_of_heating
from braidql.backends.noise import seed_of
from braidql.backends.notes import notes_on, warn_of_estimate
from braidql.backends.simulator import Simulator, blas_for, seeded
from braidql.backends.trace import refuse_untraceable, trace_of
from braidql.errors import keeps_warnings
from braidql.progress import Progress
from braidql.randomness import stream
from braidql.results.result import Result
from braidql.schedule.model import Schedule
from braidql.tdp.engine.shortcuts import Shortcuts
from braidql.tdp.engine.workers import serial_blas

_MOST_FOCK_STATES = 1024

Found = TypeVar("Found")


@keeps_warnings
def simulate(
    schedule: Schedule,
    *,
    backend: str | None = None,
    shots: int | None = None,
    trace: int | None = None,
    readout_only: bool = False,
    progress: Progress | None = None,
    shortcuts: Shortcuts | None = None,
) -> Result:
    schedule = as_played(seeded(schedule))
    settings, code = schedule.settings, schedule.code
    if trace is not None:
        refuse_untraceable(schedule)
    backend = choose_backend(schedule, backend, traced=trace is not None)
    initial = settings.initial or "0" * code.qubits
    with blas_for(schedule, backend):
        averaging = _Averaging(Simulator(schedule, backend, progress, shortcuts), initial)
        gap, splitting = averaging.simulator.at_rest()
        ideal = averaging.ideal()
        samples = [averaging.sample(number, readout_only) for number in range(settings.samples)]
        along = None if trace is None else averaging.trace(trace, readout_only)
    if progress:
        progress(1, 1)

    probabilities, spread = _mean_distribution([distribution for _, distribution in samples])
    figures, errors = mean_figures([one for one, _ in samples], max(spread.values(), default=0.0))
    sampled = has_records(schedule.steps) and (
        averaging.sampling or any(one.sampling for one, _ in samples)
    )
    pooled = any(one.pools.error > settings.tolerance for one, _ in samples)
    cure = averaging.simulator.prepared(settings.samples - 1).cure()
    if averaging.sampling and figures.error < 2 * sampled_program_error(figures.physical_fidelity):
        cure = "measure less on the way"
    warn_of_estimate(figures.error, cure_of(figures, [one for one, _ in samples], cure))
    leakages = None if readout_only else [one.leakage for one, _ in samples]
    warn_of_heating(averaging.simulator, leakages)
    standard_errors: dict[str, Any] | None = None
    if errors is not None:
        standard_errors = {
            **(dict.fromkeys(errors) if readout_only else errors),
            "probabilities": spread,
        }
    ideal_probabilities = ideal.distribution()
    listed = probabilities.keys() | ideal_probabilities.keys()
    fock_states = None
    if ideal.lists_whole_states and len(listed) <= _MOST_FOCK_STATES:
        fock_states = {state: code.occupations(state) for state in sorted(listed)}
    timed = dict.fromkeys(span.label for span in schedule.spans if not span.protected)
    result = Result(
        backend=backend,
        settings=settings,
        sites=len(schedule.sites),
        duration=schedule.duration,
        exchanges=schedule.exchanges,
        qubits=code.qubits,
        qubit_map=list(schedule.program.qubit_map or ()) or None,
        outcome_bits=ideal.names,
        probabilities=probabilities,
        ideal_probabilities=ideal_probabilities,
        physical_fidelity=None if readout_only else figures.physical_fidelity,
        leakage=None if readout_only else figures.leakage,
        logical_fidelity=None if readout_only else figures.logical_fidelity,
        error_estimate=figures.error,
        fock_states=fock_states,
        counts=None if shots is None else _counts(probabilities, shots, seed_of(settings)),
        trace=along,
        standard_error=standard_errors,
        unprotected=tuple(timed),
        notes=(*notes_on(schedule, backend, sampled, pooled), *averaging.notes),
        warnings=schedule.warnings,
        gap=gap,
        splitting=splitting,
    )
    return with_detectors(result, schedule.program, [distribution for _, distribution in samples])


class _Averaging:
    """Averages over the program's measurements: exactly, until that proves too costly."""

    def __init__(self, simulator: Simulator, initial: str) -> None:
        self.simulator, self.schedule, self.inputs = simulator, simulator.schedule, [initial]
        self.sampling = False
        self.notes: dict[str, None] = {}

    def _explored(self, work: Callable[[BranchWalker | None], Found], *position: int) -> Found:
        """The work's result, with a walker that samples every outcome once that is needed."""
        if not self.sampling:
            try:
                return work(None)
            except TooManyBranches:
                self.sampling = True
        self.notes[
            f"The program's measurements have more than {limits.EXACT_BRANCHES} branches, so "
            "that many were sampled; the sampling error is in the error estimate."
        ] = None
        random = stream(seed_of(self.schedule.settings), "branches", *position)
        return work(BranchWalker(0.0, random, limits.EXACT_BRANCHES, sample_all=True))

    def ideal(self) -> OutcomeDistribution:
        def work(walker: BranchWalker | None) -> OutcomeDistribution:
            seen = OutcomeDistribution(self.schedule)
            start = IdealRun(self.schedule.program.operations, self.schedule.code, self.inputs)
            for leaf in (walker or exact_walker(self.schedule)).leaves(start):
                seen.add(leaf.weight, _reader(leaf.run.bits, int), np.abs(leaf.run.states) ** 2)
            return seen

        return self._explored(work)

    def sample(self, number: int, readout_only: bool) -> tuple[Figures, dict[str, float]]:
        def work(walker: BranchWalker | None) -> tuple[Figures, dict[str, float]]:
            simulator, seen = self.simulator, OutcomeDistribution(self.schedule)
            start = simulator.start(self.inputs, number, readout_only=readout_only)
            walker = walker or record_walker(simulator, number, self.schedule.steps, 1)
            faults = fault_walker(simulator, number, self.schedule.steps, 1)
            mean = MeanOverBranches(walker, faults, readout_only)
            for ending in mean.endings(start):
                run = ending.leaf.run
                bit_value = _reader(run.bits, "c{}".format)
                mean.add(ending, seen.add(ending.leaf.weight, bit_value, ending.readout))
                self.notes.update(dict.fromkeys(run.state.notes))
            self.notes.update(simulator.prepared(number).device.notes)
            figures = mean.figures(simulator.prepared(number), self.schedule.steps)
            wrong = self.schedule.settings.measurement_error
            seen = seen.with_wrong_records(wrong) if faults or wrong else seen
            return figures, seen.distribution(with_zeros=True)

        return self.simulator.refined(lambda: self._explored(work, number), lambda found: found[0])

    def trace(self, count: int, readout_only: bool) -> dict[str, Any]:
        device = self.simulator.prepared(0).device
        with serial_blas() if device.only_few_modes else nullcontext():
            found = trace_of(self.simulator, self.inputs[0], count, readout_only)
        self.notes.update(device.notes)
        return found


def _reader(bits: dict[Any, int], name_of: Callable[[int], Any]) -> Callable[[int], int]:
    return lambda bit: bits.get(name_of(bit), 0)


def _mean_distribution(
    samples: Sequence[dict[str, float]],
) -> tuple[dict[str, float], dict[str, float]]:
    """Each outcome's mean probability, and the standard error of that."""
    if len(samples) == 1:
        return samples[0], {}
    outcomes = sorted(set().union(*samples))
    columns = {outcome: [sample.get(outcome, 0.0) for sample in samples] for outcome in outcomes}
    means = {outcome: math.fsum(values) / len(values) for outcome, values in columns.items()}
    return means, {outcome: standard_error(values) for outcome, values in columns.items()}


def _counts(probabilities: dict[str, float], shots: int, seed: int) -> dict[str, int]:
    weights = np.array(list(probabilities.values()))
    drawn = stream(seed, "shots").multinomial(shots, weights / weights.sum()).tolist()
    return {outcome: count for outcome, count in zip(probabilities, drawn, strict=True) if count}
