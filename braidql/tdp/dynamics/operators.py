"""Time evolution of a few linear operators, without the rest of the propagator."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from braidql.tdp import checks
from braidql.tdp.dynamics.request import Request
from braidql.tdp.hamiltonian import Hamiltonian
from braidql.tdp.operators import Operator


@dataclass(frozen=True, eq=False)
class OperatorEvolution:
    """The evolved operators, as one tuple for each of the `times`; index it or iterate over it.

    `error_estimate` bounds the Euclidean distance of all their `coefficients` together from the
    true ones, with each operator scaled to coefficients of length 1.
    """

    times: np.ndarray
    _operators: tuple[tuple[Operator, ...], ...]
    error_estimate: float
    steps: int

    def __getitem__(self, index: int | slice) -> Any:
        return self._operators[checks.scalar(index)]

    def __iter__(self) -> Iterator[tuple[Operator, ...]]:
        return iter(self._operators)

    def __len__(self) -> int:
        return len(self._operators)

    def __repr__(self) -> str:
        return (
            f"<Evolution of {len(self[0])} operators to t = {self.times[-1]:g}: "
            f"times {len(self)}, steps {self.steps}, error estimate {self.error_estimate:.1e}>"
        )


def evolve_operators(
    hamiltonian: Hamiltonian,
    operators: Operator | Iterable[Operator],
    times: ArrayLike,
    *,
    start: float = 0.0,
    tolerance: float = 1e-8,
    breakpoints: ArrayLike = (),
    max_step: float | None = None,
) -> OperatorEvolution:
    """Carry linear operators from time `start` to each of the ascending `times`.

        L(t) = S(t) L S^dagger(t),   S(t) = T exp(-i integral of H from start to t)

    This is how `evolve` carries a state's quasiparticles: L(t) does to the evolved state what L
    does to the first. For a sparse Hamiltonian, time and memory are linear in the number of modes.
    The options are those of `evolve`.
    """
    if not isinstance(hamiltonian, Hamiltonian):
        raise ValueError(
            f"evolve_operators takes a Hamiltonian first, not {type(hamiltonian).__name__}"
        )
    start = checks.number("start", start)
    request = Request.checked(start, times, tolerance, breakpoints, max_step, "the start")
    size = hamiltonian._size(start)
    columns, mixing = _as_columns(operators, size)

    from braidql.tdp.dynamics.course import Course
    from braidql.tdp.engine.workers import serial_blas

    course = Course(hamiltonian, size, request, float(np.linalg.norm(columns, 2)) or 1.0)
    found = []
    with serial_blas():
        for before, stop in pairwise(request.stops):
            for leg in course.legs(before, stop) if before < stop else ():
                columns, _ = course.advance(leg, columns)
            found.append(_as_operators(columns @ mixing))
    request.warn_if_missed(course.error)
    return OperatorEvolution(np.array(request.stops[1:]), tuple(found), course.error, course.steps)


def _as_columns(operators: Any, size: int) -> tuple[np.ndarray, Any]:
    """Return real columns X and a sparse M, with operator j = (X M)[:, j] . gamma."""
    from scipy import sparse

    given = list(operators) if isinstance(operators, Iterable) else [operators]
    if not given:
        raise ValueError("operators is empty; give at least one, such as c(0)")
    for operator in given:
        if not isinstance(operator, Operator):
            raise ValueError(
                "operators must be a list such as [c(0), c(1).dag] or the second result of "
                f"lowest_modes; it holds {type(operator).__name__}"
            )
    lowering, raising = np.split(np.array([each.coefficients(size) for each in given]).T, 2)
    weights = np.empty((2 * size, len(given)), complex)
    weights[0::2], weights[1::2] = (lowering + raising) / 2, 0.5j * (lowering - raising)
    lengths = np.linalg.norm(weights, axis=0)
    columns = (weights / np.where(lengths > 0, lengths, 1)).view(float)
    # A Majorana operator has no imaginary part to evolve.
    needed = np.flatnonzero(columns.any(axis=0)) if columns.any() else np.zeros(1, int)
    factors = lengths[needed // 2] * np.where(needed % 2, 1j, 1)
    places = np.arange(len(needed)), needed // 2
    return columns[:, needed], sparse.csr_array((factors, places), (len(needed), len(given)))


def _as_operators(weights: np.ndarray) -> tuple[Operator, ...]:
    a, b = weights[0::2].T, weights[1::2].T
    return tuple(map(Operator, a - 1j * b, a + 1j * b))
