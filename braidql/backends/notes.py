"""The sentences in which a report names its approximations."""

import numpy as np

from braidql.backends.noise import seed_of
from braidql.errors import warn
from braidql.randomness import disorder_offsets
from braidql.schedule.model import Schedule
from braidql.schedule.steps import MeasureParity, walk_steps

COMPOSED = (
    "The composed backend simulates each distinct block on its own qubits and drops what leaks. "
    "It neglects the return and interference of leaked quasiparticles, and hybridization between "
    "qubits; probabilities are those of the part that did not leak. The error estimate counts all "
    "three."
)
FEW_COLUMNS = (
    "Only the Majoranas and the bulk modes found excited were followed; the weight that this "
    "misses was measured and is in the error estimate."
)

_COARSE_ESTIMATE = 0.01


def warn_of_estimate(estimate: float, cure: str, of: str = "the figures") -> None:
    if estimate > _COARSE_ESTIMATE:
        warn(f"{of} may be off by {estimate:.2g}, their error estimate; {cure}")


def _roles(schedule: Schedule) -> set[str]:
    return {step.role for step in walk_steps(schedule.steps) if isinstance(step, MeasureParity)}


def rests_on_one_record(schedule: Schedule) -> bool:
    """Whether the figures come from a single draw of the encoding's parity outcomes."""
    return schedule.settings.samples == 1 and "encoding" in _roles(schedule)


def notes_on(schedule: Schedule, backend: str) -> list[str]:
    """What holds for any figure of this seeded schedule on this backend."""
    settings, roles = schedule.settings, _roles(schedule)
    notes = [COMPOSED] if backend == "composed" else []
    if roles:
        notes.append("Measurements are ideal, instantaneous projections.")
    if "encoding" in roles:
        notes.append("The outcomes of the encoding's own parity measurements were sampled.")
    if rests_on_one_record(schedule):
        notes[-1] += " Errors of rotation change with those outcomes; raise samples to average."
    if settings.samples > 1:
        notes.append(f"Figures are means over {settings.samples} samples.")
    elif settings.disorder or settings.noise:
        notes.append("This is one draw of the disorder and noise; raise samples to average.")
    seeded = disorder_offsets(settings.disorder, len(schedule.sites), seed_of(settings))
    if not np.allclose([site.offset for site in schedule.sites], seeded, rtol=1e-9, atol=0):
        notes.append("The disorder saved in the schedule was kept; it is not this seed's draw.")
    return notes
