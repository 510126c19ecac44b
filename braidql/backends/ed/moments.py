"""The Fock-space state at the times of a trace."""

from collections.abc import Iterator

import numpy as np

from braidql.backends.ed.code_space import coefficients
from braidql.backends.ed.space import Floats
from braidql.backends.ed.state import EdState
from braidql.backends.interface import Moment, has_braiding_phase, stops
from braidql.schedule.model import Schedule


def exact_moments(schedule: Schedule, initial: str, times: Floats) -> Iterator[Moment]:
    phased = has_braiding_phase(schedule)
    state = EdState(schedule, ["0", "1"] if phased else [initial])
    if phased:
        state.actions = np.zeros(2)

    yield _moment(state, initial)
    for name, local in stops(schedule, times):
        controls, reached = state.begin(name), 0.0
        for until in local.tolist():
            state.advance(controls, reached, until)
            reached = until
            yield _moment(state, initial)
        state.advance(controls, reached, controls.block.duration)


def _moment(state: EdState, initial: str) -> Moment:
    now = state.copy()
    if state.actions is None:
        return Moment(now)
    # Both ground states are followed for the phase, and any initial state is made of them.
    now.vectors, now.actions = coefficients([initial]) @ state.vectors, None
    even, odd = state.amplitudes(frozenset()).diagonal()
    action = float(state.actions[1] - state.actions[0])
    return Moment(now, complex(odd * even.conjugate()), action)
