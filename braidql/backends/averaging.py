"""Figures as means over the outcomes of measurements.

The program's outcomes r are part of the state, and the encoding's parity outcomes e are summed
over. With p the simulated probability and q the ideal one,

    fidelity = (sum_r sqrt(q_r sum_e p_re |<ideal_r|state_re>|^2))^2,

and the leakage and the probabilities are plain means.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from braidql import limits
from braidql.arrays import Amplitudes, Reals
from braidql.backends.control.branches import BranchWalker, Leaf
from braidql.backends.control.device_run import DeviceRun
from braidql.backends.control.reach import departure_of
from braidql.backends.faults.rates import any_fault_chance
from braidql.backends.faults.run import FaultyRun
from braidql.backends.faults.walker import FaultWalker
from braidql.backends.figures import (
    STANDARD_ERRORS,
    Figures,
    Sampling,
    overlap_and_weight,
    sampled_program_error,
)
from braidql.backends.interface import Backend
from braidql.backends.noise import seed_of
from braidql.backends.simulator import Simulator
from braidql.randomness import stream
from braidql.schedule.model import Schedule
from braidql.schedule.steps import (
    MeasureParity,
    Step,
    choices_of_blocks,
    longest_path,
    program_measurements,
)

_LIGHTEST_BRANCH = 1e-3  # as a share of the tolerance
_FEW_RECORDS, _FEW_BRANCHES = 16, 64  # all are taken, whatever they cost
# Nominal seconds spent on one sample's records: more if they could differ by _WIDE.
_EFFORT, _EFFORT_IF_WIDE, _WIDE = 2.5, 10.0, 0.02
_LEAKAGE_PER_HIT = 4.0


def _parity_measurements(steps: Sequence[Step]) -> int:
    return int(
        longest_path(steps, lambda one: isinstance(one, MeasureParity) and one.role != "program")
    )


def has_records(steps: Sequence[Step]) -> bool:
    return _parity_measurements(steps) > 0


def exact_walker(schedule: Schedule) -> BranchWalker:
    return BranchWalker(_LIGHTEST_BRANCH * schedule.settings.tolerance)


def record_walker(
    simulator: Simulator, sample: int, steps: Sequence[Step], inputs: int, least: int = 1
) -> BranchWalker:
    """A walker that takes every parity record if that is affordable, and else as many as are."""
    walker, backend = exact_walker(simulator.schedule), simulator.prepared(sample)
    records = 2 ** min(_parity_measurements(steps), 60)
    branches = min(2 ** min(program_measurements(steps), 60), limits.EXACT_BRANCHES)
    if records == 1 or (records <= _FEW_RECORDS and records * branches <= _FEW_BRANCHES):
        return walker
    for_record, for_path = backend.record_costs(steps, inputs)
    paths = 2 ** min(choices_of_blocks(steps), 60)

    def cost(draws: int) -> float:
        """Beyond that of one record."""
        more_paths = min(draws * branches, paths) - min(branches, paths)
        return (draws - 1) * branches * for_record + more_paths * for_path

    effort = _EFFORT
    if cost(records) > effort and departure_of(backend, steps).of_probabilities > _WIDE:
        effort = _EFFORT_IF_WIDE
    if cost(records) <= effort:
        return walker
    draws = limits.EXACT_BRANCHES
    while draws > least and cost(draws) > effort:
        draws //= 2
    if draws >= records:
        return walker
    random = stream(seed_of(simulator.schedule.settings), "outcomes", sample)
    return replace(walker, random=random, draws=draws)


def fault_walker(
    simulator: Simulator, sample: int, steps: Sequence[Step], inputs: int
) -> FaultWalker | None:
    if not any_fault_chance(simulator.schedule, steps):
        return None
    return FaultWalker.planned(simulator.prepared(sample), sample, steps, inputs)


@dataclass(frozen=True, eq=False)
class Ending:
    """A finished branch, with the mean squared norm of its inputs made 1."""

    leaf: Leaf[DeviceRun]
    readout: Reals
    amplitudes: Amplitudes | None


class _Moments:
    """The mean and standard deviation, over the draws, of what one program record contributes."""

    def __init__(self) -> None:
        self.ideal_chance = 0.0
        self.faulty = 0.0  # what the branches with a fault add to the squared overlap
        self.mean: Reals = np.zeros(1)
        self.square: Reals = np.zeros(1)

    def add(self, share: float, values: Reals) -> None:
        self.mean, self.square = self.mean + share * values, self.square + share * values**2

    @property
    def deviation(self) -> Reals:
        return np.sqrt(np.maximum(self.square - self.mean**2, 0))


class MeanOverBranches:
    """Takes in each of its `endings`, and then gives the figures."""

    def __init__(
        self, walker: BranchWalker, faults: FaultWalker | None, readout_only: bool = False
    ) -> None:
        self.walker, self.faults, self.readout_only = walker, faults, readout_only
        self._spared_leakage = 0.0
        self._by_record: dict[int, _Moments] = defaultdict(_Moments)
        self._overlap = self._squared_overlap = self._leakage = self._error = 0.0
        self._drift = 0.0
        self._with_probabilities = False

    def endings(self, start: DeviceRun) -> Iterator[Ending]:
        leaves: Iterator[Leaf[Any]] = self.walker.leaves(start)
        if self.faults and isinstance(start, FaultyRun):
            leaves = self.faults.leaves(start, self.walker)
        for leaf in leaves:
            readout = leaf.run.readout()
            norm = readout.sum(axis=0).mean()
            amplitudes = None if self.readout_only else leaf.run.amplitudes() / math.sqrt(norm)
            yield Ending(leaf, readout / norm, amplitudes)

    def add(self, ending: Ending, probabilities: Reals | None = None) -> None:
        """The error estimate will cover `probabilities` too, which are the branch's own."""
        leaf, run = ending.leaf, ending.leaf.run
        overlap, leaked = 0.0, 0.0
        if ending.amplitudes is not None:
            ideal = run.ideal.states if run.ideal else None
            overlap, inside = overlap_and_weight(ideal, ending.amplitudes)
            leaked = 1 - inside
        self._overlap += leaf.weight * overlap * math.sqrt(run.likelihood_ratio)
        self._squared_overlap += leaf.weight * overlap**2
        self._leakage += leaf.weight * leaked
        if leaf.faulty:
            # A fault leaves the code space without exciting the bulk, which is what errs.
            leaked = self._spared_leakage
        elif isinstance(run, FaultyRun):
            self._spared_leakage += leaf.weight / (run.spared or 1.0) * leaked
        self._error += leaf.weight * run.state.error(leaked).total
        self._drift += leaf.weight * run.state.drift(leaked)
        if leaf.faulty:
            self._by_record[leaf.record].faulty += leaf.weight * overlap**2
            if run.ideal:
                self._by_record[leaf.record].ideal_chance = run.ideal_chance
            return
        values = np.array([overlap**2, leaked])
        if probabilities is not None and self.walker.random is not None:
            self._with_probabilities, values = True, np.append(values, probabilities)
        if not self.walker.sample_all:
            moments = self._by_record[leaf.record]
            moments.add(leaf.share, leaf.chance * values)
            moments.ideal_chance = run.ideal_chance if run.ideal else 0.0

    def _fidelity(self, shift: float = 0.0, more: float = 0.0) -> float:
        """With each record's squared overlap moved by `shift` standard deviations, and `more`."""
        squares = (
            one.ideal_chance * (one.mean[0] + one.faulty + shift * one.deviation[0] + more)
            for one in self._by_record.values()
        )
        return math.fsum(math.sqrt(max(0.0, square)) for square in squares) ** 2

    def figures(self, backend: Backend, steps: Sequence[Step]) -> Figures:
        figures, faults = self._figures(backend, steps), self.faults
        if faults is None:
            return figures
        error = figures.error + faults.weight * (faults.reach or 0.0)
        if backend.device.schedule.settings.poison_rate:
            # A hit is dealt after its blocks, with which it commutes but for what they leak.
            error += _LEAKAGE_PER_HIT * faults.weight * self._spared_leakage
        if not self.walker.sample_all:
            # The roots over the program's records magnify a pool's error where one is unlikely.
            fidelity, pooled = self._fidelity(), faults.pools.error
            magnified = self._fidelity(more=pooled) - fidelity - pooled
            error += max(0.0, min(self._squared_overlap - fidelity, magnified))
        return replace(figures, error=min(1.0, error), pools=faults.pools)

    def _figures(self, backend: Backend, steps: Sequence[Step]) -> Figures:
        if self.walker.sample_all:
            hidden = has_records(steps) or self.faults is not None
            return replace(self._of_sampled_program(hidden), drift=self._drift)
        error = self._error + 2 * self.walker.dropped
        figures = replace(
            Figures.bounded(self._fidelity(), self._leakage, error), drift=self._drift
        )
        if self.walker.random is None:
            return figures
        departure = departure_of(backend, steps)
        reach = departure.of_probabilities
        if not self._with_probabilities:
            reach = departure.of_fidelities(figures.logical_fidelity or 0.0)
        shift = STANDARD_ERRORS / math.sqrt(self.walker.draws)
        deviation = max(
            sum(float(one.deviation[1:].max(initial=0)) for one in self._by_record.values()),
            *(abs(self._fidelity(way) - self._fidelity()) / shift for way in (shift, -shift)),
        )
        return replace(figures, sampling=Sampling(self.walker.draws, deviation, reach))

    def _of_sampled_program(self, with_records: bool) -> Figures:
        """A program record is then met with one parity record, or a few, and not with all.

        The mean overlap, squared, is a lower bound of the fidelity and the mean squared overlap an
        upper one; without parity records the first is the fidelity itself.
        """
        fidelity = min(1.0, self._overlap**2)
        error = self._error + sampled_program_error(fidelity)
        if with_records:
            error += max(0.0, self._squared_overlap - fidelity)
        return Figures.bounded(fidelity, self._leakage, error)
