"""The shortest exchange of plain ramps, by alpha and the duration of each move.

This serves stiff wires, where only low modes can be afforded. What a move sheds oscillates with its
duration, which would trap a descent. So each move is first weighed alone, on a ladder of durations,
and the best combinations are then played as a whole.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from braidql.arrays import Reals
from braidql.schedule.content import Block, Ramp
from braidql.schedule.hamiltonian import DeviceHamiltonian
from braidql.settings import Settings
from braidql.studies.tune.draws import Draws
from braidql.studies.tune.junction import Junction
from braidql.studies.tune.slopes import PEAK_OVER_MEAN, UNDER_THE_LIMIT
from braidql.tdp.engine.cost import method_for
from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.spectrum.lowest import lowest_modes
from braidql.tdp.engine.workers import Heartbeat

_DRAWS = 6
_RUNGS_AN_OCTAVE, _HIGHEST_RUNG = 8, 80  # rung 0 lasts `_FIRST_PHASE` / gap
_FIRST_PHASE, _FIRST_RUNG = 10.0, 32
_ALPHAS = 0.2 * 2.0 ** np.arange(-4, 4)
_FIRST_ALPHA = 4  # of those
_BUDGETS = (2.0, 1.0, 0.5, 0.25, 0.1, 0.03)  # times the aim, since the moves' losses interfere
_POLISHING_SWEEPS = 2
_TOLERANCE = 1e-5

Rungs = tuple[int, ...]


@dataclass(frozen=True)
class Pace:
    alpha: float
    rungs: Rungs
    duration: float
    shed: float
    wrong_rotation: float

    @property
    def infidelity(self) -> float:
        return self.shed + self.wrong_rotation


class _Wire:
    """One draw of a junction, with its Majoranas before each move and after the last."""

    def __init__(self, junction: Junction, part: DeviceHamiltonian, changes: Reals) -> None:
        self.system, self.levels = part.system, part.levels + changes
        pairs = junction.majoranas // 2
        modes = [lowest_modes(part.system.generator(u), pairs + 1, pairs) for u in self.levels[:-1]]
        self.gap = float(modes[0][0][-1])
        first, *later = (basis[:, :-2] for _, basis in modes)
        first = junction.majoranas_in(first)
        self.majoranas = [first, *later, first]


class Pacing:
    """Keeps all that it has weighed, so it can go on to another aim."""

    def __init__(
        self, junction: Junction, settings: Settings, max_slope: float | None, draws: Draws
    ) -> None:
        self.junction, self.kind, self._draws = junction, junction.fingerprint, draws
        ends = np.cumsum([len(move) for move in junction.moves])
        self._moves = [junction.switches[a:b] for a, b in zip([0, *ends], ends, strict=False)]
        steepest = PEAK_OVER_MEAN[settings.ramp] * abs(settings.mu_triv - settings.mu_topo)
        self._briefest = steepest / UNDER_THE_LIMIT / (max_slope or math.inf)
        self._losses: dict[tuple[float, int], dict[int, float]] = {}
        self._paces: dict[tuple[float, Rungs], Pace] = {}
        self._heartbeat: Heartbeat = lambda _: None
        self._wires = [self._wire(number) for number in range(_DRAWS if draws.random else 1)]
        self._gap = float(np.median([wire.gap for wire in self._wires]))
        typical = self._drive(self._wires[0], 0, self._ramps(0.2, {0: _FIRST_RUNG}))
        system = self._wires[0].system
        self._method = method_for(system, typical, _TOLERANCE, self._gap, junction.majoranas, 1000)
        self._method.load()

    def _wire(self, number: int) -> _Wire:
        part = DeviceHamiltonian.of(self._draws.device(number)).restricted(self.junction.part.sites)
        return _Wire(self.junction, part, self._changes)

    @cached_property
    def _changes(self) -> Reals:
        """How far each control is from rest, before each move and after the last."""
        steps = np.zeros((len(self._moves) + 1, len(self.junction.part.levels)))
        for order, move in enumerate(self._moves, start=1):
            steps[order, [ramp.site for ramp in move]] = [one.final - one.initial for one in move]
        return np.cumsum(steps, axis=0)

    def best(self, aim: float) -> Pace:
        """The shortest pace that meets the aim, or else the one that comes nearest."""
        return min(self._paces.values(), key=lambda one: (max(one.infidelity, aim), one.duration))

    def block(self, pace: Pace, junction: Junction, braid: tuple[int, ...]) -> Block:
        """The pace, on any junction that is like this search's own."""
        block = self._ramps(pace.alpha, dict(enumerate(pace.rungs)))
        controls = junction.part.controls.tolist()
        ramps = tuple(replace(ramp, site=controls[ramp.site]) for ramp in block.ramps)
        return Block(block.duration, ramps, braid)

    def search(self, aim: float, heartbeat: Heartbeat) -> None:
        self._heartbeat = heartbeat
        alpha = self._best_alpha(aim)
        heartbeat(0.6)
        for budget in _BUDGETS:
            if self._played(alpha, self._shared_out(alpha, budget * aim)).infidelity <= aim:
                break
        heartbeat(0.1)
        for _ in range(_POLISHING_SWEEPS):
            before = self.best(aim)
            for order in np.argsort(before.rungs)[::-1].tolist():
                pace = self.best(aim)
                rungs = list(pace.rungs)
                # Slower moves shed less, but give the Majoranas longer to hybridize.
                slower = pace.infidelity > aim and pace.shed > pace.wrong_rotation / 4
                rungs[order] += 2 if slower else -2
                self._played(pace.alpha, tuple(rungs))
            heartbeat(0.3 / _POLISHING_SWEEPS)
            if self.best(aim) is before:
                break

    def _best_alpha(self, aim: float) -> float:
        """Climbs the ladder of alphas, up or else down, while the exchange gets shorter."""
        rungs: Rungs = (_FIRST_RUNG,) * len(self._moves)

        def weighed(index: int) -> tuple[float, float]:
            alpha = float(_ALPHAS[index])
            found = self._shared_out(alpha, aim, rungs)
            loss = sum(self._loss(alpha, order, rung) for order, rung in enumerate(found))
            return max(loss, aim), self._ramps(alpha, dict(enumerate(found))).duration

        best = _FIRST_ALPHA
        for direction in (1, -1):
            while 0 <= best + direction < len(_ALPHAS):
                here = weighed(best)
                rungs = self._shared_out(float(_ALPHAS[best]), aim, rungs)
                if not weighed(best + direction) < here:
                    break
                best += direction
            if best != _FIRST_ALPHA:
                break
        return float(_ALPHAS[best])

    def _shared_out(self, alpha: float, budget: float, guesses: Rungs | None = None) -> Rungs:
        """The shortest moves whose losses, as far as they are known, add up to the budget."""
        front: list[tuple[float, float, Rungs]] = [(0.0, 0.0, ())]
        for order in range(len(self._moves)):
            known = self._losses.setdefault((alpha, order), {})
            share = budget / len(self._moves)
            nearest = min(known, key=lambda k: abs(math.log(known[k] / share)), default=None)
            guess = guesses[order] if guesses else _FIRST_RUNG
            self._bracket(alpha, order, share, guess if nearest is None else nearest)
            # A lucky dip between the oscillations counts only as low as the longer rungs.
            options = sorted(
                (time + self._duration(alpha, order, rung), loss + worst, (*rungs, rung))
                for rung in known
                for worst in [max(lost for k, lost in known.items() if k >= rung)]
                for time, loss, rungs in front
            )
            front = options[:1]
            for option in options:
                if option[1] < front[-1][1]:
                    front.append(option)
        return next((rungs for _, loss, rungs in front if loss <= budget), front[-1][2])

    def _bracket(self, alpha: float, order: int, share: float, rung: int) -> None:
        """Weighs rungs until two that lie close have the share between their losses."""
        # Below the limit on the slope, all rungs are alike.
        least = self._duration(alpha, order, 0) * self._gap / _FIRST_PHASE
        lowest = math.floor(_RUNGS_AN_OCTAVE * math.log2(max(least, 1)))
        rung, stride = max(rung, lowest), _RUNGS_AN_OCTAVE // 2
        stride *= 1 if self._loss(alpha, order, rung) > share else -1
        while lowest - abs(stride) < rung + stride <= _HIGHEST_RUNG:
            before, after = (self._loss(alpha, order, k) for k in (rung, rung + stride))
            if (before > share) != (after > share):
                self._loss(alpha, order, rung + stride // 2)
                return
            rung += stride
            earlier = self._losses[alpha, order].get(rung - 3 * stride, math.inf)
            if stride > 0 and earlier <= min(before, after) < 0.01:
                return  # slowing down has stopped helping

    def _duration(self, alpha: float, order: int, rung: int) -> float:
        """Of one move."""
        if not self._moves[order]:
            return 0.0
        wanted = _FIRST_PHASE / self._gap * 2 ** (rung / _RUNGS_AN_OCTAVE)
        return max(wanted, self._briefest * (1 + alpha * (len(self._moves[order]) - 1)))

    def _ramps(self, alpha: float, rungs: dict[int, int]) -> Block:
        """Some moves in turn; each node starts `alpha` ramps after the last."""
        ramps: list[Ramp] = []
        clock = 0.0
        for order, rung in rungs.items():
            move, duration = self._moves[order], self._duration(alpha, order, rung)
            length = duration / (1 + alpha * max(len(move) - 1, 0))
            ramps += [
                replace(ramp, start=clock + alpha * rank * length, duration=length)
                for rank, ramp in enumerate(move)
            ]
            clock += duration
        return Block(clock, tuple(ramps))

    def _drive(self, wire: _Wire, first: int, block: Block) -> Drive:
        part = self.junction.part
        own = replace(part, levels=wire.levels[first], controls=np.arange(len(part.controls)))
        return own.drive(block)

    def _evolved(self, first: int, last: int, block: Block) -> Reals:
        """For each draw, the Majoranas before move `first` in terms of those after move `last`."""
        found = []
        for wire in self._wires:
            drive, columns = self._drive(wire, first, block), wire.majoranas[first]
            if block.ramps:
                step = self._method.first_step(wire.system, drive, _TOLERANCE)
                columns = self._method.evolve(
                    wire.system, drive, columns, step, heartbeat=lambda _: self._heartbeat(0)
                )
            found.append(wire.majoranas[last + 1].T @ columns)
        return np.array(found)

    def _shed(self, turns: Reals) -> float:
        return max(float(self.junction.majoranas - (turns**2).sum() / len(turns)) / 4, 1e-15)

    def _loss(self, alpha: float, order: int, rung: int) -> float:
        known = self._losses.setdefault((alpha, order), {})
        if rung not in known:
            known[rung] = self._shed(self._evolved(order, order, self._ramps(alpha, {order: rung})))
        return known[rung]

    def _played(self, alpha: float, rungs: Rungs) -> Pace:
        """Shed weight and wrong rotation. Pairs made in the bulk are left to the confirmation."""
        if (alpha, rungs) not in self._paces:
            block = self._ramps(alpha, dict(enumerate(rungs)))
            turns = self._evolved(0, len(rungs) - 1, block)
            wrong = float(((turns - self.junction.ideal) ** 2).sum()) / len(turns) / 8
            self._paces[alpha, rungs] = Pace(alpha, rungs, block.duration, self._shed(turns), wrong)
        return self._paces[alpha, rungs]
