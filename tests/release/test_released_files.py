"""Files written by each release still open whole, and work goes on from them."""

import pickle
import shutil

import numpy as np
import pytest
from release import observing as seen
from release import script_7916260 as script
from release.observing import SAVED, assert_holds

import braidql
from braidql import tdp

LATER = seen.RELEASES["7916260"]
EXPECTED, EXPECTED_LATER = seen.recorded("expected"), seen.recorded("expected", LATER)
DOCUMENTS = [
    path
    for folder in seen.RELEASES.values()
    for kind in ("schedule", "result", "comparison")
    for path in sorted(folder.glob(f"*-{kind}.json"))
]


@pytest.mark.parametrize("path", DOCUMENTS, ids=lambda path: path.stem)
def test_nothing_is_lost_on_loading(path):
    loaded, old = braidql.load(path), seen.recorded(path.stem, path.parent)
    del old["version"]
    assert_holds(loaded.to_dict(), old)
    assert str(loaded)


def test_a_disordered_schedule_on_its_own_graph_runs_as_it_did():
    result = seen.quietly(braidql.run, SAVED / "own-graph-schedule.json")
    assert seen.figures(result) == pytest.approx(EXPECTED["schedule"], abs=2e-6)


@pytest.mark.parametrize("name", EXPECTED_LATER["schedules"])
def test_a_schedule_of_version_2_runs_as_it_did(name):
    result = seen.quietly(braidql.run, LATER / f"{name}-schedule.json")
    assert seen.figures(result) == pytest.approx(EXPECTED_LATER["schedules"][name], abs=2e-6)


@pytest.mark.parametrize(("folder", "study"), [(SAVED, seen), (LATER, script)])
def test_a_half_finished_sweep_resumes(tmp_path, folder, study):
    for file in folder.glob("half-sweep.*"):
        shutil.copy(file, tmp_path)
    output, told = tmp_path / "half-sweep.csv", []
    finished = braidql.load(output).rows
    sweep = braidql.sweep(
        "S q0",
        study.SWEEP_AXES,
        output=output,
        workers=1,
        progress=lambda done, total: told.append(done),
        **study.SWEEP_SETTINGS,
    )
    assert len(finished) == told[0] == 2
    assert all(row in sweep.rows for row in finished)
    assert braidql.load(output).rows == sweep.rows
    for row, old in zip(sweep.rows, seen.recorded("expected", folder)["sweep"], strict=True):
        assert set(old) <= set(row)
        assert row["seed"] == old["seed"]
        for column in (*study.SWEEP_AXES, "physical_fidelity", "logical_fidelity", "leakage"):
            assert row[column] == pytest.approx(old[column], abs=2e-6)


@pytest.mark.parametrize("name", EXPECTED["states"])
def test_a_pickled_state_evolves_further(name):
    state, origin = pickle.loads((SAVED / f"state-{name}.pickle").read_bytes())
    assert isinstance(state, tdp.State)
    found = seen.state_figures(state, origin, phased=name != "excited")
    np.testing.assert_allclose(found, EXPECTED["states"][name], rtol=0, atol=1e-7)
