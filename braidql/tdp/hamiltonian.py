"""Bogoliubov-de Gennes Hamiltonians, from their normal and pairing matrices."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from braidql.tdp import checks
from braidql.tdp.engine.modes import (
    bogoliubov_matrices,
    majorana_matrix,
    mode_energies,
    normal_modes,
)
from braidql.tdp.quasiparticles import Quasiparticles
from braidql.tdp.state import State


class Hamiltonian:
    """A quadratic Hamiltonian of N electron modes, in units where hbar = 1.

        H = sum_ij h_ij c_i^dagger c_j + (Delta_ij c_i^dagger c_j^dagger + h.c.) / 2 - tr(h) / 2

    `normal` is the Hermitian h and `pairing` the antisymmetric Delta, zero if left out. Each is an
    N x N matrix, dense or sparse, or a function of time that returns one.
    """

    def __init__(self, normal: Any, pairing: Any = None) -> None:
        self._constant = not (callable(normal) or callable(pairing))
        self._normal = _Term("the normal matrix", normal, checks.hermitian_matrix)
        self._pairing = (
            None
            if pairing is None
            else _Term("the pairing matrix", pairing, checks.antisymmetric_matrix)
        )
        if self._constant:
            self._matrices(0.0)

    def bdg(self, time: float = 0.0) -> np.ndarray:
        """Return the 2N x 2N matrix [[h, Delta], [-conj(Delta), -conj(h)]] at `time`."""
        normal, pairing = self._matrices(time)
        return np.block([[normal, pairing], [-pairing.conj(), -normal.conj()]])

    def spectrum(self, time: float = 0.0) -> np.ndarray:
        """Return the N quasiparticle energies at `time`, ascending from zero or above."""
        return normal_modes(self._generator(time))[0]

    def ground_state(self, time: float = 0.0, *, parity: int | None = None) -> State:
        """Return the lowest state at `time`, or the lowest with the given `parity` (+1 or -1).

        Its quasiparticles are numbered as in `spectrum`. Each call fixes an arbitrary global
        phase, and an arbitrary basis among modes of equal energy.
        """
        if parity not in (None, 1, -1):
            raise ValueError(f"parity must be +1 (even), -1 (odd) or None, not {parity!r}")
        _, basis = normal_modes(self._generator(time))
        state = State(Quasiparticles(basis), float(time))
        return state if parity is None or parity == state.parity else state.excite(0)

    def energy(self, state: State, time: float | None = None) -> float:
        """Return <state| H(time) |state>, by default at the state's own time."""
        generator = self._generator(state.time if time is None else time, state.size)
        return float((state._occupations() - 0.5) @ mode_energies(generator, state._frame.basis))

    def ldos(self, energies: ArrayLike, time: float = 0.0, *, broadening: float) -> np.ndarray:
        """Return the electrons' local density of states for the Hamiltonian frozen at `time`.

            rho_i(w) = sum_n |u_in|^2 L(w - E_n) + |v_in|^2 L(w + E_n)

        L is a Lorentzian of unit area and half width `broadening`. The result has a row for each
        of the `energies` w and N columns, in units of inverse energy.
        """
        probes = checks.vector("energies", energies)[:, None]
        width = checks.positive("broadening", broadening)
        levels, basis = normal_modes(self._generator(time))
        weights = np.abs(np.hstack(bogoliubov_matrices(basis))) ** 2
        detuning = probes - np.concatenate([levels, -levels])
        return width / np.pi / (detuning**2 + width**2) @ weights.T

    def _matrices(self, time: float) -> tuple[np.ndarray, np.ndarray]:
        time = checks.number("time", time)
        normal = self._normal(time)
        pairing = np.zeros_like(normal) if self._pairing is None else self._pairing(time)
        if pairing.shape != normal.shape:
            raise ValueError(
                f"the pairing matrix{self._when(time)} has shape {pairing.shape}, "
                f"but the normal matrix has shape {normal.shape}"
            )
        return normal, pairing

    def _generator(self, time: float, size: int | None = None) -> np.ndarray:
        """Return the real antisymmetric A of H = (i/4) gamma^T A gamma, for `size` modes."""
        normal, pairing = self._matrices(time)
        if size not in (None, len(normal)):
            raise ValueError(
                f"the normal matrix{self._when(time)} has shape {normal.shape}, "
                f"but the state has {size} modes"
            )
        return majorana_matrix(-1j * normal, 1j * pairing.conj())

    def _when(self, time: float) -> str:
        return "" if self._constant else f" at t = {time:g}"

    def __repr__(self) -> str:
        pairing = "no pairing" if self._pairing is None else "with pairing"
        if self._constant:
            return f"<Hamiltonian of {len(self._normal(0.0))} modes: constant, {pairing}>"
        return f"<Hamiltonian: time dependent, {pairing}>"


class _Term:
    """A constant or varying matrix, checked whenever it takes a new value."""

    def __init__(self, name: str, value: Any, check: Callable[[str, Any], np.ndarray]) -> None:
        self._name, self._check = name, check
        self._value = value if callable(value) else check(name, value)

    def __call__(self, time: float) -> np.ndarray:
        if callable(self._value):
            return self._check(f"{self._name} at t = {time:g}", self._value(time))
        return self._value
