"""What the images of a few columns tell of R: the modes that it excites, and the thin tail."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.spectrum.bulk import Bulk
from braidql.tdp.engine.spectrum.rational import low_pass
from braidql.tdp.engine.spectrum.rest import nearest_orthogonal, quarter_turn

_SIGMAS = 3.5


def with_turned(bulk: Bulk, vectors: Reals) -> Reals:
    """Probes of pair creation: each vector's part in the bulk, x, and next to it J x."""
    return np.stack([bulk.part_of(vectors), bulk.turn(vectors)], axis=2).reshape(len(vectors), -1)


def pairs_made(bulk: Bulk, image: Reals) -> Reals:
    """Q x = (R x + J R J x) / 2, the part of R that does not keep the vacuum, from the probes."""
    return (bulk.part_of(image[:, 0::2]) + bulk.turn(image[:, 1::2])) / 2


def weight_above(bulk: Bulk, energy: float, vectors: Reals) -> float:
    return float((vectors**2).sum() - (low_pass(bulk.generator, energy, vectors) ** 2).sum())


def band_of(bulk: Bulk, vectors: Reals, share: float) -> tuple[float, int]:
    """The energy above which the vectors have this share of their weight, and the modes below."""
    energy = bulk.gap
    while weight_above(bulk, energy, vectors) > share * (vectors**2).sum():
        energy *= 1.15
    random = np.random.default_rng(0).standard_normal((len(vectors), 4))
    return energy, math.ceil((low_pass(bulk.generator, energy, random) ** 2).sum() / 8)


def unphased_in(bulk: Bulk, images: Reals) -> Reals:
    """The most by which a long wait can move the Majoranas' leaks, and the pairs.

    `images` are those of the Majoranas and then of probes. Midpoint steps may have halved either.
    """
    leaked, probes = np.hsplit(images, [bulk.lowest.majoranas])
    pairs = pairs_made(bulk, probes) / math.sqrt(probes.shape[1] / 2)
    return 4 * np.array([np.linalg.norm(bulk.beyond_waiting_modes(one)) for one in (leaked, pairs)])


@dataclass(frozen=True, eq=False)
class Sample:
    """At one step size: the images of the `followed` columns, and the `pairs` made from probes."""

    bulk: Bulk
    followed: Reals
    pairs: Reals
    smallest: float

    @cached_property
    def leaked(self) -> Reals:
        return self.bulk.part_of(self.followed)

    @cached_property
    def among_majoranas(self) -> Reals:
        return np.asarray(self.bulk.majoranas.T @ self.followed)

    @cached_property
    def twist(self) -> Reals:
        """L^T J L for the Majoranas' leaks L: the figures depend on this and on their norms."""
        leaked = self.leaked[:, : self.bulk.lowest.majoranas]
        return np.asarray(leaked.T @ self.bulk.turn(leaked))

    @cached_property
    def absorbed(self) -> Reals:
        """What the Majoranas take from any other modes followed, without those modes' phases."""
        others = self.among_majoranas[:, self.bulk.lowest.majoranas :]
        return np.asarray(others @ (others.T + quarter_turn(others.T)))

    @cached_property
    def excited(self) -> Reals:
        return self.bulk.modes_spanned(np.hstack([self.leaked, self.pairs]), self.smallest)

    @property
    def leak(self) -> float:
        """The weight that all Majoranas together lose: four times the chance of a leak."""
        return float((self.leaked[:, : self.bulk.lowest.majoranas] ** 2).sum())

    def leak_above(self, energy: float) -> float:
        """The part of `leak` in modes of about this energy or more."""
        return weight_above(self.bulk, energy, self.leaked[:, : self.bulk.lowest.majoranas])

    @property
    def dropped(self) -> float:
        """The leaked weight in modes too faint to count as excited."""
        return float(((self.leaked - self.excited @ (self.excited.T @ self.leaked)) ** 2).sum())

    def distance(self, other: Sample) -> float:
        """The most by which a probability differs between the two, but for pairs in the bulk."""
        turned = (self.among_majoranas - other.among_majoranas)[:, : self.bulk.lowest.majoranas]
        parts = turned, (self.twist - other.twist) / 2, self.absorbed - other.absorbed
        return sum(float(np.linalg.norm(part, "nuc")) for part in parts) / 2

    def unsettled(self, other: Sample) -> float:
        """The excited weight on whose phases the two disagree. It may interfere in any way."""
        count = self.bulk.lowest.majoranas
        leaked = ((self.leaked - other.leaked)[:, :count] ** 2).sum()
        pairs = ((self.pairs - other.pairs) ** 2).sum() / max(1, self.pairs.shape[1])
        return float(leaked + pairs) / 4


