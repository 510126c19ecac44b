"""One time step as a fixed sequence of plane rotations: a sixth-order splitting of A."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.lattice import Lattice
from braidql.tdp.engine.rotations.links import chain

# The ten-stage method of Blanes and Moan, J. Comput. Appl. Math. 142, 313 (2002). With the bonds
# on the outer weights its energy error at mu = 10 is a tenth of that the other way round.
_OUTER = [
    0.0502627644003922,
    0.413514300428344,
    0.0450798897943977,
    -0.188054853819569,
    0.541960678450780,
]
_INNER = [0.148816447901042, -0.132385865767784, 0.067307604692185, 0.432666402578175]
OUTER = np.array([*_OUTER, 1 - 2 * sum(_OUTER), *_OUTER[::-1]])
INNER = np.array([*_INNER, *[0.5 - sum(_INNER)] * 2, *_INNER[::-1]])
STAGES = len(INNER)
FRACTIONS = np.append(0, np.cumsum(INNER))
# With more than two layers the method is a product of sweeps in and out, with these weights.
INWARD = np.cumsum(OUTER)[:-1] - FRACTIONS[:-1]
_OUTWARD = INNER - INWARD
# The first layer ends each stage. Two extra stages hold only it, to begin and end a run of steps.
_FIRST_LAYER = np.array([*OUTER[1:-1], 2 * OUTER[0], OUTER[0], -OUTER[0]])
_NEGLIGIBLE = 1e-14


@dataclass(frozen=True, eq=False)
class _Rotations:
    """Row pairs, shape (count, 2), and the size of each rotation."""

    planes: Indices
    sizes: Reals

    def __getitem__(self, chosen: slice | np.ndarray) -> _Rotations:
        return _Rotations(self.planes[chosen], self.sizes[chosen])


def _on_sites(sites: Indices, sizes: Reals) -> _Rotations:
    return _Rotations(2 * sites[:, None] + np.arange(2), sizes)


def _in_layers(ends: Indices, blocks: Reals) -> tuple[_Rotations, Indices]:
    """The entries of 2 x 2 bond blocks, sorted into layers that share no row, and their layers."""
    bond, row, column = np.nonzero(np.abs(blocks) > _NEGLIGIBLE * np.abs(blocks).max(initial=0))
    found = _Rotations(2 * ends[bond] + np.stack([row, column], axis=1), blocks[bond, row, column])
    layers = np.zeros(len(bond), dtype=np.int64)
    taken: dict[int, set[int]] = {}
    for entry in np.argsort(-np.abs(found.sizes).round(9), kind="stable").tolist():
        first, second = (taken.setdefault(row, set()) for row in found.planes[entry].tolist())
        layers[entry] = layer = min(set(range(len(first) + len(second) + 1)) - first - second)
        first.add(layer)
        second.add(layer)
    order = np.argsort(layers, kind="stable")
    return found[order], layers[order]


def _second_gauge(sites: int, ends: Indices, blocks: Reals) -> tuple[Reals, Reals]:
    """A turn of each site that makes these bonds sparse where it can, and their blocks after it."""
    left, _, right = np.linalg.svd(blocks)
    axes = np.stack([left[:, :, 0], right[:, 0, :]], axis=1)
    turns = np.zeros(sites)
    turns[ends] = np.arctan2(axes[..., 1], axes[..., 0]) % (np.pi / 2)
    turns[np.minimum(turns, np.pi / 2 - turns) < _NEGLIGIBLE] = 0
    cos, sin = np.cos(turns), np.sin(turns)
    turned = np.stack([cos, sin, -sin, cos], axis=1).reshape(-1, 2, 2)
    return turns, turned[ends[:, 0]] @ blocks @ turned[ends[:, 1]].transpose(0, 2, 1)


class Stages:
    """A stage goes in through the layers of bonds to the sites, and out again to the first layer.

    Bonds across the lattice's gauge, such as a substrate's vertical ones, would take four
    rotations each. They come innermost, in a gauge of their own, which the sites do not notice.
    """

    def __init__(self, lattice: Lattice) -> None:
        paired = sparse.triu(lattice.bonds).tobsr(blocksize=(2, 2))
        sites = np.arange(lattice.sites)
        ends = np.stack([np.repeat(sites, np.diff(paired.indptr)), paired.indices], axis=1)
        filled = paired.data != 0
        across = ((filled.sum(axis=1) > 1) | (filled.sum(axis=2) > 1)).any(axis=1)
        along, layers = _in_layers(ends[~across], paired.data[~across])
        turns, turned = _second_gauge(lattice.sites, ends[across], paired.data[across])
        middle, inner = along[layers > 0], _in_layers(ends[across], turned)[0]
        gauge = _on_sites(sites[turns > 0], turns[turns > 0])

        inward, outward, once = (np.append(w, [0, 0]) for w in (INWARD, _OUTWARD, [1] * STAGES))
        never = 0 * once
        # Each part has its weights in each stage: those of the step, and those of a fixed turn.
        parts = [
            (middle, inward, never),
            (gauge, never, once),
            (inner, inward, never),
            (_on_sites(sites, np.zeros(len(sites))), never, never),
            (inner[::-1], outward, never),
            (gauge, never, -once),
            (middle[::-1], outward, never),
            (along[layers == 0], _FIRST_LAYER, never),
        ]
        planes = np.vstack([rotations.planes for rotations, _, _ in parts])
        links = chain([(a, b) for a, b in planes.tolist()], 2 * lattice.sites)
        on_site = sites + sum(len(rotations.sizes) for rotations, _, _ in parts[:3])
        self.links = links.rows
        self.site_slots, self.site_signs = links.slots[on_site], -links.signs[on_site]
        self._rates, self._fixed = np.zeros((2, STAGES + 2, 2 * len(self.links)))
        rates = np.hstack([np.outer(weights, part.sizes) for part, weights, _ in parts])
        fixed = np.hstack([np.outer(weights, part.sizes) for part, _, weights in parts])
        self._rates[:, links.slots] = links.signs * rates
        self._fixed[:, links.slots] = links.signs * fixed

    def shears(self, step: float) -> Reals:
        angles = self._rates * step + self._fixed
        return np.stack([np.tan(angles / 2), -np.sin(angles)], axis=-1)


@lru_cache(maxsize=32)
def stages_of(lattice: Lattice) -> Stages:
    return Stages(lattice)
