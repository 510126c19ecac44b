"""`braidql.export`: plan the circuit, simulate its channels, and write the text."""

import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import asdict

from braidql.backends import cells_of, seeded
from braidql.errors import BraidqlError, warn
from braidql.progress import Progress
from braidql.schedule.model import Schedule
from braidql.settings import PLATFORMS, Settings, resolve
from braidql.studies.export.body import Body
from braidql.studies.export.plan import Noise, Plan
from braidql.studies.export.section import Outcome, Request, outcomes_of
from braidql.studies.export.statements import refuse_non_clifford
from braidql.tables.phrases import counted
from braidql.version import __version__

_RECORD_SHOWN = 64
_TWIRL = (
    "Each channel is the Pauli twirl of a simulated gate, or of the time a qubit stands idle. "
    "Errors of different channels are independent, so coherent errors do not add up between them."
)
_LEAKAGE = (
    "Leakage: weight that leaves the code space is counted as complete depolarization of the "
    "channel's qubits. It is not heralded, and does not outlast the gate."
)
_IDEAL = (
    "Preparation and measurement are ideal. A reset or a conditional Pauli gate is charged with "
    "its braid's errors in every shot, whether or not it is played."
)


def export(schedule: Schedule, progress: Progress | None) -> str:
    refuse_non_clifford(schedule.program.operations)
    if (schedule.settings.poison_mode, schedule.settings.poison_site) != (None, None):
        raise BraidqlError(
            "poisoning is one event and not an error of each gate, so it has no channel; "
            "leave out poison_mode and poison_site, or use run"
        )
    random = schedule.settings.disorder or schedule.settings.noise
    drawn = seeded(schedule)
    plan = Plan(drawn)
    requests = (line.request for line in plan.lines if isinstance(line, Noise))
    outcomes = outcomes_of(requests, drawn, progress)
    header = list(_header(drawn if random else schedule, plan, outcomes))
    body = Body(plan, outcomes)
    header += body.notes
    comments = (f"# {line}" for text in header for line in textwrap.wrap(text, 98))
    return "\n".join([*comments, "", *body.lines]) + "\n"


def _header(schedule: Schedule, plan: Plan, outcomes: Mapping[Request, Outcome]) -> Iterator[str]:
    code, settings = schedule.code, schedule.settings
    defaults = asdict(resolve({"platform": settings.platform})) | {"platform": Settings.platform}
    changed = [f"{name}={v}" for name, v in asdict(settings).items() if v != defaults[name]]
    yield (
        f"Exported by braidql {__version__}: {counted(code.qubits, 'qubit')} in the "
        f"{code.encoding} encoding on {counted(len(schedule.sites), 'site')}."
    )
    yield f"Settings: {', '.join(changed) or 'the defaults'}."
    yield f"Energies are in {settings.units.energy} and times in {settings.units.time}."
    yield PLATFORMS[settings.platform].leaves_out
    more = " ..." * (len(plan.record) > _RECORD_SHOWN)
    yield f"Measurement record: {' '.join(plan.record[:_RECORD_SHOWN])}{more}"
    yield from (_TWIRL, _LEAKAGE, _IDEAL)
    if settings.disorder or settings.noise:
        yield (
            f"Channels are means over {settings.samples} samples; +/- is the standard error."
            if settings.samples > 1
            else "This is one draw of the disorder and noise; raise samples to average."
        )
    if outcomes:
        worst = max(outcome.error_estimate for outcome in outcomes.values())
        yield f"Estimated numerical error of a channel's probabilities: at most {worst:.1e}."
    if code.encoding == "sparse" and code.qubits > 1:
        chance = min(1.0, (cells_of(schedule).crosstalk * schedule.duration / 2) ** 2)
        text = (
            "hybridization between idle neighbouring qubits is left out; over the whole program "
            f"it errs with a chance of at most about {chance:.0e}"
        )
        yield text.capitalize() + "."
        if chance > max(settings.tolerance, 0.1 * _total_error(plan, outcomes)):
            warn(f"{text}; raise leg")


def _error(outcome: Outcome) -> float:
    return float(outcome.channel.ravel()[1:].sum())


def _total_error(plan: Plan, outcomes: Mapping[Request, Outcome]) -> float:
    return sum(_error(outcomes[line.request]) for line in plan.lines if isinstance(line, Noise))
