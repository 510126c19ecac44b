"""Time evolution of a state to a list of times."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from braidql.tdp import checks
from braidql.tdp.amplitudes import log_amplitude, overlap_margin
from braidql.tdp.dynamics.request import Request
from braidql.tdp.hamiltonian import Hamiltonian
from braidql.tdp.state import State


@dataclass(frozen=True, eq=False)
class Evolution:
    """The states that `initial` reaches at the requested times; index it or iterate over it.

    `error_estimate` is the summed error of all `steps` and of the fit to the Hamiltonian, in the
    Frobenius norm of the 2N x 2N single-particle propagator.
    """

    initial: State
    _states: tuple[State, ...]
    _actions: np.ndarray | None
    error_estimate: float
    steps: int

    @property
    def times(self) -> np.ndarray:
        """The requested times."""
        return np.array([state.time for state in self])

    def excite(self, *modes: int) -> "Evolution":
        """Return the evolution of `initial.excite(*modes)`, at no further cost."""
        states = tuple(state.excite(*modes) for state in self)
        return replace(self, initial=self.initial.excite(*modes), _states=states)

    def geometric_phase(self) -> np.ndarray:
        """Return the geometric phase at each time, in radians from -pi to pi.

            arg <initial|psi(t)> + integral of <psi|H|psi> from the start to t

        It is nan where the two states are orthogonal to within the error estimate.
        """
        if self._actions is None:
            raise ValueError("the geometric phase needs evolve(..., track_phase=True)")
        phases = np.full(len(self), math.nan)
        actions = self._actions @ (self.initial._occupations() - 0.5)
        for k, state in enumerate(self):
            if overlap_margin(self.initial, state) > self.error_estimate + 1e-12:
                overlap, _ = log_amplitude(self.initial, state)
                phases[k] = np.angle(overlap * np.exp(1j * actions[k]))
        return phases

    @overload
    def __getitem__(self, index: int) -> State: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[State, ...]: ...
    def __getitem__(self, index: int | slice) -> State | tuple[State, ...]:
        return self._states[checks.scalar(index)]

    def __iter__(self) -> Iterator[State]:
        return iter(self._states)

    def __len__(self) -> int:
        return len(self._states)

    def __repr__(self) -> str:
        phase = "not tracked" if self._actions is None else "tracked"
        return (
            f"<Evolution of {self.initial.size} modes from t = {self.initial.time:g} to "
            f"{self[-1].time:g}: states {len(self)}, steps {self.steps}, "
            f"error estimate {self.error_estimate:.1e}, phase {phase}>"
        )


def evolve(
    hamiltonian: Hamiltonian,
    state: State,
    times: ArrayLike,
    *,
    tolerance: float = 1e-8,
    breakpoints: ArrayLike = (),
    max_step: float | None = None,
    track_phase: bool = False,
) -> Evolution:
    """Evolve a state from its own time to each of the ascending `times`.

        |psi(t)> = T exp(-i integral of H from state.time to t) |state>

    `tolerance` bounds the error estimate of the whole run. No step crosses one of the
    `breakpoints`, or is longer than a given `max_step`. H is sampled at least every quarter of
    that, or by default of the lesser of 2 / ||H|| and a fiftieth of the run; a shorter pulse needs
    breakpoints at its ends.
    `track_phase` follows the global phase, which amplitudes between different times need.
    """
    if not isinstance(hamiltonian, Hamiltonian) or not isinstance(state, State):
        raise ValueError(
            "evolve takes a Hamiltonian and then a State, not "
            f"{type(hamiltonian).__name__} and {type(state).__name__}"
        )
    request = Request.checked(state.time, times, tolerance, breakpoints, max_step)

    from braidql.tdp.dynamics.course import Course
    from braidql.tdp.dynamics.tracking import PhaseTracker, Tracker
    from braidql.tdp.engine.workers import serial_blas

    states, actions, reached = [], [], state
    course = Course(hamiltonian, state.size, request)
    with serial_blas():
        tracker = (PhaseTracker if track_phase else Tracker)(course, state._frame)
        for start, stop in pairwise(request.stops):
            if start < stop:
                for leg in course.legs(start, stop):
                    tracker.advance(leg)
                reached = replace(state, _frame=tracker.frame(), time=stop)
            states.append(reached)
            actions.append(tracker.actions())

    request.warn_if_missed(course.error)
    integrals = np.array(actions) if track_phase else None
    return Evolution(state, tuple(states), integrals, course.error, course.steps)
