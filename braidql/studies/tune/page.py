"""The report of `braidql tune`."""

from dataclasses import replace

from braidql.backends import notes_on
from braidql.schedule.model import Schedule
from braidql.studies.tune.draws import Draws
from braidql.studies.tune.slopes import slope_unit, steepest
from braidql.studies.tune.verdict import Verdict
from braidql.tables.page import Page, Table
from braidql.tables.phrases import counted, decimals, figure, notes_text, provenance, time_text


def tuning_page(plain: Schedule, tuned: Verdict, target: float) -> Page:
    schedule, settings, backend = tuned.schedule, tuned.schedule.settings, tuned.comparison.backend
    ramps = [
        [name, time_text(one.duration), f"{steepest(one):.4g}"]
        for name, one in (("plain", plain), ("tuned", schedule))
    ]
    headers = ["ramps", f"duration ({settings.units.time})", f"steepest ({slope_unit(settings)})"]
    places = decimals(max(tuned.numerical_error, tuned.sampling_error / 100))
    figures = {
        "infidelity": figure(tuned.infidelity, places),
        "leakage": figure(tuned.figures.leakage, places),
        "uncertainty": f"{tuned.uncertainty:.1e}",
    }
    title, mean, notes = "Confirmed by a fresh simulation", "", list(tuned.comparison.notes)
    if tuned.worst_draw is not None:
        title, mean = f"Confirmed on {settings.samples} draws that the search has not seen", "mean "
        figures["worst draw"] = figure(tuned.worst_draw, places)
        # The comparison speaks of its one draw.
        of_one = notes_on(replace(schedule, settings=tuned.comparison.settings), backend)
        notes = notes_on(schedule, backend) + [note for note in notes if note not in of_one]
    if schedule.exchanges and schedule.blocks != plain.blocks and not Draws(plain).random:
        notes.append(
            "Tuned ramps cancel leakage by interference, so disorder harms them more than plain "
            "ones. Give disorder or quasi-static noise to tune against it."
        )
    if settings.coupling_noise:
        notes.append("The confirmation has the coupling_noise, but the search did not see it.")
    return [
        f"{counted(schedule.exchanges, 'exchange')} on {counted(len(schedule.sites), 'site')}: "
        f"a duration of {time_text(schedule.duration)} {settings.units.time} meets the target "
        f"{mean}infidelity of {target:g}.",
        Table("", headers, "<>>", ramps),
        Table(
            title,
            list(figures),
            ">" * len(figures),
            [list(figures.values())],
            provenance(backend, settings),
        ),
        notes_text(notes),
    ]
