"""`braidql plot`."""

import os
from typing import Annotated, Any

import typer

import braidql
from braidql import limits
from braidql.api import as_schedule
from braidql.cli.command import Backend, output_flag
from braidql.cli.compare import Times
from braidql.cli.guard import check_output, write_output
from braidql.cli.job import Job
from braidql.cli.output import progress_bar
from braidql.errors import BraidqlError, did_you_mean

_TRACED = {"trace", "backend"}
# Each kind, with the flags of this command that it takes.
_KINDS: dict[str, set[str]] = {
    "device": {"at"},
    "worldlines": set(),
    "ramps": set(),
    "spectrum": set(),
    "phasediagram": set(),
    "trace": _TRACED,
    "transitions": _TRACED,
    "parities": _TRACED,
    "phase": _TRACED,
    "comparison": {"times", "backend"},
    "budget": {"backend"},
    "animation": {"frames"},
    "sweep": {"column"},
    "map": {"column"},
}
_INTERVALS, _MOST_AN_EXCHANGE = 480, 96

Kind = Annotated[str, typer.Argument(metavar="KIND", help=f"One of {', '.join(_KINDS)}.")]
Output = Annotated[str, output_flag("OUT", "A .png, .svg or .pdf file; .gif for an animation.")]
At = Annotated[
    str | None,
    typer.Option("--at", metavar="TIME", help="Show the device at this time, not at rest."),
]
Trace = Annotated[
    int | None,
    typer.Option("--trace", metavar="N", help="Follow the state at N times; by default up to 481."),
]
Frames = Annotated[
    int | None,
    typer.Option(
        "--frames", metavar="N", help="Frames of an animation; by default 48 an exchange."
    ),
]
Column = Annotated[
    str | None,
    typer.Option(
        "--column",
        metavar="NAME",
        help="The figure of a sweep to draw; by default physical_fidelity.",
    ),
]


def plot(
    kind: Kind,
    job: Job,
    output: Output,
    at: At = None,
    trace: Trace = None,
    times: Times = None,
    backend: Backend = None,
    frames: Frames = None,
    column: Column = None,
) -> None:
    """Draw a program or schedule, or a saved result, comparison or sweep."""
    flags: dict[str, Any] = {"at": at, "trace": trace, "times": times, "backend": backend}
    flags |= {"frames": frames, "column": column}
    given = {name: value for name, value in flags.items() if value is not None}
    _check_request(kind, given)

    _draw_to_files()
    import matplotlib.pyplot as plt

    from braidql.plot.saving import MOVING, STILL, rendered

    check_output(job, output, *(MOVING if kind == "animation" else STILL))
    try:
        write_output(output, rendered(_picture(kind, job, given), output))
    finally:
        plt.close("all")


def _draw_to_files() -> None:
    # A notebook names its own backend here, and importing matplotlib fails if that is missing.
    asked = os.environ.pop("MPLBACKEND", None)
    try:
        import matplotlib
    finally:
        if asked is not None:
            os.environ["MPLBACKEND"] = asked
    matplotlib.use("agg")


def _check_request(kind: str, given: dict[str, Any]) -> None:
    if kind not in _KINDS:
        listing = "the kinds are " + ", ".join(_KINDS)
        raise BraidqlError(f"there is no picture '{kind}'; {did_you_mean(kind, _KINDS, listing)}")
    for name in sorted(given.keys() - _KINDS[kind]):
        takers = ", ".join(other for other, taken in _KINDS.items() if name in taken)
        raise BraidqlError(f"--{name} is for {takers}, not for {kind}; leave it out")


def _picture(kind: str, job: Job, given: dict[str, Any]) -> Any:
    from braidql import plot as pictures
    from braidql.plot.overview import overview

    if kind == "phasediagram":
        # It needs no program, and settings that would not compile are what it helps to mend.
        named = job.file is not None or job.inline is not None
        return pictures.phasediagram(job.source() if named else None, **job.settings)
    subject: Any = job.load(limits.COMPOSED_QUBITS if "trace" in _KINDS[kind] else limits.QUBITS)
    schedule = None
    if not isinstance(subject, braidql.Program | braidql.Schedule):
        _refuse_changes(job, given, type(subject).__name__.lower())
    elif kind in ("comparison", "budget"):
        with progress_bar("Simulating") as progress:
            subject = braidql.compare(
                subject,
                times=given.get("times"),
                budget=kind == "budget",
                backend=given.get("backend"),
                progress=progress,
                **job.options,
            )
    elif "column" not in _KINDS[kind]:
        subject = schedule = as_schedule(subject, job.settings, job.optimize)
        if "trace" in _KINDS[kind]:
            subject = _traced(schedule, kind, given)

    if kind == "trace":
        return overview(subject, schedule)
    # The flag that is left, if any, is the function's second argument.
    argument = [given[name] for name in ("at", "frames", "column") if name in given]
    return getattr(pictures, "sweep_map" if kind == "map" else kind)(subject, *argument)


def _refuse_changes(job: Job, given: dict[str, Any], held: str) -> None:
    names = [*job.settings, *["optimize"] * job.optimize, *given.keys() & {"times", *_TRACED}]
    if names:
        raise BraidqlError(
            f"'{job.name}' is a saved {held}, which --{names[0].replace('_', '-')} cannot change; "
            "give the program instead"
        )


def _traced(schedule: "braidql.Schedule", kind: str, given: dict[str, Any]) -> "braidql.Result":
    if kind == "phase" and schedule.code.encoding != "pair":
        raise BraidqlError("the braiding phase is that of a single pair; set encoding = pair")
    # Overlaps peak sharply between exchanges, so a whole number of intervals goes to each.
    exchanges = schedule.exchanges or 1
    usual = (exchanges * min(_INTERVALS // exchanges, _MOST_AN_EXCHANGE) or _INTERVALS) + 1
    with progress_bar("Simulating") as progress:
        return braidql.run(
            schedule,
            trace=given.get("trace", usual),
            backend=given.get("backend"),
            progress=progress,
        )
