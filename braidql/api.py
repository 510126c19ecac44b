"""The verbs of the package. Each imports what it needs, so that none pays for another."""

from __future__ import annotations

import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from braidql import limits
from braidql.errors import BraidqlError
from braidql.program import Program
from braidql.settings import RULES, check_initial, read_setting, resolve, setting_name

if TYPE_CHECKING:
    from braidql.logical.result import Result
    from braidql.schedule.model import Schedule
    from braidql.studies.comparison import Comparison
    from braidql.studies.sweep.result import Sweep

    Source = str | os.PathLike[str] | Program | Schedule

Progress = Callable[[float, float], None]


def parse(text: str, *, format: str | None = None) -> Program:
    """The program in a text. `format` is "braid", "qasm" or "stim"; a QASM header is detected."""
    from braidql import language

    if not isinstance(text, str):
        raise BraidqlError(f"parse takes text, not {type(text).__name__}; for a file, use load")
    return language.parse(text, format=format)


def load(
    path: str | os.PathLike[str], *, format: str | None = None
) -> Program | Schedule | Result | Comparison | Sweep:
    """What a file holds: a .braid, .qasm or .stim program, saved JSON, or a sweep's CSV."""
    from braidql.files import load_saved
    from braidql.language import parse_file
    from braidql.language.source import STANDARD_INPUT, read_text

    name = os.fspath(path)
    if name.lower().endswith(".csv") and format is None:
        from braidql.studies.sweep.result import load_sweep

        return load_sweep(read_text(name, limits.SCHEDULE_BYTES), name)
    named_program = name.lower().endswith((".braid", ".qasm", ".stim"))
    text = read_text(name, limits.SOURCE_BYTES if named_program else limits.SCHEDULE_BYTES)
    if name.lower().endswith(".json") or text.lstrip().startswith("{"):
        return load_saved(text, STANDARD_INPUT if name == "-" else name)
    return parse_file(text, name, format)


def compile(
    program: str | os.PathLike[str] | Program,
    *,
    optimize: bool = False,
    device: Any = None,
    **settings: Any,
) -> Schedule:
    """The mu ramps that carry out a program, on a preset or on the networkx graph `device`.

    Keywords are settings, and beat the program's `set` lines. `optimize` merges Clifford gates.
    """
    return as_schedule(program, settings, optimize, device)


def run(
    source: Source,
    *,
    shots: int | None = None,
    trace: int | None = None,
    backend: str | None = None,
    readout_only: bool = False,
    optimize: bool = False,
    device: Any = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Result:
    """Simulates a schedule, a program or its text.

    `shots` samples so many outcomes, and `trace` follows the state at so many times. `backend` is
    "tdp", "ed" or "composed"; by default the best is picked. `readout_only` skips the fidelities.
    `progress` is told (done, total).
    """
    shots = _whole_number("shots", shots, 1, limits.SHOTS)
    trace = _whole_number("trace", trace, 2, limits.TRACE_POINTS)
    schedule = as_schedule(source, settings, optimize, device)

    from braidql.logical.simulate import simulate

    return simulate(
        schedule,
        backend=backend,
        shots=shots,
        trace=trace,
        readout_only=readout_only,
        progress=progress,
    )


def compare(
    source: Source,
    *,
    times: Iterable[float] | None = None,
    backend: str | None = None,
    optimize: bool = False,
    device: Any = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Comparison:
    """Logical against physical fidelity: as one gate, gate by gate, and as a truth table.

    Each of `times` is a duration for all exchanges together, and makes one row.
    """
    from braidql.logical.backends import seeded
    from braidql.studies.compare import compare_schedules

    source = _loaded(source)
    if times is None:
        schedule = seeded(as_schedule(source, settings, optimize, device))
        return compare_schedules([schedule], backend, progress)
    listed = [times] if isinstance(times, str | numbers.Real) else list(times)
    if not listed:
        raise BraidqlError("times is empty; give at least one duration")
    schedules: list[Schedule] = []
    for time in listed:
        total = read_setting("time", time)
        if isinstance(source, Program):
            schedule = as_schedule(source, {**settings, "time": total}, optimize, device)
        else:
            schedule = _stretched(as_schedule(source, settings, optimize, device), total)
        if not schedule.exchanges:
            raise BraidqlError("this program has no exchanges for the times to set; leave them out")
        schedules.append(seeded(schedule))
        # Every row must have the same disorder.
        settings = {**settings, "seed": schedules[0].settings.seed}
    return compare_schedules(schedules, backend, progress)


def as_schedule(
    source: Source, settings: Mapping[str, Any], optimize: bool = False, device: Any = None
) -> Schedule:
    """A program compiled, or a schedule with those settings that leave its ramps alone."""
    source = _loaded(source)
    if isinstance(source, Program):
        from braidql.compiler import build

        return build(source, resolve(source.settings, settings), optimize, device)
    given = {setting_name(name): read_setting(name, value) for name, value in settings.items()}
    saved = asdict(source.settings)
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


def _loaded(source: Any) -> Program | Schedule:
    from braidql.schedule.model import Schedule

    if isinstance(source, str):
        return parse(source)
    if isinstance(source, os.PathLike):
        source = load(source)
    if not isinstance(source, Program | Schedule):
        raise BraidqlError(
            f"a {type(source).__name__} cannot be run; give a program, its text or a schedule"
        )
    return source


def _stretched(schedule: Schedule, total: float) -> Schedule:
    """The schedule with its exchanges sped up or slowed down to take `total` together."""
    blocks = schedule.blocks
    braids = {name: block for name, block in blocks.items() if block.braid}
    others = {name: block.stretched(0) for name, block in blocks.items() if not block.braid}
    now = replace(schedule, blocks=braids | others).duration or total
    stretched = {name: block.stretched(total / now) for name, block in braids.items()}
    settings = replace(schedule.settings, time=total)
    return replace(schedule, blocks={**blocks, **stretched}, settings=settings)


def _whole_number(name: str, value: Any, lowest: int, highest: int) -> int | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise BraidqlError(f"{name} cannot be {value!r}; give a whole number")
    if not lowest <= int(value) <= highest:
        raise BraidqlError(f"{name} cannot be {value}; give a number from {lowest} to {highest:,}")
    return int(value)
