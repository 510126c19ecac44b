"""`braidql check`."""

from braidql import api, limits
from braidql.cli.job import Job
from braidql.cli.output import write
from braidql.errors import BraidqlError, warn
from braidql.program import Program
from braidql.tables.page import printable
from braidql.tables.phrases import counted


def check(job: Job) -> None:
    """Report every mistake in a program or saved schedule, without simulating."""
    from braidql.backends import choose_backend
    from braidql.compiler import as_schedule

    source = job.source()
    schedule = as_schedule(source, job.settings, job.optimize)
    if isinstance(source, Program):
        found = f"a program on {counted(source.qubits, 'qubit')}"
    else:
        found = f"a schedule on {counted(len(schedule.sites), 'site')}"
    try:
        narrowed = api.loaded(source, widest=limits.COMPOSED_QUBITS)
        if isinstance(narrowed, Program) and narrowed is not source:
            schedule = as_schedule(narrowed, job.settings, job.optimize)
            found += f", of which run keeps the {narrowed.qubits} in use"
        elif isinstance(source, Program) and source.qubit_map:
            found += ", without its idle ones"
        choose_backend(schedule, None)
    except BraidqlError as refusal:
        warn(f"run will refuse this: {refusal}")
    write(printable(f"{job.name}: ok, {found}\n"))
