"""Files written by release 0.1.0 still open whole, and work goes on from them."""

import pickle
import shutil

import numpy as np
import pytest
from release import observing as seen
from release.observing import SAVED

import braidql
from braidql import tdp

EXPECTED = seen.recorded("expected")


def assert_holds(new, old):
    """All of the old document is in the new one, which may have more keys."""
    if isinstance(old, dict):
        for key in old:
            assert_holds(new[key], old[key])
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair)
    else:
        assert new == old


@pytest.mark.parametrize("name", ["own-graph-schedule", "sampled-result", "traced-result"])
def test_nothing_is_lost_on_loading(name):
    loaded, old = braidql.load(SAVED / f"{name}.json"), seen.recorded(name)
    del old["version"]
    assert_holds(loaded.to_dict(), old)
    assert str(loaded)


def test_a_disordered_schedule_on_its_own_graph_runs_as_it_did():
    result = seen.quietly(braidql.run, SAVED / "own-graph-schedule.json")
    assert seen.figures(result) == pytest.approx(EXPECTED["schedule"], abs=2e-6)


def test_a_half_finished_sweep_resumes(tmp_path):
    for file in SAVED.glob("half-sweep.*"):
        shutil.copy(file, tmp_path)
    output, told = tmp_path / "half-sweep.csv", []
    finished = braidql.load(output).rows
    sweep = braidql.sweep(
        "S q0",
        seen.SWEEP_AXES,
        output=output,
        workers=1,
        progress=lambda done, total: told.append(done),
        **seen.SWEEP_SETTINGS,
    )
    assert len(finished) == told[0] == 2
    assert all(row in sweep.rows for row in finished)
    assert braidql.load(output).rows == sweep.rows
    for row, old in zip(sweep.rows, EXPECTED["sweep"], strict=True):
        assert set(old) <= set(row)
        assert row["seed"] == old["seed"]
        for column in (*seen.SWEEP_AXES, "physical_fidelity", "logical_fidelity", "leakage"):
            assert row[column] == pytest.approx(old[column], abs=2e-6)


@pytest.mark.parametrize("name", EXPECTED["states"])
def test_a_pickled_state_evolves_further(name):
    state, origin = pickle.loads((SAVED / f"state-{name}.pickle").read_bytes())
    assert isinstance(state, tdp.State)
    found = seen.state_figures(state, origin, phased=name != "excited")
    np.testing.assert_allclose(found, EXPECTED["states"][name], rtol=0, atol=1e-7)
