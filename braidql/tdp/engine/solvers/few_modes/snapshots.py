"""The state at many moments of a run, on a few columns.

The Majoranas take the steps that were found good for the whole run. The vacuum needs probes of all
energies, so it takes midpoint steps unless its excitations are large enough for phases to matter.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.integrators.gauss_legendre.turns import SteppedTurn
from braidql.tdp.engine.integrators.interface import FINER
from braidql.tdp.engine.integrators.splitting.method import SPLITTING
from braidql.tdp.engine.solvers.few_modes.excited import unphased_in, with_turned
from braidql.tdp.engine.solvers.few_modes.passes import Passes, Stepping
from braidql.tdp.engine.solvers.few_modes.sketch import Mismatch, Sketch, beside
from braidql.tdp.engine.system import System
from braidql.tdp.engine.workers import run_tasks

_FIRST_PROBES, _MOST_PROBES, _CHECKING_PROBES = 32, 256, 4
# The check sees half the error of a second-order step, and so few probes can read half of that.
MARGIN = 4.0
_TRIAL_MOMENTS, _MOST_STALLS = 12, 3
_PATIENCE = 200.0  # forecast seconds of one core, for the vacuum's passes
_PASSES_ALWAYS_AFFORDED = 4
_LOWEST = 0.1  # of the gap at rest; modes below it count as excited
_TO_BLAME = 0.35  # a short basis is, if it leaves out one vector with this share of the mismatch
_FLAT = 0.5
_TURN_OF_THE_SCALING = 1e-3  # radians, for a mode at the gap


@dataclass(frozen=True)
class Effort:
    stepping: Stepping
    probes: int


@dataclass(frozen=True, eq=False)
class Probed:
    """The images of the Majoranas and then of probes, under two steps, at one moment.

    `unphased` is the most that long waits so far can have done to a figure.
    """

    ground: SteppedTurn
    images: Reals
    checks: Reals
    unphased: float

    def vacuum(self, majoranas: Reals) -> tuple[Sketch, Mismatch]:
        """Beside better images of the Majoranas."""
        count = majoranas.shape[1]
        images, checks = (
            beside(one[:, count:], one[:, :count], majoranas) for one in (self.images, self.checks)
        )
        sketch = Sketch.of(self.ground, majoranas, images)
        return sketch, sketch.mismatch(majoranas, checks)


@dataclass(frozen=True, eq=False)
class Snapshots:
    """`drifted` gives what the slow part of the noise makes of some levels at a time."""

    passes: Passes
    stepping: Stepping
    tolerance: float
    drifted: Callable[[Reals, float], Reals]

    def followed(
        self, columns: Reals, times: Sequence[float], start: float = 0.0
    ) -> Iterator[tuple[list[Reals], float]]:
        """Their images under the run's steps and under coarser ones, at times from `start` on.

        With them comes the most by which long waits can have moved what then meets a ramp.
        """
        passes = self.passes
        last_ramp = max((k for k, one in enumerate(passes.drives) if not one.constant), default=0)
        ends = [passes.starts[index + 1] for index in passes.long_waits if index < last_ramp]
        return self._along(
            self.stepping.and_coarser(), [columns, columns], [start, *times], ends, self._unphased
        )

    def _unphased(self, columns: Reals) -> float:
        return 2 * float(np.linalg.norm(self.passes.bulk.beyond_waiting_modes(columns)))

    def _along(
        self,
        steppings: list[Stepping],
        images: list[Reals],
        times: Sequence[float],
        marks: Sequence[float],
        measure: Callable[[Reals], float],
    ) -> Iterator[tuple[list[Reals], float]]:
        """The images at each time after the first, and the sum of `measure` at the marks passed."""
        total = 0.0
        for start, stop in pairwise(times):
            passed = [mark for mark in marks if start <= mark < stop]
            for span in pairwise([start, *passed, stop]):
                images = self.passes.run(list(zip(steppings, images, strict=True)), between=span)
                total += measure(images[0]) if span[1] < stop else 0.0
            yield images, total

    def probed(self, effort: Effort, times: Sequence[float]) -> Iterator[Probed]:
        passes, bulk = self.passes, self.passes.bulk
        random, starting = np.random.default_rng(0), []
        for number in (effort.probes, _CHECKING_PROBES):
            probes = with_turned(bulk, random.standard_normal((passes.system.rows, number)))
            starting.append(np.hstack([bulk.majoranas, probes]))

        def unphased(images: Reals) -> float:
            return 2 * float(unphased_in(bulk, images).sum())

        waits = [passes.starts[index] for index in passes.long_waits]
        along = self._along(effort.stepping.and_check(), starting, [0.0, *times], waits, unphased)
        for time, ((images, checks), unknown) in zip(times, along, strict=True):
            index, within = passes.drive_at(time)
            levels = self.drifted(passes.drives[index].at(np.array([within]))[0], time)
            ground = SteppedTurn(passes.system, levels, _LOWEST * bulk.gap)
            yield Probed(ground, images, checks, unknown)

    def effort_for(self, allowed: float) -> Effort:
        """Tries more probes and shorter steps on some moments, until that is enough or too dear."""
        passes, first = self.passes, Stepping(self.stepping.method, self.stepping.step / FINER)
        if not passes.stepped:
            return Effort(first, _FIRST_PROBES)
        rough = first if first.method is SPLITTING else passes.midpoint(self.tolerance)
        effort, stalls = Effort(rough, _FIRST_PROBES), 0
        errors: dict[Effort, float] = {}
        patience = passes.spent + max(_PATIENCE, _PASSES_ALWAYS_AFFORDED * self._seconds(effort))
        while True:
            error, left_out = self._worst(effort)
            stalls = (stalls + 1) * (error > min(errors.values(), default=math.inf) / 1.5)
            errors[effort] = error
            few_probes = left_out[0] > _TO_BLAME
            flat = left_out[len(left_out) * 3 // 4] > _FLAT * left_out[0]
            # Noise excites all modes alike, and so do the false pairs of steps that are too long.
            hopeless = few_probes and flat and effort.stepping.method.order == 2
            if few_probes and not flat:
                effort = replace(effort, probes=2 * effort.probes)
            elif effort.stepping.method.order == 2:
                effort = replace(effort, stepping=first)
            else:
                step, columns = 0.6 * effort.stepping.step, 2 * effort.probes
                shorter = passes.cheapest(step, effort.stepping, columns, self.tolerance)
                effort = replace(effort, stepping=shorter)
            dear = passes.spent + 2 * self._seconds(effort) > patience
            spent = dear or effort.probes > _MOST_PROBES or stalls == _MOST_STALLS
            if error <= allowed or hopeless or spent:
                return min(errors, key=errors.__getitem__)

    def _seconds(self, effort: Effort) -> float:
        return self.passes.seconds(effort.stepping, 2 * effort.probes + 32)

    def _worst(self, effort: Effort) -> tuple[float, Reals]:
        """A forecast of the figures' error, and what the sketch left out, as shares of it all."""
        # The golden ratio keeps the moments from all meeting the same stage of equal blocks.
        shares = np.sort(np.arange(1, _TRIAL_MOMENTS) * (math.sqrt(5) - 1) / 2 % 1)
        times = (np.append(shares, 1) * self.passes.starts[-1]).tolist()
        resting, found = self.passes.bulk.majoranas, []
        for probed in self.probed(effort, times):
            sketch, wrong = probed.vacuum(probed.images[:, : resting.shape[1]])
            error = MARGIN * wrong.along(resting) + wrong.weight
            found.append((error, np.append(sketch.left_out, 0.0) / max(wrong.norm, 1e-300)))
        return max(found, key=lambda one: one[0])

    @cached_property
    def _scaled(self) -> tuple[list[System], float]:
        system, longest = self.passes.system, max(one.duration for one in self.passes.stepped)
        share = _TURN_OF_THE_SCALING / max(1.0, self.passes.bulk.gap * longest)
        scales = (1 - share, 1 + share)
        return [
            replace(system, fixed=k * system.fixed, parts=k * system.parts) for k in scales
        ], share

    def actions(self, pairs: Sequence[Reals], start: float, stop: float) -> Reals:
        """The integral of v1 . A v2, for the pairs of columns that `followed` gave at `start`."""
        passes, total, steppings = self.passes, np.zeros(2), self.stepping.and_coarser()
        for index, low, high in passes.spans(start, stop):
            if (now := passes.starts[index] + low) > start * (1 + 1e-12):
                pairs = passes.run(list(zip(steppings, pairs, strict=True)), between=(start, now))
                start = now
            total += self._actions(passes.drives[index], pairs, (low, high))
        return total

    def _actions(
        self, drive: Drive, pairs: Sequence[Reals], span: tuple[float, float]
    ) -> list[float]:
        """Each is the angle by which the two columns turn further as A is scaled up."""
        if drive.constant:
            generator, duration = self.passes.system.generator(drive.levels), span[1] - span[0]
            return [float(one[:, 0] @ (generator @ one[:, 1])) * duration for one in pairs]
        systems, share = self._scaled
        images = run_tasks(
            [
                (
                    1.0,
                    partial(
                        way.method.evolve, its, drive, pair, way.step, span, refinements=way.finer
                    ),
                )
                for way, pair in zip(self.stepping.and_coarser(), pairs, strict=True)
                for its in systems
            ]
        )
        turns = (less.T @ more for less, more in zip(images[::2], images[1::2], strict=True))
        return [float(turn[0, 1] - turn[1, 0]) / (4 * share) for turn in turns]