@dataclass(frozen=True)
class Tail:
    """The chance of a pair outside the excited modes, and how far that may be from the truth.

    It is spread over about so many `modes`. `leak` is that of the sample that it goes with. A
    `rough` one lacks the pairs that are half inside those modes.
    """

    weight: float
    error: float
    modes: float
    leak: float
    rough: bool = False

    @property
    def interference(self) -> float:
        """What wrong phases would do to the weight. Many modes average that out."""
        return self.weight * min(2.0, 1.5 / math.sqrt(max(self.modes, 1e-9)))

    @classmethod
    def outside(cls, sample: Sample, pairs: Reals) -> Tail:
        """From Q x for standard normal x, whose mean square is four times the chance.

        The variance of that square is the mean of |<Q x, Q y>|² over independent x and y.
        """
        left, count = pairs - sample.excited @ (sample.excited.T @ pairs), pairs.shape[1]
        products = (left.T @ left + 1j * left.T @ sample.bulk.turn(left)) / 4
        weight = float(np.trace(products).real) / count
        variance = float(np.mean(np.abs(products[np.triu_indices(count, 1)]) ** 2))
        error = _SIGMAS * math.sqrt(variance / count)
        return cls(weight, error, weight**2 / max(variance, 1e-300), sample.leak)


def completed(sample: Sample) -> Reals:
    """R on the Majoranas and the modes they leak into, if that is little and no pair is made."""
    columns = np.vstack([sample.among_majoranas, sample.excited.T @ sample.leaked])
    others = np.eye(len(columns))[:, columns.shape[1] :]
    return nearest_orthogonal(np.hstack([columns, others - columns @ (columns.T @ others)]))


def closed(bulk: Bulk, origins: Reals, carried: Reals) -> tuple[Reals, Reals, float, float]:
    """R between the modes whose `origins` these are and as many sources, the `carried` first.

    Also returns those sources, and the chances that this misses: of a pair, and of a leak.
    """
    count = bulk.lowest.majoranas
    others = origins - carried @ (carried.T @ origins)
    sources = bulk.modes_spanned(others, 0.0, (origins.shape[1] - count - carried.shape[1]) // 2)
    basis = np.hstack([bulk.majoranas, carried, sources])
    matrix = origins.T @ basis
    lost = ((origins - basis @ matrix.T) ** 2).sum(axis=0) / 4
    return nearest_orthogonal(matrix), basis, float(lost[count:].sum()), float(lost[:count].sum())


def pair_weight(matrix: Reals, majoranas: int) -> float:
    """|Q|² / 4 for a reduced R: the mean number of pairs that it makes in the bulk."""
    inner = matrix[majoranas:, majoranas:]
    return float(((inner - quarter_turn(quarter_turn(inner).T).T) ** 2).sum()) / 16


def with_tail(matrix: Reals, weight: float) -> Reals:
    """R with two more modes, whose pair stands for the whole tail: it is empty by e^-weight."""
    empty, full = math.exp(-weight / 2), math.sqrt(-math.expm1(-weight))
    pair = empty * np.eye(4) + full * np.kron([[0, 1], [-1, 0]], np.diag([1, -1]))
    widened = np.pad(matrix, (0, 4))
    widened[-4:, -4:] = pair
    return widened
