"""An electron added on the way, in the few modes that a `ColumnSolver` has followed.

Its orbital reaches every energy. The part in the followed modes is found by the solver's own steps,
which are orthogonal, so it is as right as those modes are. All the rest stays out of their way, and
counts only by the chance that it makes a quasiparticle. One more mode stands for that.
"""

import math
from dataclasses import dataclass

import numpy as np

from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.solvers.few_modes.columns import ColumnSolver
from braidql.tdp.engine.solvers.few_modes.excited import unphased_in, with_turned
from braidql.tdp.engine.solvers.few_modes.passes import Stepping
from braidql.tdp.engine.spectrum.bulk import Bulk
from braidql.tdp.engine.spectrum.rest import quarter_turn

# Two steps are compared on the Majoranas alone, and the figures depend on J times their leaks too.
_MARGIN = 3.0
_PROBES = 5


@dataclass(frozen=True, eq=False)
class Fermion:
    """c† = (w1 - i w2) . gamma / 2 at the start, with `followed` holding w1 and w2 as columns.

    `elsewhere` is the chance that it makes a quasiparticle in any other mode. `wrong` is the norm
    of the error of the followed part, and `wrong_elsewhere` the error of that chance.
    """

    followed: Reals
    elsewhere: float
    wrong: float = 0.0
    wrong_elsewhere: float = 0.0

    @property
    def columns(self) -> Reals:
        """With the one more mode."""
        return np.vstack([self.followed, math.sqrt(self.elsewhere) * np.eye(2)])

    def error(self, norm: float, other_leaks: float = 0.0) -> float:
        """Of any probability, if c† leaves the squared `norm`.

        `other_leaks` is the chance of quasiparticles in modes that it was not compared with.
        """
        size = math.sqrt(min(norm, float((self.followed**2).sum()) / 2))
        wrong = self.wrong + math.sqrt(2 * other_leaks)
        elsewhere = self.wrong_elsewhere + 2 * math.sqrt(other_leaks)
        return (2 * wrong * (2 * size + wrong) + elsewhere * (size + wrong) ** 2 / norm) / norm


def _creating(columns: Reals, turned_second: Reals) -> float:
    """The chance that c† makes a quasiparticle, from its columns in the bulk and J w2."""
    return float((columns**2).sum() + 2 * columns[:, 0] @ turned_second) / 4


def _in_bulk(bulk: Bulk, columns: Reals) -> float:
    return _creating(bulk.part_of(columns), bulk.turn(columns[:, 1:])[:, 0])


def _unphased(solver: ColumnSolver) -> list[float]:
    """`unphased_in` over all long waits. What a wait moves may be moved onto the orbital."""
    passes, bulk, total, reached = solver.passes, solver.bulk, np.zeros(2), 0.0
    if passes.long_waits:
        stepping = passes.midpoint(solver.tolerance) if solver.stiff else solver.last
        probes = np.random.default_rng(0).standard_normal((passes.system.rows, _PROBES))
        images = np.hstack([bulk.majoranas, with_turned(bulk, probes)])
        for index in passes.long_waits:
            (images,) = passes.run([(stepping, images)], between=(reached, passes.starts[index]))
            total, reached = total + unphased_in(bulk, images), passes.starts[index]
    return list(total.tolist())


def fermion_at_rest(bulk: Bulk, carried: Reals, orbital: Reals, time: float) -> Fermion:
    """In a wait, on the Majoranas and `carried`. `orbital` is c†'s two columns at `time`."""
    held = carried.T @ orbital
    followed = np.vstack([bulk.majoranas_after(-time) @ (bulk.majoranas.T @ orbital), held])
    return Fermion(followed, _in_bulk(bulk, orbital - carried @ held))


def fermion_on_the_way(solver: ColumnSolver, matrix: Reals, orbital: Reals, time: float) -> Fermion:
    """On the columns of the `matrix` that the solver has just returned."""
    passes, count = solver.passes, solver.bulk.lowest.majoranas
    origins: dict[Stepping, Reals] = {}

    def traced_back(steppings: list[Stepping]) -> list[Reals]:
        jobs = [(one, orbital) for one in steppings if one not in origins]
        found = passes.run(jobs, back=True, between=(0.0, time))
        origins.update(zip((one for one, _ in jobs), found, strict=True))
        return [origins[one] for one in steppings]

    own = solver.last.and_coarser()
    best, other = traced_back(own)
    followed = np.zeros((matrix.shape[1], 2))
    followed[: solver.sources.shape[1]] = solver.sources.T @ best
    ends = passes.run([(one, orbital) for one in own], between=(time, math.inf))
    apart = [solver.final.majoranas.T @ end - matrix[:count] @ followed for end in ends]
    apart.append(solver.bulk.majoranas.T @ (best - other))
    wrong = _MARGIN * max(float(np.linalg.norm(one)) for one in apart) / math.sqrt(2)
    leaks, pairs = _unphased(solver)
    wrong += (leaks + passes.unphased(solver.last)) / math.sqrt(2)
    known = _creating(followed[count:], quarter_turn(followed[count:, 1]))

    def weighed(steppings: list[Stepping]) -> Fermion:
        # It is a single number, on which two wrong steps would too easily agree.
        chances = [_in_bulk(solver.bulk, one) for one in traced_back(steppings)]
        spread = _MARGIN * float(np.ptp(chances))
        return Fermion(followed, max(0.0, chances[0] - known), wrong, spread + pairs)

    # Steps of high order make false pairs, and the midpoint rule spoils the phases of true ones.
    found = []
    if solver.stiff:
        midpoint = passes.midpoint(solver.tolerance)
        found.append(weighed([midpoint.and_check()[1], *midpoint.and_finer()]))
    if not found or found[0].wrong_elsewhere * (followed**2).sum() > solver.allowed / 2:
        found.append(weighed([*own, own[1].and_check()[1]]))
    return min(found, key=lambda fermion: fermion.wrong_elsewhere)
