"""Spinful Rashba wires under electrodes. A node is an electrode's centre, and an edge is wire.

With a the lattice constant, t = hbar² / 2 m a², (dx, dy) the direction from site i to site j, b
that of the field, and c the two spins:

    H = sum over sites of c†_i [max(2, bonds at i) t - mu_i + zeeman b.sigma] c_i
                          + pairing (c†_i,up c†_i,down + h.c.)
      + sum over bonds of c†_j [-t + i (rashba / 2a) (dx sigma_y - dy sigma_x)] c_i + h.c.

Along an edge, mu goes from one electrode's value to the other's by s² (3 - 2s).
"""

import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from braidql.arrays import Amplitudes, Reals
from braidql.device.layout import Layout
from braidql.device.routing import Route
from braidql.errors import BraidqlError
from braidql.platforms.interface import Platform
from braidql.schedule.terms import Control, DeviceModel, Link, Terms
from braidql.settings import Settings

_HBAR_SQUARED_OVER_2M = 38.0998211  # meV nm², for a free electron
_PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_ROUNDING = 1e-14
_MOMENTA, _CLOSER_MOMENTA = 101, 17
_COARSE = 0.02  # the share by which the lattice may change the gap
# The gap as a front passes the critical mu, as a share of the wire's; fitted to simulations.
_GAP_WITHIN_A_SEGMENT, _GAP_BETWEEN_SEGMENTS = 0.5, 0.27


def _hopping(settings: Settings) -> float:
    return _HBAR_SQUARED_OVER_2M / settings.mass / settings.lattice_constant**2


def _spin_matrix(size: float, *axis: float) -> Amplitudes:
    """size axis.sigma, with no entry that only rounding made."""
    return size * np.tensordot(np.where(np.abs(axis) < _ROUNDING, 0, axis), _PAULI, 1)


def _zeeman(settings: Settings) -> Amplitudes:
    tilt, turn = math.radians(settings.field_tilt), math.radians(settings.field_azimuth)
    flat = math.sin(tilt)
    return _spin_matrix(
        settings.zeeman, flat * math.cos(turn), flat * math.sin(turn), math.cos(tilt)
    )


def _hop(settings: Settings, direction: float) -> Amplitudes:
    """The matrix between c†_j and c_i, for a bond that runs from i in this direction."""
    size = settings.rashba / (2 * settings.lattice_constant)
    spin_orbit = _spin_matrix(size, -math.sin(direction), math.cos(direction), 0)
    return 1j * spin_orbit - _hopping(settings) * np.eye(2)


