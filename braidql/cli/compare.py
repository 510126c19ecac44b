"""`braidql compare`."""

from typing import Annotated

import typer

import braidql
from braidql.cli.command import AsJson, Backend
from braidql.cli.job import Job
from braidql.cli.output import progress_bar, show
from braidql.errors import BraidqlError
from braidql.settings import read_setting

Times = Annotated[
    str | None,
    typer.Option(
        "--times", metavar="T1,T2,...", help="Durations to try; by default the program's own."
    ),
]
Budget = Annotated[
    bool, typer.Option("--budget", help="Add the infidelity that each cause brings by itself.")
]


def compare(
    job: Job,
    times: Times = None,
    budget: Budget = False,
    backend: Backend = None,
    json: AsJson = False,
) -> None:
    """Set logical against physical fidelity: whole gate, gate by gate, and truth table."""
    durations = None if times is None else read_durations(times)
    source = job.source()
    with progress_bar("Simulating") as progress:
        comparison = braidql.compare(
            source,
            times=durations,
            budget=budget,
            backend=backend,
            progress=progress,
            **job.options,
        )
    show(comparison, json)


def read_durations(text: str) -> list[float]:
    try:
        return [read_setting("time", part) for part in text.strip(", ").split(",")]
    except BraidqlError as error:
        raise BraidqlError(f"--times takes durations such as 2000,9217, and {error}") from None
