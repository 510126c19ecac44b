"""Carrying quasiparticles through the legs of a course, with or without the vacuum's phase."""

import cmath
from typing import Any

import numpy as np

from braidql.tdp.dynamics.course import Course
from braidql.tdp.dynamics.lift import Lift
from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.following import Leg
from braidql.tdp.engine.polynomials import terms_at
from braidql.tdp.engine.spectrum.modes import normal_modes
from braidql.tdp.quasiparticles import Quasiparticles, orthogonalized
from braidql.tdp.vacuum import Vacuum

# A rotation fixes its many-body operator only up to a sign, unless all its angles are below pi.
_SAFE_ANGLE = 2.8
_SHARES = (np.arange(256) + 0.5) / 256


class Tracker:
    """Rotates the quasiparticles, and gives up the vacuum's phase."""

    def __init__(self, course: Course, frame: Quasiparticles) -> None:
        self._course, self._basis = course, frame.basis

    def advance(self, leg: Leg) -> None:
        """Go through one leg."""
        self._basis, _ = self._course.advance(leg, self._basis)

    def frame(self) -> Quasiparticles:
        """Return the frame reached so far."""
        self._basis = _orthogonal(self._basis)
        return Quasiparticles(self._basis, gauge=object())

    def actions(self) -> np.ndarray | None:
        """Return the time integral of each mode's mean energy, if it is followed."""
        return None


class PhaseTracker(Tracker):
    """Also follows the vacuum's phase, and the time integral of each mode's energy.

    The operator S since the last frame is known from its rotation but for a sign. That sign is
    carried from one constant reference for A to the next: each serves until the integral of
    ||A - reference|| nears pi, so a slow drive needs few, however large its energies.

    S has a known eigenstate, the vacuum |g> of the modes that it turns. For any product K of
    quasiparticles, then,

        <g| (S K S^dagger) S |vacuum> = exp(i sum(angles) / 2) <g| K |vacuum>,

    which gives the phase of S |vacuum>. K is chosen to keep both sides well away from zero.
    """

    def __init__(self, course: Course, frame: Quasiparticles) -> None:
        super().__init__(course, frame)
        self._anchor = frame
        self._actions = np.zeros(len(frame.basis) // 2)
        self._lift: Lift | None = None
        self._reference: Any = None
        self._held: Leg | None = None
        self._elapsed = self._strayed = 0.0

    def advance(self, leg: Leg) -> None:
        """Go through one leg, changing the reference only as often as the sign requires."""
        system = leg.prepared.system
        if self._reference is not None:
            offset = abs(system.fixed - self._reference).sum(axis=1).max()
            angle = leg.duration * offset + _straying(leg, _levels(leg))
            if self._strayed + angle <= _SAFE_ANGLE:
                self._take(leg, angle)
                return
        done, share = 0.0, 1.0
        while done < 1:
            reached = min(done + share, 1.0)
            part = leg.part(done, reached)
            levels = _levels(part)
            middle = levels.mean(axis=1)
            angle = _straying(part, levels - middle[:, None])
            share = (reached - done) * min(0.97 * (_SAFE_ANGLE / max(angle, 0.1)) ** 0.5, 2)
            if angle <= _SAFE_ANGLE:
                self._leave_reference()
                self._reference = system.generator(middle)
                self._held = leg if leg.constant else None
                self._take(part, angle)
                done = reached

    def frame(self) -> Quasiparticles:
        """Return the frame reached so far, with its phase."""
        if self._reference is None:
            return self._anchor
        self._basis = _orthogonal(self._basis)
        if self._lift is None and not self._strayed:
            angles, modes = self._reference_turn()
        else:
            self._leave_reference()
            assert self._lift
            angles, modes = self._lift.as_turn(self._basis @ self._anchor.basis.T)
        ground, arrived = Quasiparticles(modes), Quasiparticles(self._basis)
        probe = Vacuum(*self._anchor.relative_to(ground)).occupied
        phase = cmath.exp(0.5j * angles.sum()) * ground.overlap_phase(self._anchor, probe)
        phase /= ground.overlap_phase(arrived, probe)
        self._anchor = arrived.rephased(phase / abs(phase), self._anchor.gauge)
        self._lift, self._reference, self._elapsed, self._strayed = None, None, 0.0, 0.0
        return self._anchor

    def actions(self) -> np.ndarray:
        """Return the time integral of each mode's mean energy."""
        return self._actions

    def _take(self, leg: Leg, angle: float) -> None:
        self._basis, energies = self._course.advance(leg, self._basis, energies=True)
        self._actions = self._actions + energies
        self._elapsed += leg.duration
        self._strayed += angle

    def _reference_turn(self) -> tuple[Reals, Reals]:
        energies, modes = (
            self._held.prepared.modes if self._held else normal_modes(self._reference.toarray())
        )
        return energies * self._elapsed, modes

    def _leave_reference(self) -> None:
        if self._reference is not None:
            self._lift = self._lift or Lift(len(self._basis))
            # The Cayley transform would magnify any lack of orthogonality.
            self._basis = _orthogonal(self._basis)
            self._lift.move(self._basis @ self._anchor.basis.T, *self._reference_turn())
        self._reference, self._elapsed, self._strayed = None, 0.0, 0.0


def _levels(leg: Leg) -> Reals:
    """The controls at evenly spread times of a leg: (controls, times)."""
    return np.asarray(leg.series @ terms_at(_SHARES, leg.series.shape[1]).T)


def _straying(leg: Leg, levels: Reals) -> float:
    """The integral over a leg of the norm that controls at these levels add to A."""
    return 0.0 if leg.constant else leg.duration * float(leg.prepared.matrices.norms(levels).mean())


def _orthogonal(basis: Reals) -> Reals:
    """Each pass squares the defect, so it is at rounding once a pass changes this little."""
    while True:
        basis, before = orthogonalized(basis), basis
        if not np.linalg.norm(basis - before) > 1e-8:
            return basis
