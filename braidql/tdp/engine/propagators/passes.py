"""Taking columns through a run of drives, forth or back, on every thread."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.choice import seconds_for
from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.rotations.splitting import FINER
from braidql.tdp.engine.spectrum.bulk import Bulk
from braidql.tdp.engine.stepping import Method
from braidql.tdp.engine.system import System
from braidql.tdp.engine.workers import Heartbeat, Report, Task, run_tasks, thread_count


@dataclass(frozen=True)
class Stepping:
    method: Method
    step: float
    finer: bool = False

    def and_finer(self) -> list["Stepping"]:
        return [self, Stepping(self.method, self.step, True)]


class Passes:
    """`spent` adds up the forecast seconds of all passes so far, which no clock can change."""

    def __init__(
        self, system: System, bulk: Bulk, drives: Sequence[Drive], reports: Callable[[], Report]
    ) -> None:
        self.system, self.bulk, self.drives, self.reports = system, bulk, drives, reports
        self.spent = 0.0
        driven = [index for index, drive in enumerate(drives) if not drive.constant]
        # Before the first ramp and after the last, the bulk's phases have nothing to act on.
        self._inner = range(driven[0], driven[-1] + 1)
        waiting = sum(drives[index].duration for index in self._inner if index not in driven)
        brief = waiting <= sum(drives[index].duration for index in driven)
        self._stepped = set(self._inner if brief else driven)
        self.stepped = [drives[index] for index in sorted(self._stepped)]
        # At each wait that was not stepped: some Majoranas, and their weights of unknown phase.
        self._unphased: list[tuple[Stepping, Indices, Reals]] = []

    def error_of_waits(self, stepping: Stepping, leak: float) -> float:
        """What the phases that long waits leave unknown can do to a probability.

        `leak` is the weight that the Majoranas have lost in the end. Under the phases tried, the
        unknown part grew like a random walk; under the true ones it may add up at every wait.
        """
        most = np.zeros(self.bulk.lowest.majoranas)
        for its_stepping, majoranas, weights in self._unphased:
            if its_stepping == stepping:
                np.maximum.at(most, majoranas, weights)
        waits = len(set(self._inner) - self._stepped)
        wrong = math.sqrt(most.sum()) * (1 + math.sqrt(waits))
        return wrong * (2 * math.sqrt(leak) + wrong) / 4

    def seconds(self, stepping: Stepping, columns: int) -> float:
        """The forecast for one pass on one core, by the longest drive."""
        longest = max(self.stepped, key=lambda drive: (not drive.constant, drive.duration))
        once = seconds_for(stepping.method, self.system, longest, columns, stepping.step)
        duration = sum(drive.duration for drive in self.stepped)
        return float(once * FINER**stepping.finer * duration / longest.duration)

    def run(self, jobs: Sequence[tuple[Stepping, Reals]], back: bool = False) -> list[Reals]:
        """R times each job's columns, or with `back` the transpose of R."""
        share = sum(columns.shape[1] for _, columns in jobs) / thread_count()
        width = 8 if share <= 8 else 16
        tasks: list[Task] = []
        ends = [0]
        for stepping, columns in jobs:
            stepping.method.load()
            for first in range(0, columns.shape[1], width):
                group = columns[:, first : first + width]
                seconds = self.seconds(stepping, group.shape[1])
                tasks.append((seconds, partial(self._through, stepping, group, back)))
            ends.append(len(tasks))
        self.spent += sum(seconds for seconds, _ in tasks)
        parts = run_tasks(tasks, self.reports()) if tasks else []
        return [
            np.hstack([columns[:, :0], *parts[first:last]])
            for (_, columns), first, last in zip(jobs, ends, ends[1:], strict=False)
        ]

    def _through(
        self, stepping: Stepping, columns: Reals, back: bool, heartbeat: Heartbeat
    ) -> Reals:
        way, initial = -1 if back else 1, columns
        for index, drive in list(enumerate(self.drives))[::way]:
            if index in self._stepped:
                columns = stepping.method.evolve(
                    self.system,
                    drive,
                    columns,
                    stepping.step,
                    (drive.duration, 0.0) if back else None,
                    lambda share: heartbeat(share / len(self._stepped)),
                    finer=stepping.finer,
                )
            else:
                # Each step size gets phases of its own, so the check of the step checks them too.
                phase = way * ((1 + index) * 1e3 * np.log(stepping.step) + 2 * stepping.finer)
                if inner := index in self._inner:
                    majoranas, own = np.nonzero((self.bulk.majoranas.T @ initial) ** 2 > 0.5)
                    unknown = self.bulk.beyond_waiting_modes(columns[:, own])
                    self._unphased.append((stepping, majoranas, (unknown**2).sum(axis=0)))
                columns = self.bulk.idle(columns, way * drive.duration, phase if inner else None)
        return columns
