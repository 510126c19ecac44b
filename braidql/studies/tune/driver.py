"""The shortest schedule found for a target infidelity.

A cheap model of each junction guides the search. Only a simulation of the whole device, which
shares none of that model and none of its draws, decides whether a schedule meets the target.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

from braidql.backends import choose_backend
from braidql.compiler import as_schedule, warn_of_units
from braidql.errors import BraidqlError, collected_warnings, keeps_warnings, warn
from braidql.program import Program
from braidql.progress import Progress
from braidql.schedule.model import Schedule
from braidql.schedule.steps import MeasureParity, walk_steps
from braidql.settings import Settings
from braidql.settings.quantities import read_quantity
from braidql.studies.compare import refuse_incomparable
from braidql.studies.tune.confirmation import confirmed
from braidql.studies.tune.draws import Draws, clean_schedule, static_settings
from braidql.studies.tune.junction import WIDE_MARGIN, has_free_waveforms
from braidql.studies.tune.slopes import slope_unit, steepest
from braidql.studies.tune.timing import time_unit
from braidql.studies.tune.tuner import Tuner
from braidql.studies.tune.verdict import Verdict
from braidql.tdp.engine.workers import Report

_LOWEST_TARGET = 1e-10
_FINEST_TOLERANCE = 1e-12
_LONGEST_SWITCH, _LONGEST_PLAIN_SWITCH = 2000.0, 20000.0  # in hbar / hopping, and hbar / pairing
_LOOSEST_AIM = 0.03  # for one exchange; past this the leading-order forecast misleads
# The share of the target that the first search aims at. Draws need room for their sampling error.
_FIRST_SHARE, _FIRST_SHARE_ON_DRAWS = 0.85, 0.55
_MOST_ATTEMPTS = 7
_MISLED = 5.0  # times the forecast: the search has fitted its model, not the device


@keeps_warnings
def plain_schedule(
    source: Program | Schedule, settings: Mapping[str, Any], optimize: bool, device: Any = None
) -> Schedule:
    warn_of_units(source, settings)
    # The compiler's forecasts are about ramps that are going to be replaced.
    with collected_warnings(quiet=True):
        plain = as_schedule(source, settings, optimize, device)
    return replace(plain, warnings=plain.program.warnings)


def confirmed_tuning(
    plain: Schedule, target: float, max_slope: float | str | None, progress: Progress | None
) -> Verdict:
    """The tuned schedule with its confirmed figures."""
    target = _number("infidelity", target, "", plain, _LOWEST_TARGET, 1.0)
    refuse_incomparable(plain)
    choose_backend(plain, None)
    if max_slope is not None:
        max_slope = _number("max_slope", max_slope, "slope", plain, 0.0, math.inf)
        _refuse_slope(plain, max_slope)
    plain = _with_confirming_settings(plain, target)
    phases = _phases(progress)
    static = replace(plain, settings=static_settings(plain.settings))
    best = _shortest(static, target, max_slope, phases)
    out_of_reach = f"an infidelity of {target:g} is out of reach"
    if Draws(plain).random:
        out_of_reach += f" on this imperfect device (seed {plain.settings.seed})"
    if best.bound > target:
        raise BraidqlError(
            f"{out_of_reach}: the best found is {best.reached}. {best.remedy(max_slope)}"
        )
    if static.settings != plain.settings:
        best = _with_all_imperfections(plain, best, target, max_slope, phases)
    if progress:
        progress(1, 1)
    for message in best.comparison.warnings[len(plain.warnings) :]:
        warn(message)
    return best


def _shortest(
    plain: Schedule, target: float, max_slope: float | None, phases: Iterator[Report]
) -> Verdict:
    """The shortest schedule that meets the target, or else the one that comes nearest."""
    found = list(_attempts(plain, target, max_slope, phases)) if plain.exchanges else []
    shortest = min(
        (one.schedule.duration for one in found if one.bound <= target), default=math.inf
    )
    if plain.duration < shortest and steepest(plain) <= (max_slope or math.inf):
        found.append(confirmed(plain, target, next(phases)))
    return min(found, key=lambda one: (max(one.bound, target), one.schedule.duration))


def _with_all_imperfections(
    plain: Schedule,
    static: Verdict,
    target: float,
    max_slope: float | None,
    phases: Iterator[Report],
) -> Verdict:
    """Counts those that the search cannot see. If they leave room, the ramps make up for them."""

    def judged(verdict: Verdict) -> Verdict:
        return confirmed(replace(verdict.schedule, settings=plain.settings), target, next(phases))

    found = [judged(static)]
    room = target - (found[0].bound - static.bound)
    if found[0].bound > target and room > target / 10 and plain.exchanges:
        calm = replace(plain, settings=static_settings(plain.settings))
        found.append(judged(_shortest(calm, room / 2, max_slope, phases)))
    best = min(found, key=lambda one: one.bound)
    if best.bound > target:
        defaults = static_settings(plain.settings).to_dict()
        names = [
            name for name, value in plain.settings.to_dict().items() if value != defaults.get(name)
        ]
        raise BraidqlError(
            f"an infidelity of {target:g} is out of reach on this imperfect device: the best found "
            f"is {best.reached}. Without {' and '.join(names)}, which no ramps undo, the tuner "
            f"reaches {static.infidelity:.2e}; lower that, or raise the target."
        )
    return best


def _attempts(
    plain: Schedule, target: float, max_slope: float | None, phases: Iterator[Report]
) -> Iterator[Verdict]:
    """Schedules for ever better aims. Errors of exchanges interfere, so the first may miss."""
    clean, draws = clean_schedule(plain), Draws(plain)
    share = _FIRST_SHARE_ON_DRAWS if draws.random else _FIRST_SHARE
    aim = min(share * target / clean.exchanges, _LOOSEST_AIM)
    tuner = Tuner(clean, aim, max_slope, draws)
    bounds: list[float] = []
    # A substrate's trivial sites are too many to take in.
    can_widen = has_free_waveforms(clean) and clean.settings.geometry != "substrate"
    for attempt in range(_MOST_ATTEMPTS):
        schedule, forecast = tuner.schedule_for(aim, next(phases))
        real = schedule.with_offsets([site.offset for site in plain.sites])
        real = replace(real, settings=plain.settings)
        verdict = confirmed(real, target, next(phases), partial(tuner.survey, aim))
        yield verdict
        misled = verdict.infidelity > _MISLED * forecast * clean.exchanges
        if can_widen and misled and min([*bounds, verdict.bound]) > target:
            tuner, bounds, can_widen = Tuner(clean, aim, max_slope, draws, WIDE_MARGIN), [], False
            continue
        bounds.append(verdict.bound)
        if min(bounds) <= target and (attempt or verdict.bound > target / 4):
            return
        if len(bounds) > 2 and min(bounds[-2:]) > 0.8 * min(bounds[:-2]):
            return
        caution = 0.75 ** (attempt + 1)
        aim = min(forecast * max(caution * target / verdict.bound, 0.03), _LOOSEST_AIM)


def _phases(progress: Progress | None) -> Iterator[Report]:
    """Reporters for an unknown number of phases; the first, the main search, gets most."""

    def reporter(start: float, stop: float) -> Report:
        return progress and (lambda share: progress(start + share * (stop - start), 1))

    yield reporter(0.0, 0.75)
    for phase in count():
        yield reporter(1 - 0.25 * 0.6**phase, 1 - 0.25 * 0.6 ** (phase + 1))


def _number(
    name: str, value: Any, dimension: str, plain: Schedule, lowest: float, highest: float
) -> float:
    number = read_quantity(name, value, dimension, plain.settings.platform)
    if lowest <= number < highest and number > 0:
        return number
    wanted = f"a number from {lowest:g} to below {highest:g}" if lowest else "a positive number"
    raise BraidqlError(f"{name} cannot be {value!r}; give {wanted}")


def _refuse_slope(plain: Schedule, max_slope: float) -> None:
    settings, unit = plain.settings, slope_unit(plain.settings)
    blocks = list(plain.played_blocks.values())
    timed = steepest(plain, (block for block in blocks if not block.braid))
    if timed > max_slope:
        raise BraidqlError(
            f"a timed rotation keeps its ramps, and their slope of {timed:.4g} {unit} is past "
            f"max_slope = {max_slope:g}; raise max_slope above that"
        )
    longest = _LONGEST_PLAIN_SWITCH * settings.units.hbar / settings.pairing
    if has_free_waveforms(plain):
        longest = _LONGEST_SWITCH * time_unit(settings)
    least = max(abs(settings.mu_triv - settings.mu_topo), settings.hopping or 0) / longest
    if plain.exchanges and max_slope < least:
        raise BraidqlError(
            f"max_slope = {max_slope:g} {unit} is too tight to search: one switch would take over "
            f"{longest:.4g} {settings.units.time}. Raise it above {least:.4g}, bring mu_triv "
            "nearer mu_topo, or use plain ramps with a long exchange_time"
        )


def _with_confirming_settings(plain: Schedule, target: float) -> Schedule:
    """Settings under which `compare` is precise enough, and gives the same figures every time."""
    settings = plain.settings
    share = target / max(1, plain.exchanges / 10)
    tolerance = min(settings.tolerance, max(share / 100, _FINEST_TOLERANCE))
    if not has_free_waveforms(plain) and settings.tolerance == Settings.tolerance:
        # On a stiff wire, digits that the target does not need would cost more than the search.
        tolerance = max(share / 20, _FINEST_TOLERANCE)
    measures = any(isinstance(step, MeasureParity) for step in walk_steps(plain.steps))
    drawn = measures or settings.noisy or static_settings(settings) != settings
    seed = 0 if settings.seed is None and drawn else settings.seed
    return replace(plain, settings=replace(settings, tolerance=tolerance, seed=seed))
