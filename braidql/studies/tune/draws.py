"""A schedule with and without its imperfections, and draws of those that the search can see."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from braidql.arrays import Reals
from braidql.backends import fluctuates, sampled_device
from braidql.schedule.model import Schedule
from braidql.settings import Settings, default_of

# The search's draws are the samples from here on, which no confirmation reaches.
_FIRST_SAMPLE = 2**40
_OF_EVENTS = ("poison_mode", "poison_site", "poison_time", "poison_rate", "measurement_error")


def static_settings(settings: Settings) -> Settings:
    """With no imperfections but the offsets of mu that stand still during a run."""
    calm = {name: default_of(name, settings.platform) for name in (*_OF_EVENTS, "coupling_noise")}
    return replace(settings, noise=0.0 if fluctuates(settings) else settings.noise, **calm)


def clean_schedule(plain: Schedule) -> Schedule:
    """The schedule with no imperfection at all."""
    settings = plain.settings
    clean = plain.with_offsets([0.0] * len(plain.sites))
    # Taking an offset back out leaves rounding, which would steer the search another way.
    levels = settings.mu_topo, settings.mu_triv
    sites = tuple(
        replace(site, mu=next((mu for mu in levels if abs(mu - site.mu) < 1e-11), site.mu))
        for site in clean.sites
    )
    perfect = replace(static_settings(settings), disorder=0.0, noise=0.0, samples=1)
    return replace(clean, sites=sites, settings=perfect)


class Draws:
    """Numbered draws of disorder and quasi-static noise. Without either, all are the device."""

    def __init__(self, plain: Schedule) -> None:
        settings = static_settings(plain.settings)
        self.random = bool(settings.disorder or settings.noise)
        self.deviation = float(np.hypot(settings.disorder / np.sqrt(3), settings.noise))
        self._device = replace(plain, blocks={}, steps=(), settings=settings)
        self._controls = len(plain.resting_levels)
        self._offsets: dict[int, Reals] = {}

    def device(self, number: int) -> Schedule:
        """It has no blocks."""
        return sampled_device(self._device, _FIRST_SAMPLE + number)

    def offsets(self, numbers: Iterable[int]) -> Reals:
        """What each draw adds to each control, where every site has a mu of its own."""
        return np.array([self._offsets_of(number) for number in numbers])

    def _offsets_of(self, number: int) -> Reals:
        if number not in self._offsets:
            pairs = zip(self.device(number).sites, self._device.sites, strict=True)
            shifts = [drawn.mu - site.mu + site.offset for drawn, site in pairs]
            self._offsets[number] = np.pad(shifts, (0, self._controls - len(shifts)))
        return self._offsets[number]
