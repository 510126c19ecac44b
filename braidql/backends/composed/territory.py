"""Which sites belong to which cell, and which cells the graph brings together."""

from collections import defaultdict
from collections.abc import Collection
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from braidql.arrays import Indices
from braidql.backends.resting import segments_of
from braidql.backends.solved_device import SolvedDevice


class Territory:
    """A cell owns the topological wires of its `size` Majoranas. All other sites are free."""

    def __init__(self, whole: SolvedDevice, size: int) -> None:
        self.whole, self.links = whole, whole.system.neighbours
        self.wire_of = segments_of(whole.schedule)
        self.owner_of = np.full(len(self.wire_of), -1)
        for number, site in enumerate(whole.schedule.majoranas):
            self.owner_of[self.wire_of == self.wire_of[site]] = number // size
        free = np.flatnonzero(self.owner_of < 0)
        self._region_of = np.full(len(self.wire_of), -1)
        self._region_of[free] = connected_components(self.links[free][:, free])[1]

    @cached_property
    def _shores(self) -> dict[int, set[int]]:
        """The cells that each connected region of free sites touches."""
        sites, neighbours = self.links.nonzero()
        regions, owners = self._region_of[sites], self.owner_of[neighbours]
        shores = defaultdict(set)
        for region, owner in zip(regions.tolist(), owners.tolist(), strict=True):
            if region >= 0 and owner >= 0:
                shores[region].add(owner)
        return dict(shores)

    def sites_of(self, cells: Collection[int]) -> Indices:
        """The cells' wires, and all free sites that can be reached from them."""
        regions = [region for region, shore in self._shores.items() if shore.intersection(cells)]
        own = np.isin(self.owner_of, list(cells))
        return np.flatnonzero(own | np.isin(self._region_of, regions))

    @cached_property
    def meetings(self) -> list[tuple[int, ...]]:
        """The groups of cells that only free sites part, and so can hybridize."""
        return sorted({tuple(sorted(shore)) for shore in self._shores.values() if len(shore) > 1})

    def _with_neighbours(self, sites: Indices) -> Indices:
        return np.union1d(sites, self.links[sites].indices)

    def ramped(self, name: str) -> Indices:
        return self.whole.system.sites_under(self.whole.drive(name).ramp_controls)

    def touched(self, name: str) -> Indices:
        """The sites of cells' wires that a block ramps or joins."""
        sites = self._with_neighbours(self.ramped(name))
        return sites[self.owner_of[sites] >= 0]

    @cached_property
    def _homes(self) -> Indices:
        """The resting Majoranas' sites, and all others under the same electrodes."""
        system = self.whole.system
        return system.sites_under(system.controls_on(np.array(self.whole.schedule.majoranas)))

    def passed_by(self, name: str) -> set[int]:
        """The cells that a block's Majoranas can come near, from other sites than their homes."""
        away = np.setdiff1d(self.ramped(name), self._homes)
        regions = set(self._region_of[self._with_neighbours(away)].tolist())
        return {cell for region in regions for cell in self._shores.get(region, ())}
