"""Independent random streams from one seed, so that no figure depends on the order of work."""

import secrets

import numpy as np
from numpy.typing import NDArray

# The position of a purpose is part of what a stored seed means: only ever append.
_PURPOSES = ("disorder", "noise", "outcomes", "shots", "branches", "leaks")


def draw_seed() -> int:
    return secrets.randbelow(2**31)


def stream(seed: int, purpose: str, *position: int) -> np.random.Generator:
    """The generator for one purpose; `position` is the sample's number, then any finer index."""
    key = (_PURPOSES.index(purpose), *position)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def disorder_offsets(size: float, sites: int, seed: int, sample: int = 0) -> NDArray[np.float64]:
    return size * stream(seed, "disorder", sample).uniform(-1, 1, sites)
