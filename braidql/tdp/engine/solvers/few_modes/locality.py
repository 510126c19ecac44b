"""A stiff drive on the wires next to it alone, since waves of low energy do not leave them.

The caller says where such waves can live at rest. That is only a hint: the Majoranas are evolved
again in a wider window, and the difference is part of the error. Equal windows share their work.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import expm
from scipy.sparse.csgraph import connected_components, dijkstra

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.error import ErrorTerms, PropagatorError
from braidql.tdp.engine.solvers.few_modes.columns import ColumnSolver
from braidql.tdp.engine.solvers.few_modes.passes import Passes, Stepping
from braidql.tdp.engine.spectrum.bulk import Bulk
from braidql.tdp.engine.spectrum.lowest import lowest_modes
from braidql.tdp.engine.spectrum.rest import RestModes, nearest_orthogonal
from braidql.tdp.engine.system import System

_NEGLIGIBLE_WEIGHT = 1e-10  # of a Majorana, on a site past the margin
_WORTH_A_WINDOW = 0.7
_SHARE_OF_THE_CHECK = 0.2  # of the error allowed


@dataclass(frozen=True, eq=False)
class _Window:
    """Some sites with their drives, and the whole system's Majoranas on their rows."""

    system: System
    drives: list[Drive]
    majoranas: Reals

    @classmethod
    def of(cls, whole: ColumnSolver, sites: Indices) -> "_Window":
        system, controls = whole.system, whole.system.controls_on(sites)
        local = {drive: drive.restricted(controls) for drive in whole.passes.drives}
        drives = [local[drive] for drive in whole.passes.drives]
        return cls(system.restricted(sites), drives, whole.bulk.majoranas[system.rows_of(sites)])

    @property
    def fingerprint(self) -> bytes:
        return self.system.fingerprint + b"".join(drive.fingerprint() for drive in self.drives)


@dataclass(frozen=True, eq=False)
class _Solution:
    majoranas: Reals
    matrix: Reals
    error: PropagatorError
    stepping: Stepping
    relaxed: bool


@dataclass
class LocalSolver:
    _known: dict[tuple[bytes, float], _Solution | None] = field(default_factory=dict)

    def reduced(self, whole: ColumnSolver, wires: Indices) -> tuple[Reals, PropagatorError] | None:
        """What `whole.reduced` gives, or None if no window repays or passes its check."""
        drives = whole.passes.drives
        if not whole.stiff or not all(len(one.ramps) and one.only_ramps for one in drives):
            return None
        narrow_sites, wide_sites = _windows(whole, wires)
        if len(wide_sites) > _WORTH_A_WINDOW * whole.system.sites:
            return None
        narrow, wide = _Window.of(whole, narrow_sites), _Window.of(whole, wide_sites)
        inside = (narrow.majoranas**2).sum(axis=0) > 0.5
        if not inside.any() or inside.sum() % 2:
            return None
        key = narrow.fingerprint + wide.fingerprint, whole.allowed
        if key not in self._known:
            self._known[key] = _solved(whole, narrow, wide, inside)
        if (found := self._known[key]) is None:
            return None
        whole.last, whole.relaxed = found.stepping, found.relaxed
        # A window elsewhere has the same Majoranas, but perhaps with other signs.
        count, own = len(inside), np.flatnonzero(inside)
        same = found.majoranas.T @ narrow.majoranas[:, own]
        if same.shape != (len(own),) * 2 or np.abs(same.T @ same - np.eye(len(own))).max() > 1e-7:
            return None
        change = np.eye(len(found.matrix))
        change[: len(own), : len(own)] = nearest_orthogonal(same)
        duration, others = sum(one.duration for one in drives), np.flatnonzero(~inside)
        matrix = np.zeros((len(found.matrix) + len(others),) * 2)
        places = np.append(own, np.arange(count, len(matrix)))
        matrix[np.ix_(places, places)] = change.T @ found.matrix @ change
        coupling = whole.bulk.lowest.coupling
        matrix[np.ix_(others, others)] = expm(duration * coupling[np.ix_(others, others)])
        across = duration * float(np.abs(coupling[np.ix_(own, others)]).sum())
        return (
            (matrix, found.error + PropagatorError(ErrorTerms(window=across)))
            if across < whole.allowed
            else None
        )


def _windows(whole: ColumnSolver, wires: Indices) -> tuple[Indices, Indices]:
    """The wires that the drives reach, with the margin that the Majoranas need, and thrice it."""
    system, links = whole.system, whole.system.neighbours.copy()
    # SciPy 1.13 finds distances only with 32-bit indices.
    links.indices, links.indptr = links.indices.astype(np.int32), links.indptr.astype(np.int32)

    def distances(sites: Indices) -> Reals:
        return np.asarray(dijkstra(links, indices=sites, unweighted=True, min_only=True))

    controls = np.concatenate([drive.ramp_controls for drive in whole.passes.drives])
    moving = system.sites_under(controls)
    weights = np.bincount(system.site_of, (whole.bulk.majoranas**2).sum(axis=1))
    margin = 1 + distances(wires)[weights > _NEGLIGIBLE_WEIGHT].max() if len(wires) else np.inf
    near = np.flatnonzero(distances(np.union1d(wires, moving)) <= margin)
    region = connected_components(links[near][:, near])[1]
    narrow = near[np.isin(region, region[np.isin(near, moving)])]
    return narrow, np.flatnonzero(distances(narrow) <= 2 * margin)


def _solved(
    whole: ColumnSolver, narrow: _Window, wide: _Window, inside: np.ndarray
) -> _Solution | None:
    generator, pairs = narrow.system.generator(narrow.drives[0].levels), int(inside.sum()) // 2
    modes = RestModes.of(*lowest_modes(generator, pairs + 1, pairs), narrow.majoranas[:, inside])
    bulk, reports = Bulk(generator, modes), whole.passes.reports
    if modes.anchoring < 0.99 or not bulk.gapped:
        return None
    allowed = (1 - _SHARE_OF_THE_CHECK) * whole.allowed
    solver = ColumnSolver(narrow.system, bulk, narrow.drives, allowed, reports)
    solver.seconds = whole.seconds
    if (found := solver.reduced()) is None:
        return None
    matrix, error = found
    passes = Passes(wide.system, bulk, wide.drives, reports)
    (image,) = passes.run([(solver.last, wide.majoranas[:, inside])])
    difference = wide.majoranas.T @ image
    difference[inside] -= matrix[: 2 * pairs, : 2 * pairs]
    cut_off = float(np.linalg.norm(difference, "nuc"))
    if cut_off > max(whole.allowed - error.terms().total, error.terms().total / 4):
        return None
    return _Solution(
        bulk.majoranas,
        matrix,
        error + PropagatorError(ErrorTerms(window=cut_off)),
        solver.last,
        solver.relaxed,
    )
