"""The Fock-space state at the times of a trace."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from braidql.logical.exact.code_space import coefficients
from braidql.logical.exact.machine import ExactMachine
from braidql.logical.exact.space import Floats
from braidql.logical.noise import fluctuates
from braidql.logical.trace import Moment, stops
from braidql.schedule.model import Schedule


def exact_moments(schedule: Schedule, initial: str, times: Floats) -> Iterator[Moment]:
    settings = schedule.settings
    undisturbed = (settings.poison_mode, settings.poison_site) == (None, None)
    phased = schedule.code.encoding == "pair" and undisturbed and not fluctuates(settings)
    machine = ExactMachine(schedule, ["0", "1"] if phased else [initial])
    if phased:
        machine.actions = np.zeros(2)

    yield _moment(machine, initial)
    for name, local in stops(schedule, times):
        controls, reached = machine.begin(name), 0.0
        for until in local.tolist():
            machine.advance(controls, reached, until)
            reached = until
            yield _moment(machine, initial)
        machine.advance(controls, reached, controls.block.duration)


def _moment(machine: ExactMachine, initial: str) -> Moment:
    now = machine.copy()
    if machine.actions is None:
        return Moment(now)
    # Both ground states are followed for the phase, and any initial state is made of them.
    now.vectors, now.actions = coefficients([initial]) @ machine.vectors, None
    even, odd = machine.amplitudes(frozenset()).diagonal()
    action = float(machine.actions[1] - machine.actions[0])
    return Moment(now, complex(odd * even.conjugate()), action)
