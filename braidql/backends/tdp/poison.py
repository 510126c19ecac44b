"""The fermions that `poison_mode` and `poison_site` add."""

import numpy as np

from braidql.arrays import Amplitudes, Indices, Reals
from braidql.backends.solved_device import SolvedDevice
from braidql.backends.tdp.gaussian import GaussianSum
from braidql.errors import BraidqlError
from braidql.settings import Settings
from braidql.tdp.engine.spectrum.lowest import lowest_modes

RAISING = np.array([0.5, -0.5j])  # on a mode's two Majorana operators
_MODES_OF_ONE_ENERGY = 12  # looked for beyond the poisoned one


def quasiparticle(
    number: int, pairs: int, energies: Reals, basis: Reals, site_of: Indices
) -> Amplitudes:
    """d† of a bulk mode in a basis of modes, whose first `pairs` are the Majoranas'.

    Modes of one energy are told apart by their mean site number.
    """
    wanted = pairs + number - 1
    same = np.flatnonzero(np.abs(energies - energies[wanted]) < 1e-10)
    same = same[same >= pairs]
    raising = np.zeros((basis.shape[1], len(same)), dtype=complex)
    raising[2 * same, range(len(same))], raising[2 * same + 1, range(len(same))] = RAISING
    on_sites = basis @ raising
    _, apart = np.linalg.eigh(on_sites.conj().T @ (site_of[:, None] * on_sites))
    return np.asarray(raising @ apart[:, wanted - same[0]])


def poisoned_mode(device: SolvedDevice) -> Reals:
    """The two columns of `poison_mode`, or none, with no dense matrix of the device's size."""
    number, pairs = device.schedule.settings.poison_mode, len(device.majoranas) // 2
    if number is None:
        return np.zeros((device.system.rows, 0))
    count = min(pairs + number + _MODES_OF_ONE_ENERGY, device.system.rows // 2)
    energies, basis = lowest_modes(device.bulk.generator, count)
    raising = basis @ quasiparticle(number, pairs, energies, basis, device.system.site_of)
    return np.column_stack([2 * raising.real, -2 * raising.imag])


def poisoned_orbital(device: SolvedDevice) -> Reals:
    """The two columns of the first orbital of `poison_site`."""
    system, columns = device.system, np.zeros((device.system.rows, 2))
    columns[system.rows_of(np.array([device.schedule.settings.poison_site]))[:2], [0, 1]] = 1
    return columns


def poisoned(state: GaussianSum, vector: Amplitudes, settings: Settings) -> GaussianSum:
    if (after := state.with_fermion(vector)) is None:
        raise BraidqlError(
            f"site {settings.poison_site} is full at that time, so no fermion can be added "
            "there; choose another poison_site"
        )
    return after
