"""The compiler's passes, in order."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from itertools import chain
from typing import Any

from braidql import limits
from braidql.compiler.block_table import BlockTable
from braidql.compiler.encoding import choose_code
from braidql.compiler.lowering import Lowering
from braidql.device.layout import lay_out
from braidql.device.presets import preset
from braidql.device.routing import Route
from braidql.errors import BraidqlError, Place, keeps_warnings, warn
from braidql.platforms import platform_named
from braidql.program import Barrier, If, Measure, Operation, Program, Wait, walk
from braidql.randomness import draw_seed
from braidql.schedule.content import Block
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Play, Step, longest_path, play_counts
from braidql.settings import (
    OF_PRESETS,
    RULES,
    Settings,
    check_initial,
    check_on_platform,
    read_setting,
    resolve,
    setting_name,
)
from braidql.settings.doubts import unit_doubts
from braidql.settings.quantities import check_unit
from braidql.settings.reading import merged

_TOO_MANY_DIGITS = 10**limits.CONDITION_DIGITS


@keeps_warnings
def _build(
    program: Program, settings: Settings, optimize: bool = False, device: Any = None
) -> Schedule:
    """The schedule of a program, on the graph `device` or else on the settings' preset."""
    kind = platform_named(settings.platform)
    kind.check(settings)
    _check_numbers(program, settings)
    code = choose_code(program, settings)
    check_initial(settings, code.qubits)
    if device is not None:
        settings = replace(settings, geometry=None, leg=None)
    elif settings.geometry is None or settings.leg is None:
        raise BraidqlError(
            "geometry and leg are unset only for a graph of your own; give that graph as device, "
            "or give both a value"
        )
    else:
        device = preset(settings.geometry, settings.leg, code.majoranas)
    layout = lay_out(device, code.majoranas)
    platform = kind(layout, settings)
    table = BlockTable(platform)
    body, readout = split_off_readout(program.operations)
    steps, spans = Lowering(code, table, optimize).program(body)

    exchanges = _count_exchanges(steps, table, optimize)
    exchange_time = settings.exchange_time
    if settings.time is not None and exchanges:
        exchange_time = settings.time / exchanges
    blocks = {
        play.block: table.exchange_block(index, exchange_time)
        for index, play in table.exchanges.items()
    }
    blocks |= {play.block: Block(duration) for duration, play in table.waits.items()}
    blocks |= _rotation_blocks(table)
    schedule = Schedule(
        **platform.device(),
        majoranas=layout.majoranas,
        code=code,
        blocks=blocks,
        steps=tuple(steps),
        program=replace(program, operations=body),
        readout=readout,
        spans=tuple(spans),
        settings=settings,
        warnings=program.warnings,
    )
    _check_duration("the program", schedule.duration, settings)
    used: Counter[Route] = Counter()
    plays = play_counts(steps)
    for index, play in table.exchanges.items():
        used[table.route_of(index)] += plays[play.block]
    for message in platform.advice(used, exchange_time, schedule.duration):
        warn(message)
    if not settings.disorder:
        return schedule
    # Disorder comes last, since the compiler may know only the clean device.
    seed = draw_seed() if settings.seed is None else settings.seed
    offsets = schedule.drawn_disorder(seed)
    return replace(schedule.with_offsets(offsets), settings=replace(settings, seed=seed))


def _check_numbers(program: Program, settings: Settings) -> None:
    """Refuses a wait in another platform's unit, and numbers that no saved file could hold."""
    for one in walk(program.operations):
        if isinstance(one, Wait):
            check_unit("wait", one.duration, "time", settings.platform, one.place)
            _check_duration("this wait", one.duration, settings, one.place)
        elif isinstance(one, If) and one.value >= _TOO_MANY_DIGITS:
            raise BraidqlError(
                f"this condition's number is past the limit of {limits.CONDITION_DIGITS:,} "
                "digits; compare fewer bits at once",
                one.place,
            )
    labels = (parity.coordinates for parity in (*program.detectors, *program.observables))
    if not all(map(math.isfinite, chain(*labels, *program.coordinates.values()))):
        raise BraidqlError(f"{program.name}: a coordinate adds up to infinity; shift it less")


