"""`braidql.export`: plan the circuit, simulate its channels, and write the text."""

import textwrap
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict

from braidql.backends import blas_for, cells_of, measurements, seeded, warn_of_estimate
from braidql.errors import BraidqlError, collected_warnings, warn
from braidql.program import If, Reset, walk
from braidql.progress import Progress
from braidql.schedule.model import Schedule
from braidql.settings import PLATFORMS, Settings, resolve
from braidql.studies.export.body import Body
from braidql.studies.export.channel import written_error
from braidql.studies.export.plan import Noise, Plan
from braidql.studies.export.section import Outcome, Request, outcomes_of
from braidql.studies.export.statements import refuse_non_clifford
from braidql.tables.page import printable
from braidql.tables.phrases import counted
from braidql.version import __version__

_RECORD_SHOWN = 64
_WORTH_A_WARNING = 0.01  # the chance, in a shot, of something that is left out
_NOTICEABLE = 0.1  # a share of a shot's errors
_TWIRL = (
    "Each channel is the Pauli twirl of a simulated gate, or of the time a qubit stands idle. "
    "Errors of different channels are independent, so coherent errors do not add up between them."
)
_LEAKAGE = (
    "Leakage: a channel includes what leaked quasiparticles do to the Majoranas, with the bulk "
    "traced out. What outlasts the gate is left out: the quasiparticle itself, and the wrong "
    "parity in which it leaves the code, which can spoil later gates."
)
_CORRELATIONS = (
    "Each channel is averaged by itself, so the circuit leaves out that gates share their disorder "
    "and any noise that is slower than a gate: quasi-static, 1/f or in a band, on nodes or on "
    "couplings. Errors that the device would repeat or cancel are independent here."
)
_CONDITIONS = (
    "Resets and conditional Pauli gates are not exact, since Stim cannot make noise conditional. "
    "Each is charged with its braid's errors and time in every shot, played or not. A reset "
    "outside any repeat is never charged if no gate has acted on its qubit since that was in 0."
)


def export(schedule: Schedule, progress: Progress | None) -> str:
    refuse_non_clifford(schedule.program.operations)
    if (schedule.settings.poison_mode, schedule.settings.poison_site) != (None, None):
        raise BraidqlError(
            "poisoning by poison_mode or poison_site is one event and not an error of each gate, "
            "so it has no channel; set poison_rate instead, or use run"
        )
    random = schedule.settings.disorder or schedule.settings.noisy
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
    yield from (_TWIRL, _LEAKAGE, *plan.faults.notes)
    if any(isinstance(one, Reset | If) for one in walk(schedule.program.operations)):
        yield from _on_conditions(plan, outcomes)
    if settings.disorder or settings.noisy:
        yield (
            f"Channels are means over {settings.samples} samples; +/- is the standard error."
            if settings.samples > 1
            else "This is one draw of the disorder and noise; raise samples to average."
        )
        yield _CORRELATIONS
    if outcomes:
        worst = max(outcome.error_estimate for outcome in outcomes.values())
        written = max(one.error_estimate + written_error(one.channel) for one in outcomes.values())
        yield (
            f"Estimated numerical error of a channel's probabilities: at most {written:.1e}, with "
            "their rounding to six digits. It does not count what is said here to be left out."
        )
        warn_of_estimate(worst, "lower tolerance", "a channel's probabilities")
        leaks = _in_a_shot(plan, lambda noise: outcomes[noise.request].leakage)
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
        errors = _in_a_shot(plan, lambda noise: outcomes[noise.request].error)
        if chance > max(settings.tolerance, min(_NOTICEABLE * errors, _WORTH_A_WARNING)):
            warn(f"{text}; keep the qubits' Majoranas further apart (raise leg)")


def _on_conditions(plan: Plan, outcomes: Mapping[Request, Outcome]) -> Iterator[str]:
    """How much is charged for braids that the device plays only after some outcomes."""
    yield _CONDITIONS
    settings, steps, duration_of = (
        plan.schedule.settings,
        plan.schedule.steps,
        plan.faults.duration_of,
    )
    time = _in_a_shot(plan, lambda one: 0 if one.certain else duration_of(one.request.stage.steps))
    if not time:
        return
    hit_rate = settings.poison_rate * plan.code.majoranas
    charged = _in_a_shot(plan, lambda one: 0 if one.certain else outcomes[one.request].error)
    charged += hit_rate * time
    yield (
        f"The charged braids take {time:g} {settings.units.time} of a shot, which the other qubits "
        f"spend idle, and bring up to {charged:.1e} gate errors and hits."
    )
    total = _in_a_shot(plan, lambda one: outcomes[one.request].error)
    total += hit_rate * duration_of(steps) + settings.measurement_error * measurements(steps)
    if charged > max(settings.tolerance, _NOTICEABLE * total):
        warn(
            f"up to {charged:.1e} errors in a shot come from the braids of resets and conditional "
            "gates, which the circuit charges whether or not they are played; use run to count "
            "only those that are"
        )


def _in_a_shot(plan: Plan, weigh: Callable[[Noise], float]) -> float:
    """A sum over all channels, each as often as its loops play it."""
    total, rounds = 0.0, [1]
    for line in plan.lines:
        if isinstance(line, Noise):
            total += rounds[-1] * weigh(line)
        elif line.startswith("REPEAT"):
            rounds.append(rounds[-1] * int(line.split()[1]))
        elif line == "}":
            rounds.pop()
    return total
