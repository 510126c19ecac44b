"""A schedule's Hamiltonian, in the arrays that the lattice solver takes."""

from collections.abc import Sequence

import numpy as np

from braidql.arrays import Reals
from braidql.schedule.content import Block, Bond, Site
from braidql.tdp.engine.drive import SHAPES, Drive
from braidql.tdp.engine.lattice import Lattice


def lattice_of(sites: Sequence[Site], bonds: Sequence[Bond]) -> Lattice:
    positions = np.array([(site.x, site.y) for site in sites], dtype=float)
    ends = np.array([(bond.source, bond.target) for bond in bonds], dtype=np.int64).reshape(-1, 2)
    values = np.array([(bond.hopping, bond.pairing, bond.phase) for bond in bonds], dtype=float)
    return Lattice.from_bonds(positions, ends, *values.reshape(-1, 3).T)


def resting_mu(sites: Sequence[Site]) -> Reals:
    return np.array([site.mu for site in sites], dtype=float)


def drive_of(block: Block, mu: Reals) -> Drive:
    ramps = [
        (ramp.site, ramp.start, ramp.duration, ramp.final - ramp.initial, SHAPES.index(ramp.shape))
        for ramp in block.ramps
    ]
    return Drive(float(block.duration), mu, np.array(ramps, dtype=float).reshape(-1, 5))
