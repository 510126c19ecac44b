"""A set of quasiparticles with its vacuum, which every state built on that vacuum shares."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from braidql.tdp.engine.spectrum.modes import bogoliubov_matrices
from braidql.tdp.vacuum import Vacuum


@dataclass(frozen=True, eq=False)
class Quasiparticles:
    """The quasiparticles of a real orthogonal Majorana `basis`, and the state phase * |vacuum>.

    Two frames have a known relative phase only if they hold the same `gauge` object. An evolution
    that does not follow the phase gives each of its frames a gauge of its own.
    """

    basis: np.ndarray
    phase: complex = 1 + 0j
    gauge: object = None

    @cached_property
    def vacuum(self) -> Vacuum:
        """The vacuum, in the electrons' Fock space."""
        return Vacuum(*bogoliubov_matrices(self.basis))

    def rephased(self, phase: complex, gauge: object) -> "Quasiparticles":
        """Return this frame with another phase, sharing the vacuum to which that phase refers."""
        frame = Quasiparticles(self.basis, phase, gauge)
        frame.__dict__["vacuum"] = self.vacuum
        return frame

    def relative_to(self, other: "Quasiparticles") -> tuple[np.ndarray, np.ndarray]:
        """Return this frame's u and v with the quasiparticles of `other` in place of electrons."""
        return bogoliubov_matrices(other.basis.T @ self.basis)

    def overlap_phase(self, ket: "Quasiparticles", excitations: np.ndarray) -> complex:
        """Return the phase of an overlap between this vacuum and an excited state of `ket`.

            <self| f_1^dagger ... f_r^dagger |ket>,  f_j^dagger = sum_n excitations[n, j] d_n^dagger

        The d_n are those of `ket`. With the `occupied` modes of the relative vacuum as the N x r
        `excitations`, the overlap is well conditioned even between orthogonal vacua.
        """
        phase, _ = self.vacuum.bracket(
            creators(*bogoliubov_matrices(ket.basis), excitations), ket.vacuum
        )
        return self.phase.conjugate() * ket.phase * phase


def creators(u: np.ndarray, v: np.ndarray, excitations: np.ndarray) -> np.ndarray:
    """Return the r x 2N coefficients of the operators sum_n excitations[n, j] d_n^dagger."""
    return np.vstack([v @ excitations, u @ excitations]).T


def orthogonalized(basis: np.ndarray) -> np.ndarray:
    """Return a nearly orthogonal matrix with its defect squared, by one Newton-Schulz step."""
    return 1.5 * basis - 0.5 * basis @ (basis.T @ basis)
