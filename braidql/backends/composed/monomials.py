"""Mixed states of a few Majoranas, and what blocks and measurements do to them.

A state is the vector of <m_S> over the even sets S of Majoranas, where m_S is (-i)^(|S| / 2) times
their product in rising order. Sets are ordered as binary numbers, the first Majorana being the
highest bit. A process is the real *transfer matrix* that acts on such vectors.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache, lru_cache, reduce

import numpy as np

from braidql.arrays import Amplitudes, Indices, Reals
from braidql.unitaries import gate_matrix, kron


@cache
def majorana_matrices(count: int) -> Amplitudes:
    """So many Majoranas on the occupations of their pairs, the first pair being the highest bit.

    Pair p has Z...Z X_p and Z...Z Y_p. The shape is (count, 2^(count / 2), 2^(count / 2)).
    """
    pairs, string, idle = count // 2, gate_matrix("Z"), gate_matrix("I")
    return np.array(
        [
            kron([*[string] * pair, gate_matrix(letter), *[idle] * (pairs - pair - 1)])
            for pair in range(pairs)
            for letter in "XY"
        ]
    )


@cache
def parity_matrix(count: int, majoranas: tuple[int, ...]) -> Amplitudes:
    """P(a, b) P(c, d) ... of some among `count` Majoranas, which are counted from 0 here."""
    gamma = majorana_matrices(count)
    product = reduce(np.matmul, gamma[list(majoranas)], np.eye(len(gamma[0]), dtype=complex))
    return np.asarray((-1j) ** (len(majoranas) // 2) * product)


@cache
def _even_sets(count: int) -> Indices:
    return np.array([mask for mask in range(2**count) if mask.bit_count() % 2 == 0])


@cache
def _closed_sets(count: int, size: int) -> Indices:
    """Where the sets stand that are even within each cell of `size` Majoranas."""
    return np.flatnonzero(
        [(mask % 2**size).bit_count() % 2 == 0 for mask in _even_sets(count).tolist()]
    )


@cache
def _monomials(count: int) -> Amplitudes:
    members = (
        [k for k in range(count) if mask >> (count - 1 - k) & 1] for mask in _even_sets(count)
    )
    return np.array([parity_matrix(count, tuple(majoranas)) for majoranas in members])


@cache
def closed_monomials(count: int, size: int) -> Amplitudes:
    """The matrices m_S that keep the parity of each of one or two cells."""
    return _monomials(count)[_closed_sets(count, size)]


@cache
def _projection(count: int, majoranas: tuple[int, ...], odd: bool) -> Reals:
    parity, monomials = parity_matrix(count, majoranas), _monomials(count)
    projector = (np.eye(len(parity)) + (-1 if odd else 1) * parity) / 2
    projected = (projector @ monomials @ projector).reshape(len(monomials), -1)
    return np.asarray((monomials.reshape(projected.shape).conj() @ projected.T).real / len(parity))


@cache
def _insertions(count: int) -> tuple[Indices, Indices, Indices, Reals]:
    """(k, S with k, S, sign) for sorting Majorana k, put in front of a set S, into its place."""
    entries = [
        (k, mask | 1 << place, mask, (-1) ** (mask >> place).bit_count())
        for k, place in enumerate(reversed(range(count)))
        for mask in range(2**count)
        if not mask >> place & 1
    ]
    which, longer, shorter, signs = np.array(entries).T
    return which, longer, shorter, signs.astype(float)


def _wedge(vector: Reals) -> Reals:
    """The exterior product with sum_k vector_k g_k from the left, as a matrix over all sets."""
    which, longer, shorter, signs = _insertions(len(vector))
    matrix = np.zeros((2 ** len(vector),) * 2)
    matrix[longer, shorter] = signs * vector[which]
    return matrix


@dataclass(frozen=True, eq=False)
class GaussianChannel:
    """Takes the matrix of <P(a, b)> from G to `turn` G `turn`^T + `bulk`, and the rest by Wick."""

    turn: Reals
    bulk: Reals

    @classmethod
    def of(cls, propagator: Reals, majoranas: int) -> GaussianChannel:
        """What R, in a rest basis, does to the Majoranas, the bulk being empty before."""
        leaked = propagator[:majoranas, majoranas:]
        half = leaked[:, 0::2] @ leaked[:, 1::2].T
        return cls(propagator[:majoranas, :majoranas].copy(), half - half.T)

    @classmethod
    def turning(cls, turn: Reals) -> GaussianChannel:
        """With no bias from the bulk. Hits of each Majorana with chance p make it (1 - 2 p) I."""
        return cls(turn, np.zeros_like(turn))

    def then(self, later: GaussianChannel, first: int) -> GaussianChannel:
        """Followed by a channel on some of its Majoranas, from number `first` on."""
        own = slice(first, first + len(later.turn))
        turn, bulk = self.turn.copy(), self.bulk.copy()
        turn[own], bulk[own] = later.turn @ turn[own], later.turn @ bulk[own]
        bulk[:, own] = bulk[:, own] @ later.turn.T
        bulk[own, own] += later.bulk
        return GaussianChannel(turn, bulk)

    def transfer(self) -> Reals:
        return _transfer(len(self.turn), self.turn.tobytes() + self.bulk.tobytes())


@lru_cache(maxsize=256)
def _transfer(count: int, data: bytes) -> Reals:
    """By Wick's theorem: a set's first Majorana turns, or pairs with another in the bulk."""
    turn, bulk = np.frombuffer(data).reshape(2, count, count)
    rows = np.eye(1, 2**count)
    for first in reversed(range(count)):
        with_first = rows @ _wedge(turn[first]).T
        if first < count - 1:
            with_first += _wedge(bulk[first, first + 1 :]) @ rows
        rows = np.vstack([rows, with_first])
    return rows[np.ix_(_even_sets(count), _even_sets(count))]


@dataclass(frozen=True, eq=False)
class Process:
    """What has happened to one or two cells since they were opened, each with a definite parity.

    `earlier` is the transfer matrix up to the last measurement and `latest` the channel since.
    """

    count: int
    size: int
    earlier: Reals
    latest: GaussianChannel | None = None

    @classmethod
    @cache
    def nothing(cls, count: int, size: int) -> Process:
        return cls(count, size, np.eye(2 ** (count - 1))[:, _closed_sets(count, size)])

    def then(self, channel: GaussianChannel, first: int) -> Process:
        so_far = self.latest or GaussianChannel.turning(np.eye(self.count))
        return Process(self.count, self.size, self.earlier, so_far.then(channel, first))

    def settled(self) -> Process:
        if self.latest is None:
            return self
        return Process(self.count, self.size, self.latest.transfer() @ self.earlier)

    def chance(self, majoranas: tuple[int, ...], start: Reals) -> float:
        """Of odd parity now, for the state `start` at the opening."""
        now = self.settled().earlier @ start
        return float(_projection(self.count, majoranas, True)[0] @ now / now[0])

    def projected(self, majoranas: tuple[int, ...], odd: bool, chance: float) -> Process:
        settled = self.settled()
        projection = _projection(self.count, majoranas, odd)
        return replace(settled, earlier=projection @ settled.earlier / chance)

    def closed(self) -> Reals:
        """The transfer matrix with coherence between the cells' parities dropped."""
        return self.settled().earlier[_closed_sets(self.count, self.size)]
