"""How much infidelity each cause brings by itself."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from braidql.backends import Simulator, as_played, blas_for, clean_causes, mean_figures, operator_of
from braidql.progress import Progress
from braidql.results.comparison import Row
from braidql.schedule.model import Schedule
from braidql.settings import default_of

# The settings that switch each cause on. The other two causes are the clean device's own.
_SWITCHES = {
    "disorder": ("disorder",),
    "noise": ("noise", "coupling_noise"),
    "poisoning": ("poison_rate", "poison_mode", "poison_site", "poison_time"),
    "measurement": ("measurement_error", "measurement_time"),
}


@dataclass
class Budget:
    """`errors` are error estimates, with three standard errors where there are samples."""

    infidelities: dict[str, float] = field(default_factory=dict)
    errors: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def imperfections_of(schedule: Schedule) -> list[str]:
    settings = schedule.settings
    present = {
        cause
        for cause, names in _SWITCHES.items()
        if any(getattr(settings, name) != default_of(name, settings.platform) for name in names)
    }
    if any(site.offset for site in schedule.sites):
        present.add("disorder")
    return [cause for cause in _SWITCHES if cause in present]


def _with_only(schedule: Schedule, kept: str | None) -> Schedule:
    off = (name for cause, names in _SWITCHES.items() if cause != kept for name in names)
    platform = schedule.settings.platform
    settings = replace(schedule.settings, **{name: default_of(name, platform) for name in off})
    if kept != "disorder":
        schedule = schedule.with_offsets([0.0] * len(schedule.sites))
    return as_played(replace(schedule, settings=settings))


def _fidelity(schedule: Schedule, backend: str, progress: Progress | None) -> tuple[float, float]:
    """The mean over the samples, and how far that may be off."""
    settings, simulator = schedule.settings, Simulator(schedule, backend, progress)
    samples = [operator_of(simulator).figures]
    drawn = samples[0].sampling or samples[0].pools.error > settings.tolerance
    if settings.disorder or settings.noisy or drawn:
        samples += [operator_of(simulator, k).figures for k in range(1, settings.samples)]
    mean, errors = mean_figures(samples)
    row = Row(schedule.duration, mean.physical_fidelity, None, mean.leakage, mean.error, errors)
    return row.physical_fidelity, row.uncertainty


def budget_of(
    schedule: Schedule, backend: str, whole: Row, progress_of: Callable[[int], Progress | None]
) -> Budget:
    """`whole` has the seeded schedule's own figures. Run k reports to `progress_of(k)`.

    An imperfection brings what the infidelity gains over the clean device's when it alone is on.
    """
    budget, present = Budget(), imperfections_of(schedule)
    with blas_for(schedule, backend):
        clean = clean_causes(Simulator(_with_only(schedule, None), backend, progress_of(0)))
        budget.infidelities = {
            "ramp speed": clean.ramp_speed,
            "hybridization": clean.hybridization,
            **dict.fromkeys(_SWITCHES, 0.0),
        }
        budget.errors = {
            cause: clean.error * (cause not in _SWITCHES) for cause in budget.infidelities
        }
        for index, cause in enumerate(present, 1):
            fidelity, error = whole.physical_fidelity, whole.uncertainty
            if len(present) > 1:
                alone = _with_only(schedule, cause)
                fidelity, error = _fidelity(alone, backend, progress_of(index))
            lost = clean.figures.physical_fidelity - fidelity
            budget.infidelities[cause] = max(0.0, lost)
            budget.errors[cause] = min(1.0, error + clean.figures.error)
            if lost < -budget.errors[cause]:
                budget.notes.append(
                    f"By itself, {cause} happens to undo {-lost:.2g} of the clean device's "
                    "infidelity; the budget lists it as 0."
                )
    return budget
