"""The lowest modes of a schedule's instantaneous Hamiltonian, cheaply enough to draw hundreds."""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.linalg import eig_banded
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import LinearOperator, eigsh, splu

from braidql import limits
from braidql.arrays import Reals
from braidql.errors import BraidqlError
from braidql.schedule.content import Block
from braidql.schedule.hamiltonian import DeviceHamiltonian
from braidql.schedule.model import Schedule
from braidql.tdp.engine.spectrum.rest import nearest_orthogonal

_SHIFT = 1e-6  # keeps A invertible, and is far below any gap that protects a qubit
_MOST_ROUNDS, _SETTLED = 40, 1e-7
_MOST_BAND_WORK = 2e7  # rows² × bandwidth, past which Lanczos is faster
_LEAST_OVERLAP, _MOST_HALVINGS = 0.5, 7
_STEPS_AN_EXCHANGE = 12


class LowModes:
    """In Majorana operators H = (i/4) g·A g, and the energies are the singular values of A."""

    def __init__(self, schedule: Schedule) -> None:
        if len(schedule.sites) > limits.TDP_SITES:
            raise BraidqlError(
                f"this picture finds the modes of the whole device, and {len(schedule.sites):,} "
                f"sites are past the limit of {limits.TDP_SITES:,}; draw a smaller device"
            )
        self.schedule = schedule
        self.device = DeviceHamiltonian.of(schedule)
        self.count = len(schedule.majoranas)
        rows = self.device.system.rows
        self._guess = np.random.default_rng(0).standard_normal((rows, self.count))
        pattern = self._generator(np.ones(self.device.system.controls))
        self._rank = np.argsort(reverse_cuthill_mckee(pattern.tocsr(), symmetric_mode=True))
        entries = pattern.tocoo()
        self._band = int(np.abs(self._rank[entries.row] - self._rank[entries.col]).max())
        self.narrow = rows**2 * self._band <= _MOST_BAND_WORK

    def _generator(self, levels: Reals) -> sparse.csc_array:
        """In the platform's unit of energy."""
        return sparse.csc_array(
            self.device.system.generator(levels) * self.schedule.settings.units.hbar
        )

    def _zero_space(self, generator: sparse.csc_array) -> Reals:
        """Block inverse iteration, which unlike Lanczos finds every one of equal levels."""
        shifted = splu(sparse.csc_array(generator + _SHIFT * sparse.eye_array(len(self._guess))))
        space = self._guess
        for _ in range(_MOST_ROUNDS):
            before, space = space, np.linalg.qr(shifted.solve(space))[0]
            if np.abs(space - before @ (before.T @ space)).max() < _SETTLED:
                break
        return space

    def energies(self, levels: Reals) -> Reals:
        """Rising: every level of a narrow device, else the Majorana levels and the next."""
        generator = self._generator(levels)
        return self._all_levels(generator) if self.narrow else self._lowest_levels(generator)

    def _all_levels(self, generator: sparse.csc_array) -> Reals:
        entries = generator.tocoo()
        row, column = self._rank[entries.row], self._rank[entries.col]
        lower = row > column
        bands = np.zeros((self._band + 1, len(self._rank)), dtype=complex)
        bands[(row - column)[lower], column[lower]] = 1j * entries.data[lower]
        levels = eig_banded(bands, lower=True, eigvals_only=True)
        return np.sort(np.abs(levels[len(levels) // 2 :]))

    def _lowest_levels(self, generator: sparse.csc_array) -> Reals:
        space = self._zero_space(generator)
        splittings = np.linalg.svd(space.T @ (generator @ space), compute_uv=False)[::-2]
        shifted = splu(sparse.csc_array(generator + _SHIFT * sparse.eye_array(len(space))))

        def in_bulk(vector: Reals) -> Reals:
            return vector - space @ (space.T @ vector)

        def inverse_square(vector: Reals) -> Reals:
            return in_bulk(shifted.solve(in_bulk(shifted.solve(in_bulk(vector))), trans="T"))

        operator = LinearOperator(generator.shape, inverse_square, dtype=float)
        start = np.random.default_rng(1).standard_normal(len(space))
        largest = eigsh(operator, 1, v0=start, tol=1e-3, return_eigenvectors=False)
        return np.append(splittings, largest**-0.5)

    def at_rest(self) -> Reals:
        """One column for each resting place's Majorana."""
        seeds = self.device.seeds(self.schedule, range(self.count))
        space = self._zero_space(self._generator(self.device.levels))
        return space @ nearest_orthogonal(space.T @ seeds)

    def carried(self, columns: Reals, block: Block, start: float, stop: float) -> Reals:
        """Majoranas moved adiabatically between two times of a block, so each keeps its name."""
        # In longer steps two Majoranas could trade places unseen.
        steps = _STEPS_AN_EXCHANGE * len(block.braid) * (stop - start) / (block.duration or 1)
        times = np.linspace(start, stop, int(steps) + 2).tolist()
        for before, after in pairwise(times):
            columns = self._stepped(columns, block, before, after, _MOST_HALVINGS)
        return columns

    def _stepped(self, columns: Reals, block: Block, start: float, stop: float, left: int) -> Reals:
        space = self._zero_space(self._generator(self.schedule.levels_during(block, stop)[0]))
        overlaps = space.T @ columns
        # One Majorana that jumps is known by elimination, but two are not.
        if left and np.linalg.svd(overlaps, compute_uv=False)[-2] < _LEAST_OVERLAP:
            middle = (start + stop) / 2
            columns = self._stepped(columns, block, start, middle, left - 1)
            return self._stepped(columns, block, middle, stop, left - 1)
        return space @ nearest_orthogonal(overlaps)

    def site_weights(self, columns: Reals) -> Reals:
        """Shape (sites, Majoranas). A column sums to 1, and a row to the zero-energy weight."""
        return np.asarray(
            (columns**2).reshape(len(self.schedule.sites), -1, self.count).sum(axis=1)
        )
