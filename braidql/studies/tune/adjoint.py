"""Evolution under piecewise linear mu, and the exact derivative of a cost by every knot.

The steps are those of the engine. Each is a product of plane rotations, so undoing them
one by one recovers the past, and a whole gradient costs about three evolutions.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse

from braidql.arrays import Reals
from braidql.tdp.engine.compiled import compiled
from braidql.tdp.engine.rotations.stages import FRACTIONS, INNER, INWARD, OUTER
from braidql.tdp.engine.system import System

_STAGES = np.stack([INNER, FRACTIONS[1:] - INNER / 2], axis=1)


class Stepper:
    """Evolves columns through `knots`: each site's mu, shape (times, sites), `spacing` apart."""

    def __init__(self, system: System, spacing: float, longest_step: float) -> None:
        self.substeps = math.ceil(spacing / longest_step)
        self.step = spacing / self.substeps
        entries = sparse.triu(system.fixed).tocoo()
        planes = np.stack([entries.row, entries.col], axis=1).astype(np.uint32)
        # A bond that shares no row commutes with the rest, which must be swept out and back in.
        lone = (np.bincount(planes.ravel())[planes] == 1).all(axis=1)
        shared = entries.data[~lone]
        angles = self.step * np.hstack(
            [
                np.outer(np.append(0, INNER - INWARD), shared[::-1]),
                np.outer(OUTER, entries.data[lone]),
                np.outer(np.append(INWARD, 0), shared),
            ]
        )
        self.planes = np.vstack([planes[~lone][::-1], planes[lone], planes[~lone]])
        self.turns = np.stack([np.cos(angles), np.sin(angles)], axis=-1)

    def forward(self, knots: Reals, columns: Reals) -> Reals:
        image = np.array(columns, order="C")
        _forward(image, knots, self.planes, self.turns, _STAGES, self.step, self.substeps)
        return image

    def gradient(self, knots: Reals, image: Reals, pull: Reals) -> Reals:
        """d cost / d knots, from what `forward` returned and `pull` = d cost / d image."""
        both, found = np.ascontiguousarray(np.hstack([image, pull])), np.zeros_like(knots)
        _backward(both, knots, self.planes, self.turns, _STAGES, self.step, self.substeps, found)
        return found


@compiled(inline="always")
def _rotate(rows: Reals, first: Any, second: Any, cos: float, sin: float) -> None:
    # Unsigned indices spare the check for negative ones, which would stop the loop vectorizing.
    for column in range(np.uint64(rows.shape[1])):
        x, y = rows[first, column], rows[second, column]
        rows[first, column], rows[second, column] = cos * x + sin * y, cos * y - sin * x


@compiled(inline="always")
def _cos_and_sin(angle: float) -> tuple[float, float]:
    sin = math.sin(angle)
    return math.sqrt(1 - sin * sin), sin  # no stable step turns a site by as much as pi/2


@compiled()
def _forward(
    rows: Reals, knots: Reals, planes: Any, turns: Reals, stages: Reals, step: float, substeps: int
) -> None:
    for index in range((len(knots) - 1) * substeps):
        knot, part = divmod(index, substeps)
        for stage in range(len(turns)):
            for k in range(len(planes)):
                _rotate(rows, planes[k, 0], planes[k, 1], turns[stage, k, 0], turns[stage, k, 1])
            if stage == len(stages):
                break
            length, late = step * stages[stage, 0], (part + stages[stage, 1]) / substeps
            for site in range(knots.shape[1]):
                mu = (1 - late) * knots[knot, site] + late * knots[knot + 1, site]
                cos, sin = _cos_and_sin(-mu * length)
                _rotate(rows, np.uint64(2 * site), np.uint64(2 * site + 1), cos, sin)


@compiled(fastmath={"contract", "nsz", "reassoc"})
def _backward(
    rows: Reals,
    knots: Reals,
    planes: Any,
    turns: Reals,
    stages: Reals,
    step: float,
    substeps: int,
    found: Reals,
) -> None:
    """`rows` holds the image, and beside it the pull. Only sites under way get a derivative."""
    half = np.uint64(rows.shape[1] // 2)
    for index in range((len(knots) - 1) * substeps - 1, -1, -1):
        knot, part = divmod(index, substeps)
        for stage in range(len(turns) - 1, -1, -1):
            for k in range(len(planes) - 1, -1, -1):
                _rotate(rows, planes[k, 0], planes[k, 1], turns[stage, k, 0], -turns[stage, k, 1])
            if stage == 0:
                break
            length, late = step * stages[stage - 1, 0], (part + stages[stage - 1, 1]) / substeps
            for site in range(knots.shape[1]):
                first, second = np.uint64(2 * site), np.uint64(2 * site + 1)
                before, after = knots[knot, site], knots[knot + 1, site]
                if before != after:
                    torque = 0.0
                    for column in range(half):
                        torque += rows[second, half + column] * rows[first, column]
                        torque -= rows[first, half + column] * rows[second, column]
                    found[knot, site] += (1 - late) * length * torque
                    found[knot + 1, site] += late * length * torque
                cos, sin = _cos_and_sin(((1 - late) * before + late * after) * length)
                _rotate(rows, first, second, cos, sin)
