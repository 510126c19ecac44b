"""Rotations by any angle: raising mu on a segment splits its pair for a calibrated time.

The angle is the time integral of the splitting, which comes from the clean device's spectrum. No
evolution is run to calibrate it, so a pulse's error in a simulation is its real error.
"""

import math
from dataclasses import dataclass

import networkx as nx
import numpy as np

from braidql.device.layout import Layout
from braidql.errors import BraidqlError
from braidql.schedule.content import Block, Ramp
from braidql.schedule.hamiltonian import DeviceHamiltonian
from braidql.settings import Settings
from braidql.tdp.engine.rest import RestModes, quarter_turn

_TRIVIAL_MARGIN = 10
_SPLITTING_OVER_GAP = 0.01  # any more and the bulk would take part
_RAMP_TIMES_GAP = 200.0
_SCAN_POINTS = 64
_LEVELS = 7
_NUDGE = 1e-6
_QUADRATURE = np.polynomial.legendre.leggauss(32)


@dataclass(frozen=True)
class _Level:
    """A peak mu, its rate of rotation, one flank's duration, and the angle of both flanks."""

    mu: float
    rate: float
    ramp_time: float
    ramp_angle: float

    def hold(self, angle: float) -> float:
        return (math.copysign(1, self.rate) * (angle - self.ramp_angle)) % math.tau / abs(self.rate)


class _Segment:
    """One segment with its trivial surroundings."""

    def __init__(
        self, device: DeviceHamiltonian, inside: np.ndarray, seeds: np.ndarray, settings: Settings
    ) -> None:
        self.device, self.inside, self.seeds, self.settings = device, inside, seeds, settings

    def _modes(self, mu: float) -> RestModes:
        generator = self.device.system.generator(np.where(self.inside, mu, self.settings.mu_triv))
        return RestModes.find(generator.toarray(), self.seeds)

    def rate_and_gap(self, mu: float) -> tuple[float, float]:
        modes = self._modes(mu)
        return -float(modes.coupling[0, 1]), float(modes.energies[min(1, len(self.inside) - 1)])

    def _rate_in_motion(self, mu: float, speed: float) -> float:
        """The splitting, with its shift at second order in dmu/dt through the bulk modes."""
        modes = self._modes(mu)
        pushed = np.repeat(self.inside, 2)[:, None] * quarter_turn(modes.basis[:, :2])
        first, second = (modes.basis[:, 2:].T @ pushed).T
        shift = first @ (quarter_turn(second) / np.repeat(modes.energies[1:], 2) ** 3)
        return float(speed**2 * shift - modes.coupling[0, 1])

    def levels(self) -> list[_Level]:
        """Towards each end of the topological range: the highest safe peak, then lower ones.

        A low peak makes a small angle, which the ramps to a high one would already exceed.
        """
        levels: list[_Level] = []
        for end in (2.0, -2.0):
            safe: list[tuple[float, float, float]] = []
            for mu in np.linspace(self.settings.mu_topo, end, _SCAN_POINTS + 1)[1:].tolist():
                rate, gap = self.rate_and_gap(mu)
                if safe and abs(rate) > _SPLITTING_OVER_GAP * gap:
                    break
                safe.append((mu, rate, gap))
            ceiling = math.inf
            for _ in range(_LEVELS):
                below = [point for point in safe if 1e-9 < abs(point[1]) < ceiling]
                if below:
                    mu, rate, gap = max(below, key=lambda point: abs(point[1]))
                    levels.append(self._level(mu, rate, _RAMP_TIMES_GAP / max(gap, 0.01)))
                    ceiling = abs(rate) / 3
        return levels

    def _level(self, mu: float, rate: float, ramp_time: float) -> _Level:
        nodes, weights = _QUADRATURE
        rest = self.settings.mu_topo
        flank = Ramp(0, -1.0, 2.0, rest, mu, self.settings.ramp)
        levels = rest + (mu - rest) * flank.progress(nodes)
        slopes = (flank.progress(nodes + _NUDGE) - flank.progress(nodes - _NUDGE)) / _NUDGE
        rates = list(map(self._rate_in_motion, levels, (mu - rest) * slopes / ramp_time))
        return _Level(mu, rate, ramp_time, ramp_time * float(weights @ rates))


class PulseMaker:
    def __init__(
        self,
        layout: Layout,
        device: DeviceHamiltonian,
        angles: tuple[float, ...],
        settings: Settings,
    ) -> None:
        self.layout, self.device, self.angles, self.settings = layout, device, angles, settings
        self._by_pair: dict[int, list[_Level]] = {}
        self._by_shape: dict[bytes, list[_Level]] = {}

    def block(self, pair: int, angle: float) -> Block:
        """The shortest pulse that makes exp(-i angle P / 2) on a pair."""
        if pair not in self._by_pair:
            self._by_pair[pair] = self._levels(pair)
        level = min(self._by_pair[pair], key=lambda one: 2 * one.ramp_time + one.hold(angle))
        rest, shape, length = self.settings.mu_topo, self.settings.ramp, level.ramp_time
        fall = length + level.hold(angle)
        segment = self.layout.segments[pair]
        up = [Ramp(site, 0.0, length, rest, level.mu, shape) for site in segment]
        down = [Ramp(site, fall, length, level.mu, rest, shape) for site in segment]
        return Block(fall + length, (*up, *down))

    def _levels(self, pair: int) -> list[_Level]:
        segment = self.layout.segments[pair]
        clear = nx.restricted_view(self.layout.graph, self.layout.topological - set(segment), [])
        margin = _TRIVIAL_MARGIN if len(self.layout.wires) == len(self.layout.graph) else 4
        sites = np.array(sorted(nx.multi_source_dijkstra_path_length(clear, set(segment), margin)))
        device, inside = self.device.restricted(sites), np.isin(sites, segment)
        ends = np.array([segment[0], segment[-1]])
        seeds = device.site_operators(ends, np.array(self.angles[2 * pair : 2 * pair + 2]))
        # The rate depends on the two seeds' signs only through their product.
        shape = (
            device.system.fingerprint
            + inside.tobytes()
            + (np.outer(*seeds.T).round(6) + 0).tobytes()
        )
        if shape not in self._by_shape:
            self._by_shape[shape] = _Segment(device, inside, seeds, self.settings).levels()
        if not self._by_shape[shape]:
            raise BraidqlError(
                f"no topological mu splits pair {pair + 1} while its bulk stays gapped, so it "
                "cannot be rotated by timing; use a shorter leg or a larger pairing"
            )
        return self._by_shape[shape]
