"""`braidql compile`."""

from typing import Annotated

import typer

from braidql.api import as_schedule
from braidql.cli.command import AsJson, output_flag
from braidql.cli.guard import check_output
from braidql.cli.job import Job
from braidql.cli.output import show, tell
from braidql.errors import BraidqlError

Output = Annotated[
    str | None, output_flag("OUT", "Write the schedule (.json) or its waveforms (.csv).")
]
Spacing = Annotated[
    str | None,
    typer.Option(
        "--spacing",
        metavar="TIME",
        help="Time between the rows of a .csv; by default the shortest ramp gets twenty.",
    ),
]


def compile(job: Job, output: Output = None, spacing: Spacing = None, json: AsJson = False) -> None:
    """Turn a program into a braid word and ramps of the chemical potential."""
    if output is not None:
        check_output(job, output, ".json", ".csv")
    elif spacing is not None:
        raise BraidqlError("--spacing is for sampled waveforms; add -o OUT.csv")
    schedule = as_schedule(job.source(), job.settings, job.optimize)
    if output is not None:
        schedule.save(output, spacing=spacing)
    show(schedule, json)
    if output is not None:
        tell(f"wrote {output}")
