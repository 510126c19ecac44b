"""The keys of schedule version 2 that spell out the Hamiltonian and the logical frame."""

import math
import re
from typing import Any

from braidql.documents import shown
from braidql.errors import BraidqlError
from braidql.schedule.checks import SLACK, check_index
from braidql.schedule.terms import Control, DeviceModel, Link, Seed, Terms
from braidql.settings import Settings

_MOST_ORBITALS = 16
# A name heads a column of the waveform file, where it must stay text.
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,63}")


def model_to_dict(model: DeviceModel, settings: Settings) -> dict[str, Any]:
    controls = [
        {
            "name": control.name,
            "kind": "mu" if number < model.nodes else "coupling",
            "rest": float(control.rest),
            "terms": _terms_to_dict(control.terms),
        }
        for number, control in enumerate(model.controls)
    ]
    return {
        "units": settings.units.names(),
        "hbar": settings.units.hbar,
        "orbitals": model.orbitals,
        "fixed": _terms_to_dict(model.fixed),
        "controls": controls,
        "topological": list(model.topological),
    }


def seeds_to_list(model: DeviceModel) -> list[list[list[float]]]:
    return [[[i, value.real, value.imag] for i, value in seed] for seed in model.seeds]


def _terms_to_dict(terms: Terms) -> dict[str, Any]:
    lists = {
        "onsite": [[i, float(value)] for i, value in terms.onsite],
        "hopping": [[i, j, value.real, value.imag] for i, j, value in terms.hopping],
        "pairing": [[i, j, value.real, value.imag] for i, j, value in terms.pairing],
    }
    return {key: entries for key, entries in lists.items() if entries}


def model_from_dict(document: dict[str, Any], settings: Settings) -> DeviceModel:
    """From a document that the schema has passed."""
    _check_units(document, settings)
    each, sites = int(document["orbitals"]), range(len(document["sites"]))
    if each > _MOST_ORBITALS:
        raise BraidqlError(f"orbitals: {each:,} a site pass the limit of {_MOST_ORBITALS}")
    reader, entries = _TermReader(range(each * len(sites))), document["controls"]
    _check_names(entries)
    controls = tuple(
        Control(one["name"], float(one["rest"]), reader.terms(one["terms"], f"controls[{k}].terms"))
        for k, one in enumerate(entries)
    )
    nodes = sum(one["kind"] == "mu" for one in entries)
    for number, control in enumerate(controls[:nodes]):
        own = any(orbital // each == number for orbital, _ in control.terms.onsite)
        if entries[number]["kind"] != "mu" or not own:
            raise BraidqlError(
                f'controls[{number}]: the controls of kind "mu" come first, and the one numbered '
                f"{number} has an onsite term on site {number}; reorder the controls or the sites"
            )
    seeds = tuple(
        reader.seed(seed, f"frame.operators[{number}]")
        for number, seed in enumerate(document["frame"]["operators"])
    )
    topological = tuple(
        check_index(site, sites, "site", f"topological[{index}]")
        for index, site in enumerate(document["topological"])
    )
    fixed = reader.terms(document["fixed"], "fixed")
    return DeviceModel(each, nodes, fixed, controls, seeds, topological)


def _check_units(document: dict[str, Any], settings: Settings) -> None:
    units, cause = settings.units, f"as settings.platform is {settings.platform}"
    if document["units"] != units.names():
        raise BraidqlError(f"units: must be {shown(units.names(), 80)}, {cause}; convert the file")
    if not math.isclose(document["hbar"], units.hbar, rel_tol=SLACK):
        raise BraidqlError(f"hbar: must be {units.hbar!r}, {cause}; convert the file")


def _check_names(entries: list[Any]) -> None:
    first = {"time": -1}
    for number, entry in enumerate(entries):
        name = entry["name"]
        if not _NAME.fullmatch(name) or first.setdefault(name, number) != number:
            raise BraidqlError(
                f"controls[{number}].name: cannot be {shown(name)}; give each control its own "
                "name of letters, digits and _, starting with a letter"
            )


class _TermReader:
    def __init__(self, orbitals: range) -> None:
        self.orbitals = orbitals

    def _orbital(self, value: float, path: str) -> int:
        if value != int(value):
            raise BraidqlError(f"{path}: an orbital is a whole number, not {shown(value)}")
        return check_index(value, self.orbitals, "orbital", path)

    def terms(self, entry: dict[str, Any], path: str) -> Terms:
        onsite = tuple(
            (self._orbital(i, f"{path}.onsite[{index}]"), float(value))
            for index, (i, value) in enumerate(entry.get("onsite", ()))
        )
        hopping, pairing = (
            tuple(self._link(row, f"{path}.{key}[{k}]") for k, row in enumerate(entry.get(key, ())))
            for key in ("hopping", "pairing")
        )
        return Terms(onsite, hopping, pairing)

    def _link(self, row: list[float], path: str) -> Link:
        i, j = (self._orbital(value, path) for value in row[:2])
        if i == j:
            raise BraidqlError(f"{path}: joins orbital {i} to itself; remove it, or use onsite")
        return i, j, complex(row[2], row[3])

    def seed(self, rows: list[list[float]], path: str) -> Seed:
        seed = tuple(
            (self._orbital(i, f"{path}[{index}]"), complex(real, imaginary))
            for index, (i, real, imaginary) in enumerate(rows)
        )
        if len(dict(seed)) < len(seed) or not any(abs(value) > 1e-100 for _, value in seed):
            raise BraidqlError(f"{path}: must list each orbital once, and not be zero")
        return seed
