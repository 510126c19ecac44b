"""Vacuum amplitudes of products of operators, by Wick's theorem.

A linear operator is a row (u, w) that stands for the sum of u_k d_k + w_k d†_k over the modes of
the device at rest. Projectors, Pauli operators and prepared states are all short products of such
rows, or sums of two products.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from braidql.arrays import Amplitudes, Reals
from braidql.tdp.engine.workers import Heartbeat, run_tasks
from braidql.tdp.pfaffian import pfaffian
from braidql.tdp.vacuum import Vacuum

_FEW_GROUPS = 4  # up to 2^4 minors go to pfapack one by one
_GROUPS_A_CALL = 15  # beyond that the work is cut up, for threads and for Ctrl-C


def linear_operators(vectors: Reals | Amplitudes) -> Amplitudes:
    """Rows of coefficients on the Majorana operators of the modes, as rows (u, w)."""
    first, second = vectors[..., 0::2], vectors[..., 1::2]
    return np.concatenate([first - 1j * second, first + 1j * second], axis=-1)


def adjoint(operators: Amplitudes) -> Amplitudes:
    """The adjoint of a product of rows."""
    return np.roll(operators[::-1].conj(), operators.shape[1] // 2, axis=1)


@dataclass(frozen=True, eq=False)
class Factor:
    """One weighted product of rows, or two products of an even number of rows each.

    The two are added, unless `choice` makes them separate results.
    """

    terms: tuple[tuple[complex, Amplitudes], ...]
    choice: bool = False

    @classmethod
    def of(cls, rows: Amplitudes, weight: complex = 1) -> Factor:
        return cls(((weight, rows),))

    def adjoint(self) -> Factor:
        terms = tuple((weight.conjugate(), adjoint(rows)) for weight, rows in self.terms)
        return Factor(terms, self.choice)


def parity_operator(majoranas: Amplitudes) -> tuple[complex, Amplitudes]:
    """P(a, b) P(c, d) ... as a term."""
    return (-1j) ** (len(majoranas) // 2), majoranas


def projector(majoranas: Amplitudes, odd: bool, weight: float = 1.0) -> Factor:
    """(1 ± parity) / 2. On two Majoranas it is f f†, so it keeps a Gaussian state Gaussian."""
    sign = -1 if odd else 1
    if len(majoranas) == 2:
        first, turned = majoranas[0], 1j * sign * majoranas[1]
        return Factor.of(np.array([first + turned, first - turned]) / 2, weight)
    phase, rows = parity_operator(majoranas)
    return Factor(((weight / 2, rows[:0]), (sign * phase * weight / 2, rows)))


def evaluate(factors: Sequence[Factor], ket: Vacuum | None = None) -> Amplitudes:
    """<0| product of the factors |ket> for every choice, the first being the highest bit.

    Without `ket` it is the expectation value in the vacuum of the modes.
    """
    rows = np.vstack([rows for factor in factors for _, rows in factor.terms])
    if ket is None:
        modes = rows.shape[1] // 2
        upper = np.triu(rows[:, :modes] @ rows[:, modes:].T, 1)
        matrix, scale = upper - upper.T, 1 + 0j
    else:
        matrix, phase, log_weight = ket.wick_matrix(rows)
        scale = phase * np.exp(log_weight)

    fixed: list[int] = []
    summed: list[_Group] = []
    choices: list[_Group] = []
    taken = 0
    for factor in factors:
        options = []
        for weight, term in factor.terms:
            options.append((weight, list(range(taken, taken + len(term)))))
            taken += len(term)
        if len(options) == 1:
            scale *= options[0][0]
            fixed += options[0][1]
        else:
            (choices if factor.choice else summed).append(options)
    fixed += range(taken, len(matrix))
    # Runs of an even number of indices can be moved about without changing a Pfaffian's sign.
    add_up = _one_by_one if len(summed + choices) <= _FEW_GROUPS else _all_at_once
    return np.asarray(scale * add_up(matrix, fixed, summed, choices))


_Group = list[tuple[complex, list[int]]]


def _joined(options: Sequence[tuple[complex, list[int]]]) -> tuple[complex, list[int]]:
    weight = complex(np.prod([weight for weight, _ in options]))
    return weight, [index for _, indices in options for index in indices]


def _one_by_one(
    matrix: Amplitudes, fixed: list[int], summed: list[_Group], choices: list[_Group]
) -> Amplitudes:
    values = []
    for options in product(*summed, *choices):
        weight, indices = _joined([(1, fixed), *options])
        values.append(weight * pfaffian(matrix[np.ix_(indices, indices)]))
    return np.asarray(np.reshape(values, (-1, 2 ** len(choices))).sum(axis=0))


def _all_at_once(
    matrix: Amplitudes, fixed: list[int], summed: list[_Group], choices: list[_Group]
) -> Amplitudes:
    from braidql.backends.tdp.minors import sum_minors

    outside = min(len(summed), max(0, len(summed + choices) - _GROUPS_A_CALL))
    groups = summed[outside:] + choices
    sizes = np.array([[len(indices) for _, indices in group] for group in groups])
    weights = np.array([[weight for weight, _ in group] for group in groups], dtype=complex)
    optional = [index for group in groups for _, indices in group for index in indices]

    def part(options: Sequence[tuple[complex, list[int]]], _: Heartbeat | None) -> Amplitudes:
        weight, always = _joined([(1, fixed), *options])
        sums = np.zeros(2 ** len(choices), dtype=complex)
        order = always + optional
        sum_minors(matrix[np.ix_(order, order)], len(always), sizes, weights, sums)
        return weight * sums

    if not outside:
        return part((), None)
    tasks = [(1.0, partial(part, options)) for options in product(*summed[:outside])]
    return np.asarray(np.sum(run_tasks(tasks), axis=0))
