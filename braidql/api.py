"""The eight verbs. Each imports what it needs, so that none pays for another."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from braidql import limits
from braidql.errors import BraidqlError
from braidql.program import Program
from braidql.progress import Progress
from braidql.settings import read_setting, setting_name
from braidql.settings.quantities import plain

if TYPE_CHECKING:
    from braidql.results.comparison import Comparison
    from braidql.results.result import Result
    from braidql.schedule.model import Schedule
    from braidql.studies.sweep.result import Sweep

    # Circuits of Qiskit, Stim and Cirq too, whose types cannot be named without importing them.
    Source = str | os.PathLike[str] | Program | Schedule | Mapping[str, Any] | Any

Parameters = Mapping[Any, Any] | None


def parse(text: str, *, format: str | None = None, parameters: Parameters = None) -> Program:
    """The program in a text. `format` is "braid", "qasm" or "stim"; a QASM header is detected."""
    from braidql import language

    if not isinstance(text, str):
        raise BraidqlError(f"parse takes text, not {type(text).__name__}; for a file, use load")
    return language.parse(text, format=format, parameters=parameters)


def load(
    path: str | os.PathLike[str], *, format: str | None = None, parameters: Parameters = None
) -> Program | Schedule | Result | Comparison | Sweep:
    """What a file holds: a .braid, .qasm or .stim program, saved JSON, or a sweep's CSV."""
    from braidql.language import FORMATS, parse_file
    from braidql.language.source import STANDARD_INPUT, read_text

    if not isinstance(path, str | os.PathLike):
        raise BraidqlError(
            f"load takes a file's name, not a {type(path).__name__}; a to_dict() can go straight "
            "to run, compile or a picture"
        )
    name = os.fspath(path)
    if parameters:
        return loaded(load(path, format=format), parameters)
    if name.lower().endswith(".csv") and format is None:
        from braidql.studies.sweep.result import load_sweep

        return load_sweep(name)
    named_program = name.lower().endswith(tuple(f".{suffix}" for suffix in FORMATS))
    text = read_text(name, limits.SOURCE_BYTES if named_program else limits.SCHEDULE_BYTES)
    if name.lower().endswith(".json") or _is_json(text):
        from braidql.results.loading import load_saved

        return load_saved(text, STANDARD_INPUT if name == "-" else name)
    return parse_file(text, name, format)


def compile(
    program: Source,
    *,
    optimize: bool = False,
    parameters: Parameters = None,
    compact: bool = False,
    device: Any = None,
    **settings: Any,
) -> Schedule:
    """The mu ramps that carry out a program, on a preset or on the networkx graph `device`.

    Keywords are settings, and beat the program's `set` lines. `optimize` merges Clifford gates.
    `parameters` binds a circuit's free parameters, and `compact` leaves out its idle qubits.
    """
    return as_schedule(loaded(program, parameters, compact), settings, optimize, device)


