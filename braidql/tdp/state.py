"""Many-body states: quasiparticles on top of a Bogoliubov vacuum."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from braidql.tdp import checks
from braidql.tdp.bloch_messiah import BlochMessiah, decompose
from braidql.tdp.engine.spectrum.modes import bogoliubov_matrices, majorana_matrix
from braidql.tdp.operators import Operator
from braidql.tdp.quasiparticles import Quasiparticles, orthogonalized

_UNITARITY_TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class State:
    """A normalized, immutable many-body state at one `time`.

        |state> = d_{m_1}^dagger d_{m_2}^dagger ... |0_d>,   (m_1, m_2, ...) = excited

    States come from `Hamiltonian.ground_state`, `State.from_bogoliubov`, `excite` and `evolve`.
    """

    _frame: Quasiparticles
    time: float
    excited: tuple[int, ...] = ()
    _has_zero_mode: bool = False  # mode 0, in the Hamiltonian whose ground state this once was

    @classmethod
    def from_bogoliubov(cls, u: ArrayLike, v: ArrayLike, time: float = 0.0) -> "State":
        """Return the vacuum of the given quasiparticles, with a fixed but arbitrary phase.

            c_i = sum_n u_in d_n + conj(v_in) d_n^dagger

        u and v are N x N, and [[u, conj(v)], [v, conj(u)]] must be unitary to 1e-8.
        """
        u, v = checks.square_matrix("u", u), checks.square_matrix("v", v)
        if u.shape != v.shape:
            raise ValueError(f"v has shape {v.shape}, but u has shape {u.shape}")
        basis = majorana_matrix(u, v)
        defect = np.abs(basis.T @ basis - np.eye(len(basis))).max()
        if not defect <= _UNITARITY_TOLERANCE:
            raise ValueError(
                "u and v are not a Bogoliubov transformation: "
                f"[[u, conj(v)], [v, conj(u)]] is off unitary by {defect:.1e}"
            )
        return cls(Quasiparticles(orthogonalized(basis)), checks.number("time", time))

    @property
    def size(self) -> int:
        """The number N of electron modes, which is also that of quasiparticle modes."""
        return len(self._frame.basis) // 2

    @property
    def u(self) -> np.ndarray:
        """The N x N matrix u of c_i = sum_n u_in d_n + conj(v_in) d_n^dagger."""
        return bogoliubov_matrices(self._frame.basis)[0]

    @property
    def v(self) -> np.ndarray:
        """The N x N matrix v of c_i = sum_n u_in d_n + conj(v_in) d_n^dagger."""
        return bogoliubov_matrices(self._frame.basis)[1]

    @property
    def parity(self) -> int:
        """+1 if the number of electrons is even, -1 if it is odd."""
        return int(np.linalg.slogdet(self._frame.basis).sign) * (-1) ** len(self.excited)

    def d(self, mode: int) -> Operator:
        """Return the operator that annihilates quasiparticle `mode`, as of this state's time."""
        mode = checks.index("a quasiparticle mode", mode, self.size)
        u, v = bogoliubov_matrices(self._frame.basis[:, 2 * mode : 2 * mode + 2])
        return Operator(u[:, 0].conj(), v[:, 0].conj())

    def excite(self, *modes: int) -> "State":
        """Return d_{m_1}^dagger d_{m_2}^dagger ... |self>, for empty `modes` m_1, m_2, ....

        If mode 0 of a ground state has no energy and is filled, d_0 stands for d_0^dagger.
        That stays so in the states evolved from it, whatever energy the mode has by then.
        """
        added = tuple(checks.index("a quasiparticle mode", mode, self.size) for mode in modes)
        excited = added + self.excited
        if self._has_zero_mode and 0 in self.excited and added.count(0) == 1:
            return self._emptied(added)
        for mode in added:
            if excited.count(mode) > 1:
                advice = (
                    f"; this state already holds {list(self.excited)}. Excite an empty mode, or "
                    "start from ground_state() without a parity, which holds none"
                )
                raise ValueError(
                    f"mode {mode} would be excited twice, which gives no state"
                    + advice * (mode in self.excited)
                )
        return replace(self, excited=excited)

    def _emptied(self, added: tuple[int, ...]) -> "State":
        """Return `excite(*added)` with d_0, which changes sign at each operator that it passes."""
        frame = self._frame
        if (len(added) - 1 - added.index(0) + self.excited.index(0)) % 2:
            frame = frame.rephased(-frame.phase, frame.gauge)
        without = replace(self, _frame=frame, excited=tuple(filter(None, self.excited)))
        return without.excite(*filter(None, added))

    def density(self) -> np.ndarray:
        """Return the N electron occupations <c_i^dagger c_i>."""
        u, v = bogoliubov_matrices(self._frame.basis)
        filled = self._occupations()
        return np.abs(u) ** 2 @ filled + np.abs(v) ** 2 @ (1 - filled)

    def bloch_messiah(self) -> BlochMessiah:
        """Return the Bloch-Messiah factors of u and v, which describe the vacuum |0_d>."""
        return decompose(*bogoliubov_matrices(self._frame.basis))

    def _occupations(self) -> np.ndarray:
        filled = np.zeros(self.size)
        filled[list(self.excited)] = 1
        return filled

    def __repr__(self) -> str:
        content = f"quasiparticles {list(self.excited)}" if self.excited else "vacuum"
        parity = "even" if self.parity > 0 else "odd"
        return f"<State of {self.size} modes at t = {self.time:g}: {content}, {parity} parity>"
