"""The compiler's passes, in order."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

from braidql import limits
from braidql.compiler.block_table import BlockTable
from braidql.compiler.lowering import Lowering
from braidql.device.layout import lay_out
from braidql.device.presets import preset
from braidql.device.routing import Route
from braidql.errors import BraidqlError, keeps_warnings, warn
from braidql.platforms import platform_named
from braidql.program import Barrier, Exchange, Measure, Operation, Program, Wait, walk
from braidql.randomness import draw_seed
from braidql.schedule.code import Code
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


@keeps_warnings
def _build(
    program: Program, settings: Settings, optimize: bool = False, device: Any = None
) -> Schedule:
    """The schedule of a program, on the graph `device` or else on the settings' preset."""
    kind = platform_named(settings.platform)
    kind.check(settings)
    _check_waits(program, settings)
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

    exchanges = _count_exchanges(steps, table)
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


def _check_waits(program: Program, settings: Settings) -> None:
    for one in walk(program.operations):
        if isinstance(one, Wait):
            check_unit("wait", one.duration, "time", settings.platform, one.place)


def choose_code(program: Program, settings: Settings) -> Code:
    """The encoding, with enough qubits for the gates, the raw exchanges and `initial`."""
    encoding, qubits = settings.encoding, max(program.qubits, 1)
    if not program.declared:
        raw = (abs(one.index) + 1 for one in walk(program.operations) if isinstance(one, Exchange))
        highest = max(raw, default=0)
        qubits = max(qubits, len(settings.initial or ""))
        if encoding == "sparse" or (encoding == "auto" and (qubits > 2 or highest > 6)):
            qubits, encoding = max(qubits, math.ceil(highest / 4)), "sparse"
        elif encoding != "pair" and highest > 4:
            qubits = max(qubits, 2)
    if encoding == "auto":
        encoding = "dense" if qubits <= 2 else "sparse"
    if qubits > limits.QUBITS:
        raise BraidqlError(f"{qubits} qubits are past the limit of {limits.QUBITS}; use fewer")
    if encoding == "dense" and qubits > 2:
        raise BraidqlError(
            f"the dense encoding cannot serve {qubits} qubits: past two, its braids reach few "
            "Clifford gates (1 in 36 for three qubits, and no CZ); set encoding = sparse"
        )
    if encoding == "pair" and qubits > 1:
        raise BraidqlError(f"the pair encoding holds one qubit, not {qubits}; set encoding = auto")
    if settings.parity == "odd" and encoding != "dense":
        raise BraidqlError(
            f"parity = odd is a sector of the dense code, and this is the {encoding} encoding; "
            "leave parity even"
        )
    return Code(encoding, qubits, settings.parity)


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


def _count_exchanges(steps: Sequence[Step], table: BlockTable) -> int:
    names = {play.block for play in table.exchanges.values()}
    exchanges = int(longest_path(steps, lambda step: type(step) is Play and step.block in names))
    if exchanges > limits.EXCHANGES:
        raise BraidqlError(
            f"the program needs {exchanges:,} exchanges, past the limit of "
            f"{limits.EXCHANGES:,}; shorten it, or use --optimize"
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
