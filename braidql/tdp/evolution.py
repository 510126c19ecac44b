"""Time evolution of a state to a list of times."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from braidql.tdp import checks
from braidql.tdp.amplitudes import log_amplitude, overlap_margin
from braidql.tdp.hamiltonian import Hamiltonian
from braidql.tdp.magnus import Stepper
from braidql.tdp.state import State
from braidql.tdp.tracking import PhaseTracker, Tracker


@dataclass(frozen=True, eq=False)
class Evolution:
    """The states that `initial` reaches at the requested times; index it or iterate over it.

    `error_estimate` is the summed error of all `steps`, in the Frobenius norm of the 2N x 2N
    single-particle propagator.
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
        return self._states[index]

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
    `breakpoints`, or is longer than `max_step`: by default 2 / ||H|| or a fiftieth of the run,
    whichever is less. A pulse shorter than a quarter of that needs breakpoints at its ends.
    `track_phase` follows the global phase, which amplitudes between different times need.
    """
    if not isinstance(hamiltonian, Hamiltonian) or not isinstance(state, State):
        raise ValueError(
            "evolve takes a Hamiltonian and then a State, not "
            f"{type(hamiltonian).__name__} and {type(state).__name__}"
        )
    stops = _stops(state.time, times)
    breaks = np.unique(checks.vector("breakpoints", breakpoints))
    tolerance = checks.positive("tolerance", tolerance)
    if max_step is not None:
        max_step = checks.positive("max_step", max_step)

    generator = partial(hamiltonian._generator, size=state.size)
    first = generator(state.time)
    stepper = Stepper(generator, stops[-1] - stops[0], tolerance, max_step)
    tracker = (PhaseTracker if track_phase else Tracker)(state._frame)
    states, actions, count = [], [], 0
    reached = state
    for start, stop in pairwise(stops):
        if start < stop:
            inner = breaks[(start < breaks) & (breaks < stop)].tolist()
            for a, b in pairwise([start, *inner, stop]):
                steps = (
                    [stepper.hold(first, b - a)] if hamiltonian._constant else stepper.cross(a, b)
                )
                for step in steps:
                    tracker.advance(step)
                    count += 1
            reached = State(tracker.frame(), stop, state.excited)
        states.append(reached)
        actions.append(tracker.actions())

    if stepper.error > tolerance:
        warnings.warn(
            f"the error estimate {stepper.error:.1e} exceeds the tolerance {tolerance:g}; "
            "either rounding allows no better, or the Hamiltonian has jumps that need breakpoints",
            RuntimeWarning,
            stacklevel=2,
        )
    integrals = np.array(actions) if track_phase else None
    return Evolution(state, tuple(states), integrals, stepper.error, count)


def _stops(start: float, times: ArrayLike) -> list[float]:
    stops = [start, *checks.vector("times", times).tolist()]
    if len(stops) == 1:
        raise ValueError("times is empty; give at least one time to evolve to")
    for earlier, later in pairwise(stops):
        if later < earlier:
            raise ValueError(
                f"times must ascend from the state's own time {start:g}, "
                f"but {later:g} comes after {earlier:g}"
            )
    return stops
