"""Independent random streams from one seed, so that no figure depends on the order of work."""

import math
import secrets
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

# The position of a purpose is part of what a stored seed means: only ever append.
_PURPOSES = ("disorder", "noise", "outcomes", "shots", "branches", "leaks", "faults", "couplings")
_TILE = 16


def draw_seed() -> int:
    return secrets.randbelow(2**31)


def stream(seed: int, purpose: str, *position: int) -> np.random.Generator:
    """The generator for one purpose; `position` is the sample's number, then any finer index."""
    key = (_PURPOSES.index(purpose), *position)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def disorder_offsets(
    size: float, length: float, positions: NDArray[np.float64], seed: int, sample: int = 0
) -> NDArray[np.float64]:
    """One for each position: uniform up to `size`, or as strong and correlated over `length`."""
    if not (size and length):
        return size * stream(seed, "disorder", sample).uniform(-1, 1, len(positions))
    return size / math.sqrt(3) * _random_field(positions, length, seed, "disorder", sample)


def static_noise(
    size: float,
    length: float,
    positions: NDArray[np.float64],
    seed: int,
    sample: int = 0,
    purpose: str = "noise",
) -> NDArray[np.float64]:
    """One for each position: Gaussian with deviation `size`, and correlated over `length`."""
    if not length:
        return size * stream(seed, purpose, sample).standard_normal(len(positions))
    return size * _random_field(positions, length, seed, purpose, sample)


def correlating_matrix(positions: NDArray[np.float64], length: float) -> NDArray[np.float64]:
    """The symmetric root of exp(-d² / 2 length²), for points (n, 2).

    Rows of independent values times it have that correlation. For many draws on the same points
    this is far quicker than a field each.
    """
    distances = np.hypot(*(positions[:, None] - positions).transpose(2, 0, 1))
    values, vectors = np.linalg.eigh(np.exp(-((distances.clip(0, 40 * length) / length) ** 2) / 2))
    # The root of a rounding error would be large enough to differ between machines.
    roots = np.sqrt(np.where(values > 1e-13 * values[-1], values, 0))
    return np.asarray((vectors * roots) @ vectors.T)


def _random_field(
    positions: NDArray[np.float64], length: float, seed: int, purpose: str, sample: int
) -> NDArray[np.float64]:
    """A Gaussian field with variance 1 and correlation exp(-d² / 2 length²), at (points, 2).

    It is white noise on a grid of spacing length / 2, smoothed by exp(-r² / length²), which gives
    that correlation to 1e-8. The grid is drawn in tiles that have a stream each, so a seed means
    one landscape over the whole plane, at whichever points it is looked at.
    """
    # Keeps the grid's indices whole; points that far apart are independent either way.
    scaled = 2 * positions / max(length, 1e-12 * np.abs(positions).max())
    nearest = np.rint(scaled).astype(np.int64)
    steps = np.arange(-_TILE // 2, _TILE // 2 + 1)
    weights = np.exp(-(((nearest - scaled)[:, :, None] + steps) ** 2) / 4)
    weights /= np.linalg.norm(weights, axis=2, keepdims=True)

    @lru_cache(maxsize=64)
    def tile(x: int, y: int) -> NDArray[np.float64]:
        random = stream(seed, purpose, sample, x + 2**48, y + 2**48)
        return random.standard_normal((_TILE, _TILE))

    @lru_cache(maxsize=16)
    def four_tiles(x: int, y: int) -> NDArray[np.float64]:
        return np.vstack([np.hstack([tile(k, y), tile(k, y + 1)]) for k in (x, x + 1)])

    corners, within = np.divmod(nearest + steps[0], _TILE)
    values = np.empty(len(positions))
    for point, ((x, y), (i, j)) in enumerate(zip(corners.tolist(), within.tolist(), strict=True)):
        near = four_tiles(x, y)[i : i + len(steps), j : j + len(steps)]
        values[point] = weights[point, 0] @ near @ weights[point, 1]
    return values
