"""The few sites around one exchange, and the infidelity that a waveform on them would cost."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import null_space
from scipy.sparse.csgraph import connected_components

from braidql.arrays import Indices, Reals
from braidql.errors import BraidqlError
from braidql.schedule.hamiltonian import DeviceHamiltonian
from braidql.schedule.model import Schedule
from braidql.tdp.engine.modes import normal_modes
from braidql.tdp.engine.rest import nearest_orthogonal, quarter_turn
from braidql.tdp.engine.system import System

Moves = tuple[tuple[int, ...], ...]

# A narrow trivial margin is cheap, but its edge reflects waves that the real wire carries away.
NARROW_MARGIN, WIDE_MARGIN = 2, 40
_LEAST_TOPOLOGICAL_MARGIN = 5
_MOST_PROBES = 46
# A Majorana's tail times this is about the angle that it picks up in a tuned exchange.
_EXPOSURE = 200.0


def moves_of(schedule: Schedule, name: str) -> Moves:
    """The sites of each of the six moves, read back from a block as the compiler made it."""
    block, settings = schedule.blocks[name], schedule.settings
    moves: list[list[int]] = [[] for _ in range(6)]
    for ramp in sorted(block.ramps, key=lambda ramp: ramp.start):
        moves[int(6 * (ramp.start + ramp.duration / 2) / block.duration)].append(ramp.site)
    swing = abs(settings.mu_triv - settings.mu_topo)
    there = [site for move in moves[:3] for site in move]
    if not (
        len(block.braid) == 1
        and all(moves[k] for k in (0, 1, 4, 5))
        and sorted(set(there)) == sorted(site for move in moves[3:] for site in move)
        and 2 * len(set(there)) == len(block.ramps)
        and all(math.isclose(abs(ramp.final - ramp.initial), swing) for ramp in block.ramps)
    ):
        raise BraidqlError(
            f"block '{name}' is not the six moves of a compiled exchange, so this schedule was "
            "tuned or edited already; tune its program instead"
        )
    return tuple(map(tuple, moves))


def _safe_length(mu: float, pairing: float, error: float) -> int:
    """How many topological sites keep two Majoranas' hybridization well below `error`."""
    roots = np.abs(np.roots([1 + pairing, mu, 1 - pairing]))
    decay = min(max(float(roots.max()), 0.02), 0.999)
    return 1 + math.ceil(math.log(math.sqrt(error) / _EXPOSURE) / math.log(decay))


def _grown(system: System, inside: np.ndarray, through: np.ndarray, sites: int) -> np.ndarray:
    for _ in range(min(sites, system.sites)):
        inside = inside | (through & (system.neighbours @ inside > 0))
    return inside


@dataclass(frozen=True, eq=False)
class Junction:
    """A window of the clean device. `moves` number its own sites, and `sites` are the device's.

    The exchange should take the first of the `seeds` to the second, and that to minus the first.
    """

    system: System
    sites: Indices
    mu: Reals
    moves: Moves
    seeds: Reals

    @classmethod
    def around(
        cls,
        schedule: Schedule,
        whole: DeviceHamiltonian,
        name: str,
        error: float,
        margin: int = NARROW_MARGIN,
    ) -> Junction:
        """The window of an exchange block, with its siding no deeper than `error` calls for."""
        settings, mu = schedule.settings, whole.levels
        depth = _safe_length(settings.mu_topo, settings.pairing, error)
        moves = list(moves_of(schedule, name))
        moves[1], moves[4] = moves[1][:depth], moves[4][-depth:]
        (index,) = schedule.blocks[name].braid
        pair = [abs(index) - 1, abs(index)][:: 1 if index > 0 else -1]
        topological = np.abs(mu) < 2
        inside = np.isin(whole.sites, [site for move in moves for site in move])
        inside = _grown(
            whole.system, inside, topological, max(depth + 1, _LEAST_TOPOLOGICAL_MARGIN)
        )
        sites = np.flatnonzero(_grown(whole.system, inside, ~topological, margin))
        part = whole.restricted(sites)
        system, seeds = part.system, part.seeds(schedule, pair)
        local = tuple(tuple(np.searchsorted(sites, move).tolist()) for move in moves)
        return cls(system, sites, mu[sites], local, seeds)

    @cached_property
    def fingerprint(self) -> tuple[bytes, Moves]:
        """Equal wherever along the device the same exchange recurs."""
        sense = np.outer(*self.seeds.T).round(6) + 0.0
        parts = self.system.fingerprint, self.mu.round(9).tobytes(), sense.tobytes()
        return b"".join(parts), self.moves

    @cached_property
    def _modes(self) -> tuple[Reals, Reals]:
        """The Majoranas, exchanged pair first, and the bulk. A cut segment ends in one too."""
        topological = np.flatnonzero(np.abs(self.mu) < 2)
        count = 2 * connected_components(self.system.neighbours[topological][:, topological])[0]
        basis = normal_modes(self.system.generator(self.mu).toarray())[1]
        pair = nearest_orthogonal(basis[:, :count].T @ self.seeds)
        return basis[:, :count] @ np.hstack([pair, null_space(pair.T)]), basis[:, count:]

    @cached_property
    def columns(self) -> Reals:
        """The Majoranas, bulk vectors x, then their J x. A large bulk is sampled."""
        majoranas, bulk = self._modes
        modes = bulk.shape[1] // 2
        probes = np.eye(2 * modes)[:, ::2]
        if modes > _MOST_PROBES:
            parts = np.random.default_rng(0).standard_normal((2, modes, _MOST_PROBES))
            drawn = np.linalg.qr(parts[0] + 1j * parts[1])[0] * math.sqrt(modes / _MOST_PROBES)
            probes = np.stack([drawn.real, drawn.imag], axis=1).reshape(2 * modes, -1)
        # A last column or two of zeros fill the processor's vectors.
        columns = np.hstack([majoranas, bulk @ probes, bulk @ quarter_turn(probes)])
        return np.pad(columns, ((0, 0), (0, -columns.shape[1] % 4)))

    def infidelity(self, image: Reals) -> tuple[float, Reals]:
        """To leading order, from the evolved `columns`; and its derivative by them.

        It adds up wrong rotation, quasiparticles shed by the Majoranas, and pairs made in the bulk.
        """
        majoranas, bulk = self._modes
        count, probes = majoranas.shape[1], min(bulk.shape[1] // 2, _MOST_PROBES)
        wrong = majoranas.T @ image[:, :count] - np.eye(count)
        wrong[:2, :2] += [[1, 1], [-1, 1]]
        shed, plain, turned, spare = np.hsplit(bulk.T @ image, count + probes * np.arange(3))
        pairs = (plain + quarter_turn(turned)) / 2
        cost = (wrong**2).sum() / 8 + (shed**2).sum() / 4 + (pairs**2).sum() / 4
        pull = bulk @ np.hstack([shed / 2, pairs / 4, -quarter_turn(pairs) / 4, spare])
        pull[:, :count] += majoranas @ wrong / 4
        return float(cost), pull
