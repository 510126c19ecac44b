"""Carrying a frame through a sequence of steps, with or without the vacuum's phase."""

import cmath

import numpy as np

from braidql.tdp.engine.modes import mode_energies, normal_modes
from braidql.tdp.magnus import Step
from braidql.tdp.quasiparticles import Quasiparticles, orthogonalized
from braidql.tdp.vacuum import Vacuum

# A rotation fixes its many-body operator only up to a sign, unless all its angles are below pi.
_SAFE_ANGLE = 2.8


class Tracker:
    """Rotates the quasiparticles, and gives up the vacuum's phase."""

    def __init__(self, frame: Quasiparticles) -> None:
        self._basis = frame.basis

    def advance(self, step: Step) -> None:
        """Apply one step."""
        self._basis = step.rotation @ self._basis

    def frame(self) -> Quasiparticles:
        """Return the frame reached so far."""
        self._basis = orthogonalized(self._basis)
        return Quasiparticles(self._basis, gauge=object())

    def actions(self) -> np.ndarray | None:
        """Return the time integral of each mode's mean energy, if it is followed."""
        return None


class PhaseTracker(Tracker):
    """Also follows the vacuum's phase, and the time integral of each mode's energy.

    The many-body operator S of a step has a known eigenstate, the ground state |g> of its exponent.
    For any product K of quasiparticles, then,

        <g| (S K S^dagger) S |vacuum> = exp(i sum(angles) / 2) <g| K |vacuum>,

    which gives the phase of S |vacuum>. K is chosen to keep both sides well away from zero.
    """

    def __init__(self, frame: Quasiparticles) -> None:
        super().__init__(frame)
        self._anchor = frame
        self._angle = 0.0
        self._actions = np.zeros(len(frame.basis) // 2)

    def advance(self, step: Step) -> None:
        """Apply one step, settling the phase only as often as its sign requires."""
        angle = float(np.linalg.norm(step.exponent, 1))
        if self._angle + angle > _SAFE_ANGLE:
            self.frame()
        self._actions = self._actions + mode_energies(step.action(), self._basis)
        super().advance(step)
        self._angle += angle
        if angle > _SAFE_ANGLE:
            self._settle(*normal_modes(step.exponent))

    def frame(self) -> Quasiparticles:
        """Return the frame reached so far, with its phase."""
        if self._angle:
            # The Cayley transform has the modes of the rotation, and tan(angle / 2) as energies.
            rotation, one = self._basis @ self._anchor.basis.T, np.eye(len(self._basis))
            cayley = np.linalg.solve(rotation + one, rotation - one)
            tangents, modes = normal_modes((cayley - cayley.T) / 2)
            self._settle(2 * np.arctan(tangents), modes)
        return self._anchor

    def actions(self) -> np.ndarray:
        """Return the time integral of each mode's mean energy."""
        return self._actions

    def _settle(self, angles: np.ndarray, modes: np.ndarray) -> None:
        self._basis = orthogonalized(self._basis)
        ground, arrived = Quasiparticles(modes), Quasiparticles(self._basis)
        probe = Vacuum(*self._anchor.relative_to(ground)).occupied
        phase = cmath.exp(0.5j * angles.sum()) * ground.overlap_phase(self._anchor, probe)
        phase /= ground.overlap_phase(arrived, probe)
        self._anchor = arrived.rephased(phase / abs(phase), self._anchor.gauge)
        self._angle = 0.0
