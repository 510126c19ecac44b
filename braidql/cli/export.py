"""`braidql export`."""

from typing import Annotated

import braidql
from braidql.cli.command import output_flag
from braidql.cli.guard import check_output, write_output
from braidql.cli.job import Job
from braidql.cli.output import progress_bar, write

Output = Annotated[
    str | None, output_flag("OUT.stim", "Write the circuit here instead of printing it.")
]


def export(job: Job, output: Output = None) -> None:
    """Write a Clifford program as a Stim circuit, with each gate's simulated errors as noise."""
    if output is not None:
        check_output(job, output, ".stim")
    source = job.source()
    with progress_bar("Simulating") as progress:
        circuit = braidql.export(source, progress=progress, **job.options)
    if output is None:
        write(circuit)
    else:
        write_output(output, circuit)
