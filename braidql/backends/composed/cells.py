"""A device cut into cells, one for each sparse qubit, and what each block does to its cells."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from braidql.arrays import Amplitudes, Reals
from braidql.backends.composed.monomials import GaussianChannel, majorana_matrices
from braidql.backends.composed.resonance import resonant_gains
from braidql.backends.composed.territory import Territory
from braidql.backends.interface import PauliFrame
from braidql.backends.solved_device import SolvedDevice, lowest_bulk_energy
from braidql.backends.tdp.gaussian import vacuum_block
from braidql.errors import BraidqlError
from braidql.schedule.steps import play_counts
from braidql.tdp.engine.error import PropagatorError
from braidql.tdp.engine.solvers.window import grown, rim

_MARGIN_AT_THE_EDGE = 10.0  # the waves are looked at only once, at the block's end
_RESONANT_MODES = 128  # a ramp slow enough to be of use excites only the lowest


@dataclass(frozen=True, eq=False)
class LocalAction:
    """What a block does to its cells.

    `matrix` acts on the occupations of their pairs if nothing leaks, and `leakage` is the worst
    chance that something does. `channel` is the whole effect, with the bulk traced out.
    `reflected` is how much of that leakage may depend on where the device was cut.
    """

    cells: range
    matrix: Amplitudes
    leakage: float
    channel: GaussianChannel
    error: PropagatorError
    reflected: float


@dataclass(frozen=True, eq=False)
class Idling:
    """One cell's hybridization at rest, as eigensystems on its occupations and its Majoranas."""

    levels: Reals
    states: Amplitudes
    rates: Reals
    modes: Amplitudes

    @classmethod
    def of(cls, coupling: Reals) -> "Idling":
        gamma = majorana_matrices(len(coupling))
        hamiltonian = 0.25j * np.einsum("ab,aij,bjk->ik", coupling, gamma, gamma)
        return cls(*np.linalg.eigh(hamiltonian), *np.linalg.eigh(1j * coupling))

    def matrix(self, duration: float) -> Amplitudes:
        return np.asarray(
            (self.states * np.exp(-1j * self.levels * duration)) @ self.states.conj().T
        )

    def channel(self, duration: float) -> GaussianChannel:
        turn = (self.modes * np.exp(-1j * self.rates * duration)) @ self.modes.conj().T
        return GaussianChannel.turning(turn.real)


