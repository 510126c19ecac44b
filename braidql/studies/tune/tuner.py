"""Tuning every distinct exchange of a clean schedule to one aim."""

import math
from collections.abc import Callable
from functools import partial

from braidql.schedule.hamiltonian import DeviceHamiltonian
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Play, longest_path
from braidql.studies.tune.junction import NARROW_MARGIN, Junction
from braidql.studies.tune.packing import Packing, played_blocks
from braidql.studies.tune.search import Search
from braidql.tdp.engine.workers import Heartbeat, run_tasks, serial_blas

# Evaluations: from a first guess, from a like exchange's result, and after a change of aim.
_AFRESH, _FROM_SIBLING, _AGAIN = 500, 75, 75
_MOST_EXTENSIONS = 3


class Tuner:
    """`aim` is the infidelity allowed to one exchange; the first one sets the sidings' depth."""

    def __init__(
        self, plain: Schedule, aim: float, max_slope: float | None, margin: int = NARROW_MARGIN
    ) -> None:
        self.plain = plain
        whole = DeviceHamiltonian.of(plain)
        names = [name for name in played_blocks(plain.steps) if plain.blocks[name].braid]
        self.junctions = {name: Junction.around(plain, whole, name, aim, margin) for name in names}
        self.searches: dict[object, Search] = {}
        self.kinds: dict[object, list[Search]] = {}
        for junction in self.junctions.values():
            if junction.fingerprint not in self.searches:
                search = Search(junction, plain.settings, max_slope)
                self.searches[junction.fingerprint] = search
                self.kinds.setdefault(search.family.kind, []).append(search)
        windows = {name: set(one.sites.tolist()) for name, one in self.junctions.items()}
        self.packing = Packing(plain, windows)

    def schedule_for(
        self, aim: float, report: Callable[[float], None] | None
    ) -> tuple[Schedule, float]:
        """The shortest schedule found, and the infidelity forecast for its average exchange."""
        with serial_blas():
            run_tasks([(1.0, partial(_tune, kind, aim)) for kind in self.kinds.values()], report)
        blocks, forecasts = {}, {}
        for name, junction in self.junctions.items():
            search = self.searches[junction.fingerprint]
            trial = search.best(aim)
            blocks[name] = search.waveform(trial).block(junction, self.plain.blocks[name].braid)
            forecasts[name] = trial.infidelity
        total = longest_path(
            self.plain.steps, lambda step: forecasts.get(step.block, 0) if type(step) is Play else 0
        )
        return self.packing.with_blocks(blocks), total / self.plain.exchanges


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
