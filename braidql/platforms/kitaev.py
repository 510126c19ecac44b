"""The paper's spinless p-wave lattice, with one site a node.

With phi the direction of the bond from i to j:

    H = -sum of mu_i c†_i c_i + sum over bonds of -t c†_j c_i + pairing e^(i phi) c†_j c†_i + h.c.
"""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

from braidql.device.frame import LogicalFrame, find_frame
from braidql.device.routing import Route
from braidql.platforms.interface import Platform
from braidql.platforms.kitaev_advice import advice
from braidql.schedule.content import Bond, Site, spinless_model
from braidql.schedule.terms import DeviceModel
from braidql.settings import Settings


class SpinlessChains(Platform):
    """What all platforms of spinless sites with p-wave bonds share."""

    @classmethod
    def hopping(cls, settings: Settings) -> float:
        return 1.0

    @classmethod
    def critical_mu(cls, settings: Settings) -> float:
        return 2 * cls.hopping(settings)

    @classmethod
    def wire_gap(cls, settings: Settings, mu: float, direction: float = 0.0) -> float:
        """The least of sqrt((2 t cos k + mu)² + (2 pairing sin k)²)."""
        t, pairing = cls.hopping(settings), settings.pairing
        if abs(mu) * t < 2 * (t**2 - pairing**2):
            return pairing * math.sqrt(4 - mu**2 / (t**2 - pairing**2))
        return abs(2 * t - abs(mu))

    def bonds(self) -> tuple[Bond, ...]:
        """Each points right, or straight up."""
        layout, bonds = self.layout, []
        for *ends, own in layout.graph.edges(data=True):
            i, j = sorted(ends, key=layout.positions.__getitem__)
            hopping = own.get("hopping", self.hopping(self.settings))
            pairing = own.get("pairing", self.settings.pairing)
            bonds.append(Bond(i, j, hopping, pairing, layout.direction(i, j)))
        return tuple(bonds)

    @cached_property
    def frame(self) -> LogicalFrame:
        return find_frame(self.layout, self.routes, self.settings.mu_triv)


class Kitaev(SpinlessChains):
    def _sites(self) -> tuple[Site, ...]:
        places = zip(self.layout.positions, self.resting_mu(), strict=True)
        return tuple(Site(x, y, mu) for (x, y), mu in places)

    def hamiltonian(self) -> DeviceModel:
        return spinless_model(self._sites(), self.bonds())

    def device(self) -> dict[str, Any]:
        """Sites and bonds say it all, so these schedules keep version 1."""
        return {"sites": self._sites(), "bonds": self.bonds(), "angles": self.frame.angles}

    def advice(
        self, used: Mapping[Route, int], exchange_time: float, duration: float
    ) -> Iterator[str]:
        return advice(self.layout, used, exchange_time, duration, self.settings)
