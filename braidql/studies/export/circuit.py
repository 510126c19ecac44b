"""`braidql.export`: plan the circuit, simulate its channels, and write the text."""

import textwrap
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict

from braidql.backends import blas_for, cells_of, seeded, warn_of_estimate
from braidql.errors import BraidqlError, collected_warnings, warn
from braidql.progress import Progress
from braidql.schedule.model import Schedule
from braidql.settings import PLATFORMS, Settings, resolve
from braidql.studies.export.body import Body
from braidql.studies.export.plan import Noise, Plan
from braidql.studies.export.section import Outcome, Request, outcomes_of
from braidql.studies.export.statements import refuse_non_clifford
from braidql.tables.page import printable
from braidql.tables.phrases import counted
from braidql.version import __version__

_RECORD_SHOWN = 64
_WORTH_A_WARNING = 0.01  # the chance, in a shot, of something that is left out
_TWIRL = (
    "Each channel is the Pauli twirl of a simulated gate, or of the time a qubit stands idle. "
    "Errors of different channels are independent, so coherent errors do not add up between them."
)
_LEAKAGE = (
    "Leakage: a channel includes what leaked quasiparticles do to the Majoranas, with the bulk "
    "traced out. What outlasts the gate is left out: the quasiparticle itself, and the wrong "
    "parity in which it leaves the code, which can spoil later gates."
)
_CONDITIONS = (
    "A reset or a conditional Pauli gate is charged with its braid's errors and time in every "
    "shot, whether or not it is played."
)


def export(schedule: Schedule, progress: Progress | None) -> str:
    refuse_non_clifford(schedule.program.operations)
    if (schedule.settings.poison_mode, schedule.settings.poison_site) != (None, None):
        raise BraidqlError(
            "poisoning by poison_mode or poison_site is one event and not an error of each gate, "
            "so it has no channel; set poison_rate instead, or use run"
        )
    random = schedule.settings.disorder or schedule.settings.noise
    drawn = seeded(schedule)
    plan = Plan(drawn, with_spares=True)
    if not plan.faults.parities_matter and plan.faults.strike:
        plan = Plan(drawn)
    requests = (line.request for line in plan.lines if isinstance(line, Noise))
    with collected_warnings() as heard:
        outcomes = outcomes_of(requests, drawn, progress)
        header = list(_header(drawn if random else schedule, plan, outcomes))
        body = Body(plan, outcomes)
    header += body.notes
    header += [f"Warning: {printable(one)}" for one in dict.fromkeys([*schedule.warnings, *heard])]
    comments = (f"# {line}" for text in header for line in textwrap.wrap(text, 98))
    return "\n".join([*comments, "", *body.lines]) + "\n"


def _header(schedule: Schedule, plan: Plan, outcomes: Mapping[Request, Outcome]) -> Iterator[str]:
    code, settings = schedule.code, schedule.settings
    defaults = asdict(resolve({"platform": settings.platform})) | {"platform": Settings.platform}
    changed = [
        f"{name}={v}" for name, v in asdict(settings).items() if v not in (defaults[name], None)
    ]
    yield (
        f"Exported by braidql {__version__}: {counted(code.qubits, 'qubit')} in the "
        f"{code.encoding} encoding on {counted(len(schedule.sites), 'site')}."
    )
    yield f"Settings: {', '.join(changed) or 'the defaults'}."
    yield f"Energies are in {settings.units.energy} and times in {settings.units.time}."
    yield PLATFORMS[settings.platform].leaves_out
    more = " ..." * (len(plan.record) > _RECORD_SHOWN)
    yield f"Measurement record: {' '.join(plan.record[:_RECORD_SHOWN])}{more}"
    yield from (_TWIRL, _LEAKAGE, *plan.faults.notes, _CONDITIONS)
    if settings.disorder or settings.noise:
        yield (
            f"Channels are means over {settings.samples} samples; +/- is the standard error."
            if settings.samples > 1
            else "This is one draw of the disorder and noise; raise samples to average."
        )
    if outcomes:
        worst = max(outcome.error_estimate for outcome in outcomes.values())
        yield f"Estimated numerical error of a channel's probabilities: at most {worst:.1e}."
        warn_of_estimate(worst, "lower tolerance", "a channel's probabilities")
        leaks = _in_a_shot(plan, lambda request: outcomes[request].leakage)
        if leaks > _WORTH_A_WARNING and _in_a_shot(plan, lambda _: 1) > 1:
            warn(
                f"a shot has {leaks:.2g} leaks on average, and the circuit leaves out what they do "
                "to later gates; raise exchange_time, or use run"
            )
    if code.encoding == "sparse" and code.qubits > 1:
        cells = cells_of(schedule)
        with blas_for(schedule, "composed"):
            angle = cells.hybridization(cells.most_plays, plan.faults.duration_of(schedule.steps))
        chance = min(1.0, (angle / 2) ** 2)
        text = (
            "hybridization with qubits that take no part in a gate is left out; over the whole "
            f"program it errs with a chance of at most about {chance:.1e}"
        )
        yield text.capitalize() + "."
        yield (
            "Each gate is simulated on its own qubits' section, whose edge reflects leaked waves; "
            "that changes the leaked part of a channel, and is not in the numerical error."
        )
        errors = _in_a_shot(plan, lambda request: _error(outcomes[request]))
        if chance > max(settings.tolerance, min(0.1 * errors, _WORTH_A_WARNING)):
            warn(f"{text}; keep the qubits' Majoranas further apart (raise leg)")


def _error(outcome: Outcome) -> float:
    return float(outcome.channel.ravel()[1:].sum())


def _in_a_shot(plan: Plan, weigh: Callable[[Request], float]) -> float:
    """A sum over all channels, each as often as its loops play it."""
    total, rounds = 0.0, [1]
    for line in plan.lines:
        if isinstance(line, Noise):
            total += rounds[-1] * weigh(line.request)
        elif line.startswith("REPEAT"):
            rounds.append(rounds[-1] * int(line.split()[1]))
        elif line == "}":
            rounds.pop()
    return total
