"""Evolution under piecewise linear controls, and the derivative of a cost by every knot.

The steps are those of `splitting/`. Each is a product of plane rotations, so undoing them one by
one recovers the past without storing it, and a whole gradient costs about three evolutions.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.integrators.adjoint import kernel
from braidql.tdp.engine.integrators.splitting.links import SPARE_ROWS
from braidql.tdp.engine.integrators.splitting.stages import FRACTIONS, INNER, SHARES, stages_of
from braidql.tdp.engine.integrators.tiles import aligned
from braidql.tdp.engine.system import System

LANES = kernel.LANES  # columns cost least in multiples of this
# The share of a step at which each kind of driven rotation reads its rate, in each stage.
_READ_AT = np.stack([FRACTIONS[1:] - INNER / 2, FRACTIONS[:-1], FRACTIONS[1:]])


class Stepper:
    """Evolves columns through `knots`: the controls, shape (times, controls), `spacing` apart.

    It serves several copies of the system at once, each with constant `offsets` on its controls,
    shape (copies, controls), and with columns of its own, shape (copies, rows, columns).
    """

    def __init__(self, system: System, spacing: float, longest_step: float) -> None:
        substeps, stages = math.ceil(spacing / longest_step), stages_of(system)
        self.step = spacing / substeps
        self._links, self._driven = stages.links, stages.driven
        self._shears = stages.shears(self.step).reshape(-1, len(stages.links), 4)
        late = (np.arange(substeps)[:, None, None] + _READ_AT) / substeps
        self._weights = self.step * SHARES[..., None] * np.stack([1 - late, late], axis=-1)
        driven = stages.driven
        listed = driven.sizes, driven.controls, driven.starts
        self._terms = sparse.csr_array(listed, shape=(len(driven.slots), system.controls))

    def rotations(self, duration: float) -> float:
        """How many plane rotations a column undergoes in this time: a measure of the work."""
        return duration / self.step * SHARES.shape[1] * 2 * len(self._links)

    def forward(self, knots: Reals, offsets: Reals, columns: Reals) -> Reals:
        """The evolved columns."""
        rates, tiles = self._rates(knots) + self._driven.fixed, _tiled(columns)
        for own, shift in zip(tiles, self._rates(offsets), strict=True):
            shifted = rates + shift
            kernel.advance(own, self._links, self._shears, self._driven, shifted, self._weights)
        return _untiled(tiles, columns.shape[2])

    def gradient(
        self,
        knots: Reals,
        offsets: Reals,
        image: Reals,
        pull: Reals,
        wanted: NDArray[np.bool_] | None = None,
    ) -> Reals:
        """d cost / d knots, from the `image` that `forward` gave and `pull` = d cost / d image.

        `wanted`, shape (times - 1, controls), saves work: the other intervals may be left out.
        """
        rates = self._rates(knots) + self._driven.fixed
        if wanted is None:
            wanted = np.ones((len(knots) - 1, knots.shape[1]), dtype=bool)
        watched, found = (abs(self._terms) @ wanted.T > 0).T.copy(), 0 * rates
        tables = self._links, self._shears, self._driven
        for *both, shift in zip(_tiled(image), _tiled(pull), self._rates(offsets), strict=True):
            kernel.retreat(*both, *tables, rates + shift, self._weights, watched, found)
        return np.asarray(found @ self._terms)

    def _rates(self, levels: Reals) -> Reals:
        return np.ascontiguousarray((self._terms @ levels.T).T)


def _tiled(columns: Reals) -> Reals:
    """Shape (copies, tiles, rows and the spare ones, LANES), with no row across cache lines."""
    copies, rows, count = columns.shape
    shape = copies, -(-count // LANES), rows + SPARE_ROWS, LANES
    tiles = aligned(*shape)
    for tile in range(shape[1]):
        part = columns[:, :, tile * LANES : (tile + 1) * LANES]
        tiles[:, tile, :rows, : part.shape[2]] = part
    return tiles


def _untiled(tiles: Reals, count: int) -> Reals:
    rows = tiles[:, :, :-SPARE_ROWS].transpose(0, 2, 1, 3)
    return rows.reshape(*rows.shape[:2], -1)[:, :, :count]


@cache
def load_kernel() -> None:
    """Compiles on the calling thread, which Ctrl-C reaches; a worker would hold up the exit."""
    turn = sparse.csr_array([[0.0, 1.0], [-1.0, 0.0]])
    stepper, knots, offsets = Stepper(System.of(turn, [turn]), 1, 1), np.eye(2, 1), np.zeros((1, 1))
    image = stepper.forward(knots, offsets, np.eye(2)[None])
    stepper.gradient(knots, offsets, image, image)