class Cells:
    """The dense and pair codes are one cell. A cell's part of the device ends at its neighbours."""

    def __init__(self, whole: SolvedDevice) -> None:
        self.whole, self.code = whole, whole.schedule.code
        self.count = self.code.qubits if self.code.encoding == "sparse" else 1
        self.majoranas = self.code.majoranas // self.count
        self.qubits = self.code.qubits // self.count
        self.territory = Territory(whole, self.majoranas)
        self._parts: dict[tuple[int, ...], SolvedDevice] = {}
        self._actions: dict[str, LocalAction] = {}
        self._passing: dict[str, float] = {}
        self._code_states: dict[tuple[range, PauliFrame], Amplitudes] = {}

    def part(self, cells: Collection[int]) -> SolvedDevice:
        if len(cells) == self.count:
            return self.whole
        key = tuple(sorted(cells))
        if key not in self._parts:
            numbers = [cell * self.majoranas + k for cell in key for k in range(self.majoranas)]
            self._parts[key] = self.whole.part(self.territory.sites_of(key), numbers)
        return self._parts[key]

    def spanning(self, cells: Collection[int], what: str) -> range:
        span = range(min(cells), max(cells) + 1) if cells else range(0)
        if not 0 < len(span) <= 2:
            raise BraidqlError(
                f"{what} does not act on one qubit or two neighbours, so the composed backend "
                "cannot take it; use --backend tdp"
            )
        return span

    def _moved_by(self, name: str) -> set[int]:
        return set(self.territory.owner_of[self.territory.touched(name)].tolist())

    def action(self, name: str) -> LocalAction:
        if name not in self._actions:
            moved = self._moved_by(name) if self.count > 1 else {0}
            cells = self.spanning(moved, f"block '{name}'")
            part = self.part(cells)
            if not np.isin(self.territory.ramped(name), part.sites).all():
                self.spanning([], f"block '{name}'")
            propagator, error = part.block_matrix(name)
            matrix = vacuum_block(propagator, len(part.majoranas))
            leakage = max(0.0, 1 - float(np.linalg.norm(matrix, -2)) ** 2)
            channel = GaussianChannel.of(propagator, len(part.majoranas))
            reflected = leakage * self._share_at_the_edge(part, name)
            self._actions[name] = LocalAction(cells, matrix, leakage, channel, error, reflected)
        return self._actions[name]

    def _share_at_the_edge(self, part: SolvedDevice, name: str) -> float:
        """Up to 1, by the weight that waves from a block's ramped sites bring to the cut."""
        if part is self.whole:
            return 0.0
        system, modes, drive = part.system, part.lowest, part.drive(name)
        if modes.basis.shape[1] < system.rows:
            return 1.0
        edge = np.searchsorted(part.sites, rim(self.whole.system, part.sites))
        waves = modes.spread(drive.duration, system.rows_of(edge))
        sources = system.rows_of(grown(system, system.sites_under(drive.ramp_controls)))
        return min(1.0, _MARGIN_AT_THE_EDGE * float((waves[sources] ** 2).sum()))

    @cached_property
    def most_plays(self) -> dict[str, int]:
        """How often each block with ramps can be played."""
        schedule = self.whole.schedule
        counts = play_counts(schedule.steps).items()
        return {name: count for name, count in counts if count and schedule.blocks[name].ramps}

    @cached_property
    def idling(self) -> list[Idling]:
        return [Idling.of(self.part([cell]).lowest.coupling) for cell in range(self.count)]

    @cached_property
    def idle_rate(self) -> float:
        """The summed rate, in radians, at which the cells turn by themselves."""
        return sum(float(np.ptp(cell.levels)) for cell in self.idling)

    @cached_property
    def crosstalk(self) -> float:
        """The summed rate, in radians, of hybridization between any two cells at rest."""
        rates: dict[tuple[int, int], float] = {}
        for group in self.territory.meetings:
            shape = (len(group), self.majoranas) * 2
            coupling = self.part(group).lowest.coupling.reshape(shape)
            for (i, first), (j, second) in combinations(enumerate(group), 2):
                rate = float(np.linalg.norm(coupling[i, :, j], "nuc"))
                rates[first, second] = max(rate, rates.get((first, second), 0.0))
        return sum(rates.values())

    def passing(self, name: str) -> float:
        """The angle by which a block mixes its Majoranas with those of cells that they pass.

        It is measured on a part that includes those cells. A straight comb has none.
        """
        if name not in self._passing:
            moved, angle = self._moved_by(name), 0.0
            if self.count > 1 and (others := self.territory.passed_by(name) - moved):
                own = np.repeat([cell in moved for cell in sorted(moved | others)], self.majoranas)
                turn = self.part(moved | others).block_matrix(name)[0][: len(own), : len(own)]
                sines = np.linalg.svd(turn[np.ix_(own, ~own)], compute_uv=False)
                # Near a half turn the sines vanish again, and the block's own turn is wrong.
                wrong = np.linalg.norm(turn[np.ix_(own, own)] - self.action(name).channel.turn, 2)
                angle = float(max(np.arcsin(sines.clip(0, 1)).sum(), wrong))
            self._passing[name] = angle
        return self._passing[name]

    def hybridization(self, plays: Mapping[str, int], duration: float) -> float:
        """The most that Majoranas of different cells turn into each other, in radians."""
        return self.crosstalk * duration + sum(n * self.passing(name) for name, n in plays.items())

    def at_rest(self) -> tuple[float | None, float]:
        """The least gap and the largest splitting of any group of neighbouring cells."""
        groups = self.territory.meetings
        alone = set(range(self.count)).difference(*groups)
        modes = [self.part(group).lowest for group in (*groups, *([cell] for cell in alone))]
        gaps = [gap for gap in map(lowest_bulk_energy, modes) if gap is not None]
        return min(gaps, default=None), max(float(np.linalg.norm(m.coupling, 2)) for m in modes)

    @cached_property
    def resonant_gains(self) -> dict[str, float]:
        territory = self.territory
        wires = {
            name: set(territory.wire_of[territory.touched(name)].tolist())
            for name in self.most_plays
        }

        def energies(wire: int) -> Reals:
            part = self.part([int(territory.owner_of[territory.wire_of == wire][0])])
            return part.bulk_energies[:_RESONANT_MODES]

        return resonant_gains(self.whole.schedule, wires, energies)

    def code_states(self, cells: range, frame: PauliFrame) -> Amplitudes:
        """The frame times each logical state of some cells, as columns over pair occupations."""
        first, count = cells.start * self.majoranas + 1, len(cells) * self.majoranas
        key = range(len(cells)), frozenset(k - first for k in frame if 0 <= k - first < count)
        if key not in self._code_states:
            gamma = majorana_matrices(count)
            states = np.eye(len(gamma[0]), 1, dtype=complex)
            if self.code.parity == "odd":
                states = gamma[2] @ states
            for qubit in reversed(range(len(cells) * self.qubits)):
                a, b = self.code.x_pair(qubit)
                flip = gamma[0] if b > count else -1j * gamma[a - 1] @ gamma[b - 1]
                states = np.hstack([states, flip @ states])
            for number in sorted(key[1]):
                states = gamma[number] @ states
            self._code_states[key] = states
        return self._code_states[key]
