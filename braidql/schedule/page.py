"""The report of a compiled schedule: its braid word by gate, and its ramp timeline."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import assert_never

from braidql.schedule.content import Block, Ramp, ScheduleContent
from braidql.schedule.steps import (
    Branch,
    FlipFrame,
    Loop,
    MeasureParity,
    Play,
    ReadFrame,
    Step,
    only_plays,
    played,
)
from braidql.settings import PLATFORMS
from braidql.tables import phrases
from braidql.tables.page import Page, Table
from braidql.tables.phrases import counted, lines, shortened, time_text

_WORD_WIDTH = 48
_TIMELINE_ROWS = 40
_RUNS_OF_SITES = 3
_RAMPS_A_SITE = 8  # more make a tuned curve, not moves


def schedule_page(schedule: ScheduleContent) -> Page:
    code, bound = schedule.code, "at most " * schedule.conditional
    summary = (
        f"{counted(code.qubits, 'qubit')} in the {code.encoding} encoding, "
        f"{code.majoranas} Majoranas on {counted(len(schedule.sites), 'site')}: "
        f"{bound}{counted(schedule.exchanges, 'exchange')} in "
        f"{time_text(schedule.duration)} {schedule.settings.units.time}."
    )
    readout = "; ".join(map(str, schedule.readout[: phrases.MOST_ROWS]))
    return [
        summary,
        _word_table(schedule) if schedule.spans else "",
        _timeline(schedule) if schedule.duration else "",
        f"Read out at the end: {shortened(readout, 160)}" if readout else "",
        phrases.unprotected_text([span.label for span in schedule.spans if not span.protected]),
    ]


def _word_table(schedule: ScheduleContent) -> Table:
    spans, omitted = phrases.first_rows(schedule.spans, "gate")
    rows, done, start = [], 0, 0.0
    for span in spans:
        steps = schedule.steps[done : done + span.steps]
        word = " ".join(islice(_letters(schedule, steps), _WORD_WIDTH))
        exchanges = str(schedule.exchanges_in(steps))
        rows.append(
            [shortened(span.label, 30), time_text(start), exchanges, shortened(word, _WORD_WIDTH)]
        )
        done, start = done + span.steps, start + schedule.duration_of(steps)
    footer = lines(
        omitted,
        "In a word, k exchanges Majoranas k and k+1, and -k undoes that.",
        "A timed rotation splits a Majorana pair for a while."
        * any(not span.protected for span in spans),
        "M(...) measures their joint parity." * (not only_plays(schedule.steps[:done])),
    )
    headers = ["gate", f"start ({schedule.settings.units.time})", "exchanges", "word"]
    return Table("Braid word", headers, "<>><", rows, footer)


def _letters(schedule: ScheduleContent, steps: Sequence[Step]) -> Iterator[str]:
    """The word piece by piece, so that a long one costs only what is shown."""
    for step in steps:
        match step:
            case Play(name):
                block = schedule.blocks[name]
                yield from map(str, block.braid or ["timed" if block.ramps else "wait"])
            case Loop(count, body):
                yield from (f"{count} x {{", *islice(_letters(schedule, body), _WORD_WIDTH), "}")
            case MeasureParity(majoranas):
                yield f"M({','.join(map(str, majoranas))})"
            case Branch(_, _, body, otherwise):
                for keyword, branch in (("if", body), ("else", otherwise)):
                    if inner := list(islice(_letters(schedule, branch), _WORD_WIDTH)):
                        yield from (f"{keyword} {{", *inner, "}")
            case FlipFrame() | ReadFrame():
                pass  # bookkeeping that the device never sees
            case _:
                assert_never(step)


def _timeline(schedule: ScheduleContent) -> Table:
    every = _timeline_rows(schedule)
    rows = list(islice(every, _TIMELINE_ROWS))
    cut = next(every, None)
    units, nodes = schedule.settings.units, PLATFORMS[schedule.settings.platform].node + "s"
    footer = lines(
        f"Not shown: the moves from time {cut[1]} on. See --json or to_dict()." if cut else "",
        f"A move ramps its {nodes} in the order listed.",
        "Couplings are ramped too; see --json, or the waveforms in a .csv file."
        * (schedule.nodes < len(schedule.resting_levels)),
        "Each condition is shown as if it held." * schedule.conditional,
    )
    headers = ["block", f"start ({units.time})", "end", nodes, f"mu ({units.energy})"]
    return Table("Ramp timeline", headers, "<>><<", rows, footer)


def _timeline_rows(schedule: ScheduleContent) -> Iterator[list[str]]:
    start, seen = 0.0, set()
    for name in played(schedule.steps):
        block, label = schedule.blocks[name], shortened(name, 24)
        if name in seen or not block.ramps:
            remark = "as above" if block.ramps else "at rest"
            yield [label, time_text(start), time_text(start + block.duration), remark, ""]
        elif len(block.ramps) > _RAMPS_A_SITE * len(sites := {ramp.site for ramp in block.ramps}):
            times = time_text(start), time_text(start + block.duration)
            yield [label, *times, f"{len(sites)} of them", f"shaped by {len(block.ramps):,} ramps"]
        elif all(ramp.site >= schedule.nodes for ramp in block.ramps):
            yield [label, time_text(start), time_text(start + block.duration), "couplings only", ""]
        else:
            for move in moves(schedule, block):
                first, end = move[0], max(ramp.start + ramp.duration for ramp in move)
                offset = schedule.sites[first.site].offset if schedule.spelled is None else 0.0
                change = f"{first.initial - offset:z.4g} -> {first.final - offset:z.4g}"
                times = time_text(start + max(0, first.start)), time_text(start + end)
                yield [label, *times, _site_runs([ramp.site for ramp in move]), change]
                label = ""
        seen.add(name)
        start += block.duration


def moves(schedule: ScheduleContent, block: Block) -> list[list[Ramp]]:
    """A block's ramps in groups that make the same change of mu, one site after another."""
    # From alpha = 1 on, a move's ramps no longer overlap but start alpha ramps apart.
    stride = schedule.settings.alpha
    # Two nodes are neighbours if a bond joins them, or if a site lies under both.
    bonded = {frozenset((bond.source, bond.target)) for bond in schedule.bonds}
    over: dict[int, set[int]] = {}
    for node, site, _ in schedule.spelled.mu_shares if schedule.spelled else ():
        over.setdefault(site, set()).add(node)
    bonded.update(map(frozenset, over.values()))

    def continues(last: Ramp, ramp: Ramp) -> bool:
        delay = (ramp.start - last.start) / last.duration
        in_step = abs(delay - stride) < 1e-6 and abs(ramp.duration / last.duration - 1) < 1e-6
        return delay < 1 - 1e-6 or (in_step and frozenset((last.site, ramp.site)) in bonded)

    found: list[list[Ramp]] = []
    under_way: dict[float, list[Ramp]] = {}
    of_mu = (ramp for ramp in block.ramps if ramp.site < schedule.nodes)
    for ramp in sorted(of_mu, key=lambda ramp: ramp.start):
        change = round(ramp.final - ramp.initial, 6)
        if change not in under_way or not continues(under_way[change][-1], ramp):
            under_way[change] = []
            found.append(under_way[change])
        under_way[change].append(ramp)
    return found


def _site_runs(sites: Sequence[int]) -> str:
    """Sites in order, with steady steps of one written as a range: 9..5, 12."""
    runs: list[list[int]] = []
    for site in sites:
        if runs and abs(site - runs[-1][-1]) == 1 and site not in runs[-1][-2:]:
            runs[-1].append(site)
        else:
            runs.append([site])
    if len(runs) > _RUNS_OF_SITES:
        return f"{sites[0]}, {sites[1]}, ..., {sites[-1]}"
    return ", ".join(f"{run[0]}..{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
