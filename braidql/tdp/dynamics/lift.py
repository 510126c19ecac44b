"""The sign that a rotation of the Majoranas leaves open in its many-body operator.

A rotation X with no angle of pi belongs to two operators of opposite sign. Call X^ the one whose
trace is positive. With the Cayley transform C_X = (X - 1) / (X + 1), and up to positive factors,

    tr(X^ Y^) = pf [[C_X, 1], [-1, C_Y]] / pf [[0, 1], [-1, 0]]
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy.linalg import schur

from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.spectrum.rest import turn_modes
from braidql.tdp.pfaffian import log_pfaffian


class Lift:
    """Follows the operator S of a rotation O, which starts as the identity.

    It keeps the sign in S R^ = sign (O R)^. R is a fixed random rotation, which keeps O R away
    from angles of pi even where symmetry puts O right on one.
    """

    def __init__(self, rows: int) -> None:
        self._offset, self._offset_cayley = _random_rotation(rows)
        self._product, self._cayley, self._sign = self._offset, self._offset_cayley, 1.0

    def move(self, rotation: Reals, angles: Reals, modes: Reals) -> None:
        """Go on to O = `rotation`, along a path less than pi away from one that turns `modes`.

        That is, O = E W O_before, where E turns the modes by the angles, which may be any size,
        and no angle of W reached pi on the way. Then W's operator has a positive trace.
        """
        turned = _cayley(modes @ turn_modes(modes.T @ self._product, angles))
        self._sign *= _sign_after_turn(angles, modes, self._cayley)
        self._product = rotation @ self._offset
        self._cayley, one = _cayley(self._product), np.eye(len(rotation))
        joint = np.block([[self._cayley, one], [-one, -turned]])
        self._sign *= log_pfaffian(joint)[0].real * (-1) ** (len(rotation) // 2)

    def as_turn(self, rotation: Reals) -> tuple[Reals, Reals]:
        """Return (angles, modes) whose turn has the operator S, for the latest O = `rotation`."""
        angles, modes = _planes(rotation)
        if _sign_after_turn(angles, modes, self._offset_cayley) * self._sign < 0:
            angles[0] += 2 * np.pi
        return angles, modes


def _cayley(rotation: Reals) -> Reals:
    inverse = np.linalg.inv(rotation + np.eye(len(rotation)))
    return np.asarray(inverse.T - inverse)


def _sign_after_turn(angles: Reals, modes: Reals, cayley: Reals) -> float:
    """The sign of tr(E X^), for the operator E that turns the modes by the angles."""
    scales = np.ones(len(modes))
    scales[0::2] = np.sin(angles / 2)
    matrix = -scales[:, None] * (modes.T @ cayley @ modes) * scales
    first = np.arange(0, len(modes), 2)
    matrix[first, first + 1] += np.cos(angles / 2)
    matrix[first + 1, first] -= np.cos(angles / 2)
    return log_pfaffian(matrix)[0].real


def _planes(rotation: Reals) -> tuple[Reals, Reals]:
    """The angles of a rotation, and two neighbouring columns for the plane of each."""
    blocks, vectors = schur(rotation)
    starts = np.flatnonzero(np.diagonal(blocks, -1))
    paired = np.column_stack([starts, starts + 1]).ravel()
    # The eigenvalues 1 and -1 stand alone, and each comes an even number of times.
    alone = np.setdiff1d(np.arange(len(rotation)), paired)
    order = np.append(paired, alone[np.argsort(blocks[alone, alone])])
    p, q = order[0::2], order[1::2]
    return np.arctan2(blocks[p, q] - blocks[q, p], blocks[p, p] + blocks[q, q]), vectors[:, order]


@lru_cache(maxsize=1)
def _random_rotation(rows: int) -> tuple[Reals, Reals]:
    rotation, triangle = np.linalg.qr(np.random.default_rng(rows).normal(size=(rows, rows)))
    rotation *= np.sign(np.diagonal(triangle))
    rotation[:, 0] *= np.linalg.slogdet(rotation).sign
    return rotation, _cayley(rotation)
