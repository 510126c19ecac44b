"""The shortest schedule found for a target infidelity.

A cheap model of each junction guides the search. Only `compare`, which shares none of that model,
decides whether a schedule meets the target.
"""

import math
import numbers
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import count
from typing import Any

from braidql.backends import choose_backend
from braidql.compiler import as_schedule
from braidql.errors import BraidqlError, collected_warnings, warn
from braidql.program import Program
from braidql.progress import Progress
from braidql.schedule.model import Schedule
from braidql.schedule.steps import MeasureParity, walk_steps
from braidql.studies.compare import compare, refuse_incomparable
from braidql.studies.tune.junction import WIDE_MARGIN
from braidql.studies.tune.packing import played_blocks
from braidql.studies.tune.tuner import Tuner
from braidql.studies.tune.verdict import Verdict, slope_of, steepest

_LOWEST_TARGET = 1e-10
_FINEST_TOLERANCE = 1e-12
_LONGEST_SWITCH = 2000.0
_LOOSEST_AIM = 0.03  # for one exchange; past this the leading-order forecast misleads
_MOST_ATTEMPTS = 7
_MISLED = 5.0  # times the forecast: the search has fitted its model, not the device


def plain_schedule(
    source: Program | Schedule, settings: Mapping[str, Any], optimize: bool, device: Any = None
) -> Schedule:
    # The compiler's forecasts are about ramps that are going to be replaced.
    with collected_warnings(quiet=True):
        plain = as_schedule(source, settings, optimize, device)
    if plain.spelled is not None:
        raise BraidqlError(
            f"tune cannot shape the ramps of the {plain.settings.platform} platform; choose a "
            "duration with compare --times or sweep"
        )
    return replace(plain, warnings=plain.program.warnings)


def confirmed_tuning(
    plain: Schedule, target: float, max_slope: float | None, progress: Progress | None
) -> Verdict:
    """The tuned schedule with its confirmed figures."""
    target = _number("infidelity", target, _LOWEST_TARGET, 1.0)
    refuse_incomparable(plain)
    choose_backend(plain, None)
    if max_slope is not None:
        max_slope = _number("max_slope", max_slope, 0.0, math.inf)
        _refuse_slope(plain, max_slope)
    plain = _with_confirming_settings(plain, target)
    clean, phases = _clean(plain), _phases(progress)

    found = list(_attempts(clean, target, max_slope, phases)) if plain.exchanges else []
    shortest = min(
        (one.schedule.duration for one in found if one.bound <= target), default=math.inf
    )
    if clean.duration < shortest and steepest(clean) <= (max_slope or math.inf):
        found.append(_judged(clean, next(phases)))
    best = min(found, key=lambda one: (max(one.bound, target), one.schedule.duration))
    out_of_reach = f"an infidelity of {target:g} is out of reach"
    if best.bound > target:
        raise BraidqlError(
            f"{out_of_reach}: the best found is {best.reached}. {best.remedy(max_slope)}"
        )
    if clean.settings != plain.settings or any(site.offset for site in plain.sites):
        real = best.schedule.with_offsets([site.offset for site in plain.sites])
        ideal, best = best, _judged(replace(real, settings=plain.settings), next(phases))
        if best.bound > target:
            raise BraidqlError(
                f"{out_of_reach} on this imperfect device (seed {plain.settings.seed}): the "
                f"schedule that gives {ideal.infidelity:.2e} on the clean one, which is all that "
                f"the tuner knows, gives {best.reached}. Lower the imperfections, or tune "
                "without them to a lower infidelity: its slower ramps mind disorder less."
            )
    if progress:
        progress(1, 1)
    for message in best.comparison.warnings[len(plain.warnings) :]:
        warn(message)
    return best


