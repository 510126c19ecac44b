"""`braidql compare`."""

from typing import Annotated

import typer

import braidql
from braidql.cli.command import AsJson, Backend
from braidql.cli.job import Job
from braidql.cli.output import progress_bar, show

Times = Annotated[
    str | None,
    typer.Option(
        "--times",
        metavar="T1,T2,...",
        help="Durations to try, or start:stop:count; by default the program's own.",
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
    source = job.source()
    with progress_bar("Simulating") as progress:
        comparison = braidql.compare(
            source,
            times=times,
            budget=budget,
            backend=backend,
            progress=progress,
            **job.options,
        )
    show(comparison, json)
