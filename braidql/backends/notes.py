"""The sentences in which a report names its approximations."""

import numpy as np

from braidql.backends.noise import seed_of
from braidql.errors import warn
from braidql.schedule.model import Schedule
from braidql.schedule.steps import MeasureParity, walk_steps
from braidql.settings import PLATFORMS

COMPOSED = (
    "The composed backend simulates each distinct block on its own qubits, starting from an empty "
    "bulk. It neglects the return and interference of leaked quasiparticles, and hybridization "
    "between qubits; the error estimate counts these."
)
SAMPLED_RECORDS = (
    "The encoding's parity measurements have too many records to take all, so some were sampled. "
    "The error estimate covers the distance from the mean over all; raise samples to lower it."
)
FEW_COLUMNS = (
    "Only the Majoranas and the bulk modes found excited were followed; the weight that this "
    "misses was measured and is in the error estimate."
)
IMPLICIT_STEPS = (
    "The time steps resolve the energies that are excited and not the whole band, and were checked "
    "against shorter ones."
)
NEARBY_WIRES = "Blocks were evolved on the wires next to them, and checked on a wider window."

_COARSE_ESTIMATE = 0.01


def warn_of_estimate(estimate: float, cure: str, of: str = "the figures") -> None:
    if estimate > _COARSE_ESTIMATE:
        warn(f"{of} may be off by {estimate:.2g}, their error estimate; {cure}")


def _roles(schedule: Schedule) -> set[str]:
    return {step.role for step in walk_steps(schedule.steps) if isinstance(step, MeasureParity)}


def notes_on(schedule: Schedule, backend: str, sampled: bool = False) -> list[str]:
    """What holds for any figure of this seeded schedule; `sampled` is said of parity records."""
    settings, roles = schedule.settings, _roles(schedule)
    notes = [*schedule.program.notes, *[COMPOSED] * (backend == "composed")]
    if leaves_out := PLATFORMS[settings.platform].leaves_out:
        notes.append(leaves_out)
    if roles:
        notes.append("Measurements are ideal, instantaneous projections.")
    if sampled:
        notes.append(SAMPLED_RECORDS)
    elif "encoding" in roles:
        notes.append("Figures are means over all outcomes of the encoding's parity measurements.")
    if settings.samples > 1:
        notes.append(f"Figures are means over {settings.samples} samples.")
    elif settings.disorder or settings.noise:
        notes.append("This is one draw of the disorder and noise; raise samples to average.")
    seeded = schedule.drawn_disorder(seed_of(settings))
    if not np.allclose([site.offset for site in schedule.sites], seeded, rtol=1e-9, atol=0):
        notes.append("The disorder saved in the schedule was kept; it is not this seed's draw.")
    return notes
