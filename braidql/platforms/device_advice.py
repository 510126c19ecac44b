"""Warnings that follow from any platform's matrices. They never enter a result."""

import math
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Protocol

import numpy as np

from braidql.arrays import Reals
from braidql.device.routing import Route
from braidql.platforms.static_frame import CleanDevice, Region
from braidql.settings import Settings
from braidql.tdp.engine.spectrum.lowest import lowest_modes
from braidql.tdp.engine.system import System
from braidql.tdp.engine.workers import serial_blas

_WORTH_A_WARNING = 1e-3  # infidelity of the whole program
_COLLAPSED = 0.15  # as a share of the gap at rest
_STRETCH, _MOST_STRETCHES = 1.1, 200


class AdvisedDevice(CleanDevice, Protocol):
    settings: Settings

    def leak_forecast(self, way: Route, exchange_time: float) -> float: ...

    def cure_for_closing_gap(self) -> str: ...

    def cure_for_splitting(self) -> str: ...


@lru_cache(maxsize=256)
def _levels(system: System, controls: tuple[float, ...], pairs: int) -> tuple[float, float]:
    """The highest Majorana energy and the gap, in radians per unit of time."""
    count = min(pairs + 1, system.rows // 2)
    energies = lowest_modes(system.generator(np.array(controls)), count, pairs)[0]
    return float(energies[pairs - 1]), float(energies[pairs]) if count > pairs else math.inf


def _along(device: AdvisedDevice, way: Route) -> Reals:
    """Rows of (splitting, gap, share of the exchange), near the ends of each move.

    The Majoranas come nearest there. Neighbouring lengths are both taken, since the splitting
    oscillates and may vanish on every other one.
    """
    path = {*way.left, way.junction, *way.right}
    segments = [segment for segment in device.layout.segments if path.intersection(segment)]
    topological = frozenset(node for segment in segments for node in segment)
    part, found = Region(device, [*topological, *path, *way.siding]).part, []
    alpha = device.settings.alpha
    for move in way.moves():
        count = len(move.sites)
        for done in sorted({1, count - 1, count} & set(range(1, count + 1))):
            now = topological.symmetric_difference(move.sites[:done])
            controls = tuple(np.array(device.levels(now))[part.controls].tolist())
            share = (1 if done == count else min(1, alpha)) / 6 / (1 + alpha * (count - 1))
            found.append((*_levels(part.system, controls, len(segments)), share))
        topological = topological.symmetric_difference(move.sites)
    return np.array(found)


def device_advice(
    device: AdvisedDevice, used: Mapping[Route, int], exchange_time: float, duration: float
) -> Iterator[str]:
    if not duration:
        return
    whole, units = device.matrices, device.settings.units
    with serial_blas():
        resting = tuple(whole.levels.tolist())
        splitting, gap = _levels(whole.system, resting, len(device.layout.segments))
        on_the_way = {way: _along(device, way) for way in used}
    least = min((float(found[:, 1].min()) for found in on_the_way.values()), default=gap)
    if least < _COLLAPSED * gap:
        yield (
            f"the gap closes during an exchange, from {gap * units.hbar:.2g} {units.energy} at "
            f"rest to {least * units.hbar:.2g}, so slower ramps will help little; "
            + device.cure_for_closing_gap()
        )
    else:
        yield from _rush_warning(device, used, exchange_time)
    moving = sum(used[way] * float(found[:, 0] @ found[:, 2]) for way, found in on_the_way.items())
    angle = max(splitting * duration, moving * exchange_time)
    if angle > 2 * math.sqrt(_WORTH_A_WARNING) and least >= _COLLAPSED * gap:
        highest = max(splitting, *(found[:, 0].max() for found in on_the_way.values()), 0)
        turn = f"by up to {math.degrees(angle):.0f} degrees" if angle < math.pi else "right over"
        longer = "raise leg" if device.settings.leg else "lengthen the wires"
        yield (
            f"the legs are too short: Majoranas split by up to {highest * units.hbar:.1g} "
            f"{units.energy}, which may turn a qubit {turn}; {longer}, or "
            + device.cure_for_splitting()
        )


def _rush_warning(
    device: AdvisedDevice, used: Mapping[Route, int], exchange_time: float
) -> Iterator[str]:
    def leaked(time: float) -> float:
        return sum(count * device.leak_forecast(way, time) for way, count in used.items())

    if leaked(exchange_time) <= _WORTH_A_WARNING:
        return
    times = (exchange_time * _STRETCH**n for n in range(_MOST_STRETCHES))
    # The forecast is rough, so the duration named leaves a wide margin.
    safe = next((time for time in times if leaked(time) < _WORTH_A_WARNING / 10), None)
    settings, unit = device.settings, device.settings.units.time
    knob, factor = ("exchange_time", 1) if settings.time is None else ("time", sum(used.values()))
    goal = "" if safe is None else f" to about {float(f'{1.05 * safe * factor:.2g}'):g} {unit}"
    yield f"the ramps are rushed at {exchange_time:.4g} {unit} an exchange; raise {knob}{goal}"
