"""The sentences in which a report names its approximations."""

import numpy as np

from braidql.backends.noise import fluctuates, seed_of
from braidql.errors import warn
from braidql.schedule.model import Schedule
from braidql.schedule.steps import MeasureParity, walk_steps
from braidql.settings import PLATFORMS, Settings

COMPOSED = (
    "The composed backend simulates each distinct block on its own qubits, starting from an empty "
    "bulk. It neglects the return and interference of leaked quasiparticles, and hybridization "
    "between qubits; the error estimate counts these."
)
SAMPLED_RECORDS = (
    "The encoding's parity measurements have too many records to take all, so some were sampled. "
    "The error estimate covers the distance from the mean over all; raise samples to lower it."
)
POISON_RATE = (
    "Figures are means over the hits of stray quasiparticles. Each applies a Majorana's operator, "
    "and leaves nothing in the bulk."
)
POOLED_FAULTS = (
    "The likeliest faults were taken exactly and the others sampled. The error estimate covers the "
    "distance from the mean over all; raise samples to lower it."
)
FEW_COLUMNS = (
    "Only the Majoranas and the bulk modes found excited were followed; the weight that this "
    "misses was measured and is in the error estimate."
)
IMPLICIT_STEPS = (
    "The time steps resolve the energies that are excited and not the whole band, and were checked "
    "against shorter ones."
)
ABOVE_TOLERANCE = (
    "So much leaks on so large a device that the error aimed for is a share of the leakage, in "
    "place of the tolerance. A tolerance below 1e-6 lowers that share in proportion."
)
SKETCHED_TRACE = (
    "The trace follows the bulk on the few modes in which it leaves its ground state, and has an "
    "error estimate of its own."
)
NEARBY_WIRES = "Blocks were evolved on the wires next to them, and checked on a wider window."

_COARSE_ESTIMATE = 0.01


def warn_of_estimate(estimate: float, cure: str, of: str = "the figures") -> None:
    if estimate > _COARSE_ESTIMATE:
        warn(f"{of} may be off by {estimate:.2g}, their error estimate; {cure}")


def _roles(schedule: Schedule) -> set[str]:
    return {step.role for step in walk_steps(schedule.steps) if isinstance(step, MeasureParity)}


def _on_measurements(settings: Settings, on_the_way: bool) -> list[str]:
    time, wrong = settings.measurement_time, settings.measurement_error
    if not (time or wrong):
        return ["Measurements are ideal, instantaneous projections."] * on_the_way
    notes = ["The projection of each measurement is still ideal."]
    if time and on_the_way:
        notes.append(f"The device idles for {time:g} {settings.units.time} after each on the way.")
    elif time:
        notes.append("None is made before the read-out, so measurement_time changes nothing.")
    if wrong:
        notes.append(
            f"Outcomes are recorded wrongly with probability {wrong:g}; at the read-out that "
            "changes the probabilities, and not the fidelities."
        )
    return [" ".join(notes)]


def notes_on(
    schedule: Schedule, backend: str, sampled: bool = False, pooled: bool = False
) -> list[str]:
    """What holds for any figure of this seeded schedule.

    `sampled` is said of parity records, and `pooled` of faults.
    """
    settings, roles = schedule.settings, _roles(schedule)
    notes = [*schedule.program.notes, *[COMPOSED] * (backend == "composed")]
    if leaves_out := PLATFORMS[settings.platform].leaves_out:
        notes.append(leaves_out)
    notes += _on_measurements(settings, bool(roles))
    if settings.poison_rate:
        notes.append(POISON_RATE)
    if pooled:
        notes.append(POOLED_FAULTS)
    if sampled:
        notes.append(SAMPLED_RECORDS)
    elif "encoding" in roles:
        notes.append("Figures are means over all outcomes of the encoding's parity measurements.")
    if settings.samples > 1:
        notes.append(f"Figures are means over {settings.samples} samples.")
    elif settings.disorder or settings.noisy:
        notes.append("This is one draw of the disorder and noise; raise samples to average.")
    if settings.noisy and settings.noise_high and not fluctuates(settings):
        notes.append("Quasi-static noise stands still, so noise_low and noise_high play no part.")
    seeded = schedule.drawn_disorder(seed_of(settings))
    if not np.allclose([site.offset for site in schedule.sites], seeded, rtol=1e-9, atol=0):
        notes.append("The disorder saved in the schedule was kept; it is not this seed's draw.")
    return notes
