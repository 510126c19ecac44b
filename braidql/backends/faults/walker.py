"""The mean over faults. The branches without any are taken apart, as in a faultless device.

Of the others, each that weighs at least a threshold is followed with its exact weight. Lighter
ones are pooled until they weigh as much together; then one of them, drawn in proportion, stands for
the pool. That has no bias, and spends no draw on a run in which nothing happens.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from braidql.backends.control.branches import BranchWalker, Leaf
from braidql.backends.control.reach import departure_of
from braidql.backends.faults.rates import any_fault_chance, fault_places, measurements
from braidql.backends.faults.run import FaultyRun, Threats
from braidql.backends.figures import Pools
from braidql.backends.interface import Backend
from braidql.backends.noise import seed_of
from braidql.randomness import stream
from braidql.schedule.steps import Step, choices_of_blocks, program_measurements

_EFFORT = 5.0  # nominal seconds for one sample's faulty branches
_FEWEST, _MOST = 8, 4096
_FEW_MAJORANAS = 6  # with no measurement on the way, all their hits are taken
_LIGHTEST = 1e-3  # as a share of the tolerance
_ORDERS = 12
_IMPOSSIBLE = 1e-14


@dataclass(frozen=True)
class _Branch:
    """`run` is shared, so it is copied before it goes on. It awaits either an `outcome` and its
    chance, or the faults `struck` and a choice among those `ahead`. A `drawn` branch stands for a
    pool, and tosses where others would split.
    """

    run: FaultyRun
    weight: float
    ahead: Threats = ()
    struck: tuple[int, ...] = ()
    outcome: tuple[int, float] | None = None
    faulty: bool = False
    drawn: bool = False


@dataclass
class FaultWalker:
    """`chance` bounds that of any fault. If `reach` is given, faulty branches take one parity
    record each, since no two records' figures differ by more than that.
    """

    random: np.random.Generator
    threshold: float
    chance: float
    reach: float | None = None
    pools: Pools = field(default_factory=Pools)
    weight: float = 0.0  # of the faulty branches so far
    _waiting: list[_Branch] = field(default_factory=list)
    _pooled: dict[bool, _Branch] = field(default_factory=dict)

    @classmethod
    def planned(
        cls, backend: Backend, sample: int, steps: Sequence[Step], inputs: int
    ) -> FaultWalker:
        """With the lowest threshold that is affordable, judged by sizes and never by a clock."""
        schedule = backend.device.schedule
        settings, count = schedule.settings, measurements(steps)
        chance, places = any_fault_chance(schedule, steps), fault_places(schedule, steps)
        for_branch, for_path = backend.record_costs(steps, inputs)
        paths, branches = 2 ** min(choices_of_blocks(steps), 60), _MOST
        own = program_measurements(steps)
        anyway = min(paths, 2 ** min(own, 60))  # the faultless branches play these
        while branches > _FEWEST and (
            branches * for_branch + max(0, min(branches, paths) - anyway) * for_path > _EFFORT
        ):
            branches //= 2
        if not count and schedule.code.majoranas <= _FEW_MAJORANAS:
            branches = _MOST
        lightest = _LIGHTEST * settings.tolerance
        threshold, error = _threshold(chance, places, count, branches, lightest)
        random = stream(seed_of(settings), "faults", sample)
        # A record that chooses between pulses also changes how long hits have to arrive.
        if error > lightest and own < count and not (settings.poison_rate and paths > 1):
            reach = departure_of(backend, steps).of_probabilities
            lower, rest = _threshold(chance, places, own, branches, lightest)
            if rest + reach * chance < error:
                return cls(random, lower, chance, reach)
        return cls(random, threshold, chance)

    def leaves(self, start: FaultyRun, spared: BranchWalker) -> Iterator[Leaf[FaultyRun]]:
        """The branches without a fault, by the walker `spared`, and then the others."""
        self._waiting = [_Branch(start, 1.0, start.threats())]
        for leaf in spared.leaves(start.copy()):
            yield replace(leaf, chance=leaf.chance * leaf.run.spared, record=leaf.run.record)
        while self._waiting or self._pooled:
            if not self._waiting:
                self._draw(min(self._pooled))
            if ended := self._follow(self._waiting.pop()):
                self.weight += ended.weight
                yield ended

    def _importance(self, branch: _Branch) -> float:
        """The most that the faulty branches which come of it can weigh."""
        return branch.weight * (1.0 if branch.faulty else self.chance)

    def _offer(self, branch: _Branch) -> None:
        if not branch.weight:
            return
        if branch.drawn or self._importance(branch) >= self.threshold:
            self._waiting.append(branch)
            return
        if held := self._pooled.get(branch.faulty):
            total = held.weight + branch.weight
            chosen = held if self.random.random() * total < held.weight else branch
            branch = replace(chosen, weight=total)
        self._pooled[branch.faulty] = branch
        if self._importance(branch) >= self.threshold:
            self._draw(branch.faulty)

    def _draw(self, faulty: bool) -> None:
        branch = self._pooled.pop(faulty)
        self.pools += Pools.one(self._importance(branch))
        self._waiting.append(replace(branch, drawn=True))

    def _follow(self, branch: _Branch) -> Leaf[FaultyRun] | None:
        """One stretch further. What is left to do joins the waiting branches."""
        run = branch.run.copy()
        if branch.outcome:
            run.observe(*branch.outcome)
            ahead = run.threats()
            self._waiting.append(replace(branch, run=run, ahead=ahead, struck=(), outcome=None))
            return None
        if branch.ahead and not (branch.drawn and branch.faulty):
            self._split_on_faults(branch)
            return None
        tosses = zip(branch.ahead, self.random.random(len(branch.ahead)), strict=True)
        one = run.suffer([*branch.struck, *(fault for (fault, p), toss in tosses if toss < p)])
        if one is None:
            return Leaf(run, branch.weight, 1.0, run.record, True) if branch.faulty else None
        outcomes = [side for side in enumerate((1 - one, one)) if side[1] > _IMPOSSIBLE]
        if len(outcomes) == 1 or branch.drawn or (run.hidden and self.reach is not None):
            outcome = outcomes[-1] if self.random.random() < one else outcomes[0]
            self._waiting.append(replace(branch, run=run, outcome=outcome))
            return None
        for outcome in outcomes:
            weight = branch.weight * outcome[1]
            self._offer(replace(branch, run=run, weight=weight, outcome=outcome))
        return None

    def _split_on_faults(self, branch: _Branch) -> None:
        """By which of the faults ahead is the first to strike, if any."""
        weight, struck = branch.weight, []
        for index, (fault, chance) in enumerate(branch.ahead):
            ahead, faults = branch.ahead[index + 1 :], (*branch.struck, fault)
            struck.append(_Branch(branch.run, weight * chance, ahead, faults, faulty=True))
            weight *= 1 - chance
        # The spared one goes on last, which keeps few states alive.
        for one in (replace(branch, weight=weight, ahead=()), *struck):
            self._offer(one)


def _threshold(
    chance: float, places: int, outcomes: int, branches: int, lightest: float
) -> tuple[float, float]:
    """The weight above which about so many `branches` are followed, and the error that is left.

    It takes all places for equally likely, and each of the `outcomes` for a fair coin. Both
    overstate the number of branches.
    """
    each = min(0.5, -math.expm1(math.log1p(-min(chance, 1 - 1e-15)) / places))
    orders = np.arange(1, min(places, _ORDERS) + 1)
    patterns = np.array([float(math.comb(places, order)) for order in orders.tolist()])
    weights = patterns * each**orders * (1 - each) ** (places - orders)
    rest = max(0.0, chance - weights.sum()) * (places > _ORDERS)
    counts, threshold = patterns * 2.0 ** min(outcomes, 60), lightest
    while np.minimum(counts, weights / threshold).sum() + rest / threshold > branches:
        threshold *= 1.2
    pooled = rest + float(weights[weights < counts * threshold].sum())
    return threshold, Pools(pooled, pooled * threshold).error
