"""`braidql sweep`."""

import os
from typing import Annotated

import typer

import braidql
from braidql.cli.command import Backend, output_flag
from braidql.cli.guard import check_output
from braidql.cli.job import Job
from braidql.cli.output import progress_bar, show_page, tell
from braidql.errors import BraidqlError
from braidql.studies.sweep.grid import read_grid

Vary = Annotated[
    list[str] | None,
    typer.Option(
        "--vary",
        metavar="NAME=VALUES",
        help="A setting and its values: 1,2,5 or start:stop:count, with :log for even ratios. "
        "Repeat it for a grid.",
    ),
]
Output = Annotated[str | None, output_flag("OUT.csv", "Save each point here, and resume it.")]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."),
]
Workers = Annotated[
    int | None,
    typer.Option("--workers", metavar="N", help="Points to run at once; by default one a core."),
]


def sweep(
    job: Job,
    vary: Vary = None,
    output: Output = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
    backend: Backend = None,
) -> None:
    """Run a program over a grid of settings, on this machine's cores or on a cluster."""
    from braidql.studies.sweep.journal import pending_path
    from braidql.studies.sweep.table import record_path

    grid = read_grid(map(_axis, vary or ()))
    if output is not None:
        check_output(job, output, ".csv", beside=(record_path(output), pending_path(output)))
    source = job.source()
    with progress_bar("Sweeping") as progress:
        found = braidql.sweep(
            source,
            grid,
            output=output,
            scheduler=scheduler,
            workers=workers,
            backend=backend,
            progress=progress,
            **job.options,
        )
    show_page(found._page())
    if output is not None:
        tell(f"wrote {pending_path(output) if os.path.exists(pending_path(output)) else output}")
    if all(row["failure"] for row in found.rows):
        raise typer.Exit(1)


def _axis(text: str) -> tuple[str, str]:
    name, equals, values = text.partition("=")
    if not equals:
        raise BraidqlError(f"--vary takes NAME=VALUES, as in time=500,1000, not '{text[:60]}'")
    return name, values
