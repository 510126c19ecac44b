"""Each cause's own infidelity."""

import json
import math
from pathlib import Path

import pytest

import braidql
from braidql import BraidqlError, plot

DOTS = {"platform": "dots", "seed": 1}
CAUSES = ["ramp speed", "hybridization", "disorder", "noise", "poisoning", "measurement"]
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def infidelity(comparison):
    return 1 - comparison.rows[-1].physical_fidelity


@pytest.mark.parametrize("backend", ["tdp", "composed", "ed"])
def test_an_idle_qubit_has_only_its_splitting(backend):
    options = DOTS | {"encoding": "pair", "geometry": "tee", "leg": 1, "mu_topo": 0.004}
    found = braidql.compare("wait 0.02", budget=True, backend=backend, **options)
    angle = found.splitting * 0.02 / found.settings.units.hbar
    expected = dict.fromkeys(CAUSES, 0) | {"hybridization": math.sin(angle / 2) ** 2}
    assert found.budget == pytest.approx(expected, rel=1e-4, abs=1e-11)
    assert list(found.budget) == CAUSES


def test_a_rushed_gate_at_the_sweet_spot_has_only_its_speed():
    found = braidql.compare("X q0", budget=True, geometry="tee", exchange_time=3, **DOTS)
    assert found.budget["ramp speed"] == pytest.approx(found.rows[0].leakage) != 0
    assert found.budget["hybridization"] < found.budget_errors["hybridization"] < 0.01


@pytest.mark.parametrize("backend", ["tdp", "composed"])
def test_weight_that_strays_between_qubits_is_hybridization(backend):
    options = DOTS | {"encoding": "sparse", "residual": 0.1, "tolerance": 1e-5}
    found = braidql.compare("SWAP q0 q1", budget=True, backend=backend, **options)
    assert found.rows[0].leakage > 10 * found.budget["ramp speed"]
    assert found.budget["hybridization"] == pytest.approx(infidelity(found), rel=0.02)


@pytest.mark.slow
def test_each_imperfection_is_taken_by_itself(tmp_path):
    options = DOTS | {"encoding": "sparse", "backend": "composed", "samples": 2, "tolerance": 1e-4}
    alone = {
        "disorder": {"disorder": 0.002},
        "noise": {"noise": 0.001, "noise_kind": "quasi-static"},
        "measurement": {"measurement_error": 0.02},
    }
    together = {name: value for one in alone.values() for name, value in one.items()}
    found = braidql.compare("CZ q0 q1", budget=True, **options, **together)
    clean = infidelity(braidql.compare("CZ q0 q1", **options))
    for cause, settings in alone.items():
        expected = infidelity(braidql.compare("CZ q0 q1", **options, **settings)) - clean
        assert found.budget[cause] == pytest.approx(expected, rel=1e-6) and expected > 1e-5
    assert found.budget["measurement"] == pytest.approx(1 - 0.98**2, abs=1e-4)
    assert "Error budget" in str(found)
    found.save(tmp_path / "saved.json")
    assert braidql.load(tmp_path / "saved.json") == found
    assert json.loads((tmp_path / "saved.json").read_text())["budget"]["poisoning"] == 0


def test_poisoning_and_the_picture():
    found = braidql.compare("X q0", budget=True, poison_rate=1e-6, **DOTS)
    assert found.budget["poisoning"] == pytest.approx(4 * 60e-6, rel=1e-3)
    ax = plot.budget(found)
    assert [label.get_text() for label in ax.get_yticklabels()] == [*CAUSES, "all together"]
    bars = [bar.get_x() + bar.get_width() for bar in ax.patches]
    assert bars[-2:] == pytest.approx([found.budget["poisoning"], infidelity(found)])


def test_there_is_none_unless_asked_for():
    found = braidql.compare("X q0", **DOTS)
    assert found.to_dict()["budget"] is None
    with pytest.raises(BraidqlError, match="compare --budget"):
        plot.budget(found)


@pytest.mark.slow
def test_the_example_of_a_ghz_state():
    path = Path(__file__).parents[2] / "examples" / "studies" / "ghz_on_dots.braid"
    found = braidql.compare(path, budget=True, backend="composed", samples=1)
    assert found.budget["measurement"] > 0.9 * (1 - 0.99**4)
    assert 0 < found.budget["poisoning"] < found.budget["measurement"] < infidelity(found)
