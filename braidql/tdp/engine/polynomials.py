"""Chebyshev series on an interval whose places are given as shares from 0 to 1."""

from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from braidql.tdp.engine.arrays import Reals


def terms_at(shares: Reals, terms: int) -> Reals:
    """The first Chebyshev polynomials at each share, along a further axis."""
    return np.asarray(chebvander(2 * shares - 1, terms - 1))


@cache
def lobatto(terms: int) -> tuple[Reals, Reals]:
    """Shares that include both ends, and the matrix from values there to the series."""
    shares = np.sin(np.pi / 2 * (np.arange(terms) / max(terms - 1, 1))) ** 2
    return shares, np.asarray(np.linalg.inv(terms_at(shares, terms)), float)


def narrowed(series: Reals, low: float, high: float) -> Reals:
    """Series of shape (any, terms), written anew between two shares of their interval."""
    if (low, high) == (0, 1):
        return series
    shares, to_series = lobatto(series.shape[1])
    return np.asarray(series @ terms_at(low + (high - low) * shares, len(shares)).T @ to_series.T)
