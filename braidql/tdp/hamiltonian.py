"""Bogoliubov-de Gennes Hamiltonians, from their normal and pairing matrices."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from braidql.tdp import checks
from braidql.tdp.engine.spectrum.modes import (
    bogoliubov_matrices,
    majorana_matrix,
    mode_energies,
    normal_modes,
)
from braidql.tdp.matrices.layouts import Layout
from braidql.tdp.matrices.terms import BdgTerm, Form, PairingTerm, Term, entries
from braidql.tdp.operators import Operator
from braidql.tdp.quasiparticles import Quasiparticles
from braidql.tdp.state import State


class Hamiltonian:
    """A quadratic Hamiltonian of N electron modes, in units where hbar = 1.

        H = sum_ij h_ij c_i^dagger c_j + (Delta_ij c_i^dagger c_j^dagger + h.c.) / 2 - tr(h) / 2

    `normal` is the Hermitian h and `pairing` the antisymmetric Delta, zero if left out. Each is an
    N x N matrix, dense or sparse, or a function of time that returns one.
    """

    def __init__(self, normal: Any, pairing: Any = None) -> None:
        self._adopt([Term(normal)] + ([] if pairing is None else [PairingTerm(pairing)]))

    @classmethod
    def from_bdg(cls, matrix: Any, layout: str = "blocks") -> "Hamiltonian":
        """Return the Hamiltonian of a whole Bogoliubov-de Gennes matrix M.

            H = Psi^dagger M Psi / 2

        M is dense or sparse, or a function of time that returns one. `layout` gives Psi:

            "blocks"                 all c, then all c^dagger, as `bdg` returns it
            "sites"                  (c, c^dagger) for each site in turn
            "spin sites"             (up, down, up^dagger, down^dagger) for each site
            "time-reversed sites"    (up, down, down^dagger, -up^dagger) for each site
            "time-reversed blocks"   all (up, down), then all (down^dagger, -up^dagger)

        Any other order is spelled out for one site, with "|" between blocks. If that names each
        mode only once, as "up down+" does, H has no factor 1/2. Electrons are numbered site by
        site, in the order in which their c stand in Psi.

        A pairing Delta tau_x is "time-reversed sites" in a matrix built as kron(tau, sigma), and
        "up down+ down -up+" in one built as kron(sigma, tau). Both have the same particle-hole
        symmetry. A RuntimeWarning says if another layout fits as well as the named one, and means
        another Hamiltonian; a layout that is spelled out is taken at its word.
        """
        hamiltonian = cls.__new__(cls)
        hamiltonian._adopt([BdgTerm(matrix, Layout(checks.scalar(layout)))])
        return hamiltonian

    def bdg(self, time: float = 0.0) -> np.ndarray:
        """Return the 2N x 2N matrix [[h, Delta], [-conj(Delta), -conj(h)]] at `time`."""
        return self._bdg(time)

    def spectrum(self, time: float = 0.0) -> np.ndarray:
        """Return the N quasiparticle energies at `time`, ascending from zero or above."""
        return normal_modes(self._generator(time))[0]

    def lowest_modes(self, count: int, time: float = 0.0) -> tuple[np.ndarray, list[Operator]]:
        """Return the `count` lowest energies at `time`, and the operators d_n of those modes.

        A large sparse Hamiltonian is never made dense. The phase of each d_n is arbitrary, as is
        the basis among modes of equal energy; d + d.dag and 1j * (d.dag - d) are its Majoranas.
        """
        from braidql.tdp.engine.spectrum.lowest import lowest_modes

        generator = self._sparse_generator(time)
        count = checks.index("count", count, generator.shape[0] // 2 + 1)
        if not count:
            return np.zeros(0), []
        energies, basis = lowest_modes(generator, count)
        u, v = bogoliubov_matrices(basis)
        return energies, [Operator(u[:, n].conj(), v[:, n].conj()) for n in range(count)]

    def ground_state(self, time: float = 0.0, *, parity: int | None = None) -> State:
        """Return the lowest state at `time`, or the lowest with the given `parity` (+1 or -1).

        Its quasiparticles are numbered as in `spectrum`. Each call fixes an arbitrary global
        phase, and an arbitrary basis among modes of equal energy. One parity is the vacuum, and
        the other has mode 0 excited. If that mode has no energy, `excite(0)` turns either state
        into the other.
        """
        parity = checks.scalar(parity)
        if parity not in (None, 1, -1):
            raise ValueError(f"parity must be +1 (even), -1 (odd) or None, not {parity!r}")
        energies, basis = normal_modes(self._generator(time))
        has_zero_mode = bool(energies[0] <= checks.SYMMETRY_TOLERANCE * energies[-1])
        state = State(Quasiparticles(basis), float(time), _has_zero_mode=has_zero_mode)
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

    def _adopt(self, terms: list[Term]) -> None:
        self._terms, self._constant = terms, not any(term.varies for term in terms)
        if self._constant:
            self._matrices(0.0)

    def _matrices(self, time: float, size: int | None = None) -> list[tuple[Form, Any]]:
        """Return each term's form and matrix, which must be for `size` modes if that is given."""
        time = checks.number("time", time)
        first, *others = matrices = [term.at(time) for term in self._terms]
        when, name = "" if self._constant else f" at t = {time:g}", self._terms[0].name
        for term, matrix in zip(self._terms[1:], others, strict=True):
            if matrix.shape != first.shape:
                raise ValueError(
                    f"{term.name}{when} has shape {matrix.shape}, "
                    f"but {name} has shape {first.shape}"
                )
        forms = [term.form(first.shape[0]) for term in self._terms]
        if size not in (None, forms[0].left.size):
            raise ValueError(
                f"{name}{when} has shape {first.shape}, but the state has {size} modes"
            )
        return list(zip(forms, matrices, strict=True))

    def _size(self, time: float) -> int:
        return self._matrices(time)[0][0].left.size

    def _bdg(self, time: float, size: int | None = None) -> np.ndarray:
        matrices = self._matrices(time, size)
        bdg = np.zeros((2 * matrices[0][0].left.size,) * 2, complex)
        for form, matrix in matrices:
            form.add_to(bdg, matrix)
        return bdg

    def _generator(self, time: float, size: int | None = None) -> np.ndarray:
        """Return the real antisymmetric A of H = (i/4) gamma^T A gamma, for `size` modes."""
        normal, pairing = np.hsplit(np.vsplit(self._bdg(time, size), 2)[0], 2)
        return majorana_matrix(-1j * normal, 1j * pairing.conj())

    def _sparse_generator(self, time: float, size: int | None = None) -> Any:
        """Return the same A as a sparse matrix."""
        return sum(form.generator(*entries(matrix)) for form, matrix in self._matrices(time, size))

    def __repr__(self) -> str:
        paired = len(self._terms) > 1 or isinstance(self._terms[0], BdgTerm)
        pairing = "with pairing" if paired else "no pairing"
        if self._constant:
            return f"<Hamiltonian of {self._size(0.0)} modes: constant, {pairing}>"
        return f"<Hamiltonian: time dependent, {pairing}>"
