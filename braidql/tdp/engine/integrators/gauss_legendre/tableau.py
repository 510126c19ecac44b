"""The Gauss-Legendre rule, in the basis where its stages decouple while A stands still."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from braidql.tdp.engine.arrays import Reals


@dataclass(frozen=True, eq=False)
class Tableau:
    """One step of length h of dg/dt = A(t) g, with s stages at the times t + `nodes` h:

        (`poles` x 1 - h sum_j `mixing`[j] x A(t_j)) z = `source` x g
        g <- (-1)^s g + `weights` . z

    `poles` is the inverse of the Butcher matrix, brought to real 2 x 2 blocks. The `mixing`
    matrices, shape (s, s, s), add up to 1, so a constant A couples only those pairs of stages.
    """

    nodes: Reals
    poles: Reals
    mixing: Reals
    source: Reals
    weights: Reals


@cache
def tableau_of(stages: int) -> Tableau:
    """For one stage (the midpoint rule) or an even number."""
    roots, quadrature = np.polynomial.legendre.leggauss(stages)
    # The Butcher matrix integrates the polynomial through the nodes from 0 to each of them.
    values = np.polynomial.legendre.legvander(roots, stages - 1)
    integrals = np.polynomial.legendre.legint(np.eye(stages), lbnd=-1, scl=0.5)
    inverse = values @ np.linalg.inv(np.polynomial.legendre.legval(roots, integrals).T)
    basis, poles = np.eye(1), inverse
    if stages > 1:
        eigenvalues, vectors = np.linalg.eig(inverse)
        basis, poles = np.empty((stages, stages)), np.zeros((stages, stages))
        for pair, index in enumerate(np.flatnonzero(eigenvalues.imag > 0)):
            own, pole = slice(2 * pair, 2 * pair + 2), eigenvalues[index]
            basis[:, own] = np.column_stack([vectors[:, index].real, vectors[:, index].imag])
            poles[own, own] = [[pole.real, pole.imag], [-pole.imag, pole.real]]
    dual = np.linalg.inv(basis)
    return Tableau(
        (roots + 1) / 2,
        poles,
        np.ascontiguousarray(np.einsum("pj,jq->jpq", dual, basis)),
        poles @ dual.sum(axis=1),
        quadrature / 2 @ basis @ poles,
    )
