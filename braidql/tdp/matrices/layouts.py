"""The orders in which a Bogoliubov-de Gennes matrix may list electrons and holes."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from braidql.tdp.engine.arrays import Indices, Reals

NAMED = {
    "blocks": "c | c+",
    "sites": "c c+",
    "spin sites": "up down up+ down+",
    "time-reversed blocks": "up down | down+ -up+",
    "time-reversed sites": "up down down+ -up+",
}
# The layouts that are tried on a matrix. The last is the order of kron(sigma, tau).
COMMON = (*NAMED, "up down+ down -up+")
_ENTRY = re.compile(r"(-?)([^\s|+†-]+)([+†]?)")


@dataclass(frozen=True, eq=False)
class Spinor:
    """A list of operators: entry I is signs[I] times c of modes[I], or c^dagger where holes[I]."""

    modes: Indices
    holes: Any
    signs: Reals

    @classmethod
    def plain(cls, size: int, holes: bool = False) -> Spinor:
        return cls(np.arange(size), np.full(size, holes), np.ones(size))

    @property
    def size(self) -> int:
        """The number of electron modes."""
        return int(self.modes.max()) + 1

    @property
    def places(self) -> Indices:
        """Where each entry stands in (c_0 ... c_{N-1}, c_0^dagger ... c_{N-1}^dagger)."""
        return np.asarray(self.modes + self.size * self.holes)

    @property
    def doubled(self) -> bool:
        """Whether each mode is listed both as an electron and as a hole."""
        return len(self.modes) > self.size

    def conjugates(self) -> tuple[Indices, Reals]:
        """For a doubled spinor, (p, s) such that entry I's conjugate is s[I] times entry p[I]."""
        partners = np.argsort(self.places)[(self.places + self.size) % (2 * self.size)]
        return partners, self.signs * self.signs[partners]


class Layout:
    """A name from NAMED, or one site's spinor spelled out in the same way."""

    def __init__(self, text: Any) -> None:
        self.text = text
        spelled = NAMED.get(text, text) if isinstance(text, str) else ""
        words = [block.replace(",", " ").split() for block in spelled.split("|")]
        found = [[_ENTRY.fullmatch(word) for word in block] for block in words]
        self._blocks = [[match.groups() for match in block if match] for block in found]
        entries = [(name, bool(dagger)) for block in self._blocks for _, name, dagger in block]
        # Electrons are numbered in their own order, whatever that of the holes.
        self._names = list(dict.fromkeys(name for name, _ in sorted(entries, key=lambda e: e[1])))
        self.rows = len(entries)
        if not (
            all(block and all(block) for block in found)
            and any(hole for _, hole in entries)
            and len(set(entries)) == self.rows
            and self.rows in (len(self._names), 2 * len(self._names))
        ):
            raise ValueError(
                f"layout must be one of {', '.join(map(repr, NAMED))}, or one site's operators "
                f"such as 'up down down+ -up+', each name once or each with its conjugate; not "
                f"{text!r}. Kwant goes site by site, each in the order of your own on-site matrix"
            )

    def spinor(self, rows: int) -> Spinor:
        """The operators of a matrix with so many rows, a multiple of this layout's own."""
        sites = rows // self.rows
        firsts = len(self._names) * np.arange(sites)[:, None]
        modes = [firsts + [self._names.index(name) for _, name, _ in b] for b in self._blocks]
        holes = [np.tile([bool(dagger) for *_, dagger in b], sites) for b in self._blocks]
        signs = [np.tile([-1.0 if minus else 1.0 for minus, *_ in b], sites) for b in self._blocks]
        return Spinor(
            np.concatenate(modes, axis=None), np.concatenate(holes), np.concatenate(signs)
        )
