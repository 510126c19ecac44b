"""One evolution for all the outcomes that play the same blocks.

A projector only adds a factor to the state, and leaves the propagator as it is. So the branches of
a run share their propagators, and each keeps nothing of its own but its factors.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from braidql.arrays import Amplitudes, Reals
from braidql.backends.interface import NO_FRAME, DeviceState, PauliFrame
from braidql.backends.tdp.state import TdpState
from braidql.schedule.steps import Branch, Loop, MeasureParity, Play, walk_steps
from braidql.tdp.engine.error import ErrorTerms

_BYTES_KEPT = 3e8


@dataclass(eq=False)
class _Evolution:
    """A state whose factors are ignored, and what became of it after various runs of blocks."""

    state: TdpState
    later: dict[tuple[Play | Loop, ...], _Evolution] = field(default_factory=dict)


@dataclass
class _Room:
    bytes_left: float = _BYTES_KEPT


class SharingState(DeviceState):
    def __init__(self, state: TdpState) -> None:
        self._evolution, self._factors = _Evolution(state), state.gaussians.factors
        self._latest: list[Play | Loop] = []
        self._one_path = not any(
            isinstance(inner, Play | MeasureParity)
            for step in walk_steps(state.device.schedule.steps)
            if isinstance(step, Branch)
            for inner in walk_steps([step])
        )
        self._room = _Room()

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin._latest = self._latest.copy()
        return twin

    def play(self, step: Play | Loop, frame: PauliFrame) -> None:
        self._latest.append(step)

    def _own(self) -> TdpState:
        state = self._evolution.state.copy()
        state.gaussians = replace(state.gaussians, factors=self._factors)
        return state

    def _now(self) -> TdpState:
        """The state after the blocks that wait, which only the first branch to get here plays."""
        steps, self._latest, before = tuple(self._latest), [], self._evolution
        if not steps:
            return self._own()
        if steps in before.later:
            self._evolution = before.later[steps]
            return self._own()
        state = self._own()
        for step in steps:
            state.play(step, NO_FRAME)
        self._evolution, self._factors = _Evolution(state), state.gaussians.factors
        # A fermion that was added meanwhile is a factor, which other branches would lack.
        if state.awaits_fermion == before.state.awaits_fermion:
            self._keep(before, steps)
        return self._own()

    def _keep(self, before: _Evolution, steps: tuple[Play | Loop, ...]) -> None:
        gaussians = before.state.gaussians
        if self._one_path:
            # Nothing else will be played from there, and measurements need only these rows.
            rows = gaussians.propagator[: gaussians.code.majoranas].copy()
            before.state.gaussians = replace(gaussians, propagator=rows)
        elif self._room.bytes_left > 0:
            self._room.bytes_left -= gaussians.propagator.nbytes
        else:
            return
        before.later[steps] = self._evolution

    def chance(self, majoranas: Sequence[int], frame: PauliFrame) -> float:
        return self._now().chance(majoranas, frame)

    def project(self, majoranas: Sequence[int], odd: bool, chance: float) -> None:
        state = self._now()
        state.project(majoranas, odd, chance)
        self._factors = state.gaussians.factors

    def hit(self, majoranas: Sequence[int]) -> None:
        state = self._now()
        state.hit(majoranas)
        self._factors = state.gaussians.factors

    def amplitudes(self, frame: PauliFrame) -> Amplitudes:
        return self._now().amplitudes(frame)

    def readout(self, frame: PauliFrame) -> Reals:
        return self._now().readout(frame)

    def drift(self, leakage: float) -> float:
        return self._now().drift(leakage)

    def error(self, leakage: float) -> ErrorTerms:
        return self._now().error(leakage)