def _attempts(
    clean: Schedule,
    target: float,
    max_slope: float | None,
    phases: Iterator[Callable[[float], None] | None],
) -> Iterator[Verdict]:
    """Schedules for ever better aims. Errors of exchanges interfere, so the first may miss."""
    aim = min(0.85 * target / clean.exchanges, _LOOSEST_AIM)
    tuner = Tuner(clean, aim, max_slope)
    bounds: list[float] = []
    # A substrate's trivial sites are too many to take in.
    can_widen = clean.settings.geometry != "substrate"
    for attempt in range(_MOST_ATTEMPTS):
        schedule, forecast = tuner.schedule_for(aim, next(phases))
        verdict = _judged(schedule, next(phases))
        yield verdict
        misled = verdict.infidelity > _MISLED * forecast * clean.exchanges
        if can_widen and misled and min([*bounds, verdict.bound]) > target:
            tuner, bounds, can_widen = Tuner(clean, aim, max_slope, WIDE_MARGIN), [], False
            continue
        bounds.append(verdict.bound)
        if min(bounds) <= target and (attempt or verdict.bound > target / 4):
            return
        if len(bounds) > 2 and min(bounds[-2:]) > 0.8 * min(bounds[:-2]):
            return
        caution = 0.75 ** (attempt + 1)
        aim = min(forecast * max(caution * target / verdict.bound, 0.03), _LOOSEST_AIM)


def _judged(schedule: Schedule, report: Callable[[float], None] | None) -> Verdict:
    progress: Progress | None = report and (lambda done, total: report(done / total))
    # Only the warnings of the schedule that is kept concern the user.
    with collected_warnings(quiet=True):
        return Verdict(schedule, compare(schedule, progress=progress))


def _phases(progress: Progress | None) -> Iterator[Callable[[float], None] | None]:
    """Reporters for an unknown number of phases; the first, the main search, gets most."""

    def reporter(start: float, stop: float) -> Callable[[float], None] | None:
        return progress and (lambda share: progress(start + share * (stop - start), 1))

    yield reporter(0.0, 0.75)
    for phase in count():
        yield reporter(1 - 0.25 * 0.6**phase, 1 - 0.25 * 0.6 ** (phase + 1))


def _number(name: str, value: Any, lowest: float, highest: float) -> float:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if lowest <= number < highest and number > 0:
            return number
    wanted = f"a number from {lowest:g} to below {highest:g}" if lowest else "a positive number"
    raise BraidqlError(f"{name} cannot be {value!r}; give {wanted}")


def _refuse_slope(plain: Schedule, max_slope: float) -> None:
    blocks = [plain.blocks[name] for name in played_blocks(plain.steps)]
    timed = max(
        (slope_of(r) for block in blocks if not block.braid for r in block.ramps), default=0
    )
    if timed > max_slope:
        raise BraidqlError(
            f"a timed rotation keeps its ramps, and their slope of {timed:.4g} is past max_slope = "
            f"{max_slope:g}; raise max_slope above that"
        )
    least = abs(plain.settings.mu_triv - plain.settings.mu_topo) / _LONGEST_SWITCH
    if plain.exchanges and max_slope < least:
        raise BraidqlError(
            f"max_slope = {max_slope:g} is too tight to search: one site would take over "
            f"{_LONGEST_SWITCH:g} to switch. Raise it above {least:.4g}, bring mu_triv nearer 2, "
            "or use plain ramps with a long exchange_time"
        )


def _with_confirming_settings(plain: Schedule, target: float) -> Schedule:
    """Settings under which `compare` is precise enough, and gives the same figures every time."""
    settings = plain.settings
    needed = max(target / 100 / max(1, plain.exchanges / 10), _FINEST_TOLERANCE)
    measures = any(isinstance(step, MeasureParity) for step in walk_steps(plain.steps))
    seed = 0 if settings.seed is None and (measures or settings.noise) else settings.seed
    tolerance = min(settings.tolerance, needed)
    return replace(plain, settings=replace(settings, tolerance=tolerance, seed=seed))


def _clean(plain: Schedule) -> Schedule:
    """The schedule with no disorder, noise or poisoning."""
    settings = plain.settings
    levels = settings.mu_topo, settings.mu_triv
    clean = plain.with_offsets([0.0] * len(plain.sites))
    # Taking an offset back out leaves rounding, which would steer the search another way.
    sites = tuple(
        replace(site, mu=next((mu for mu in levels if abs(mu - site.mu) < 1e-11), site.mu))
        for site in clean.sites
    )
    perfect = replace(
        settings, disorder=0.0, noise=0.0, poison_mode=None, poison_site=None, poison_time=0.0
    )
    return replace(clean, sites=sites, settings=replace(perfect, samples=1))
