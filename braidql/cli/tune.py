"""`braidql tune`."""

from typing import Annotated

import typer

from braidql import limits
from braidql.cli.compile import Output
from braidql.cli.guard import check_output, kept_on_failure
from braidql.cli.job import Job
from braidql.cli.output import progress_bar, show_page, tell
from braidql.errors import BraidqlError
from braidql.files import json_text
from braidql.settings.quantities import read_quantity

Infidelity = Annotated[
    str | None,
    typer.Option(
        "--infidelity", metavar="X", help="The target: 1 - physical fidelity of the whole gate."
    ),
]
MaxSlope = Annotated[
    str | None,
    typer.Option(
        "--max-slope",
        metavar="X",
        help="A limit on |dmu/dt| at every node, and on how fast a bond's hopping changes.",
    ),
]


def tune(
    job: Job, infidelity: Infidelity = None, max_slope: MaxSlope = None, output: Output = None
) -> None:
    """Search for the shortest schedule that meets a target infidelity."""
    if infidelity is None:
        raise BraidqlError("give the target, as in --infidelity 1e-4")
    if output is not None:
        check_output(job, output, ".json", ".csv")
    source = job.source(limits.COMPARE_QUBITS)

    from braidql.studies.tune.driver import confirmed_tuning, plain_schedule
    from braidql.studies.tune.page import tuning_page

    plain = plain_schedule(source, job.settings, job.optimize)
    target = read_quantity("infidelity", infidelity, "", plain.settings.platform)
    with progress_bar("Tuning") as progress:
        tuned = confirmed_tuning(plain, target, max_slope, progress)
    try:
        show_page(tuning_page(plain, tuned, target))
    finally:  # the search was long, so neither output's failure may cost the other
        if output is None:
            tell("the schedule was not saved; add -o OUT.json")
        else:
            with kept_on_failure(output, json_text(tuned.schedule.to_dict()), ".json"):
                tuned.schedule.save(output)
