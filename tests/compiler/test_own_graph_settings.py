"""On a user's graph `geometry` and `leg` play no part, so no output gives them a value."""

import json

import pytest
from devices import wires

import braidql
from braidql import BraidqlError

pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")
SETTINGS = {"encoding": "pair", "leg": 7, "tolerance": 1e-2}


@pytest.fixture
def device():
    graph = wires([(0, 0), (6, 0)], [(3, 0), (3, -3)])
    graph.graph["majoranas"] = [(0, 0), (6, 0)]
    return graph


@pytest.mark.parametrize("verb", [braidql.compile, braidql.run, braidql.compare])
def test_both_are_saved_as_null(verb, device, tmp_path):
    verb("S q0", device=device, time=20, **SETTINGS).save(tmp_path / "x.json")
    settings = braidql.load(tmp_path / "x.json").settings
    saved = json.loads((tmp_path / "x.json").read_text())["settings"]
    assert (settings.geometry, settings.leg, saved["geometry"], saved["leg"]) == (None,) * 4


def test_a_sweep_records_neither(device, tmp_path):
    braidql.sweep("S q0", {"time": [20]}, output=tmp_path / "x.csv", device=device, **SETTINGS)
    saved = json.loads((tmp_path / "x.csv.json").read_text())["settings"]
    assert (saved["geometry"], saved["leg"]) == (None, None)


def test_an_export_gives_the_leg_no_value(device):
    circuit = braidql.export("S q0", device=device, time=400, **SETTINGS)
    assert "Settings:" in circuit and "leg=7" not in circuit


def test_a_results_settings_repeat_it_on_its_graph_alone(device):
    result = braidql.run("S q0", device=device, time=20, **SETTINGS)
    assert braidql.run("S q0", device=device, **result.settings.to_dict()) == result
    schedule = braidql.compile("S q0", device=device, time=20, **SETTINGS)
    assert braidql.run(schedule, **SETTINGS).leakage == result.leakage
    with pytest.raises(BraidqlError, match="give that graph as device"):
        braidql.run("S q0", **result.settings.to_dict())
