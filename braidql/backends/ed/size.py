"""How large a device the backend takes."""

import math

from braidql import limits
from braidql.backends.ed.krylov import MOST_VECTORS
from braidql.errors import BraidqlError
from braidql.schedule.model import Schedule

_SCRATCH_VECTORS = 16


def refuse_too_large(schedule: Schedule) -> None:
    sites = schedule.orbitals
    noun = "sites" if sites == len(schedule.sites) else "orbitals (sites times spins)"
    if sites <= limits.ED_SITES:
        return
    # Krylov vectors hold one parity, and so half of Fock space.
    vectors = MOST_VECTORS // 2 + _SCRATCH_VECTORS + 2**schedule.code.qubits
    digits = math.log10(16 * vectors) + sites * math.log10(2) - 9
    gigabytes = f"{10**digits:,.1f}" if digits < 6 else f"10^{digits:.0f}"
    raise BraidqlError(
        f"the Fock space of {sites:,} {noun} would need about {gigabytes} GB of memory, past the "
        f"ed backend's limit of {limits.ED_SITES} {noun.split()[0]}; use a shorter leg or "
        "--backend tdp"
    )
