"""`braidql run`."""

from typing import Annotated

import typer

import braidql
from braidql.cli.command import AsJson, Backend
from braidql.cli.job import Job
from braidql.cli.output import progress_bar, show

Shots = Annotated[
    int | None, typer.Option("--shots", metavar="N", help="Also draw and count N outcomes.")
]
Trace = Annotated[
    int | None,
    typer.Option("--trace", metavar="N", help="Also follow the state at N evenly spaced times."),
]
ReadoutOnly = Annotated[
    bool,
    typer.Option(
        "--readout-only", metavar="", help="Skip the fidelities; much faster on a large device."
    ),
]


def run(
    job: Job,
    shots: Shots = None,
    trace: Trace = None,
    backend: Backend = None,
    readout_only: ReadoutOnly = False,
    json: AsJson = False,
) -> None:
    """Simulate a program, and report its outcomes, fidelities and leakage."""
    source = job.source()
    with progress_bar("Simulating") as progress:
        result = braidql.run(
            source,
            shots=shots,
            trace=trace,
            backend=backend,
            readout_only=readout_only,
            progress=progress,
            **job.options,
        )
    show(result, json)
