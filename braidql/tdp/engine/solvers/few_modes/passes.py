"""Taking columns through a run of drives, forth or back, on every thread."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import accumulate

import numpy as np

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.integrators.gauss_legendre.method import GaussLegendre, weighing_step
from braidql.tdp.engine.integrators.interface import FINER, Integrator
from braidql.tdp.engine.integrators.splitting.method import SPLITTING
from braidql.tdp.engine.spectrum.bulk import Bulk
from braidql.tdp.engine.system import System
from braidql.tdp.engine.workers import Heartbeat, Report, Task, run_tasks, thread_count

Span = tuple[int, float, float]  # a drive's number, and two times within it


@dataclass(frozen=True)
class Stepping:
    method: Integrator
    step: float
    finer: bool = False

    def and_finer(self) -> list["Stepping"]:
        return [self, Stepping(self.method, self.step, True)]

    def and_coarser(self) -> list["Stepping"]:
        """For one that is `finer`."""
        return [self, Stepping(self.method, self.step)]

    def and_check(self) -> list["Stepping"]:
        """With steps of 0.7 times the length, and more of them even in the shortest piece."""
        return [self, Stepping(self.method, 0.7 * FINER * self.step, True)]


class Passes:
    """`spent` adds up the forecast seconds of all passes so far, which no clock can change.

    Times count from the start of the first drive. `stirred` is one at which something else than
    the drives acts on the bulk.
    """

    def __init__(
        self,
        system: System,
        bulk: Bulk,
        drives: Sequence[Drive],
        reports: Callable[[], Report],
        stirred: float | None = None,
    ) -> None:
        self.system, self.bulk, self.drives, self.reports = system, bulk, drives, reports
        self.spent = 0.0
        self._seconds = cache(self.seconds)
        self.starts = [0.0, *accumulate(drive.duration for drive in drives)]
        driven = [index for index, drive in enumerate(drives) if not drive.constant]
        self._inner = self._phased = range(min(driven, default=0), max(driven, default=-1) + 1)
        # Before the first ramp and after the last, the bulk's phases have nothing else to act on.
        if driven and stirred is not None:
            ends = driven[0], driven[-1], self.drive_at(stirred)[0]
            self._phased = range(min(ends), max(ends) + 1)
        self._stepped, ramping = set(driven), sum(drives[index].duration for index in driven)
        for waits in (set(self._inner) - set(driven), set(self._phased) - set(self._inner)):
            if sum(drives[index].duration for index in waits) <= ramping:
                self._stepped |= waits
        self.long_waits = [index for index in self._phased if index not in self._stepped]
        self.stepped = [drives[index] for index in sorted(self._stepped)]
        # At each wait that was not stepped: some Majoranas, and their weights of unknown phase.
        self._unphased: list[tuple[Stepping, int, Indices, Reals]] = []

    def drive_at(self, time: float) -> tuple[int, float]:
        """A drive's number and the time within it. Where two meet, it is the earlier one."""
        index = bisect_left(self.starts, time * (1 - 1e-12), 1, len(self.drives)) - 1
        return index, min(time - self.starts[index], self.drives[index].duration)

    def error_of_waits(self, stepping: Stepping, leak: float) -> float:
        """What the phases that long waits leave unknown can do to a probability.

        `leak` is the weight that the Majoranas have lost in the end. Under the phases tried, the
        unknown part grew like a random walk; under the true ones it may add up at every wait.
        """
        most = np.zeros(self.bulk.lowest.majoranas)
        for its_stepping, index, majoranas, weights in self._unphased:
            if its_stepping == stepping and index in self._inner:
                np.maximum.at(most, majoranas, weights)
        waits = len(set(self._inner) - self._stepped)
        wrong = math.sqrt(most.sum()) * (1 + math.sqrt(waits))
        return wrong * (2 * math.sqrt(leak) + wrong) / 4

    def unphased(self, stepping: Stepping) -> float:
        """The most by which long waits can have moved the Majoranas' images, forth or back."""
        most = np.zeros((len(self.drives), self.bulk.lowest.majoranas))
        for its_stepping, index, majoranas, weights in self._unphased:
            if its_stepping == stepping:
                np.maximum.at(most[index], majoranas, weights)
        return 2 * float(np.sqrt(most.sum(axis=1)).sum())

    def seconds(self, stepping: Stepping, columns: int) -> float:
        """The forecast for one pass on one core, by the longest drive."""
        if not self.stepped:
            return 0.0
        longest = max(self.stepped, key=lambda drive: (not drive.constant, drive.duration))
        once = stepping.method.seconds(self.system, longest, columns, stepping.step)
        duration = sum(drive.duration for drive in self.stepped)
        return float(once * FINER**stepping.finer * duration / longest.duration)

    def cheapest(self, step: float, last: Stepping, columns: int, tolerance: float) -> Stepping:
        """Implicit steps so short that they resolve every mode are better left to rotations."""
        same = Stepping(last.method, step)
        if last.method is SPLITTING:
            return same
        steps = (SPLITTING.first_step(self.system, one, tolerance) for one in set(self.stepped))
        rotations = Stepping(SPLITTING, min(steps))
        return min(same, rotations, key=lambda stepping: self.seconds(stepping, columns))

    def midpoint(self, tolerance: float) -> Stepping:
        """Steps that get the bulk's phases wrong, but make no false pairs at any energy."""
        gap = self.bulk.gap
        steps = (weighing_step(self.system, one, gap, tolerance) for one in set(self.stepped))
        return Stepping(GaussLegendre(gap, 1), min(steps))

    def run(
        self,
        jobs: Sequence[tuple[Stepping, Reals]],
        back: bool = False,
        between: tuple[float, float] = (0.0, math.inf),
    ) -> list[Reals]:
        """R `between` two times, times each job's columns; with `back` the transpose of R."""
        share = sum(columns.shape[1] for _, columns in jobs) / thread_count()
        width = 8 if share <= 8 else 16 * max(1, int(share // 32))
        spans = self.spans(*between)
        stepped = sum(stop - start for index, start, stop in spans if index in self._stepped)
        part = stepped and stepped / sum(drive.duration for drive in self.stepped)
        tasks: list[Task] = []
        ends = [0]
        for stepping, columns in jobs:
            stepping.method.load()
            for first in range(0, columns.shape[1], width):
                group = columns[:, first : first + width]
                seconds = part and part * self._seconds(stepping, group.shape[1])
                tasks.append((seconds, partial(self._through, stepping, group, spans, back)))
            ends.append(len(tasks))
        self.spent += sum(seconds for seconds, _ in tasks)
        parts = run_tasks(tasks, self.reports()) if tasks else []
        return [
            np.hstack([columns[:, :0], *parts[first:last]])
            for (_, columns), first, last in zip(jobs, ends, ends[1:], strict=False)
        ]

    def spans(self, start: float, stop: float) -> list[Span]:
        spans = []
        for index, (drive, clock) in enumerate(zip(self.drives, self.starts, strict=False)):
            low, high = max(0.0, start - clock), min(drive.duration, stop - clock)
            if high - low > 1e-12 * drive.duration:
                spans.append((index, low, high))
        return spans

    def _through(
        self, stepping: Stepping, columns: Reals, spans: list[Span], back: bool, beat: Heartbeat
    ) -> Reals:
        way, initial = -1 if back else 1, columns
        count = sum(index in self._stepped for index, _, _ in spans)
        for index, start, stop in spans[::way]:
            drive = self.drives[index]
            if index in self._stepped:
                columns = stepping.method.evolve(
                    self.system,
                    drive,
                    columns,
                    stepping.step,
                    (stop, start) if back else (start, stop),
                    lambda share: beat(share / count),
                    refinements=stepping.finer,
                )
            else:
                # Each step size gets phases of its own, so the check of the step checks them too.
                phase = (1 + index) * 1e3 * np.log(stepping.step) + 2 * stepping.finer
                phase *= way * (stop - start) / drive.duration * (index in self._inner)
                if phased := index in self._phased:
                    majoranas, own = np.nonzero((self.bulk.majoranas.T @ initial) ** 2 > 0.5)
                    unknown = self.bulk.beyond_waiting_modes(columns[:, own])
                    self._unphased.append((stepping, index, majoranas, (unknown**2).sum(axis=0)))
                columns = self.bulk.idle(columns, way * (stop - start), phase if phased else None)
        return columns
