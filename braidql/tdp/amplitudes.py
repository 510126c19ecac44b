"""Matrix elements <bra| A |ket> of operator products, each one Pfaffian.

The bra's quasiparticles take the place of electrons, so that its vacuum is the empty state. One
factorization of the ket's vacuum in that basis then serves every amplitude between the two.
"""

import math
from collections.abc import Iterable
from functools import cached_property, lru_cache

import numpy as np

from braidql.tdp.engine.spectrum.modes import bogoliubov_matrices
from braidql.tdp.operators import Operator
from braidql.tdp.pfaffian import log_pfaffian
from braidql.tdp.quasiparticles import Quasiparticles, creators
from braidql.tdp.state import State
from braidql.tdp.vacuum import Vacuum

Product = Operator | Iterable[Operator]


def amplitude(bra: State, ket: State, operators: Product = ()) -> complex:
    """Return <bra| L_1 L_2 ... |ket> for `operators` [L_1, L_2, ...], with its global phase.

    A ValueError is raised if the relative phase of the two states was not tracked.
    """
    phase, log = log_amplitude(bra, ket, operators)
    return phase * math.exp(log)


def log_amplitude(bra: State, ket: State, operators: Product = ()) -> tuple[complex, float]:
    """Return an amplitude in a form that cannot underflow.

        <bra| L_1 L_2 ... |ket> = phase * exp(log)

    The phase has modulus one; a vanishing amplitude gives (0, -inf).
    """
    link = _link_states(bra, ket)
    if bra._frame.gauge is not ket._frame.gauge:
        raise ValueError(
            f"the phase between the states at t = {bra.time:g} and t = {ket.time:g} is unknown; "
            "pass track_phase=True to evolve, or ask for the probability"
        )
    phase, log = link.bracket(bra.excited, _rows(operators, ket.size), ket.excited)
    return (phase * link.phase if phase else phase), log


def probability(bra: State, ket: State, operators: Product = (), *, log: bool = False) -> float:
    """Return |<bra| L_1 L_2 ... |ket>|^2, or its natural logarithm; no phase need be tracked."""
    link = _link_states(bra, ket)
    _, half = link.bracket(bra.excited, _rows(operators, ket.size), ket.excited)
    return 2 * half if log else math.exp(2 * half)


def expectation(state: State, operators: Product) -> complex:
    """Return <state| L_1 L_2 ... |state>; no phase need be tracked."""
    return amplitude(state, state, operators)


def overlap_margin(bra: State, ket: State) -> float:
    """Return roughly the smallest rotation of the quasiparticles that makes two states orthogonal.

    Unlike the overlap itself, it does not shrink with the size of the system.
    """
    u, v = ket._frame.relative_to(bra._frame)
    # An excited state is the vacuum of modes with particles and holes swapped.
    rows, columns = list(bra.excited), list(ket.excited)
    u[rows], v[rows] = v[rows], u[rows]
    u[:, columns] = v[:, columns].conj()
    return float(np.linalg.svd(u, compute_uv=False)[-1])


class _Link:
    """The ket's frame, written in the quasiparticles of the bra's."""

    def __init__(self, bra: Quasiparticles, ket: Quasiparticles) -> None:
        self._bra, self._ket = bra, ket
        self._bra_modes = np.vstack(bogoliubov_matrices(bra.basis))
        size = len(bra.basis) // 2
        # Exact zeros keep a state's excitations exactly orthogonal to one another.
        self._u: np.ndarray = np.eye(size)
        self._v: np.ndarray = np.zeros((size, size))
        if bra is not ket:
            self._u, self._v = ket.relative_to(bra)
        self._vacuum = Vacuum(self._u, self._v)

    @cached_property
    def phase(self) -> complex:
        """The phase by which the ket's vacuum differs from the one that `bracket` uses."""
        if self._bra is self._ket:
            return 1 + 0j
        probe = self._vacuum.occupied
        own, _ = self._contract(creators(self._u, self._v, probe))
        return self._bra.overlap_phase(self._ket, probe) / own

    def bracket(
        self, bra_excited: tuple[int, ...], rows: np.ndarray, ket_excited: tuple[int, ...]
    ) -> tuple[complex, float]:
        """Return the phase and log of an amplitude, short of the factor `phase`."""
        size = len(self._u)
        removed = np.zeros((len(bra_excited), 2 * size))
        removed[np.arange(len(bra_excited)), list(bra_excited[::-1])] = 1
        lowering = rows @ self._bra_modes
        raising = (np.roll(rows, size, axis=1).conj() @ self._bra_modes).conj()
        added = np.vstack([self._v[:, list(ket_excited)], self._u[:, list(ket_excited)]]).T
        return self._contract(np.vstack([removed, np.hstack([lowering, raising]), added]))

    def _contract(self, rows: np.ndarray) -> tuple[complex, float]:
        matrix, weight_phase, log_weight = self._vacuum.wick_matrix(rows)
        phase, log = log_pfaffian(matrix)
        return weight_phase * phase, log_weight + log


# Each link holds several N x N matrices, so only the latest are kept.
_link = lru_cache(maxsize=2)(_Link)


def _link_states(bra: State, ket: State) -> _Link:
    for name, state in (("bra", bra), ("ket", ket)):
        if not isinstance(state, State):
            raise ValueError(f"the {name} must be a State, not {type(state).__name__}")
    if bra.size != ket.size:
        raise ValueError(f"the bra has {bra.size} modes, but the ket has {ket.size}")
    return _link(bra._frame, ket._frame)


def _rows(operators: Product, size: int) -> np.ndarray:
    factors = list(operators) if isinstance(operators, Iterable) else [operators]
    for factor in factors:
        if not isinstance(factor, Operator):
            raise ValueError(
                f"operators must be a list such as [c(0).dag, state.d(1)]; it holds {factor!r}"
            )
    return np.reshape([factor.coefficients(size) for factor in factors], (-1, 2 * size))
