"""`braidql check`."""

from braidql.api import as_schedule
from braidql.cli.job import Job
from braidql.cli.output import write
from braidql.program import Program
from braidql.report.figures import counted
from braidql.report.page import printable


def check(job: Job) -> None:
    """Report every mistake in a program or saved schedule, without simulating."""
    from braidql import compiler

    source = job.source()
    if isinstance(source, Program):
        compiler.check(source, **job.options)
        found = f"a program on {counted(source.qubits, 'qubit')}"
    else:
        as_schedule(source, job.settings, job.optimize)  # refuses flags that would need new ramps
        found = f"a schedule on {counted(len(source.sites), 'site')}"
    write(printable(f"{job.name}: ok, {found}\n"))