class Nanowire(Platform):
    """Site s has spin up in orbital 2s and spin down in 2s + 1."""

    phase_setting = "zeeman"

    def __init__(self, layout: Layout, settings: Settings) -> None:
        graph, cuts = layout.graph, round(settings.electrode_width / settings.lattice_constant)
        smaller = "a shorter leg or fewer qubits" if settings.leg else "or a smaller graph"
        self.refuse_sites(
            len(graph) + (cuts - 1) * graph.number_of_edges(),
            f"use a larger lattice_constant, {smaller}",
        )
        if any("hopping" in own for *_, own in graph.edges(data=True)):
            raise BraidqlError(
                "an edge's hopping has no meaning on the nanowire platform, where it follows from "
                "mass and lattice_constant; remove that attribute"
            )
        super().__init__(layout, settings)
        # The sites along each edge, which points right or straight up, ends included.
        self._wires: list[list[int]] = []
        for number, edge in enumerate(graph.edges):
            first, last = sorted(edge, key=layout.positions.__getitem__)
            start = len(graph) + number * (cuts - 1)
            self._wires.append([first, *range(start, start + cuts - 1), last])

    @classmethod
    def critical_mu(cls, settings: Settings) -> float:
        return math.sqrt(max(0.0, settings.zeeman**2 - settings.pairing**2))

    @classmethod
    def check(cls, settings: Settings) -> None:
        width, constant = settings.electrode_width, settings.lattice_constant
        cuts = max(1, round(width / constant))
        if abs(width / constant - cuts) > 1e-9 * cuts:
            raise BraidqlError(
                f"electrode_width = {width:g} nm is no whole multiple of lattice_constant = "
                f"{constant:g} nm; set lattice_constant = {width / cuts:.12g}, for example"
            )
        needed = math.hypot(settings.mu_topo, settings.pairing)
        if settings.zeeman <= needed:
            raise BraidqlError(
                f"the wire is not topological at zeeman = {settings.zeeman:g} meV: with mu_topo = "
                f"{settings.mu_topo:g} and pairing = {settings.pairing:g} meV it needs a field "
                f"above zeeman = {needed:.4g} meV"
            )
        critical, top = cls.critical_mu(settings), 4 * _hopping(settings)
        if settings.mu_topo >= top - critical:
            raise BraidqlError(
                f"at lattice_constant = {constant:g} nm the band is only {top:.3g} meV wide, too "
                "narrow for a topological phase at mu_topo; lower lattice_constant"
            )
        if min(abs(settings.mu_triv), abs(settings.mu_triv - top)) <= critical:
            raise BraidqlError(
                f"mu_triv = {settings.mu_triv:g} meV is not trivial at zeeman = "
                f"{settings.zeeman:g} meV; choose a value below {-critical:.4g} meV"
            )

    @classmethod
    def wire_gap(cls, settings: Settings, mu: float, direction: float = 0.0) -> float:
        """Searched over momenta up to beyond the Fermi points; 0 where a band crosses zero."""
        t, hop = _hopping(settings), _hop(settings, direction)
        reach = abs(mu) + settings.zeeman + settings.pairing
        spin_orbit = settings.rashba / settings.lattice_constant / t
        highest = min(math.pi, 2 * (spin_orbit + math.sqrt(reach / t)))
        on_site, pairing = (2 * t - mu) * np.eye(2) + _zeeman(settings), 1j * _PAULI[1]
        fixed = np.kron([[0, 1], [-1, 0]], settings.pairing * pairing)
        fixed[:2, :2], fixed[2:, 2:] = on_site, -on_site.conj()
        forward = np.kron([[1, 0], [0, 0]], hop) - np.kron([[0, 0], [0, 1]], hop.conj())

        def lowest(momenta: Reals) -> Reals:
            moving = np.exp(-1j * momenta)[..., None, None] * forward
            return np.linalg.eigvalsh(fixed + moving + moving.conj().swapaxes(-1, -2))[..., 2]

        momenta, spacing = np.linspace(-highest, highest, _MOMENTA, retstep=True)
        energies = np.pad(lowest(momenta), 1, constant_values=np.inf)
        dips = momenta[(energies[1:-1] <= energies[:-2]) & (energies[1:-1] <= energies[2:])]
        closer = dips[:, None] + spacing * np.linspace(-1, 1, _CLOSER_MOMENTA)
        return max(0.0, float(lowest(closer).min()))

    def positions(self) -> Sequence[tuple[float, float]]:
        """The graph is scaled so that its median edge is `electrode_width` long."""
        nodes = self.layout.positions
        lengths = [math.dist(nodes[wire[0]], nodes[wire[-1]]) for wire in self._wires]
        scaled = np.array(nodes) * self.settings.electrode_width / statistics.median(lengths or [1])
        inner = [
            np.linspace(scaled[one[0]], scaled[one[-1]], len(one))[1:-1] for one in self._wires
        ]
        return [(x, y) for x, y in np.vstack([scaled, *inner]).tolist()]

    def hamiltonian(self) -> DeviceModel:
        settings, graph = self.settings, self.layout.graph
        shares = [[(node, 1.0)] for node in graph]
        pairings: dict[int, list[float]] = {node: [] for node in graph}
        hopping: list[Link] = []
        for wire in self._wires:
            first, last = wire[0], wire[-1]
            hop = _hop(settings, self.layout.direction(first, last))
            entries = [(a, b, complex(hop[a, b])) for a in (0, 1) for b in (0, 1) if hop[a, b]]
            hopping += [(2 * j + a, 2 * i + b, v) for i, j in pairwise(wire) for a, b, v in entries]
            for site in wire:
                own = graph.edges[first, last].get("pairing", settings.pairing)
                pairings.setdefault(site, []).append(own)
            for step, site in enumerate(wire[1:-1], start=1):
                along = step / (len(wire) - 1)
                weight = along**2 * (3 - 2 * along)
                shares[first].append((site, 1 - weight))
                shares[last].append((site, weight))

        zeeman, t = _zeeman(settings), _hopping(settings)
        onsite, pairing = [], []
        for site, values in sorted(pairings.items()):
            band = max(2, len(values)) * t
            onsite += [(2 * site + spin, band + float(zeeman[spin, spin].real)) for spin in (0, 1)]
            hopping += [(2 * site, 2 * site + 1, complex(zeeman[0, 1]))] * bool(zeeman[0, 1])
            mean = statistics.fmean(values or [settings.pairing])
            pairing.append((2 * site, 2 * site + 1, complex(mean)))
        controls = tuple(
            Control(
                f"mu_{node}",
                mu,
                Terms(tuple((2 * site + spin, -share) for site, share in under for spin in (0, 1))),
            )
            for node, (mu, under) in enumerate(zip(self.resting_mu(), shares, strict=True))
        )
        fixed = Terms(tuple(onsite), tuple(hopping), tuple(pairing))
        return DeviceModel(2, len(graph), fixed, controls)

    def advice(
        self, used: Mapping[Route, int], exchange_time: float, duration: float
    ) -> Iterator[str]:
        yield from self._lattice_warning()
        yield from super().advice(used, exchange_time, duration)

    def _lattice_warning(self) -> Iterator[str]:
        settings = self.settings
        width, own = settings.electrode_width, settings.lattice_constant

        def error(constant: float) -> float:
            coarse, fine = (
                self.wire_gap(replace(settings, lattice_constant=one), settings.mu_topo, direction)
                for one in (constant, constant / 8)
            )
            return abs(coarse - fine) / max(coarse, fine, 1e-3 * settings.pairing)

        # The field's own direction has no spin-orbit field along it, and so keeps its gap.
        direction = math.radians(settings.field_azimuth)
        if (found := error(own)) > _COARSE:
            cuts = (round(width / own) * 2**halvings for halvings in range(1, 12))
            enough = next((n for n in cuts if error(width / n) <= _COARSE), None)
            goal = "" if enough is None else f" to {width / enough:.12g} nm"
            yield (
                f"the lattice is too coarse: at lattice_constant = {own:g} nm the wire's gap is "
                f"off by {found:.0%}; lower it{goal}"
            )

    @cached_property
    def _gap(self) -> float:
        settings, directions = self.settings, self._directions
        return min(self.wire_gap(settings, settings.mu_topo, one) for one in directions)

    @property
    def _directions(self) -> set[float]:
        return {round(self.layout.direction(wire[0], wire[-1]), 2) for wire in self._wires} or {0.0}

    def leak_forecast(self, way: Route, exchange_time: float) -> float:
        """Landau and Zener's exp(-pi gap² / (hbar dmu/dt)), for the fastest move's ramps."""
        settings, nodes = self.settings, max(len(move.sites) for move in way.moves())
        gap = self._gap * (_GAP_WITHIN_A_SEGMENT if way.one_segment else _GAP_BETWEEN_SEGMENTS)
        ramp_time = exchange_time / 6 / (1 + settings.alpha * (nodes - 1))
        slope = 1.3 * abs(settings.mu_triv - settings.mu_topo) / ramp_time
        return math.exp(-math.pi * gap**2 / (settings.units.hbar * slope))

    def cure_for_closing_gap(self) -> str:
        settings = self.settings
        safe = math.degrees(math.asin(settings.pairing / settings.zeeman))
        if abs(math.sin(math.radians(settings.field_tilt))) < math.sin(math.radians(safe / 2)):
            return super().cure_for_closing_gap()
        return (
            "the field's part across a wire in the plane must stay well below pairing, so keep "
            f"field_tilt under {safe / 2:.0f} degrees, or use narrow Y junctions along the field"
        )

    def cure_for_splitting(self) -> str:
        return "raise electrode_width"
