"""Noise that cannot be given: settings that contradict each other, and sizes past a limit."""

from collections.abc import Iterator

from braidql import limits
from braidql.backends.noise import band, held
from braidql.backends.noise.kinds import fluctuates, frequency_text
from braidql.schedule.model import Schedule
from braidql.settings import Settings

_DEGREE_OF_A_RAMP = 15  # at most, as a polynomial; noise that multiplies it gains as many terms


def noise_problems(schedule: Schedule) -> Iterator[str]:
    settings, couplings = schedule.settings, len(schedule.resting_levels) - schedule.nodes
    yield from _band_problems(settings)
    if settings.noise and not schedule.nodes:
        yield (
            "noise acts on controls of the kind mu, and this schedule has none; give it some, or "
            "use disorder"
        )
    if settings.coupling_noise and not couplings:
        yield (
            "coupling_noise acts on controls of the kind coupling, and this schedule has none; "
            "leave it out"
        )
    if not fluctuates(settings):
        return
    correlated = max(schedule.nodes, couplings if settings.coupling_noise else 0)
    if settings.noise_length and correlated > limits.CORRELATED_NODES:
        yield (
            f"white and 1/f noise take a noise_length on up to {limits.CORRELATED_NODES:,} nodes "
            f"or couplings, not {correlated:,}; use a smaller device, or quasi-static noise"
        )
    cure = "raise noise_step" if settings.noise_high is None else "lower noise_high"
    for values, part in _values_at_a_time(schedule):
        if values > limits.WAVEFORM_VALUES:
            yield (
                f"this noise takes {values:.2g} values at a time, past the limit of "
                f"{limits.WAVEFORM_VALUES:.0e}; {cure}, or shorten {part}"
            )


def _band_problems(settings: Settings) -> Iterator[str]:
    low, high = settings.noise_low, settings.noise_high
    if high is None:
        if low is not None:
            yield "noise_low is set, but a band needs its upper end; set noise_high too"
    elif low is not None and low >= high:
        yield (
            f"noise_low = {frequency_text(settings, low)} is not below noise_high = "
            f"{frequency_text(settings, high)}; check their order and their units"
        )
    elif settings.noise_kind == "1/f" and not low:
        yield (
            "1/f noise has an infinite variance without a lowest frequency; set noise_low above 0, "
            "to about one over the time between calibrations"
        )


def _values_at_a_time(schedule: Schedule) -> Iterator[tuple[float, str]]:
    """A band's samples for the program, and the longest block's polynomials."""
    settings, controls = schedule.settings, len(schedule.resting_levels)
    longest = max((block.duration for block in schedule.played_blocks.values()), default=0.0)
    more_terms = _DEGREE_OF_A_RAMP if settings.coupling_noise else 0
    in_a_block: float
    if settings.noise_high is None:
        noisy = controls if settings.coupling_noise else schedule.nodes
        in_a_block = held.intervals(longest, settings.noise_step) * noisy * (1 + more_terms)
    else:
        rate = band.KNOTS_A_CYCLE * settings.noise_high * controls
        yield rate * schedule.duration, "the whole program"
        in_a_block = rate * longest * (band.TERMS + more_terms)
    yield in_a_block, "the longest wait or exchange"
