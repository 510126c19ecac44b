"""Tuning every distinct exchange of a schedule to one aim."""

import math
from collections import Counter
from functools import partial
from typing import Any

import numpy as np

from braidql.arrays import Reals
from braidql.schedule.hamiltonian import DeviceHamiltonian
from braidql.schedule.model import Schedule
from braidql.schedule.steps import play_counts
from braidql.studies.tune.draws import Draws
from braidql.studies.tune.junction import NARROW_MARGIN, Junction, has_free_waveforms
from braidql.studies.tune.pacing import Pacing
from braidql.studies.tune.packing import Packing
from braidql.studies.tune.search import Search
from braidql.tdp.engine.integrators.adjoint.stepper import load_kernel
from braidql.tdp.engine.workers import Heartbeat, Report, run_tasks, serial_blas

# Evaluations: from a first guess, from a like exchange's result, and after a change of aim.
_AFRESH, _FROM_SIBLING, _AGAIN = 500, 75, 75
_MOST_EXTENSIONS = 3
_DRAWS_SURVEYED = 512


class Tuner:
    """`aim` is the infidelity allowed to one exchange; the first one sets the sidings' depth."""

    def __init__(
        self,
        clean: Schedule,
        aim: float,
        max_slope: float | None,
        draws: Draws,
        margin: int = NARROW_MARGIN,
    ) -> None:
        self.clean, self.draws, self.free = clean, draws, has_free_waveforms(clean)
        whole = DeviceHamiltonian.of(clean)
        self.junctions = {
            name: Junction.around(clean, whole, name, aim, margin, draws.deviation)
            for name in clean.played_blocks
            if clean.blocks[name].braid
        }
        self.searches: dict[object, Any] = {}
        self.kinds: dict[object, list[Any]] = {}
        self._plays: Counter[object] = Counter()
        plays, method = play_counts(clean.steps), Search if self.free else Pacing
        for name, junction in self.junctions.items():
            self._plays[junction.fingerprint] += plays[name]
            if junction.fingerprint not in self.searches:
                with serial_blas():
                    search = method(junction, clean.settings, max_slope, draws)
                self.searches[junction.fingerprint] = search
                self.kinds.setdefault(search.kind, []).append(search)
        windows = {name: set(one.part.sites.tolist()) for name, one in self.junctions.items()}
        self.packing = Packing(clean, windows)

    def schedule_for(self, aim: float, report: Report) -> tuple[Schedule, float]:
        """The shortest schedule found, and the infidelity forecast for its average exchange."""
        if self.free:
            load_kernel()
        works = (
            partial(_tune, kind, aim) if self.free else partial(kind[0].search, aim)
            for kind in self.kinds.values()
        )
        with serial_blas():
            run_tasks([(1.0, work) for work in works], report)
        blocks = {}
        for name, junction in self.junctions.items():
            search = self.searches[junction.fingerprint]
            blocks[name] = search.block(search.best(aim), junction, self.clean.blocks[name].braid)
        forecasts = [search.best(aim).infidelity for search in self.searches.values()]
        forecast = float(np.average(forecasts, weights=list(self._plays.values())))
        return self.packing.with_blocks(blocks), forecast

    def survey(self, aim: float) -> Reals:
        """The forecast for that schedule in far more draws than a simulation can afford."""
        if not (self.free and self.draws.random):
            return np.zeros(1)
        works = (
            partial(search.forecasts, search.best(aim), _DRAWS_SURVEYED)
            for search in self.searches.values()
        )
        with serial_blas():
            found = run_tasks([(1.0, work) for work in works])
        mean = np.average(found, axis=0, weights=list(self._plays.values()))
        return np.minimum(self.clean.exchanges * mean, 1.0)


def _tune(kind: list[Search], aim: float, heartbeat: Heartbeat) -> None:
    """The first exchange of a kind gets most of the effort, and the others start from it."""
    efforts = [
        _AGAIN if search.trials else _FROM_SIBLING if search is not kind[0] else _AFRESH
        for search in kind
    ]
    for search, effort in zip(kind, efforts, strict=True):
        if not search.trials:
            search.start(aim, None if search is kind[0] else kind[0], heartbeat)
        weight = effort / sum(efforts)
        search.descend(aim, effort, partial(_scaled, heartbeat, weight))
        before = math.inf
        for _ in range(_MOST_EXTENSIONS):
            reached = search.best(aim).infidelity
            if not aim < reached < 0.7 * before:
                break
            search.unstick(aim)
            search.descend(aim, _AGAIN, partial(_scaled, heartbeat, 0.0))
            before = reached


def _scaled(heartbeat: Heartbeat, weight: float, share: float) -> None:
    heartbeat(weight * share)
