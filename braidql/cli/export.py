"""`braidql export`."""

import os
from typing import Annotated

import braidql
from braidql.cli.command import output_flag
from braidql.cli.job import Job
from braidql.cli.output import progress_bar, tell, write
from braidql.errors import BraidqlError
from braidql.files import check_writable, write_whole

Output = Annotated[
    str | None, output_flag("OUT.stim", "Write the circuit here instead of printing it.")
]


def export(job: Job, output: Output = None) -> None:
    """Write a Clifford program as a Stim circuit, with each gate's simulated errors as noise."""
    source = job.source()
    if output is not None:
        check_writable(output, ".stim")
        if job.file and os.path.realpath(job.file) == os.path.realpath(output):
            raise BraidqlError(f"'{output}' is the program itself; choose another output file")
    with progress_bar("Simulating") as progress:
        circuit = braidql.export(source, progress=progress, **job.options)
    if output is None:
        write(circuit)
    else:
        write_whole(output, circuit)
        tell(f"wrote {output}")
