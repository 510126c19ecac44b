"""Chains of quantum dots: the Kitaev model, with a control on each bond as well as on each level.

A dot is parked by cutting it off. With f going from 0 to 1 as a dot's mu goes from mu_triv to
mu_topo, an exchange multiplies a bond's hopping and pairing by residual + (1 - residual) f_i f_j.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from braidql.device.layout import Layout
from braidql.device.routing import Move, Route
from braidql.errors import BraidqlError
from braidql.platforms.kitaev import SpinlessChains
from braidql.schedule.content import Ramp, mu_control
from braidql.schedule.terms import Control, DeviceModel, Terms
from braidql.settings import Settings

_DOTS_BETWEEN_SEGMENTS = 3
_LEAK_OF_A_RAMP = 120.0  # fitted to simulated exchanges


class Dots(SpinlessChains):
    def __init__(self, layout: Layout, settings: Settings) -> None:
        super().__init__(layout, settings)
        for pair, gap in enumerate(layout.paths[1::2], start=1):
            if len(gap) - 2 < _DOTS_BETWEEN_SEGMENTS:
                raise BraidqlError(
                    f"two segments need {_DOTS_BETWEEN_SEGMENTS} dots between them, and Majoranas "
                    f"{2 * pair} and {2 * pair + 1} have {len(gap) - 2}; move them apart"
                )

    @classmethod
    def hopping(cls, settings: Settings) -> float:
        return settings.hopping

    @classmethod
    def check(cls, settings: Settings) -> None:
        super().check(settings)
        # What is left of the bonds must not make the parked dots a topological chain.
        least = max(settings.residual * cls.critical_mu(settings), abs(settings.mu_topo))
        if abs(settings.mu_triv) <= least:
            raise BraidqlError(
                f"mu_triv = {settings.mu_triv:g} meV does not park a dot, for which it must exceed "
                f"both mu_topo and 2 residual hopping in size; go beyond {least:.4g} meV"
            )

    def _share(self, coupled: bool) -> float:
        return 1.0 if coupled else self.settings.residual

    def levels(self, topological: frozenset[int]) -> list[float]:
        shares = [self._share(topological.issuperset(edge)) for edge in self.layout.graph.edges]
        return super().levels(topological) + shares

    def hamiltonian(self) -> DeviceModel:
        dots, levels = len(self.layout.graph), self.levels(self.layout.topological)
        controls = [mu_control(dot, mu) for dot, mu in enumerate(levels[:dots])]
        controls += [
            Control(f"bond_{bond.source}_{bond.target}", share, bond.terms())
            for bond, share in zip(self.bonds(), levels[dots:], strict=True)
        ]
        return DeviceModel(1, dots, Terms(), tuple(controls))

    @cached_property
    def _bond_controls(self) -> dict[frozenset[int], int]:
        graph = self.layout.graph
        return {frozenset(edge): number for number, edge in enumerate(graph.edges, len(graph))}

    def ramps(self, moves: Sequence[Move], duration: float) -> list[Ramp]:
        """Dots switch one at a time, and each takes along its bonds to the coupled dots."""
        coupled, ramps = set(self.layout.topological), []
        for ramp in super().ramps(moves, duration):
            joins = ramp.site not in coupled
            coupled ^= {ramp.site}
            ramps.append(ramp)
            ramps += [
                replace(
                    ramp,
                    site=self._bond_controls[frozenset((ramp.site, other))],
                    initial=self._share(not joins),
                    final=self._share(joins),
                )
                for other in self.layout.graph[ramp.site]
                if other in coupled
            ]
        return ramps

    def leak_forecast(self, way: Route, exchange_time: float) -> float:
        """A ramp's abrupt ends excite (swing / gap)² / (gap x its duration / hbar)^(2n).

        The n-th derivative is the first that jumps: n = 1 for a linear ramp, and else 2.
        """
        settings = self.settings
        swing = abs(settings.mu_triv - settings.mu_topo)
        gap = min(self.wire_gap(settings, settings.mu_topo), abs(settings.mu_triv))
        size = max(1.0, (swing / gap) ** 2) * _LEAK_OF_A_RAMP
        size, power = (size / 36, 2) if settings.ramp == "linear" else (size, 4)
        radians = gap * exchange_time / 6 / settings.units.hbar
        return sum(size * len(move.sites) ** (power + 1) / radians**power for move in way.moves())

    def cure_for_splitting(self) -> str:
        return "bring pairing nearer hopping, and mu_topo and residual nearer 0"
