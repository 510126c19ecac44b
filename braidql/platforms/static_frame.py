"""The logical frame of any Hamiltonian, from the clean device's zero modes between the moves.

A move takes one Majorana far away and leaves the others where they are. Those are matched by their
overlap, and the sign of the one that moved follows from the conservation of fermion parity. No
evolution is run, so the frame cannot adapt to the errors of the run that it judges.
"""

from collections.abc import Iterable, Sequence
from typing import Protocol

import networkx as nx
import numpy as np

from braidql.arrays import Amplitudes, Reals
from braidql.device.frame import LogicalFrame
from braidql.device.layout import Layout
from braidql.device.routing import Route
from braidql.platforms.zero_modes import ZeroModes, bordered_pfaffian_sign
from braidql.schedule.hamiltonian import DeviceHamiltonian
from braidql.schedule.terms import DeviceModel, Seed
from braidql.tdp.engine.workers import serial_blas

_MARGIN = 3  # trivial nodes
_SEED_WEIGHT = 0.9
_SEED_DECIMALS = 6
_LATEST: dict[object, LogicalFrame] = {}


class CleanDevice(Protocol):
    layout: Layout
    routes: list[Route | None]

    @property
    def model(self) -> DeviceModel: ...

    @property
    def matrices(self) -> DeviceHamiltonian: ...

    def sites_of(self, nodes: frozenset[int]) -> list[int]: ...

    def levels(self, topological: frozenset[int]) -> list[float]: ...


class Region:
    """Some nodes with a margin, cut out of the device."""

    def __init__(self, device: CleanDevice, nodes: Iterable[int]) -> None:
        near = nx.multi_source_dijkstra_path_length(device.layout.graph, set(nodes), _MARGIN)
        self.device, self.nodes = device, frozenset(near)
        self.sites = np.array(device.sites_of(self.nodes))
        self.part = device.matrices.restricted(self.sites)
        self.rows = device.matrices.system.rows_of(self.sites)

    def zero_modes(self, topological: frozenset[int], count: int) -> Reals:
        """Columns whose pairs are all empty in a state of even parity."""
        levels = np.array(self.device.levels(topological))[self.part.controls]
        guess = np.random.default_rng(0).standard_normal((len(self.rows), count))
        return ZeroModes(self.part.system.generator(levels), guess).even_basis()

    def parity_outside(self, segment: frozenset[int]) -> int:
        """That of the margin's ground state, in which trivial sites may be full."""
        if not (sites := self.device.sites_of(self.nodes - segment)):
            return 1
        margin = self.device.matrices.restricted(np.array(sites))
        generator = margin.system.generator(np.array(self.device.levels(segment))[margin.controls])
        return bordered_pfaffian_sign(generator, np.zeros((margin.system.rows, 0)))


def static_frame(device: CleanDevice) -> LogicalFrame:
    """The latest is kept, since a comparison or a sweep compiles for one device many times."""
    key = device.model, device.layout.paths, tuple(device.routes)
    if (frame := _LATEST.get(key)) is None:
        frame = _find(device)
        _LATEST.clear()
        _LATEST[key] = frame
    return frame


def _find(device: CleanDevice) -> LogicalFrame:
    with serial_blas():
        modes = np.hstack([_ends_of(device, segment) for segment in device.layout.segments])
        positive = []
        for index, way in enumerate(device.routes):
            kept = way is None or _keeps_its_sign(device, modes, index, way)
            # Nothing else fixes the sign between two segments, so the route's sense is taken.
            if index % 2 and not kept:
                modes[:, index + 1 : index + 3] *= -1
            positive.append(kept or index % 2 == 1)
    return LogicalFrame(tuple(map(_seed, device.matrices.amplitudes(modes).T)), tuple(positive))


def _ends_of(device: CleanDevice, segment: Sequence[int]) -> Reals:
    """A resting segment's two Majoranas, as columns on the rows of the whole device."""
    region, system = Region(device, segment), device.matrices.system
    basis = region.zero_modes(frozenset(segment), 2)
    basis[:, 1] *= region.parity_outside(frozenset(segment))
    # They are the two combinations that lie furthest apart along the segment.
    along = nx.single_source_shortest_path_length(device.layout.graph, segment[0])
    place = np.zeros(system.sites)
    for node, site, share in device.model.mu_shares:
        place[site] += share * along.get(node, 0)
    turn = np.linalg.eigh(basis.T @ (place[system.site_of[region.rows], None] * basis))[1]
    turn[:, 1] *= np.sign(np.linalg.det(turn))
    ends = np.zeros((system.rows, 2))
    ends[region.rows] = basis @ turn
    return ends * np.sign(ends[np.argmax(np.abs(ends[:, 0]).round(_SEED_DECIMALS)), 0])


def _keeps_its_sign(device: CleanDevice, modes: Reals, index: int, way: Route) -> bool:
    """Whether the route's moves take the Majorana in column `index` to plus the next."""
    layout, pairs = device.layout, range(index // 2, (index + 1) // 2 + 1)
    topological = frozenset(node for pair in pairs for node in layout.segments[pair])
    region = Region(device, [*topological, *layout.paths[index], *way.siding])
    resting = carried = modes[region.rows, 2 * pairs.start : 2 * pairs.stop]
    count = resting.shape[1]
    parity = np.ones(count)
    parity[0] = np.sign(np.linalg.det(resting.T @ region.zero_modes(topological, count)))
    for move in way.moves()[:-1]:
        topological = topological.symmetric_difference(move.sites)
        carried = _turned_towards(region.zero_modes(topological, count) * parity, carried)
    first = index - 2 * pairs.start
    return bool(resting[:, first + 1] @ _turned_towards(resting, carried)[:, first] > 0)


def _turned_towards(basis: Reals, target: Reals) -> Reals:
    """The rotation of a basis, without reflection, that lies nearest to the target's columns."""
    left, _, right = np.linalg.svd(basis.T @ target)
    left[:, -1] *= np.sign(np.linalg.det(left @ right))
    return np.asarray(basis @ left @ right)


def _seed(mode: Amplitudes) -> Seed:
    """The heaviest part of a mode, which is all that is needed to tell it from the others."""
    values = mode.round(_SEED_DECIMALS) + 0.0
    order = np.argsort(-np.abs(values), kind="stable")
    count = np.searchsorted(np.cumsum(np.abs(values[order]) ** 2), _SEED_WEIGHT) + 1
    return tuple((orbital, complex(values[orbital])) for orbital in sorted(order[:count].tolist()))
