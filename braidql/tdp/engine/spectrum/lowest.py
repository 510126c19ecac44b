"""The lowest normal modes of a sparse generator, by block shift-invert.

A block finds every copy of a degenerate mode, which a Krylov method on one vector cannot, and real
arithmetic keeps Majoranas real where a Hermitian solver would mix particles with holes.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.spectrum.modes import normal_modes

_DEPTH = 5  # blocks between restarts
_RESTARTS = 12  # before the block is doubled
_ALWAYS_DENSE = 400
# As shares of the largest energy:
_NEAR_ZERO = 1e-4  # the shift; below it, A v is too faint to give the partner of v
_EXACT, _ROUGH = 1e-11, 1e-6  # residuals


def largest_energy(generator: sparse.csr_array) -> float:
    """An upper bound: the largest sum of magnitudes in a row."""
    return float(abs(generator).sum(axis=1).max(initial=0))


def lowest_modes(
    generator: sparse.csr_array, count: int, exact: int | None = None
) -> tuple[Reals, Reals]:
    """The `count` lowest energies, rising, and their modes, as `normal_modes` gives them.

        A @ basis[:, 2k + 1] = energies[k] basis[:, 2k]
        A @ basis[:, 2k] = -energies[k] basis[:, 2k + 1]

    `generator` is A, real and antisymmetric; `basis` has shape (rows, 2 count). The equations
    hold to 1e-11 of the largest energy. If `exact` is given, the modes past that many hold to
    1e-6 only, which is far quicker at the edge of a band and still gives their energies closely.
    """
    rows, norm = generator.shape[0], largest_energy(generator)
    if norm == 0:
        return np.zeros(count), np.eye(rows, 2 * count)
    allowed = norm * np.where(
        np.arange(count) < (count if exact is None else exact), _EXACT, _ROUGH
    )
    width, random = 2 * count + 8 + 2 * (count // 4), np.random.default_rng(0)
    block = np.zeros((rows, 0))
    while rows > max(_ALWAYS_DENSE, 2 * _DEPTH * width):
        inverse = _towards_zero(generator, _NEAR_ZERO * norm)
        fresh = inverse(random.standard_normal((rows, width - block.shape[1])))
        block = np.linalg.qr(np.hstack([block, fresh]))[0]
        for _ in range(_RESTARTS):
            sizes, block = _restarted(generator, inverse, block, random)
            near_zero = int((sizes[::2] < _NEAR_ZERO * norm).sum())
            energies, basis = _as_modes(generator, block, near_zero, count)
            if 2 * near_zero == width and energies[-1] > allowed[-1]:
                break
            wrong = generator @ basis[:, 1::2] - basis[:, 0::2] * energies
            other = generator @ basis[:, 0::2] + basis[:, 1::2] * energies
            unsettled = energies[np.linalg.norm(np.vstack([wrong, other]), axis=0) > allowed]
            if not len(unsettled):
                return energies, basis
            # Modes crowd at the edge of a band, and only a shift just below it tells them apart.
            shift = unsettled[0] - max((sizes[-1] - unsettled[0]) / 4, 1e-7 * norm)
            if shift > unsettled[0] / 2:
                inverse = _towards(generator, shift)
        width *= 2
    energies, basis = normal_modes(generator.toarray())
    return energies[:count], basis[:, : 2 * count].copy()


def _towards_zero(generator: sparse.csr_array, shift: float) -> Callable[[Reals], Reals]:
    """(shift² - A²)^-1, which multiplies a mode by 1 / (shift² + energy²)."""
    from scipy.sparse.linalg import splu

    factors = splu(sparse.csc_array(shift * sparse.eye_array(generator.shape[0]) - generator))
    return lambda vectors: factors.solve(factors.solve(vectors), "T")


def _towards(generator: sparse.csr_array, shift: float) -> Callable[[Reals], Reals]:
    """Im (i shift - A)^-1, which multiplies a mode by shift / (energy² - shift²)."""
    from scipy.sparse.linalg import splu

    factors = splu(sparse.csc_array(1j * shift * sparse.eye_array(generator.shape[0]) - generator))
    return lambda vectors: factors.solve(vectors.astype(complex)).imag.copy()


def _restarted(
    generator: sparse.csr_array,
    inverse: Callable[[Reals], Reals],
    block: Reals,
    random: np.random.Generator,
) -> tuple[Reals, Reals]:
    """The least |A v| in the block's Krylov space, rising, and as many v as the block holds."""
    from scipy.linalg import qr

    width = block.shape[1]
    space = np.empty((len(block), _DEPTH * width), order="F")
    space[:, :width] = block
    for known in range(width, space.shape[1], width):
        new = inverse(space[:, known - width : known])
        # Nothing but rounding is left of a converged vector, and it must point somewhere new.
        new += 1e-16 * np.abs(new).max(axis=0) * random.uniform(-1, 1, new.shape)
        for _ in range(2):
            new -= space[:, :known] @ (space[:, :known].T @ new)
            new = qr(new, mode="economic", overwrite_a=True, check_finite=False)[0]
        space[:, known : known + width] = new
    image = generator @ space
    squares, vectors = np.linalg.eigh(image.T @ image)
    return np.sqrt(np.abs(squares[:width])), np.linalg.qr(space @ vectors[:, :width])[0]


def _as_modes(
    generator: sparse.csr_array, block: Reals, near_zero: int, count: int
) -> tuple[Reals, Reals]:
    """Pairs each v with A v, which the block may lack where a level is highly degenerate."""
    chosen, left = [block[:, : 2 * near_zero]], block[:, 2 * near_zero : 2 * count].copy()
    for _ in range(near_zero, count):
        weights = (left**2).sum(axis=0)
        vector = left[:, np.argmax(weights > weights.max() / 2)]
        pair = np.column_stack([vector, generator @ vector])
        chosen.append(pair / np.linalg.norm(pair, axis=0))
        left -= chosen[-1] @ (chosen[-1].T @ left)
    space = np.linalg.qr(np.hstack(chosen))[0]
    energies, basis = normal_modes(space.T @ (generator @ space))
    return energies[:count], space @ basis[:, : 2 * count]
