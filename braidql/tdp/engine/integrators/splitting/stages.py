"""One time step as a fixed sequence of plane rotations: a sixth-order splitting of A."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.integrators.splitting.links import chain
from braidql.tdp.engine.system import System

# The ten-stage method of Blanes and Moan, J. Comput. Appl. Math. 142, 313 (2002). With the bonds
# on the outer weights, a large on-site energy errs a tenth as much as the other way round.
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
OUTWARD = INNER - INWARD
# For a driven rotation of each kind, the share of a step that it gets in each stage.
SHARES = np.stack([INNER, INWARD, OUTWARD])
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


class Driven(NamedTuple):
    """The rotations whose angles depend on the controls, in the arrays that the kernel takes.

    Rotation v fills `slots[v]`. Its rate is `fixed[v]` plus `sizes[j]` times control `controls[j]`
    for j from `starts[v]` to `starts[v + 1]`. `kinds[v]` is 0 for one within an orbital, where the
    rate is integrated over the stage, and else 1 or 2: read at the stage's start or at its end.
    """

    slots: Indices
    kinds: Indices
    fixed: Reals
    starts: Indices
    controls: Indices
    sizes: Reals


def _on_orbitals(orbitals: Indices, sizes: Reals) -> _Rotations:
    return _Rotations(2 * orbitals[:, None] + np.arange(2), sizes)


def _entries(ends: Indices, blocks: Reals) -> _Rotations:
    """The entries of 2 x 2 blocks between orbitals."""
    bond, row, column = np.nonzero(np.abs(blocks) > _NEGLIGIBLE * np.abs(blocks).max(initial=0))
    return _Rotations(2 * ends[bond] + np.stack([row, column], axis=1), blocks[bond, row, column])


def _in_layers(found: _Rotations) -> tuple[_Rotations, Indices]:
    """Rotations sorted into layers that share no row, the largest first, and their layers."""
    layers = np.zeros(len(found.sizes), dtype=np.int64)
    taken: dict[int, set[int]] = {}
    strength = (np.abs(found.sizes) / np.abs(found.sizes).max(initial=1e-300)).round(9)
    for entry in np.argsort(-strength, kind="stable").tolist():
        first, second = (taken.setdefault(row, set()) for row in found.planes[entry].tolist())
        layers[entry] = layer = min(set(range(len(first) + len(second) + 1)) - first - second)
        first.add(layer)
        second.add(layer)
    order = np.argsort(layers, kind="stable")
    return found[order], layers[order]


def _second_gauge(orbitals: int, ends: Indices, blocks: Reals) -> tuple[Reals, Reals]:
    """A turn of each orbital that makes these bonds sparse where it can, and their new blocks."""
    left, _, right = np.linalg.svd(blocks)
    axes = np.stack([left[:, :, 0], right[:, 0, :]], axis=1)
    turns = np.zeros(orbitals)
    turns[ends] = np.arctan2(axes[..., 1], axes[..., 0]) % (np.pi / 2)
    turns[np.minimum(turns, np.pi / 2 - turns) < _NEGLIGIBLE] = 0
    cos, sin = np.cos(turns), np.sin(turns)
    turned = np.stack([cos, sin, -sin, cos], axis=1).reshape(-1, 2, 2)
    return turns, turned[ends[:, 0]] @ blocks @ turned[ends[:, 1]].transpose(0, 2, 1)


def _fixed_bonds(upper: sparse.csr_array) -> tuple[_Rotations, Indices, _Rotations, _Rotations]:
    """Those along the orbitals' gauge with their layers, the turns to another, and those in it."""
    paired, orbitals = upper.tobsr(blocksize=(2, 2)), np.arange(upper.shape[0] // 2)
    ends = np.stack([np.repeat(orbitals, np.diff(paired.indptr)), paired.indices], axis=1)
    filled = paired.data != 0
    across = ((filled.sum(axis=1) > 1) | (filled.sum(axis=2) > 1)).any(axis=1)
    turns, turned = _second_gauge(len(orbitals), ends[across], paired.data[across])
    inner = _entries(ends[across], turned)
    if len(inner.sizes) + np.count_nonzero(turns) >= filled[across].sum():
        across, turns, inner = across & False, 0 * turns, inner[:0]
    along, layers = _in_layers(_entries(ends[~across], paired.data[~across]))
    return along, layers, _on_orbitals(orbitals[turns > 0], turns[turns > 0]), _in_layers(inner)[0]


class Stages:
    """A stage goes in through the layers of bonds to the orbitals, and out again to the first.

    Time passes only during the orbitals' own rotations. A bond under control reads its value on
    either side of them, which keeps the order of the method.

    Bonds across the orbitals' gauge, such as a square lattice's vertical ones, would take four
    rotations each. They come innermost, in a gauge of their own, which the orbitals do not notice.
    """

    def __init__(self, system: System) -> None:
        size, fixed = system.rows, sparse.triu(system.fixed).tocoo()
        owners, row, column, value = (
            a[system.entries[1] < system.entries[2]] for a in system.entries
        )
        fixed_places, places = fixed.row.astype(np.int64) * size + fixed.col, row * size + column
        is_driven = (fixed.row // 2 == fixed.col // 2) | np.isin(fixed_places, places)
        listed = np.union1d(places, fixed_places[is_driven])
        planes = np.stack(np.divmod(listed, size), axis=1)
        within = planes[:, 0] // 2 == planes[:, 1] // 2
        centre = _Rotations(planes[within], np.zeros(within.sum()))
        steered = _in_layers(_Rotations(planes[~within], np.zeros((~within).sum())))[0]
        kept = fixed.data[~is_driven], (fixed.row[~is_driven], fixed.col[~is_driven])
        along, layers, gauge, inner = _fixed_bonds(sparse.csr_array(kept, shape=fixed.shape))
        middle = along[layers > 0]

        inward, outward, once = (np.append(w, [0, 0]) for w in (INWARD, OUTWARD, [1] * STAGES))
        never = 0 * once
        # Each part has its weights in each stage: those of the step, and those of a fixed turn.
        parts = [
            (middle, inward, never),
            (steered, never, never),
            (gauge, never, once),
            (inner, inward, never),
            (centre, never, never),
            (inner[::-1], outward, never),
            (gauge, never, -once),
            (steered[::-1], never, never),
            (middle[::-1], outward, never),
            (along[layers == 0], _FIRST_LAYER, never),
        ]
        every = np.vstack([rotations.planes for rotations, _, _ in parts])
        links = chain([(a, b) for a, b in every.tolist()], size)
        self.links = links.rows
        self._rates, self._fixed = np.zeros((2, STAGES + 2, 2 * len(self.links)))
        rates = np.hstack([np.outer(weights, part.sizes) for part, weights, _ in parts])
        turns = np.hstack([np.outer(weights, part.sizes) for part, _, weights in parts])
        self._rates[:, links.slots] = links.signs * rates
        self._fixed[:, links.slots] = links.signs * turns

        kinds = np.repeat([-1, 1, -1, -1, 0, -1, -1, 2, -1, -1], [len(p[0].sizes) for p in parts])
        driven = np.flatnonzero(kinds >= 0)
        which, signs = np.searchsorted(listed, every[driven] @ [size, 1]), links.signs[driven]
        constants = np.zeros(len(listed))
        constants[np.searchsorted(listed, fixed_places[is_driven])] = fixed.data[is_driven]
        shares = value, (np.searchsorted(listed, places), owners)
        terms = sparse.csr_array(shares, shape=(len(listed), system.controls))[which]
        self.driven = Driven(
            links.slots[driven],
            kinds[driven],
            signs * constants[which],
            terms.indptr.astype(np.int64),
            terms.indices.astype(np.int64),
            np.repeat(signs, np.diff(terms.indptr)) * terms.data,
        )

    def shears(self, step: float) -> Reals:
        """(tan(a / 2), -sin(a)) of each fixed rotation, shape (stages, slots, 2)."""
        angles = self._rates * step + self._fixed
        return np.stack([np.tan(angles / 2), -np.sin(angles)], axis=-1)


@lru_cache(maxsize=32)
def stages_of(system: System) -> Stages:
    return Stages(system)
