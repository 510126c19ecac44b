"""What a platform must offer. The graph, its routes and their six moves are the same on all."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from braidql import limits
from braidql.device.frame import LogicalFrame
from braidql.device.layout import Layout
from braidql.device.routing import Move, Route, route
from braidql.errors import BraidqlError
from braidql.schedule.content import Ramp, sites_and_bonds
from braidql.schedule.terms import DeviceModel
from braidql.settings import Settings

if TYPE_CHECKING:
    from braidql.schedule.hamiltonian import DeviceHamiltonian


class Platform(ABC):
    """One laid-out graph as a clean device: uneven if the graph says so, but with no disorder.

    Energies, times and lengths are in the units of the platform's settings.
    """

    phase_setting = "pairing"  # what a phase diagram varies besides mu

    def __init__(self, layout: Layout, settings: Settings) -> None:
        self.layout, self.settings = layout, settings
        self.routes = [route(layout, number) for number in range(1, len(layout.majoranas))]

    @classmethod
    @abstractmethod
    def critical_mu(cls, settings: Settings) -> float:
        """Uniform wire is topological where |mu| is below this."""

    @classmethod
    @abstractmethod
    def wire_gap(cls, settings: Settings, mu: float, direction: float = 0.0) -> float:
        """The lowest energy of an endless uniform wire, at an angle `direction` from x."""

    @abstractmethod
    def hamiltonian(self) -> DeviceModel:
        """The terms and controls, the nodes' mu resting at `resting_mu`; no frame yet."""

    @classmethod
    def check(cls, settings: Settings) -> None:
        """Refuses settings that together leave no Majoranas."""
        critical, unit = cls.critical_mu(settings), settings.units.energy
        if abs(settings.mu_topo) >= critical:
            raise BraidqlError(
                f"mu_topo = {settings.mu_topo:g} {unit} is not topological; choose a value "
                f"between {-critical:.4g} and {critical:.4g} {unit}"
            )

    def refuse_sites(self, count: int, cure: str) -> None:
        if count > limits.SITES:
            raise BraidqlError(
                f"this device would have {count:,} sites, past the limit of {limits.SITES:,}; "
                + cure
            )

    def positions(self) -> Sequence[tuple[float, float]]:
        """Those of all sites, the nodes first."""
        return self.layout.positions

    def mu(self, node: int, topological: bool) -> float:
        level = self.settings.mu_topo if topological else self.settings.mu_triv
        return level + self.layout.graph.nodes[node].get("offset", 0.0)

    def resting_mu(self) -> list[float]:
        topological = self.layout.topological
        return [self.mu(node, node in topological) for node in self.layout.graph]

    @cached_property
    def model(self) -> DeviceModel:
        return self.hamiltonian()

    @cached_property
    def matrices(self) -> DeviceHamiltonian:
        # SciPy is slow to import, and most programs compile without it.
        from braidql.schedule.hamiltonian import DeviceHamiltonian

        return DeviceHamiltonian.of_model(self.model, self.positions(), self.settings.units.hbar)

    def sites_of(self, nodes: frozenset[int]) -> list[int]:
        """The sites, rising, whose mu depends on no other nodes."""
        shares = self.model.mu_shares
        others = {site for node, site, _ in shares if node not in nodes}
        return sorted({site for _, site, _ in shares} - others)

    def levels(self, topological: frozenset[int]) -> list[float]:
        """Every control's level while these nodes are topological and all others trivial."""
        return [self.mu(node, node in topological) for node in self.layout.graph]

    def ramps(self, moves: Sequence[Move], duration: float) -> list[Ramp]:
        """Moves of equal length in turn; each node starts `alpha` ramps after the last."""
        ramps, alpha = [], self.settings.alpha
        for order, move in enumerate(moves):
            length = duration / len(moves) / (1 + alpha * max(len(move.sites) - 1, 0))
            for rank, node in enumerate(move.sites):
                start = order * duration / len(moves) + alpha * rank * length
                initial, final = (
                    self.mu(node, not move.topological),
                    self.mu(node, move.topological),
                )
                ramps.append(Ramp(node, start, length, initial, final, self.settings.ramp))
        return ramps

    @cached_property
    def frame(self) -> LogicalFrame:
        """From the static zero modes, which serve any Hamiltonian."""
        from braidql.platforms.static_frame import static_frame

        return static_frame(self)

    def device(self) -> dict[str, Any]:
        """The fields of a schedule that describe the device and its frame."""
        segments = self.sites_of(self.layout.topological)
        model = replace(self.model, seeds=self.frame.seeds, topological=tuple(segments))
        positions = self.positions()
        sites, bonds = sites_and_bonds(model, positions, [0.0] * len(positions))
        return {"sites": sites, "bonds": bonds, "angles": (), "spelled": model}

    def advice(
        self, used: Mapping[Route, int], exchange_time: float, duration: float
    ) -> Iterator[str]:
        """Warnings for a schedule of this duration that takes each route so many times."""
        from braidql.platforms.device_advice import device_advice

        return device_advice(self, used, exchange_time, duration)

    def leak_forecast(self, way: Route, exchange_time: float) -> float:
        """Roughly the chance that one exchange excites the bulk; 0 if that is not known."""
        return 0.0

    def cure_for_closing_gap(self) -> str:
        return "widen the angles between the wires of a junction"

    def cure_for_splitting(self) -> str:
        return "bring mu_topo nearer 0"
