"""Which kind of noise a schedule's settings ask for."""

from braidql.schedule.model import Schedule
from braidql.settings import Settings
from braidql.settings.units import unit_of


def seed_of(settings: Settings) -> int:
    assert settings.seed is not None, "a seed is drawn before anything is simulated"
    return settings.seed


def fluctuates(settings: Settings) -> bool:
    """Whether the noise changes during a run, so that no block is ever played the same twice."""
    return settings.noisy and settings.noise_kind != "quasi-static"


def needs_the_bulk(schedule: Schedule) -> bool:
    settings = schedule.settings
    return fluctuates(settings) or (settings.poison_mode, settings.poison_site) != (None, None)


def frequency_text(settings: Settings, cycles: float) -> str:
    return f"{cycles:.3g} {unit_of('frequency', settings.units)}"
