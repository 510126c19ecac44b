"""Schedules that spell out their Hamiltonian."""

import json
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from devices import PAIR, RUSHED_DOTS, TINY_WIRE
from from_json import Device

import braidql
from braidql.results.loading import load_saved
from braidql.schedule.schema import schedule_schema

SAVED = Path(__file__).parents[1] / "results" / "saved"
pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")


@pytest.mark.parametrize("settings", [RUSHED_DOTS, {**TINY_WIRE, "field_tilt": 10}])
def test_a_schedule_comes_back_whole(settings):
    schedule = braidql.compile("S q0; wait 1ns", disorder=0.01, **PAIR, **settings)
    text = json.dumps(schedule.to_dict())
    jsonschema.validate(json.loads(text), schedule_schema())
    loaded = load_saved(text, "s.json")
    assert json.dumps(loaded.to_dict()) == text and '"version": 2' in text
    assert (loaded.model, loaded.bonds) == (schedule.model, schedule.bonds)
    assert [site.mu for site in loaded.sites] == pytest.approx([s.mu for s in schedule.sites])


@pytest.mark.parametrize("platform", ["dots", "nanowire"])
def test_the_saved_files_still_run(platform):
    path = SAVED / f"schedule-2-{platform}.json"
    (expected,) = Device(json.loads(path.read_text())).chances("0", ["0"])
    assert braidql.run(path).physical_fidelity == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        ("hbar", 1, "hbar: must be 0.0006582119569"),
        ("units/time", "us", "units: must be"),
        ("settings/platform", "kitaev", "the kitaev platform has no setting|not trivial"),
        ("orbitals", 10**9, "orbitals: .* pass the limit"),
        ("sites/0/mu", 1, 'sites.0.: the key "mu" does not belong'),
        ("fixed/onsite", [[0, 1], [0]], r"fixed.onsite.1.: must be \[i, value\]"),
        ("fixed/hopping", [[0, 1, 1, 0], [0, 1, 1, 0, 0]], r"fixed.hopping.1.: must be \[i, j,"),
        ("fixed/hopping", [[0, 7, 1, 0]], "fixed.hopping.0.: there is no orbital 7"),
        ("fixed/pairing", [[0, 1.5, 1, 0]], "an orbital is a whole number"),
        ("fixed/pairing", [[1, 1, 1, 0]], "joins orbital 1 to itself"),
        ("controls/1/name", "mu_0", "controls.1..name: cannot be"),
        ("controls/1/name", "=1+1", "controls.1..name: cannot be"),
        ("controls/1/kind", "coupling", 'controls.1.: the controls of kind "mu" come first'),
        ("controls/8/kind", "bond", "no kind of control"),
        ("controls/7/rest", 0.5, "from: is 1, but control 7 rests at level = 0.5"),
        ("blocks/s1/ramps/0/control", 13, "ramps.0..control: there is no control 13"),
        ("blocks/s1/ramps/0/site", 0, 'the key "site" does not belong'),
        ("frame/operators/1", [], "frame.operators.1.: must list"),
        ("frame/operators", [[[0, 1, 0]]], "frame.operators: lists 1"),
        ("topological/0", 99, "topological.0.: there is no site 99"),
        ("version", 1, "the key 'bonds' is missing"),
    ],
)
def test_damage_is_refused_at_its_path(path, value, words):
    inner = document = json.loads((SAVED / "schedule-2-dots.json").read_text())
    *way, last = (int(key) if key.isdigit() else key for key in path.split("/"))
    for key in way:
        inner = inner[key]
    inner[last] = value
    with pytest.raises(braidql.BraidqlError, match=words):
        load_saved(json.dumps(document), "s.json")


def test_version_1_cannot_claim_another_platform():
    document = braidql.compile("S q0").to_dict() | {"settings": {"platform": "dots"}}
    with pytest.raises(braidql.BraidqlError, match="version 1 describes only the kitaev"):
        load_saved(json.dumps(document), "s.json")


def test_waveforms_have_a_column_a_control_and_bonds_follow_their_dots(tmp_path):
    braidql.compile("X q0", **RUSHED_DOTS, residual=0.1).save(path := tmp_path / "waves.csv")
    table = np.genfromtxt(path, delimiter=",", names=True)
    bonds = [name for name in table.dtype.names if name.startswith("bond_")]
    assert (len(table.dtype.names), len(bonds)) == (1 + 21 + 20, 20)
    for name in bonds:
        first, second = (1 - table[f"mu_{dot}"] / 0.06 for dot in name.split("_")[1:])
        np.testing.assert_allclose(table[name], 0.1 + 0.9 * first * second, atol=1e-9)
