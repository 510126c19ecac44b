"""Choosing a backend, and refusing what it cannot do."""

from collections.abc import Iterator
from itertools import chain

from braidql import limits
from braidql.backends.composed.backend import ComposedBackend
from braidql.backends.ed.backend import EdBackend
from braidql.backends.faults.waiting import as_played
from braidql.backends.interface import Backend
from braidql.backends.long_blocks import long_blocks
from braidql.backends.noise import needs_the_bulk, noise_problems
from braidql.backends.solved_device import only_few_modes
from braidql.backends.tdp.backend import TdpBackend
from braidql.backends.tdp.few_modes import driven_blocks
from braidql.errors import BraidqlError, did_you_mean
from braidql.schedule.model import Schedule
from braidql.schedule.steps import entanglers, matrix_products, program_measurements

BACKENDS: dict[str, type[Backend]] = {
    "tdp": TdpBackend,
    "ed": EdBackend,
    "composed": ComposedBackend,
}


# Up to these sizes a sparse program takes seconds on tdp, which is then the default.
_QUICK_SITES, _QUICK_ENTANGLERS, _QUICK_BLOCKS, _QUICK_MEASUREMENTS = 600, 6, 400, 4


_QUICK_DENSE_MEASUREMENTS = 12
_QUICK_BLOCKS_ON_FEW_MODES = 30  # each is evolved anew, where composed reuses it


def choose_backend(schedule: Schedule, asked: str | None, traced: bool = False) -> str:
    """The backend asked for or the best one, once it is known to be able to run the schedule.

    Every limit that can be told without simulating is tested here, for `check` as for `run`.
    """
    schedule = as_played(schedule)
    backend = "auto" if asked is None else str(asked).lower()
    if backend == "auto":
        backend = "tdp" if traced or needs_the_bulk(schedule) or _quick(schedule) else "composed"
    if backend not in BACKENDS:
        advice = did_you_mean(backend, BACKENDS, "choose " + ", ".join(BACKENDS))
        raise BraidqlError(f"there is no backend '{asked}'; {advice}")
    for problem in chain(_common_problems(schedule), BACKENDS[backend].problems(schedule, traced)):
        raise BraidqlError(problem)
    return backend


def _quick(schedule: Schedule) -> bool:
    measurements = program_measurements(schedule.steps)
    if driven_blocks(schedule) > _QUICK_BLOCKS_ON_FEW_MODES and only_few_modes(schedule):
        return False
    if schedule.code.encoding != "sparse" or schedule.code.qubits == 1:
        return measurements <= _QUICK_DENSE_MEASUREMENTS
    return (
        len(schedule.sites) <= _QUICK_SITES
        and entanglers(schedule.steps) <= _QUICK_ENTANGLERS
        and measurements <= _QUICK_MEASUREMENTS
        and matrix_products(schedule.steps) <= _QUICK_BLOCKS
    )


def _common_problems(schedule: Schedule) -> Iterator[str]:
    settings, sites = schedule.settings, len(schedule.sites)
    bulk = schedule.orbitals - len(schedule.majoranas) // 2
    if (settings.poison_mode or 0) > bulk:
        yield f"poison_mode = {settings.poison_mode} does not exist; choose from 1 to {bulk}"
    if (settings.poison_site or 0) >= sites:
        yield f"poison_site = {settings.poison_site} does not exist; choose from 0 to {sites - 1}"
    if settings.poison_time and settings.poison_site is None:
        yield "poison_time is set but no fermion is added; set poison_site too"
    if settings.poison_time > schedule.duration * (1 + 1e-12):
        yield (
            f"poison_time = {settings.poison_time:g} is after the end; "
            f"choose a time up to {schedule.duration:g}"
        )
    if settings.measurement_error and len(schedule.readout) > limits.COMPOSED_QUBITS:
        yield (
            f"with measurement_error a read-out takes up to {limits.COMPOSED_QUBITS} bits, not "
            f"{len(schedule.readout)}; measure fewer at the end, or use export"
        )
    if (qubits := schedule.code.qubits) > limits.COMPOSED_QUBITS:
        yield (
            f"a state of {qubits} qubits takes {2**qubits * 16 / 1e9:.3g} GB, past the limit of "
            f"{limits.COMPOSED_QUBITS} qubits; simulate fewer, as --compact does if some are idle"
        )
    yield from noise_problems(schedule)
    yield from long_blocks(schedule)
