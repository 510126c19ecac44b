"""A device cut into cells, one for each sparse qubit, and what each block does to its cells."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from braidql.arrays import Amplitudes, Indices, Reals
from braidql.backends.composed.resonance import plays_in_rhythm
from braidql.backends.interface import PauliFrame
from braidql.backends.solved_device import SolvedDevice, lowest_bulk_energy
from braidql.backends.tdp.gaussian import vacuum_block
from braidql.errors import BraidqlError
from braidql.tdp.engine.propagators.probes import StepError
from braidql.unitaries import gate_matrix, kron


@cache
def majorana_matrices(count: int) -> Amplitudes:
    """So many Majoranas on the occupations of their pairs, the first pair being the highest bit.

    Pair p has Z...Z X_p and Z...Z Y_p. The shape is (count, 2^(count / 2), 2^(count / 2)).
    """
    pairs, string, idle = count // 2, gate_matrix("Z"), gate_matrix("I")
    return np.array(
        [
            kron([*[string] * pair, gate_matrix(letter), *[idle] * (pairs - pair - 1)])
            for pair in range(pairs)
            for letter in "XY"
        ]
    )


@dataclass(frozen=True, eq=False)
class LocalAction:
    """A block's matrix on the occupations of its cells' pairs, and its worst chance of leaking."""

    cells: range
    matrix: Amplitudes
    leakage: float
    error: StepError
    turn: Reals  # the Majoranas' block of R


class Cells:
    """The dense and pair codes are one cell. A cell's part of the device ends at its neighbours."""

    def __init__(self, whole: SolvedDevice) -> None:
        self.whole, self.code = whole, whole.schedule.code
        self.count = self.code.qubits if self.code.encoding == "sparse" else 1
        self.majoranas = self.code.majoranas // self.count
        self.qubits = self.code.qubits // self.count
        self._parts: dict[range, SolvedDevice] = {}
        self._actions: dict[str, LocalAction] = {}
        self._code_states: dict[tuple[range, PauliFrame], Amplitudes] = {}

    @cached_property
    def _owners(self) -> Indices:
        """The cell of each topological site, and -1 for the trivial ones."""
        schedule, links = self.whole.schedule, self.whole.system.neighbours
        critical = 2 * max((abs(bond.hopping) for bond in schedule.bonds), default=1.0)
        inside = np.flatnonzero([abs(site.mu - site.offset) < critical for site in schedule.sites])
        segment_of = np.full(len(schedule.sites), -1)
        segment_of[inside] = connected_components(links[inside][:, inside])[1]
        owners = np.full(len(schedule.sites), -1)
        for number, site in enumerate(schedule.majoranas):
            owners[site] = number // self.majoranas
            if segment_of[site] >= 0:
                owners[segment_of == segment_of[site]] = owners[site]
        return owners

    def part(self, cells: range) -> SolvedDevice:
        if len(cells) == self.count:
            return self.whole
        if cells not in self._parts:
            own = np.isin(self._owners, cells)
            free = np.flatnonzero(own | (self._owners < 0))
            region = connected_components(self.whole.system.neighbours[free][:, free])[1]
            sites = free[np.isin(region, region[own[free]])]
            numbers = range(cells.start * self.majoranas, cells.stop * self.majoranas)
            self._parts[cells] = self.whole.part(sites, numbers)
        return self._parts[cells]

    def spanning(self, cells: list[int], what: str) -> range:
        span = range(min(cells), max(cells) + 1) if cells else range(0)
        if not 0 < len(span) <= 2:
            raise BraidqlError(
                f"{what} does not act on one qubit or two neighbours, so the composed backend "
                "cannot take it; use --backend tdp"
            )
        return span

    def action(self, name: str) -> LocalAction:
        if name not in self._actions:
            moving = self.whole.system.sites_under(self.whole.drive(name).ramp_controls)
            cells = range(1)
            if self.count > 1:
                touched = self._owners[[*moving, *self.whole.system.neighbours[moving].indices]]
                cells = self.spanning(touched[touched >= 0].tolist(), f"block '{name}'")
            part = self.part(cells)
            if not np.isin(moving, part.sites).all():
                self.spanning([], f"block '{name}'")
            block = part.solve(name, part.drive(name))
            propagator = block.apply(part.modes, np.eye(2 * len(part.sites)))
            matrix = vacuum_block(propagator, len(part.majoranas))
            leakage = max(0.0, 1 - float(np.linalg.norm(matrix, -2)) ** 2)
            turn = propagator[: len(part.majoranas), : len(part.majoranas)].copy()
            self._actions[name] = LocalAction(cells, matrix, leakage, block.error, turn)
        return self._actions[name]

    @cached_property
    def idle_spectra(self) -> list[tuple[np.ndarray, Amplitudes]]:
        """The eigensystem of each cell's hybridization at rest."""
        gamma = majorana_matrices(self.majoranas)
        couplings = [self.part(range(cell, cell + 1)).modes.coupling for cell in range(self.count)]
        return [
            np.linalg.eigh(0.25j * np.einsum("ab,aij,bjk->ik", coupling, gamma, gamma))
            for coupling in couplings
        ]

    @cached_property
    def crosstalk(self) -> float:
        """The summed hybridization between neighbouring cells, which composing leaves out."""
        pairs = (self.part(range(cell, cell + 2)).modes for cell in range(self.count - 1))
        size = self.majoranas
        return sum(float(np.linalg.norm(modes.coupling[:size, size:], 2)) for modes in pairs)

    def at_rest(self) -> tuple[float | None, float]:
        """The least gap and the largest splitting of any two neighbouring cells."""
        spans = [range(cell, cell + 2) for cell in range(self.count - 1)] or [range(1)]
        modes = [self.part(span).modes for span in spans]
        gaps = [gap for gap in map(lowest_bulk_energy, modes) if gap is not None]
        return min(gaps, default=None), max(float(np.linalg.norm(m.coupling, 2)) for m in modes)

    @cached_property
    def rhythms(self) -> dict[str, int]:
        return plays_in_rhythm(self.whole.schedule)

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
