"""A schedule as a JSON document. docs/schedule.md specifies the keys."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any, assert_never

from braidql.documents import header
from braidql.schedule.content import Block, Bond, ScheduleContent, Site
from braidql.schedule.operations import operation_to_dict, program_to_dict
from braidql.schedule.spelled import model_to_dict, seeds_to_list
from braidql.schedule.steps import Branch, FlipFrame, Loop, MeasureParity, Play, ReadFrame, Step


def schedule_to_dict(schedule: ScheduleContent) -> dict[str, Any]:
    spelled, sites = schedule.spelled, [_site(site) for site in schedule.sites]
    if spelled is None:
        device: dict[str, Any] = {"bonds": [_bond(bond) for bond in schedule.bonds]}
        frame: dict[str, Any] = {"angles": [float(angle) for angle in schedule.angles]}
    else:
        sites = [{key: value for key, value in site.items() if key != "mu"} for site in sites]
        device = model_to_dict(spelled, schedule.settings)
        frame = {"operators": seeds_to_list(spelled)}
    ramped = "site" if spelled is None else "control"
    return {
        **header("braidql.schedule", 1 if spelled is None else 2),
        "duration": schedule.duration,
        "sites": sites,
        **device,
        "majoranas": [int(site) for site in schedule.majoranas],
        "blocks": {name: _block(block, ramped) for name, block in schedule.blocks.items()},
        "steps": _steps(schedule.steps),
        "braid": schedule.braid,
        "frame": {**asdict(schedule.code), **frame},
        "program": program_to_dict(schedule.program),
        "readout": [operation_to_dict(measure) for measure in schedule.readout],
        "spans": [dict(vars(span)) for span in schedule.spans],
        "settings": schedule.settings.to_dict(),
        "warnings": list(schedule.warnings),
    }


def _site(site: Site) -> dict[str, float]:
    offset = {"offset": float(site.offset)} if site.offset else {}
    return {"x": float(site.x), "y": float(site.y), "mu": float(site.mu), **offset}


def _bond(bond: Bond) -> dict[str, float]:
    return {
        "from": int(bond.source),
        "to": int(bond.target),
        "hopping": float(bond.hopping),
        "pairing": float(bond.pairing),
        "phase": float(bond.phase),
    }


def _block(block: Block, ramped: str) -> dict[str, Any]:
    ramps = [
        {
            ramped: int(ramp.site),
            "start": float(ramp.start),
            "duration": float(ramp.duration),
            "from": float(ramp.initial),
            "to": float(ramp.final),
            "shape": ramp.shape,
        }
        for ramp in block.ramps
    ]
    return {"duration": float(block.duration), "braid": list(block.braid), "ramps": ramps}


def _steps(steps: Iterable[Step]) -> list[dict[str, Any]]:
    return [_step(step) for step in steps]


def _step(step: Step) -> dict[str, Any]:
    match step:
        case Play(block):
            return {"play": block}
        case Loop(count, steps):
            return {"repeat": count, "steps": _steps(steps)}
        case MeasureParity(majoranas, into, role, invert):
            inverted = {"invert": True} if invert else {}
            return {"measure": list(majoranas), "into": into, "role": role, **inverted}
        case Branch(bits, value, steps, otherwise):
            rest = {"else": _steps(otherwise)} if otherwise else {}
            return {"if": list(bits), "equals": value, "steps": _steps(steps), **rest}
        case FlipFrame(majoranas):
            return {"flip_frame": list(majoranas)}
        case ReadFrame(majoranas, into):
            return {"read_frame": list(majoranas), "into": into}
    assert_never(step)
