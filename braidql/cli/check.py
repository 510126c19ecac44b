"""`braidql check`."""

from typing import TYPE_CHECKING

from braidql import api, limits
from braidql.cli.job import Job
from braidql.cli.output import write
from braidql.errors import BraidqlError, warn
from braidql.program import Program
from braidql.settings import RULES, resolve
from braidql.tables.page import printable
from braidql.tables.phrases import counted

if TYPE_CHECKING:
    from braidql.schedule.model import Schedule

_NEVER_REFUSED = ("seed", "initial", "disorder", "samples")


def check(job: Job) -> None:
    """Report every mistake in a program or saved schedule, without simulating."""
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
        _ask_the_backends(schedule)
    except BraidqlError as refusal:
        warn(f"run will refuse this: {refusal}")
    write(printable(f"{job.name}: ok, {found}\n"))


def _ask_the_backends(schedule: "Schedule") -> None:
    """Raises what `run` would. They are slow to import, so a small, plain schedule skips them."""
    settings = schedule.settings
    defaults = resolve({"platform": settings.platform})
    asked = (name for name, rule in RULES.items() if rule.at_run and name not in _NEVER_REFUSED)
    small = (
        schedule.code.qubits <= limits.COMPOSED_QUBITS and len(schedule.sites) <= limits.TDP_SITES
    )
    if not small or any(getattr(settings, name) != getattr(defaults, name) for name in asked):
        from braidql.backends import choose_backend

        choose_backend(schedule, None)
