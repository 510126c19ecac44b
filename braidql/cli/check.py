"""`braidql check`."""

from braidql.cli.job import Job
from braidql.cli.output import write
from braidql.program import Program
from braidql.tables.page import printable
from braidql.tables.phrases import counted


def check(job: Job) -> None:
    """Report every mistake in a program or saved schedule, without simulating."""
    from braidql.compiler import as_schedule

    source = job.source()
    schedule = as_schedule(source, job.settings, job.optimize)
    if isinstance(source, Program):
        found = f"a program on {counted(source.qubits, 'qubit')}"
    else:
        found = f"a schedule on {counted(len(schedule.sites), 'site')}"
    write(printable(f"{job.name}: ok, {found}\n"))
