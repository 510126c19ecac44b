"""A JSON document, perhaps edited by hand, as a schedule that backends can trust."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

from braidql import limits
from braidql.documents import STEP_NESTING, TOO_DEEP, choose_from, json_path, shown, whole_settings
from braidql.errors import BraidqlError
from braidql.schedule import checks
from braidql.schedule.checks import check_index
from braidql.schedule.code import Code
from braidql.schedule.content import Block, Bond, Ramp, Site, Span, sites_and_bonds
from braidql.schedule.model import Schedule
from braidql.schedule.operations import ProgramReader
from braidql.schedule.schema import schedule_schema, validate
from braidql.schedule.spelled import model_from_dict
from braidql.schedule.steps import Branch, FlipFrame, Loop, MeasureParity, Play, ReadFrame, Step
from braidql.settings import Settings


def schedule_from_dict(document: dict[str, Any]) -> Schedule:
    validate(document, schedule_schema())
    if len(document["sites"]) > limits.SITES:
        raise BraidqlError(f"sites: {len(document['sites']):,} pass the limit of {limits.SITES:,}")
    frame, settings = document["frame"], whole_settings(document.get("settings", {}), "settings")
    code = Code(frame["encoding"], int(frame["qubits"]), frame.get("parity", "even"))
    seeds = "angles" if document["version"] == 1 else "operators"
    checks.check_code(code, document["majoranas"], frame[seeds], f"frame.{seeds}")
    entries = [{key: float(value) for key, value in one.items()} for one in document["sites"]]
    spelled = None
    if document["version"] == 1:
        if settings.platform != Settings.platform:
            raise BraidqlError(
                f"settings.platform: version 1 describes only the {Settings.platform} platform; "
                f"compile the program for {settings.platform}"
            )
        sites = tuple(Site(**entry) for entry in entries)
        device = _Reader(len(sites), [site.mu for site in sites], "site", code, document["blocks"])
        bonds = device.bonds(document["bonds"])
    else:
        spelled = model_from_dict(document, settings)
        positions = [(entry["x"], entry["y"]) for entry in entries]
        offsets = [entry.get("offset", 0.0) for entry in entries]
        sites, bonds = sites_and_bonds(spelled, positions, offsets)
        rests = [control.rest for control in spelled.controls]
        device = _Reader(len(sites), rests, "control", code, document["blocks"])
    program = ProgramReader(code)
    schedule = Schedule(
        sites=sites,
        bonds=bonds,
        spelled=spelled,
        majoranas=tuple(
            device.site(site, f"majoranas[{index}]")
            for index, site in enumerate(document["majoranas"])
        ),
        angles=tuple(map(float, frame.get("angles", ()))),
        code=code,
        blocks={name: device.block(name, entry) for name, entry in document["blocks"].items()},
        steps=device.steps(document["steps"], "steps", 0),
        program=program.program(document["program"]),
        readout=tuple(
            program.measure(entry, f"readout[{index}]")
            for index, entry in enumerate(document.get("readout", ()))
        ),
        spans=tuple(
            Span(entry["label"], int(entry["steps"]), int(entry["operations"]), entry["protected"])
            for entry in document.get("spans", ())
        ),
        settings=settings,
        warnings=tuple(document.get("warnings", ())),
    )
    checks.check_length(schedule)
    checks.check_measurements(schedule)
    _check_derived(document, schedule)
    return _with_sound_spans(schedule)


@dataclass(frozen=True)
class _Reader:
    """Builds the parts of a schedule that refer to its sites, Majoranas and blocks.

    A ramp names, under the key `ramped`, one of the controls whose levels at rest are `rests`.
    """

    sites: int
    rests: Sequence[float]
    ramped: str
    code: Code
    block_names: Collection[str]

    def site(self, value: float, path: str) -> int:
        return check_index(value, range(self.sites), "site", path)

    def bonds(self, entries: list[Any]) -> tuple[Bond, ...]:
        bonds = tuple(
            Bond(
                self.site(entry["from"], f"bonds[{index}].from"),
                self.site(entry["to"], f"bonds[{index}].to"),
                *(float(entry[key]) for key in ("hopping", "pairing", "phase")),
            )
            for index, entry in enumerate(entries)
        )
        checks.check_bonds(bonds)
        return bonds

    def block(self, name: str, entry: dict[str, Any]) -> Block:
        path, key = json_path("blocks", name), self.ramped
        ramps = tuple(
            Ramp(
                site=check_index(
                    ramp[key], range(len(self.rests)), key, f"{path}.ramps[{index}].{key}"
                ),
                start=float(ramp["start"]),
                duration=float(ramp["duration"]),
                initial=float(ramp["from"]),
                final=float(ramp["to"]),
                shape=ramp["shape"],
            )
            for index, ramp in enumerate(entry["ramps"])
        )
        braid = tuple(
            checks.check_exchange(value, self.code, f"{path}.braid[{index}]")
            for index, value in enumerate(entry.get("braid", ()))
        )
        block = Block(float(entry["duration"]), ramps, braid)
        checks.check_ramps(name, block, self.rests, key)
        return block

    def steps(self, entries: list[Any], path: str, depth: int) -> tuple[Step, ...]:
        if depth > STEP_NESTING and entries:
            raise BraidqlError(f"steps: {TOO_DEEP}")
        return tuple(
            self._step(entry, f"{path}[{index}]", depth) for index, entry in enumerate(entries)
        )

    def _step(self, entry: dict[str, Any], path: str, depth: int) -> Step:
        if "play" in entry:
            name = entry["play"]
            if name not in self.block_names:
                advice = choose_from(name, self.block_names)
                raise BraidqlError(f"{path}.play: there is no block {shown(name)}; {advice}")
            return Play(name)
        if "measure" in entry:
            majoranas = self._majoranas(entry["measure"], f"{path}.measure")
            if len(majoranas) not in (2, 4):
                raise BraidqlError(f"{path}.measure: takes 2 or 4 Majoranas, not {len(majoranas)}")
            return MeasureParity(
                majoranas, entry["into"], entry["role"], entry.get("invert", False)
            )
        if "flip_frame" in entry:
            return FlipFrame(self._majoranas(entry["flip_frame"], f"{path}.flip_frame"))
        if "read_frame" in entry:
            majoranas = self._majoranas(entry["read_frame"], f"{path}.read_frame")
            return ReadFrame(majoranas, entry["into"])
        body = self.steps(entry["steps"], f"{path}.steps", depth + 1)
        if "repeat" in entry:
            return Loop(int(entry["repeat"]), body)
        otherwise = self.steps(entry.get("else", []), f"{path}.else", depth + 1)
        return Branch(tuple(entry["if"]), int(entry["equals"]), body, otherwise)

    def _majoranas(self, values: list[float], path: str) -> tuple[int, ...]:
        if len(set(values)) < len(values):
            raise BraidqlError(f"{path}: {shown(values)} names a Majorana twice")
        known = range(1, self.code.majoranas + 1)
        return tuple(check_index(value, known, "Majorana", path) for value in values)


def _check_derived(document: dict[str, Any], schedule: Schedule) -> None:
    """Other programs read `duration` and `braid` without going through the steps."""
    stale = []
    duration = document.get("duration", schedule.duration)
    if not math.isclose(duration, schedule.duration, rel_tol=checks.SLACK):
        stale.append(f"duration: is {shown(duration)}, but the steps take {schedule.duration!r}")
    if "braid" in document and document["braid"] != (braid := schedule.braid):
        cause = (
            "outcomes decide what is played, which makes it null"
            if braid is None
            else f"the 'braid' keys of the blocks played give {shown(braid, 400)}"
        )
        stale.append(f"braid: is {shown(document['braid'])}, but {cause}")
    if stale:
        raise BraidqlError("; and ".join(stale) + "; write that value, or delete the key")


def _with_sound_spans(schedule: Schedule) -> Schedule:
    """Spans only label a report, so those that an edit has outdated give way to a single one."""
    sizes = len(schedule.steps), len(schedule.program.operations)
    spans = schedule.spans
    if (sum(span.steps for span in spans), sum(span.operations for span in spans)) == sizes:
        return schedule
    return replace(schedule, spans=(Span("whole program", *sizes, checks.is_protected(schedule)),))
