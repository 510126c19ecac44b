"""A Hamiltonian spelled out: H = fixed + the sum over controls of level times terms."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

Link = tuple[int, int, complex]
# The sum of value c†_orbital, plus its conjugate.
Seed = tuple[tuple[int, complex], ...]


@dataclass(frozen=True)
class Terms:
    """A quadratic operator on orbitals, as a sum of three kinds of term.

    onsite (i, v)       v c†_i c_i
    hopping (i, j, v)   v c†_i c_j + h.c.
    pairing (i, j, v)   v c†_i c†_j + h.c.
    """

    onsite: tuple[tuple[int, float], ...] = ()
    hopping: tuple[Link, ...] = ()
    pairing: tuple[Link, ...] = ()

    @classmethod
    def sum(cls, parts: Iterable[Terms]) -> Terms:
        parts = list(parts)
        return cls(
            tuple(term for part in parts for term in part.onsite),
            tuple(term for part in parts for term in part.hopping),
            tuple(term for part in parts for term in part.pairing),
        )

    def __bool__(self) -> bool:
        return bool(self.onsite or self.hopping or self.pairing)

    def times(self, factor: float) -> Terms:
        return Terms(
            tuple((i, factor * value) for i, value in self.onsite),
            tuple((i, j, factor * value) for i, j, value in self.hopping),
            tuple((i, j, factor * value) for i, j, value in self.pairing),
        )

    def orbitals(self) -> set[int]:
        links = (*self.hopping, *self.pairing)
        return {i for i, _ in self.onsite} | {end for link in links for end in link[:2]}

    def within(self, number: dict[int, int]) -> Terms:
        """The terms on the orbitals that `number` lists, under their new numbers."""

        def kept(links: tuple[Link, ...]) -> tuple[Link, ...]:
            return tuple((number[i], number[j], v) for i, j, v in links if {i, j} <= number.keys())

        onsite = tuple((number[i], value) for i, value in self.onsite if i in number)
        return Terms(onsite, kept(self.hopping), kept(self.pairing))


@dataclass(frozen=True)
class Control:
    """One waveform: its level at rest, and the terms that the level multiplies."""

    name: str
    rest: float
    terms: Terms


@dataclass(frozen=True)
class DeviceModel:
    """Site s has the orbitals from s `orbitals` on.

    The first `nodes` sites are the graph's nodes, and the first `nodes` controls their mu; any
    later ones are couplings. `seeds` say along what each Majorana points at rest, and
    `topological` lists the sites of the resting segments.
    """

    orbitals: int
    nodes: int
    fixed: Terms
    controls: tuple[Control, ...]
    seeds: tuple[Seed, ...] = ()
    topological: tuple[int, ...] = ()

    def orbitals_of(self, sites: Iterable[int]) -> list[int]:
        return [site * self.orbitals + one for site in sites for one in range(self.orbitals)]

    def sites_under(self, control: int) -> set[int]:
        return {orbital // self.orbitals for orbital in self.controls[control].terms.orbitals()}

    @cached_property
    def mu_shares(self) -> list[tuple[int, int, float]]:
        """(node, site, share): a site's mu is the sum of its shares of the nodes' levels."""
        return [
            (node, orbital // self.orbitals, -value / self.orbitals)
            for node, control in enumerate(self.controls[: self.nodes])
            for orbital, value in control.terms.onsite
        ]

    def restricted(self, sites: Sequence[int]) -> tuple[DeviceModel, list[int]]:
        """A rising list of sites alone, and the controls that it keeps.

        The mu of a node that is left out stays at rest. Seeds that lie elsewhere become empty.
        """
        number = {orbital: new for new, orbital in enumerate(self.orbitals_of(sites))}
        place = {site: new for new, site in enumerate(sites)}
        fixed, controls, kept = [self.fixed.within(number)], [], []
        for index, control in enumerate(self.controls):
            terms = control.terms.within(number)
            if index in place if index < self.nodes else terms:
                controls.append(replace(control, terms=terms))
                kept.append(index)
            else:
                fixed.append(terms.times(control.rest))
        model = DeviceModel(
            self.orbitals,
            sum(site < self.nodes for site in sites),
            Terms.sum(fixed),
            tuple(controls),
            tuple(tuple((number[i], v) for i, v in seed if i in number) for seed in self.seeds),
            tuple(place[site] for site in self.topological if site in place),
        )
        return model, kept
