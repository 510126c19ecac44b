"""Shades of grey for what a schedule ramps: the sites' |mu|, or else the bonds' strength."""

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, TwoSlopeNorm, to_rgba_array

from braidql.arrays import Reals
from braidql.platforms import platform_named
from braidql.plot import style
from braidql.schedule.content import Block
from braidql.schedule.model import Schedule
from braidql.schedule.terms import Terms


def ramped_controls(schedule: Schedule) -> set[int]:
    return {ramp.site for block in schedule.blocks.values() for ramp in block.ramps}


def only_couplings(schedule: Schedule) -> bool:
    """Whether mu would show nothing: couplings alone are ramped, or no control is a mu."""
    return min(ramped_controls(schedule), default=0) >= schedule.nodes


class MuShading:
    """Dark is topological, and the boundary to the trivial phase lies in the middle."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule, settings, bonds = schedule, schedule.settings, schedule.bonds
        critical = platform_named(settings.platform).critical_mu(settings)
        if schedule.spelled is None:
            critical = 2 * max((abs(bond.hopping) for bond in bonds), default=1.0) or critical
        elif critical >= abs(settings.mu_triv):
            # A node that is cut off is trivial at any mu.
            critical = (abs(settings.mu_topo) + abs(settings.mu_triv)) / 2
        ramps = (ramp for block in schedule.blocks.values() for ramp in block.ramps)
        levels = [site.mu for site in schedule.sites]
        levels += [ramp.final for ramp in ramps if ramp.site < schedule.nodes]
        self.critical, self.highest = critical, max(1.1 * critical, *map(abs, levels))
        self.scale = ScalarMappable(TwoSlopeNorm(critical, 0, self.highest), style.WIRE_SHADES)
        self._ends = np.array([(bond.source, bond.target) for bond in bonds], int).reshape(-1, 2)

    def colours(self, block: Block, elapsed: float) -> tuple[Reals, Reals]:
        """Of the sites, and of the bonds, each of which is as light as its lighter end."""
        mu = np.abs(self.schedule.mu_during(block, elapsed)[0])
        return self.scale.to_rgba(mu), self.scale.to_rgba(mu[self._ends].max(axis=1))

    def add_bar(self, ax: Axes, width: float) -> None:
        """An inset, so that it follows the axes' own height."""
        bar = ax.figure.colorbar(self.scale, cax=ax.inset_axes((1.015, 0, width, 1)))
        labels = ["0  topological", f"{self.critical:.3g}", f"{self.highest:.3g}  trivial"]
        bar.set_ticks([0, self.critical, self.highest], labels=labels, fontsize=style.SMALL)
        bar.set_label(style.labelled("|μ|", self.schedule.settings.units.energy), labelpad=-24)


class CouplingShading:
    """Dark is strong. A bond's strength is the size of its largest hopping or pairing term."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule
        levels = schedule.peak_levels, schedule.resting_levels
        highest = max(self._strengths(one).max(initial=0) for one in levels)
        self.scale = ScalarMappable(Normalize(0, highest or 1), style.WIRE_SHADES.reversed())

    def _strengths(self, levels: Reals) -> Reals:
        model = self.schedule.model
        parts = (one.terms.times(level) for one, level in zip(model.controls, levels, strict=True))
        terms = Terms.sum([model.fixed, *parts])
        # Terms on the same orbitals add up, once they are written in the same order.
        sums: defaultdict[tuple[str, int, int], complex] = defaultdict(complex)
        for i, j, value in terms.hopping:
            sums["hopping", min(i, j), max(i, j)] += value if i < j else value.conjugate()
        for i, j, value in terms.pairing:
            sums["pairing", min(i, j), max(i, j)] += value if i < j else -value
        largest: defaultdict[frozenset[int], float] = defaultdict(float)
        for (_, i, j), value in sums.items():
            ends = frozenset((i // model.orbitals, j // model.orbitals))
            largest[ends] = max(largest[ends], abs(value))
        return np.array([largest[frozenset((b.source, b.target))] for b in self.schedule.bonds])

    def colours(self, block: Block, elapsed: float) -> tuple[Reals, Reals]:
        """Of the sites, which are all alike, and of the bonds."""
        strengths = self._strengths(self.schedule.levels_during(block, elapsed)[0])
        return to_rgba_array(style.GREY), self.scale.to_rgba(strengths)

    def add_bar(self, ax: Axes, width: float) -> None:
        bar = ax.figure.colorbar(self.scale, cax=ax.inset_axes((1.015, 0, width, 1)))
        bar.ax.tick_params(labelsize=style.SMALL)
        bar.set_label(style.labelled("coupling", self.schedule.settings.units.energy))


def shading_of(schedule: Schedule) -> MuShading | CouplingShading:
    return CouplingShading(schedule) if only_couplings(schedule) else MuShading(schedule)
