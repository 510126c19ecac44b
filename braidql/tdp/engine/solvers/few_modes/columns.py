"""Following a few columns through a whole schedule, at a cost linear in the number of sites.

A nearly adiabatic schedule excites few modes. The Majoranas and random probes find them on the way
out, and a pass back finds where they came from. Spare probes weigh the thin tail of pairs in all
other modes. Two step sizes are compared on what the figures depend on.

Implicit steps of high order make false pairs among the modes that they do not resolve. With them
the probes that find modes keep to low energies, and the midpoint rule weighs the tail.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.cost import method_for
from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.error import ErrorTerms, PropagatorError, rounding
from braidql.tdp.engine.integrators.gauss_legendre.method import GaussLegendre, swing
from braidql.tdp.engine.integrators.interface import FINER
from braidql.tdp.engine.integrators.splitting.method import SPLITTING
from braidql.tdp.engine.solvers.few_modes.excited import (
    Sample,
    Tail,
    band_of,
    closed,
    completed,
    pair_weight,
    pairs_made,
    with_tail,
    with_turned,
)
from braidql.tdp.engine.solvers.few_modes.passes import Passes, Stepping
from braidql.tdp.engine.spectrum.bulk import Bulk
from braidql.tdp.engine.spectrum.rational import low_pass
from braidql.tdp.engine.spectrum.rest import nearest_orthogonal
from braidql.tdp.engine.system import System
from braidql.tdp.engine.workers import Report

_SPARE_PROBES = 5
_FIRST_FINDERS = 8
_MOST_ROUNDS = 8
_MOST_VALUES = 8e6  # in one set of columns, of which a dozen exist at a time
_MIDPOINT_ERROR = 3.0  # at worst, times the weight that it finds
_AFTER_STALLING = 0.1  # the share of the work allowed, once more probes have helped little
_HOPELESS = 0.02
# A tail with such an error and so many modes, as noise leaves it, gets many probes at once.
_THICK, _BROAD, _SPARE_FOR_THICK, _SHARE_FOR_THICK = 1e-3, 12, 16, 0.1
_LEFT_OF_THICK = 0.25, 0.5  # the shares of its weight that they may be too few for
_DEAR_PASS = 4.0  # forecast seconds; one that resolves a rushed braid takes 20 times as long
_SHARE_OF_LEAKAGE, _SHARE_OF_THICK = 0.01, 0.1  # the errors allowed at the usual tolerance
_INTERFERING = (
    0.1  # about the error that three steps show, over the leak that they leave unresolved
)
_RESOLVED = 1.0  # radians by which a mode may be off at the end of the run, at the coarser step


@dataclass(frozen=True, eq=False)
class _Reduced:
    """R on the Majoranas and the excited modes; the chance of a pair that only begins in those."""

    matrix: Reals
    sources: Reals
    tail: float = 0.0
    error: float = 0.0


class ColumnSolver:
    """R for `drives` one after another, within the `allowed` error if `seconds` of work suffice.

    Otherwise the error that it returns says what was reached. Some drive must be more than a wait.
    R starts in the modes of `bulk`, and ends in those of `final` if slow noise has changed them.
    Afterwards `last` is the finest stepping taken, and if any modes were given to be carried,
    `sources` holds those that R's first columns stand for.
    """

    def __init__(
        self,
        system: System,
        bulk: Bulk,
        drives: Sequence[Drive],
        allowed: float,
        reports: Callable[[], Report],
        final: Bulk | None = None,
        stirred: float | None = None,
    ) -> None:
        self.final = final or bulk
        self.system, self.bulk, self.allowed = system, bulk, allowed
        self.passes = Passes(system, bulk, drives, reports, stirred)
        self.seconds, self.may_relax, self.relaxed = math.inf, True, False
        distinct = list(dict.fromkeys(self.passes.stepped))
        # A method's first step is meant to keep ten blocks within its tolerance.
        self.tolerance = tolerance = allowed / max(1.0, len(drives) / 10)
        longest = max(distinct, key=lambda drive: (len(drive.ramps) > 0, drive.duration))
        method = method_for(system, longest, tolerance, bulk.gap, 16, len(drives))
        self.stiff = isinstance(method, GaussLegendre)
        self.first = self.last = Stepping(
            method, min(method.first_step(system, d, tolerance) for d in distinct)
        )
        self.seconds_a_pass = self.passes.seconds(self.first, 16)
        self._dear = self.stiff and self.seconds_a_pass > _DEAR_PASS
        self._rounding = rounding(bulk.highest, sum(drive.duration for drive in drives))
        self._random = np.random.default_rng(0)
        self.sources = bulk.majoranas
        self._followed, self._finders = bulk.majoranas, bulk.majoranas[:, :0]
        self._images: dict[Stepping, Reals] = {}

    def majorana_rows(self, carried: Reals | None = None) -> tuple[Reals, PropagatorError]:
        """The Majoranas' rows of R, which decide every read-out, on `carried` and a few modes."""
        held = self.bulk.majoranas[:, :0] if carried is None else carried

        def sampled(steppings: Sequence[Stepping]) -> list[tuple[Sample, float]]:
            jobs = [(stepping, self.final.majoranas) for stepping in steppings]
            return [
                (Sample(self.bulk, image, image[:, :0], 0.0), float(((held.T @ image) ** 2).sum()))
                for image in self.passes.run(jobs, back=True)
            ]

        count, stepping = self.bulk.lowest.majoranas, self.first
        if self._dear:
            ((rough, _),) = sampled(self._midpoints[:1])
            self._allow(_SHARE_OF_LEAKAGE * min(1.0, rough.leak / 4))
            stepping = self._resolving(rough, stepping, count, 0.9 * self.allowed)
        self.last, sample, error = self._converged(sampled, stepping, count, 0.9 * self.allowed)
        others = self.bulk.modes_spanned(sample.leaked - held @ (held.T @ sample.leaked), 1e-7)
        self.sources = np.hstack([self.bulk.majoranas, held, others])
        rows = self.sources.T @ sample.followed
        return nearest_orthogonal(rows).T, PropagatorError(ErrorTerms(step=error)) + self._rounding

    def reduced(self, carried: Reals | None = None) -> tuple[Reals, PropagatorError] | None:
        """R on the Majoranas and the excited modes alone, or None if those are far too many.

        The modes of `carried`, two columns each, are the first bulk modes that it acts on.
        """
        count = self.bulk.lowest.majoranas
        self._followed = np.hstack([self.bulk.majoranas, *([] if carried is None else [carried])])
        spare = self._probes(_SPARE_PROBES)
        rough = self._samples(self._midpoints[:1], spare)[0][0] if self._dear else None
        if rough:
            self._allow(_SHARE_OF_LEAKAGE * min(1.0, rough.leak / 4))
        spare, (tail, stepping) = self._thick(spare) or (spare, self._weighed(spare))
        if tail.error > max(_HOPELESS, self.allowed):
            return None
        reductions: dict[Stepping, _Reduced] = {}
        tails = [tail]

        def sampled(steppings: Sequence[Stepping]) -> list[tuple[Sample, float]]:
            found = self._samples(steppings, spare[:, : 0 if self.stiff else None])
            samples, weights = [sample for sample, _ in found], np.zeros(len(found))
            if not self.stiff:
                tails.extend(Tail.outside(one, left) for one, left in found)
                weights += [one.weight for one in tails[-len(found) :]]
            if self._finders.size:
                reduced = self._traced_back(steppings, samples)
                reductions.update(zip(steppings, reduced, strict=True))
                weights += [
                    pair_weight(one.matrix, count) + one.tail * (not self.stiff) for one in reduced
                ]
            return list(zip(samples, weights.tolist(), strict=True))

        columns = (self._followed.shape[1] + self._finders.shape[1]) * (
            1 + bool(self._finders.size)
        )
        goal = max(self.allowed / 4, 0.9 * self.allowed - tail.error, tail.error / 4)
        if rough:
            stepping = self._resolving(rough, stepping, columns, goal)
        stepping, sample, error = self._converged(sampled, stepping, columns, goal)
        tail, self.last = tails[-1], stepping
        # What a pass back would add is of second order in the leak, or a part of the tail.
        neglected = sample.leak * (sample.leak / 2 + math.sqrt(tail.weight)) + sample.dropped / 2
        neglected += tail.weight * (not self.stiff)
        if stepping in reductions:
            found = reductions[stepping]
        elif carried is not None or neglected > max(self.allowed - error - tail.error, error) / 2:
            (found,) = self._traced_back([stepping], [sample])
        else:
            found = _Reduced(completed(sample), self.bulk.majoranas, 0.0, neglected)
        self.sources = found.sources
        weight = tail.weight + found.tail * (not self.stiff)
        # The tail is taken to be independent of what else is excited.
        entangled = weight * min(1.0, sample.leak + 4 * pair_weight(found.matrix, count))
        error += found.error + tail.error + entangled + found.tail * tail.rough
        return with_tail(found.matrix, weight), PropagatorError(
            ErrorTerms(step=error)
        ) + self._rounding

    def _allow(self, error: float) -> None:
        """The last digits of a large leak would take hours, so a share of it is allowed too."""
        error *= min(1.0, self.tolerance / 1e-6)
        if self.may_relax and error > self.allowed:
            self.allowed, self.relaxed = error, True

    def _resolving(self, rough: Sample, stepping: Stepping, columns: int, goal: float) -> Stepping:
        """Goes straight to a step that keeps the phases of enough of the leak."""
        duration, energy = sum(one.duration for one in self.passes.stepped), self.bulk.gap
        # Midpoint steps lift a little of the leak higher than any ramp does.
        swings = (swing(self.system, one).max(initial=0) for one in self.passes.stepped)
        highest = 2 * energy + max(swings)
        while stepping.method is not SPLITTING and energy < highest:
            if _INTERFERING * rough.leak_above(energy) <= goal:
                break
            energy = min(1.1 * energy, highest)
            step = min(stepping.step, GaussLegendre(energy).step_within(_RESOLVED, duration))
            shorter = self._cheapest(step, stepping, columns)
            if not self._affords(shorter, 3 * columns):
                break
            stepping = shorter
        return stepping

    def _probes(self, count: int, below: float | None = None) -> Reals:
        vectors = self._random.standard_normal((self.system.rows, count))
        if below is not None:
            vectors = low_pass(self.bulk.generator, below, vectors)
        return with_turned(self.bulk, vectors)

    def _samples(self, steppings: Sequence[Stepping], spare: Reals) -> list[tuple[Sample, Reals]]:
        """With the pairs made from the spare probes. Only the columns that are new are evolved."""
        columns = np.hstack([self._followed, spare, self._finders])
        known = [self._images.get(stepping, columns[:, :0]) for stepping in steppings]
        jobs = [
            (one, columns[:, old.shape[1] :]) for one, old in zip(steppings, known, strict=True)
        ]
        images = [np.hstack(pair) for pair in zip(known, self.passes.run(jobs), strict=True)]
        self._images.update(zip(steppings, images, strict=True))
        first, found = self._followed.shape[1], []
        smallest = (0.2 if self.relaxed else 0.03) * math.sqrt(self.allowed)
        for image in images:
            left, pairs = np.hsplit(pairs_made(self.final, image[:, first:]), [spare.shape[1] // 2])
            found.append((Sample(self.final, image[:, :first], pairs, smallest), left))
        return found

    def _thick(self, spare: Reals) -> tuple[Reals, tuple[Tail, Stepping]] | None:
        """More spare probes and what `_weighed` gives, for a tail that a few modes hardly dent."""
        if not self.stiff:
            return None
        ((sample, pairs),) = self._samples(self._midpoints[:1], spare)
        tail, stepping = Tail.outside(sample, pairs), self.first
        if tail.error < _THICK or tail.modes < _BROAD:
            return None
        self._allow(min(_HOPELESS, _SHARE_OF_THICK * tail.weight))
        spare = np.hstack([spare, self._probes(_SPARE_FOR_THICK)])
        for share in _LEFT_OF_THICK:
            band, modes = band_of(self.final, pairs, share)
            shorter = replace(stepping, step=stepping.step * self.bulk.gap / band)
            fits = 2 * modes * self.system.rows < _MOST_VALUES
            if fits and self._affords(shorter, 8 * modes, _SHARE_FOR_THICK):
                stepping, self._finders = shorter, self._probes(modes, band)
                break
        tail = Tail.outside(*self._samples(self._midpoints[:1], spare)[0])
        return spare, (self._checked(tail, spare, 0.6 * self.allowed), stepping)

    def _weighed(self, spare: Reals) -> tuple[Tail, Stepping]:
        """Adds probes that find modes until the tail is known well enough, or that is too dear."""
        stepping, goal, before, band = self.first, 0.6 * self.allowed, math.inf, self.bulk.gap
        if not self.stiff:
            # A large bulk has many modes in which the usual first step makes false pairs.
            stepping = replace(stepping, step=stepping.step / FINER)
        most = min(self.system.rows + 4 * _FIRST_FINDERS, _MOST_VALUES / self.system.rows)
        for attempt in range(1, _MOST_ROUNDS + 1):
            found = self._samples(
                self._midpoints[:1] if self.stiff else stepping.and_finer(), spare
            )
            tail = Tail.outside(*found[-1])
            error = tail.error + tail.weight * min(1.0, tail.leak) + self.stiff * tail.interference
            if error <= goal / (1 + self.stiff) or attempt == _MOST_ROUNDS:
                break
            # A step that is too long makes false pairs in every mode, which no probes can span.
            false = float(((found[0][1] - found[-1][1]) ** 2).mean(axis=1).sum()) / 4
            if false > tail.weight and self._affords(stepping, 3 * spare.shape[1]):
                stepping = replace(stepping, step=0.7 * stepping.step)
                continue
            stalled, before = error > before / 1.5, error
            more = max(_FIRST_FINDERS // (1 + self.relaxed), self._finders.shape[1] // 2)
            columns = self._followed.shape[1] + self._finders.shape[1] + 2 * more
            if columns > most or (tail.error > _HOPELESS and 2 * tail.modes > most):
                break
            band *= 2.0 if stalled else 1.2
            # Each probe passes through the modes that the step does not resolve, at full weight.
            shorter = self._cheapest(self.first.step * self.bulk.gap / band / 2, stepping, columns)
            shorter = shorter if self.stiff else stepping
            if not self._affords(shorter, 6 * columns, _AFTER_STALLING if stalled else 1.0):
                break
            stepping, self.stiff = shorter, shorter.method is not SPLITTING
            probes = self._probes(more, band if self.stiff else None)
            self._finders = np.hstack([self._finders, probes])
        return (self._checked(tail, spare, goal) if self.stiff else tail), stepping

    @cached_property
    def _midpoints(self) -> list[Stepping]:
        return self.passes.midpoint(self.tolerance).and_check()

    def _checked(self, tail: Tail, spare: Reals, goal: float) -> Tail:
        """A tail found by midpoint steps, with their error, and with the pairs half inside it."""
        rough = replace(tail, error=tail.error + _MIDPOINT_ERROR * tail.weight, rough=True)
        if rough.error <= goal / 2 or tail.error > _HOPELESS:
            return rough
        found = self._samples(self._midpoints, spare)
        reduced = self._traced_back(self._midpoints, [sample for sample, _ in found])
        tail = Tail.outside(*found[1])
        coarse, fine = rough.weight + reduced[0].tail, tail.weight + reduced[1].tail
        error = max(tail.error, 2 * abs(coarse - fine)) + tail.interference
        return replace(tail, weight=fine, error=error)

    def _affords(self, stepping: Stepping, columns: int, share: float = 1.0) -> bool:
        return self.passes.spent + self.passes.seconds(stepping, columns) <= share * self.seconds

    def _traced_back(
        self, steppings: Sequence[Stepping], samples: Sequence[Sample]
    ) -> list[_Reduced]:
        ends = [np.hstack([self.final.majoranas, sample.excited]) for sample in samples]
        origins = self.passes.run(list(zip(steppings, ends, strict=True)), back=True)
        carried = self._followed[:, self.bulk.lowest.majoranas :]
        return [_Reduced(*closed(self.bulk, one, carried)) for one in origins]

    def _converged(
        self,
        sampled: Callable[[Sequence[Stepping]], list[tuple[Sample, float]]],
        coarse: Stepping,
        columns: int,
        goal: float,
    ) -> tuple[Stepping, Sample, float]:
        """Shortens the step until samples agree. Each comes with its weight of pairs."""
        steppings = coarse.and_finer()
        ladder: list[tuple[Sample, float]] = []
        for _ in range(_MOST_ROUNDS):
            ladder = [*ladder, *sampled(steppings)][-3:]
            best, (sample, weight) = steppings[-1], ladder[-1]
            *older, apart = (sample.distance(one) + abs(weight - its) for one, its in ladder[:-1])
            error = apart + sample.unsettled(ladder[-2][0])
            if older:
                # Two samples with wrong phases can agree by chance, but three hardly will.
                error = min(error, max(2 * apart, older[0] / 2))
            if error <= goal:
                break
            if apart <= 2 * goal:
                steppings = [replace(best, step=best.step / FINER)]
            else:
                shorter = min(0.65, max(0.3, (goal / 4 / apart) ** (1 / 6)))
                steppings = self._cheapest(best.step * shorter, best, columns).and_finer()
            if not self._affords(steppings[-1], len(steppings) * columns):
                break
        return best, sample, error + self.passes.error_of_waits(best, sample.leak)

    def _cheapest(self, step: float, last: Stepping, columns: int) -> Stepping:
        return self.passes.cheapest(step, last, columns, self.tolerance)