def run(
    source: Source,
    *,
    shots: int | None = None,
    trace: int | None = None,
    backend: str | None = None,
    readout_only: bool = False,
    optimize: bool = False,
    parameters: Parameters = None,
    compact: bool = False,
    device: Any = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Result:
    """Simulates a schedule or its `to_dict()`, or a program or its text.

    `shots` samples so many outcomes, and `trace` follows the state at so many times. `backend` is
    "tdp", "ed" or "composed"; by default the best is picked. `readout_only` skips the fidelities.
    `progress` is told (done, total).
    """
    shots = whole_number("shots", shots, 1, limits.SHOTS)
    trace = whole_number("trace", trace, 2, limits.TRACE_POINTS)
    source = loaded(source, parameters, compact, limits.COMPOSED_QUBITS)
    schedule = as_schedule(source, settings, optimize, device)

    from braidql.backends.simulate import simulate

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
    times: Iterable[float | str] | str | None = None,
    budget: bool = False,
    backend: str | None = None,
    optimize: bool = False,
    parameters: Parameters = None,
    compact: bool = False,
    device: Any = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Comparison:
    """Logical against physical fidelity: as one gate, gate by gate, and as a truth table.

    Each of `times` is a duration for all exchanges together, and makes one row. `budget` adds the
    infidelity that each cause brings by itself.
    """
    from braidql.studies.compare import compare

    source = loaded(source, parameters, compact, limits.COMPARE_QUBITS)
    return compare(source, times, backend, optimize, device, progress, bool(budget), **settings)


def sweep(
    source: Source,
    vary: Mapping[str, Iterable[Any] | str],
    *,
    output: str | os.PathLike[str] | None = None,
    scheduler: Any = None,
    workers: int | None = None,
    backend: str | None = None,
    optimize: bool = False,
    parameters: Parameters = None,
    compact: bool = False,
    device: Any = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Sweep:
    """Runs a program at every combination of the values in `vary`, all with one seed.

    Each finished point is saved at once to the CSV file `output`, and a second call resumes it.
    Points run `workers` at a time on this machine, by default one a core, or else on `scheduler`:
    a Dask address, cluster or client. `progress` is told (points done, points in all).
    """
    from braidql.studies.sweep.driver import sweep
    from braidql.studies.sweep.grid import read_grid
    from braidql.studies.sweep.study import Study

    if not isinstance(vary, Mapping):
        raise BraidqlError('vary maps settings to their values, as in {"time": [500, 1000]}')
    grid = read_grid(vary.items())
    fixed = {setting_name(name): read_setting(name, value) for name, value in settings.items()}
    asked = "auto" if backend is None else str(backend).lower()
    backend = None if asked == "auto" else asked
    source = loaded(source, parameters, compact, limits.COMPOSED_QUBITS)
    study = Study(source, tuple(grid), fixed, backend, bool(optimize), device)
    return sweep(study, grid, output, scheduler, plain(workers), progress)


def tune(
    source: Source,
    *,
    infidelity: float,
    max_slope: float | str | None = None,
    device: Any = None,
    optimize: bool = False,
    parameters: Parameters = None,
    compact: bool = False,
    progress: Progress | None = None,
    **settings: Any,
) -> Schedule:
    """The shortest schedule found whose whole gate has at most this infidelity under `compare`.

    With disorder or noise that is the mean over draws, and the schedule's `samples` says how many
    confirmed it. No ramp is steeper than `max_slope`, a limit on |dmu/dt| and on how fast a bond's
    hopping changes. If the target is out of reach, a BraidqlError gives the best infidelity found
    and what to change.
    """
    from braidql.studies.tune.driver import confirmed_tuning, plain_schedule

    source = loaded(source, parameters, compact, limits.COMPARE_QUBITS)
    untuned = plain_schedule(source, settings, optimize, device)
    return confirmed_tuning(untuned, infidelity, max_slope, progress).schedule


def export(
    source: Source,
    *,
    optimize: bool = False,
    parameters: Parameters = None,
    compact: bool = False,
    device: Any = None,
    progress: Progress | None = None,
    **settings: Any,
) -> str:
    """A Clifford program as the text of a Stim circuit, with the simulated errors of each gate.

    Errors are Pauli channels, averaged over `samples`, and include what leakage does in the gate.
    `progress` is told (done, total).
    """
    from braidql.studies.export.circuit import export

    source = loaded(source, parameters, compact)
    return export(as_schedule(source, settings, optimize, device), progress)


def as_schedule(
    source: Source, settings: Mapping[str, Any], optimize: bool = False, device: Any = None
) -> Schedule:
    """Whatever a verb was given, compiled."""
    from braidql import compiler

    return compiler.as_schedule(loaded(source), settings, optimize, device)


def loaded(
    source: Source,
    parameters: Parameters = None,
    compact: bool = False,
    widest: int = limits.QUBITS,
) -> Program | Schedule:
    """Whatever a verb was given, with its parameters bound.

    `widest` is the most qubits that the verb takes; a wider imported circuit loses its idle ones.
    """
    from braidql import language
    from braidql.schedule.model import Schedule

    source = opened(source)
    if isinstance(source, str):
        source = parse(source, parameters=parameters)
    elif (circuit := language.read_object(source, parameters)) is not None:
        source = circuit
    if isinstance(source, Program):
        return language.prepared(source, parameters, compact, widest)
    if not isinstance(source, Schedule):
        raise BraidqlError(
            f"a {type(source).__name__} cannot be run; give a program, its text, a schedule, or a "
            "circuit of Qiskit, Stim or Cirq"
        )
    if parameters or (compact and source.program.qubit_map is None):
        raise BraidqlError(
            "a schedule's device and ramps are fixed, so it takes neither parameters nor compact; "
            "compile the program again"
        )
    return source


def opened(subject: Any) -> Any:
    """What a path, a `to_dict()` or a JSON text holds. Anything else is returned as it is."""
    if isinstance(subject, os.PathLike):
        return load(subject)
    if isinstance(subject, Mapping):
        from braidql.results.loading import load_dict

        return load_dict(subject)
    if isinstance(subject, str) and _is_json(subject):
        from braidql.results.loading import load_saved

        return load_saved(subject, "<text>")
    return subject


def _is_json(text: str) -> bool:
    return text.lstrip().startswith("{")


def whole_number(name: str, value: Any, lowest: int, highest: int) -> int | None:
    value = plain(value)
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise BraidqlError(f"{name} cannot be {value!r}; give a whole number")
    if not lowest <= int(value) <= highest:
        raise BraidqlError(f"{name} cannot be {value}; give a number from {lowest} to {highest:,}")
    return int(value)