def _check_duration(
    subject: str, duration: float, settings: Settings, place: Place | None = None
) -> None:
    if duration > limits.NUMBER:
        raise BraidqlError(
            f"{subject} takes {duration:g} {settings.units.time}, past the limit of "
            f"{limits.NUMBER:g}; wait less",
            place,
        )


def split_off_readout(
    operations: Sequence[Operation],
) -> tuple[tuple[Operation, ...], tuple[Measure, ...]]:
    """Takes out the closing measurements. An earlier one would pick up later errors by waiting."""
    end = len(operations)
    while end and isinstance(operations[end - 1], Measure | Barrier):
        end -= 1
    closing = list(enumerate(operations[end:]))
    last_writes = {one.bit: (index, one) for index, one in closing if isinstance(one, Measure)}
    read = dict(sorted(last_writes.values()))
    rest = (one for index, one in closing if index not in read)
    return (*operations[:end], *rest), tuple(read.values())


def _count_exchanges(steps: Sequence[Step], table: BlockTable, optimize: bool) -> int:
    names = {play.block for play in table.exchanges.values()}
    exchanges = int(longest_path(steps, lambda step: type(step) is Play and step.block in names))
    if exchanges > limits.EXCHANGES:
        raise BraidqlError(
            f"the program needs {exchanges:,} exchanges, past the limit of "
            f"{limits.EXCHANGES:,}; shorten it" + ", or use --optimize" * (not optimize)
        )
    return exchanges


def _rotation_blocks(table: BlockTable) -> dict[str, Block]:
    if not table.rotations:
        return {}
    # Only timed gates need SciPy, and `check` should answer at once without them.
    from braidql.compiler.pulses import PulseMaker
    from braidql.tdp.engine.workers import serial_blas

    maker = PulseMaker(table.platform)
    with serial_blas():
        return {play.block: maker.block(*key) for key, play in table.rotations.items()}


def warn_of_units(source: Program | Schedule, settings: Mapping[str, Any]) -> None:
    """Warns of the bare numbers that were probably meant in another unit."""
    values: dict[str, Any]
    if isinstance(source, Program):
        values = merged(source.settings, settings)
        waits = (one.duration for one in walk(source.operations) if isinstance(one, Wait))
        values["wait"] = max(waits, default=0)
        platform = values.get("platform", Settings.platform)
    else:
        values, platform = merged(settings), source.settings.platform
    for message in unit_doubts(platform, values):
        warn(message)


@keeps_warnings
def as_schedule(
    source: Program | Schedule,
    settings: Mapping[str, Any],
    optimize: bool = False,
    device: Any = None,
) -> Schedule:
    """A program compiled, or a schedule with those settings that leave its ramps alone."""
    warn_of_units(source, settings)
    if isinstance(source, Program):
        return _build(source, resolve(source.settings, settings), optimize, device)
    given = {setting_name(name): read_setting(name, value) for name, value in settings.items()}
    saved, platform = asdict(source.settings), source.settings.platform
    if given.get("platform", platform) == platform:
        given = {name: check_on_platform(platform, name, value) for name, value in given.items()}
    # On a user's graph these played no part, whatever it was compiled with.
    given |= {name: None for name in OF_PRESETS if saved[name] is None}
    frozen = [name for name in given if not RULES[name].at_run and given[name] != saved[name]]
    frozen += ["optimize"] * optimize + ["device"] * (device is not None)
    if frozen:
        raise BraidqlError(
            f"a schedule's device and ramps are fixed, so {', '.join(frozen)} cannot change; "
            "compile the program again"
        )
    changed = replace(source.settings, **given)
    check_initial(changed, source.code.qubits)
    return replace(source, settings=changed)
