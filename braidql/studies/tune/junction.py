"""The few sites around one exchange, and the switches that the exchange makes on them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import null_space
from scipy.sparse.csgraph import connected_components

from braidql.arrays import Indices, Reals
from braidql.errors import BraidqlError
from braidql.schedule.content import Ramp
from braidql.schedule.hamiltonian import DeviceHamiltonian
from braidql.schedule.model import Schedule
from braidql.settings import Settings
from braidql.studies.tune.slopes import slope_scales
from braidql.tdp.engine.spectrum.rest import nearest_orthogonal
from braidql.tdp.engine.system import System

Moves = tuple[tuple[int, ...], ...]

# A narrow trivial margin is cheap, but its edge reflects waves that the real wire carries away.
NARROW_MARGIN, WIDE_MARGIN = 2, 40
_LEAST_TOPOLOGICAL_MARGIN = 5
# A Majorana's tail times this is about the angle that it picks up in a tuned exchange.
_EXPOSURE = 200.0
_SLACK = 1e-9


def has_free_waveforms(schedule: Schedule) -> bool:
    """Whether each site has a mu of its own. Elsewhere only the pace of the moves is tuned."""
    return schedule.nodes == schedule.orbitals


def hopping_of(settings: Settings) -> float:
    return settings.hopping or 1.0


def _switches_of(schedule: Schedule, name: str) -> tuple[list[list[Ramp]], list[Ramp]]:
    """The nodes' ramps in each of the six moves, and the bonds', in a block as compiled."""
    block, settings = schedule.blocks[name], schedule.settings
    ramps = sorted(block.ramps, key=lambda ramp: ramp.start)
    moves: list[list[Ramp]] = [[] for _ in range(6)]
    swing, compiled = abs(settings.mu_triv - settings.mu_topo), len(block.braid) == 1
    for ramp in (ramp for ramp in ramps if ramp.site < schedule.nodes):
        order = int(6 * (ramp.start + ramp.duration / 2) / block.duration)
        start, stop = 6 * ramp.start / block.duration, 6 * ramp.duration / block.duration
        compiled &= order - _SLACK < start and start + stop < order + 1 + _SLACK
        compiled &= math.isclose(abs(ramp.final - ramp.initial), swing)
        moves[order].append(ramp)
    there, back = ([ramp.site for move in half for ramp in move] for half in (moves[:3], moves[3:]))
    bonds = [ramp for ramp in ramps if ramp.site >= schedule.nodes]
    if not (
        compiled
        and all(moves[k] for k in (0, 1, 4, 5))
        and sorted(set(there)) == sorted(there) == sorted(back)
        and set(np.bincount([ramp.site for ramp in ramps]).tolist()) <= {0, 2}
        and {ramp.start for ramp in bonds} <= {ramp.start for move in moves for ramp in move}
    ):
        raise BraidqlError(
            f"block '{name}' is not the six moves of a compiled exchange, so this schedule was "
            "tuned or edited already; tune its program instead"
        )
    return moves, bonds


def _safe_length(settings: Settings, deviation: float, error: float) -> int:
    """How many topological sites keep two Majoranas' hybridization well below `error`."""
    hopping, mu = hopping_of(settings), math.hypot(settings.mu_topo, deviation)
    roots = np.abs(np.roots([hopping + settings.pairing, mu, hopping - settings.pairing]))
    decay = min(max(float(roots.max()), 0.02), 0.999)
    return 1 + math.ceil(math.log(math.sqrt(error) / _EXPOSURE) / math.log(decay))


def _grown(system: System, inside: np.ndarray, through: np.ndarray, sites: int) -> np.ndarray:
    for _ in range(min(sites, system.sites)):
        inside = inside | (through & (system.neighbours @ inside > 0))
    return inside


@dataclass(frozen=True, eq=False)
class Junction:
    """A window of the clean device, which numbers its own controls.

    `switches` has the ramps of the nodes, move by move, and then those of the bonds. Each goes with
    the node's switch that `leaders` names. `scales` turn a control's slope into that of an energy.
    The exchange should take the first of the `seeds` to the second, and that to minus the first.
    """

    part: DeviceHamiltonian
    moves: Moves
    switches: tuple[Ramp, ...]
    leaders: Indices
    scales: Reals
    seeds: Reals
    majoranas: int  # a segment that the window cuts ends in one too

    @classmethod
    def around(
        cls,
        schedule: Schedule,
        whole: DeviceHamiltonian,
        name: str,
        error: float,
        margin: int = NARROW_MARGIN,
        deviation: float = 0.0,
    ) -> Junction:
        """The window of an exchange block, with its siding no deeper than `error` calls for.

        `margin` is in trivial nodes, and `deviation` is that of the random offsets of mu.
        """
        system, topological = whole.system, schedule.topological
        moves, bonds = _switches_of(schedule, name)
        depth = system.sites
        if has_free_waveforms(schedule):
            depth = _safe_length(schedule.settings, deviation, error)
        unused = {ramp.site for ramp in moves[1][depth:]}
        moves[1], moves[4] = moves[1][:depth], moves[4][-depth:]
        bonds = [ramp for ramp in bonds if not schedule.model.sites_under(ramp.site) & unused]
        nodes = [ramp for move in moves for ramp in move]
        inside = np.isin(whole.sites, system.sites_under(np.array([ramp.site for ramp in nodes])))
        inside = _grown(system, inside, topological, max(depth + 1, _LEAST_TOPOLOGICAL_MARGIN))
        inside = _grown(system, inside, ~topological, margin * system.sites // schedule.nodes)
        part = whole.restricted(np.flatnonzero(inside))

        local = {control: number for number, control in enumerate(part.controls.tolist())}
        starts = [ramp.start for ramp in nodes]
        (index,) = schedule.blocks[name].braid
        pair = [abs(index) - 1, abs(index)][:: 1 if index > 0 else -1]
        segments = np.flatnonzero(inside & topological)
        return cls(
            part,
            tuple(tuple(local[ramp.site] for ramp in move) for move in moves),
            tuple(replace(ramp, site=local[ramp.site]) for ramp in nodes + bonds),
            np.array([*range(len(nodes)), *(starts.index(ramp.start) for ramp in bonds)]),
            slope_scales(schedule)[part.controls],
            part.seeds(schedule, pair),
            2 * connected_components(system.neighbours[segments][:, segments])[0],
        )

    @cached_property
    def fingerprint(self) -> tuple[bytes, Moves]:
        """Equal wherever along the device the same exchange recurs."""
        sense = np.outer(*self.seeds.T).round(6) + 0.0
        parts = self.part.system.fingerprint, self.part.levels.round(9).tobytes(), sense.tobytes()
        return b"".join(parts), self.moves

    def majoranas_in(self, lowest: Reals) -> Reals:
        """A basis of the same `lowest` modes that begins with the exchanged pair."""
        pair = nearest_orthogonal(lowest.T @ self.seeds)
        return np.asarray(lowest @ np.hstack([pair, null_space(pair.T)]))

    @cached_property
    def ideal(self) -> Reals:
        """What the exchange should do to that basis."""
        turn = np.eye(self.majoranas)
        turn[:2, :2] = [[0, -1], [1, 0]]
        return turn
