"""Judging a schedule by fresh simulations, on as many draws of its imperfections as it takes."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from braidql.arrays import Reals
from braidql.backends import Figures, Simulator, as_played, blas_for, mean_figures, operator_of
from braidql.errors import collected_warnings
from braidql.progress import Progress
from braidql.schedule.model import Schedule
from braidql.studies.compare import compare
from braidql.studies.tune.verdict import Verdict
from braidql.tdp.engine.workers import Report

# Draws: those that can show a clear miss, the fewest that can confirm, and the most.
_GLANCE, _FEWEST, _MOST = 12, 48, 768
# A mean that rests on a few large draws says little; it must rest on about this share of _FEWEST.
_EFFECTIVE_SHARE = 0.5
_STANDARD_ERRORS = 3.0


def sampling_error(values: Reals, survey: Reals) -> float:
    """How far above the mean of n infidelities the true mean may lie.

        s / sqrt(n) (z + skewness (2 z² + 1) / (6 sqrt(n))) + worst / n + mean (survey - worst)+

    The first term is z = 3 standard errors, with the Cornish-Fisher correction of a t statistic
    for a long upper tail. The others are for draws worse than any seen: one more like the worst,
    and what a `survey` of many forecast draws finds beyond it.
    """
    root, deviation, worst = math.sqrt(len(values)), float(values.std(ddof=1)), float(values.max())
    skewness = max(0.0, float(np.mean(((values - values.mean()) / (deviation or 1)) ** 3)))
    factor = _STANDARD_ERRORS + skewness * (2 * _STANDARD_ERRORS**2 + 1) / (6 * root)
    unseen = worst / len(values) + float(np.maximum(survey - worst, 0).mean())
    return factor * deviation / root + unseen


def sampled_mean(
    draw: Callable[[], float], target: float, fewest: int, survey: Callable[[], Reals]
) -> float:
    """Calls `draw` until its mean is settled against the target, and gives the sampling error."""
    values: list[float] = []
    count, nothing = min(_GLANCE, fewest), np.zeros(1)
    while True:
        values += [draw() for _ in range(count - len(values))]
        found = np.array(values)
        room = target - found.mean()
        if room < -found.std(ddof=1) / math.sqrt(count):
            return sampling_error(found, nothing)
        if count < fewest:
            count = fewest
            continue
        error = sampling_error(found, survey() if room > 0 else nothing)
        settled = found.sum() ** 2 >= _EFFECTIVE_SHARE * _FEWEST * (found**2).sum()
        # Twice the draws cost as much as confirming a slower schedule, so they must promise a hit.
        hopeless = room < error / math.sqrt(2)
        if hopeless or (settled and error <= room):
            return error
        if count >= _MOST:
            return error if settled else max(error, float(found.max()))
        count *= 2


def confirmed(
    schedule: Schedule,
    target: float,
    report: Report,
    survey: Callable[[], Reals] = lambda: np.zeros(1),
) -> Verdict:
    """With disorder or noise, the verdict's schedule has as many `samples` as were drawn."""
    settings = schedule.settings
    # Only the warnings of the schedule that is kept concern the user.
    with collected_warnings(quiet=True):
        if not (settings.disorder or settings.noisy):
            progress: Progress | None = report and (lambda done, total: report(done / total))
            return Verdict.of(schedule, compare(schedule, progress=progress))
        first = compare(replace(schedule, settings=replace(settings, samples=1)))
        fewest, drawn = max(_FEWEST, settings.samples), list[Figures]()
        with blas_for(schedule, first.backend):
            simulator = Simulator(as_played(schedule), first.backend)

            def draw() -> float:
                drawn.append(operator_of(simulator, len(drawn)).figures)
                if report:
                    report(len(drawn) / (len(drawn) + fewest / 2))
                return 1 - drawn[-1].physical_fidelity

            error = sampled_mean(draw, target - settings.tolerance, fewest, cache(survey))
    sampled = replace(schedule, settings=replace(settings, samples=len(drawn)))
    worst = 1 - min(one.physical_fidelity for one in drawn)
    return Verdict(sampled, first, mean_figures(drawn)[0], error, worst)
