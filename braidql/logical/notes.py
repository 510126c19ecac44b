"""The sentences in which a report names its approximations."""

from __future__ import annotations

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


def notes_on(schedule: Schedule, backend: str) -> list[str]:
    """What holds for any figure of this schedule on this backend."""
    settings = schedule.settings
    notes = [COMPOSED] if backend == "composed" else []
    roles = {step.role for step in walk_steps(schedule.steps) if isinstance(step, MeasureParity)}
    if roles:
        notes.append("Measurements are ideal, instantaneous projections.")
    if "encoding" in roles:
        notes.append(
            "The outcomes of the encoding's own parity measurements were sampled from the seed."
        )
    if settings.samples > 1:
        notes.append(f"Figures are means over {settings.samples} samples.")
    elif settings.disorder or settings.noise:
        notes.append("This is one draw of the disorder and noise; raise samples to average.")
    return notes
