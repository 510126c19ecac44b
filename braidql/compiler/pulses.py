"""Rotations by any angle: raising mu on a segment splits its pair for a calibrated time.

The angle is the time integral of the splitting, which comes from the clean device's spectrum. No
evolution is run to calibrate it, so a pulse's error in a simulation is its real error.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import networkx as nx
import numpy as np

from braidql.arrays import Reals
from braidql.errors import BraidqlError
from braidql.platforms import Platform
from braidql.platforms.zero_modes import ZeroModes
from braidql.schedule.content import Block, Ramp
from braidql.schedule.hamiltonian import DeviceHamiltonian
from braidql.tdp.engine.spectrum.lowest import lowest_modes
from braidql.tdp.engine.spectrum.rest import nearest_orthogonal

_TRIVIAL_MARGIN = 10
_SPLITTING_OVER_GAP = 0.01  # any more and the bulk would take part
_RAMP_TIMES_GAP = 200.0
# As shares of the critical mu:
_LEAST_SPLITTING, _LEAST_GAP = 5e-10, 5e-3
_SCAN_POINTS = 64
_LEVELS = 7
_NUDGE = 1e-6
_QUADRATURE = np.polynomial.legendre.leggauss(32)


@dataclass(frozen=True)
class _Level:
    """A peak's rise of mu, its rate of rotation, one flank's duration, and both flanks' angle."""

    rise: float
    rate: float
    ramp_time: float
    ramp_angle: float

    def hold(self, angle: float) -> float:
        return (math.copysign(1, self.rate) * (angle - self.ramp_angle)) % math.tau / abs(self.rate)


class _Segment:
    """One segment with its trivial surroundings. `raised` is 1 for the mu of its nodes.

    Rates and gaps are in radians per unit of time.
    """

    def __init__(
        self, platform: Platform, part: DeviceHamiltonian, raised: Reals, seeds: Reals
    ) -> None:
        self.part, self.raised, self.seeds, self._latest = part, raised, seeds, seeds
        self.settings, self.critical = platform.settings, platform.critical_mu(platform.settings)
        self._push = part.system.generator(raised) - part.system.fixed

    def _modes(self, rise: float) -> tuple[ZeroModes, Reals, float]:
        """The zero modes, the two Majoranas made of them, and the rate at which those turn."""
        generator = self.part.system.generator(self.part.levels + rise * self.raised)
        modes = ZeroModes(generator, self._latest)
        self._latest = ends = modes.basis @ nearest_orthogonal(modes.basis.T @ self.seeds)
        return modes, ends, -float(ends[:, 0] @ (generator @ ends[:, 1]))

    def _rate_in_motion(self, rise: float, speed: float) -> float:
        """The splitting, with its shift at second order in dmu/dt through the bulk modes."""
        modes, ends, rate = self._modes(rise)
        first, second = (self._push @ ends).T
        return rate + speed**2 * float(first @ modes.through_bulk(second, 3))

    def _safe_peaks(self, end: float) -> Iterator[tuple[float, float, float]]:
        """(rise, rate, gap) on the way to mu = `end`, while the pair stays clear of the bulk."""
        least = _LEAST_SPLITTING * self.critical / self.settings.units.hbar
        rises = np.linspace(0, end - self.settings.mu_topo, _SCAN_POINTS + 1)[1:].tolist()
        self._latest = self.seeds
        for rise in rises:
            modes, _, rate = self._modes(rise)
            if abs(rate) > least:
                gap = float(lowest_modes(modes.generator, 2, exact=0)[0][-1])
                if rise != rises[0] and abs(rate) > _SPLITTING_OVER_GAP * gap:
                    return
                yield rise, rate, gap

    def levels(self) -> list[_Level]:
        """Towards each end of the topological range: the highest safe peak, then lower ones.

        A low peak makes a small angle, which the ramps to a high one would already exceed.
        """
        levels: list[_Level] = []
        least_gap = _LEAST_GAP * self.critical / self.settings.units.hbar
        for end in (self.critical, -self.critical):
            safe, ceiling = list(self._safe_peaks(end)), math.inf
            for _ in range(_LEVELS):
                if below := [point for point in safe if abs(point[1]) < ceiling]:
                    rise, rate, gap = max(below, key=lambda point: abs(point[1]))
                    levels.append(self._level(rise, rate, _RAMP_TIMES_GAP / max(gap, least_gap)))
                    ceiling = abs(rate) / 3
        return levels

    def _level(self, rise: float, rate: float, ramp_time: float) -> _Level:
        nodes, weights = _QUADRATURE
        flank = Ramp(0, -1.0, 2.0, 0.0, rise, self.settings.ramp)
        slopes = (flank.progress(nodes + _NUDGE) - flank.progress(nodes - _NUDGE)) / _NUDGE
        rises, speeds = rise * flank.progress(nodes), rise * slopes / ramp_time
        rates = list(map(self._rate_in_motion, rises, speeds))
        return _Level(rise, rate, ramp_time, ramp_time * float(weights @ rates))


class PulseMaker:
    def __init__(self, platform: Platform) -> None:
        self.platform, self.layout = platform, platform.layout
        self._by_pair: dict[int, list[_Level]] = {}
        self._by_shape: dict[bytes, list[_Level]] = {}

    def block(self, pair: int, angle: float) -> Block:
        """The shortest pulse that makes exp(-i angle P / 2) on a pair."""
        if pair not in self._by_pair:
            self._by_pair[pair] = self._levels(pair)
        level = min(self._by_pair[pair], key=lambda one: 2 * one.ramp_time + one.hold(angle))
        shape, length = self.platform.settings.ramp, level.ramp_time
        fall = length + level.hold(angle)
        rests = {node: self.platform.mu(node, True) for node in self.layout.segments[pair]}
        up = [Ramp(node, 0.0, length, mu, mu + level.rise, shape) for node, mu in rests.items()]
        down = [Ramp(node, fall, length, mu + level.rise, mu, shape) for node, mu in rests.items()]
        return Block(fall + length, (*up, *down))

    def _levels(self, pair: int) -> list[_Level]:
        platform, segment = self.platform, self.layout.segments[pair]
        clear = nx.restricted_view(self.layout.graph, self.layout.topological - set(segment), [])
        margin = _TRIVIAL_MARGIN if len(self.layout.wires) == len(self.layout.graph) else 4
        near = nx.multi_source_dijkstra_path_length(clear, set(segment), margin)
        part = platform.matrices.restricted(np.array(platform.sites_of(frozenset(near))))
        raised = np.isin(part.controls, segment).astype(float)
        seeds = part.operators(platform.frame.seeds[2 * pair : 2 * pair + 2])
        # The rate depends on the two seeds' signs only through their product.
        signed = seeds * np.sign(seeds[np.argmax(np.abs(seeds[:, 0]).round(6)), 0])
        arrays = part.levels, raised, signed.round(6) + 0
        shape = part.system.fingerprint + b"".join(array.tobytes() for array in arrays)
        if shape not in self._by_shape:
            self._by_shape[shape] = _Segment(platform, part, raised, seeds).levels()
        if not self._by_shape[shape]:
            shorter = "use a shorter leg" if platform.settings.leg else "shorten its segment"
            raise BraidqlError(
                f"no topological mu splits pair {pair + 1} while its bulk stays gapped, so it "
                f"cannot be rotated by timing; {shorter}, or raise pairing"
            )
        return self._by_shape[shape]
