"""Sweeps in this process: their figures, their grids and what they refuse."""

import math
import warnings

import numpy as np
import pytest
from devices import wires
from typer.testing import CliRunner

import braidql
from braidql import BraidqlError, BraidqlWarning
from braidql.cli.app import app
from braidql.studies.sweep.grid import read_grid

pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")
TINY = {"geometry": "tee", "leg": 4, "tolerance": 1e-3}
FIGURES = ("physical_fidelity", "logical_fidelity", "leakage", "error_estimate")


def test_each_point_has_the_figures_of_run():
    settings = {**TINY, "disorder": 0.2, "samples": 2, "seed": 5}
    sweep = braidql.sweep("X q0", {"time": [60, 30], "alpha": [0, 0.1]}, workers=1, **settings)
    assert sweep.vary == {"time": [60, 30], "alpha": [0, 0.1]}
    result = braidql.run("X q0", time=30, alpha=0, **settings)
    expected = {name: getattr(result, name) for name in FIGURES} | {
        "p_1": result.probabilities["1"],
        "p_1_standard_error": result.standard_error["probabilities"]["1"],
        "leakage_standard_error": result.standard_error["leakage"],
        "time": 30,
    }
    for column, value in expected.items():
        assert sweep.values(column).shape == (2, 2)
        assert sweep.values(column)[1, 0] == pytest.approx(value, abs=1e-12)
    assert "rushed" in sweep.rows[2]["warnings"]
    assert "+/-" in repr(sweep) and "<table>" in sweep._repr_html_()


def test_a_failed_point_is_recorded_and_the_rest_go_on():
    seen = []
    with pytest.warns(BraidqlWarning, match="1 of 3 points failed"):
        sweep = braidql.sweep(
            "X q0",
            {"leg": [1, 3, 4]},
            geometry="tee",
            time=20,
            workers=1,
            progress=lambda done, total: seen.append((done, total)),
        )
    assert np.isnan(sweep.values("leakage")).tolist() == [True, False, False]
    assert ["no room" in row["failure"] for row in sweep.rows] == [True, False, False]
    assert "1 failed" in repr(sweep) and "no room" in repr(sweep)
    assert (seen[0], seen[-1]) == ((0, 3), (3, 3))


def test_a_drawn_seed_is_shared_and_reported():
    settings = {**TINY, "disorder": 0.3}
    sweep = braidql.sweep("X q0", {"time": [20, 30]}, workers=1, **settings)
    (seed,) = {row["seed"] for row in sweep.rows}
    again = braidql.run("X q0", time=30, seed=seed, **settings)
    assert sweep.rows[1]["leakage"] == pytest.approx(again.leakage, abs=1e-12)


def test_the_dataset_is_labelled_by_the_settings():
    pytest.importorskip("xarray")
    sweep = braidql.sweep("X q0", {"initial": "0,+", "time": [20]}, workers=1, seed=2**64, **TINY)
    dataset = sweep.to_xarray()
    assert dataset.leakage.dims == ("initial", "time")
    assert dataset.p_1.sel(initial="+", time=20) == sweep.rows[1]["p_1"]
    assert dataset.attrs["seed"] == str(2**64)
    with pytest.raises(BraidqlError, match="did you mean 'leakage'"):
        sweep.values("leak")


def test_a_schedule_varies_only_what_leaves_its_ramps_alone():
    schedule = braidql.compile("X q0", time=20, **TINY)
    sweep = braidql.sweep(schedule, {"poison_mode": "unset,1"}, workers=1)
    assert sweep.rows[0]["leakage"] == pytest.approx(braidql.run(schedule).leakage, abs=1e-12)
    assert sweep.rows[1]["leakage"] != sweep.rows[0]["leakage"]
    with pytest.raises(BraidqlError, match="alpha cannot vary"):
        braidql.sweep(schedule, {"alpha": [0, 1]})


@pytest.mark.parametrize(
    ("name", "text", "values"),
    [
        ("time", "1, 2,5,", [1, 2, 5]),
        ("alpha", "0:1:11", [index / 10 for index in range(11)]),
        ("mu-topo", "-0.1:0.2:4", [-0.1, 0, 0.1, 0.2]),
        ("noise", "1e-4:1e-1:4:log", [1e-4, 1e-3, 1e-2, 1e-1]),
        ("leg", "8:4:3", [8, 6, 4]),
        ("leg", "2:16:4:log", [2, 4, 8, 16]),
        ("seed", f"{2**60}:{2**60 + 2}:3", [2**60, 2**60 + 1, 2**60 + 2]),
        ("initial", "01,+-", ["01", "+-"]),
        ("noise_kind", "white,1/f", ["white", "1/f"]),
    ],
)
def test_values(name, text, values):
    assert list(read_grid([(name, text)]).values()) == [values]


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({}, {}, "nothing is varied"),
        (["time"], {}, "vary maps"),
        ({"tme": [1]}, {}, "did you mean 'time'"),
        ({"time": 5}, {}, "must be a list"),
        ({"time": ""}, {}, "no values"),
        ({"time": "1,,2"}, {}, "time cannot be"),
        ({"time": [math.nan]}, {}, "time cannot be"),
        ({"time": [1, 1.0]}, {}, "comes twice"),
        ({"time": [1], "TIME": [2]}, {}, "varied twice"),
        ({"time": "1:2"}, {}, "start:stop:count"),
        ({"time": "1:2:0.5"}, {}, "number of values"),
        ({"time": "1:2:99999999999"}, {}, "number of values"),
        ({"time": range(1, 10**11)}, {}, "limit"),
        ({"time": "1:2:1000", "alpha": "0:1:1000"}, {}, "1,000,000 points"),
        ({"alpha": "0:1:3:log"}, {}, "above 0"),
        ({"leg": "4:5:3"}, {}, "whole numbers"),
        ({"ramp": "a:b:3"}, {}, "no range"),
        ({"time": [1]}, {"time": 2}, "both varied and fixed"),
        ({"exchange_time": [1]}, {"time": 2}, "does nothing"),
        ({"leg": [4]}, {"device": wires([(0, 0), (4, 0)])}, "only the preset"),
        ({"time": [1]}, {"workers": 0}, "workers cannot"),
        ({"time": [1]}, {"workers": 2, "scheduler": "unused"}, "drop one"),
        ({"time": [1, 2]}, {"backend": "tpd"}, "no backend"),
        ({"time": "1:2:99"}, {"encoding": "pair"}, "only rotates about Z"),
    ],
)
def test_a_bad_request_is_refused_before_any_file_is_made(tmp_path, vary, options, message):
    with pytest.raises(BraidqlError, match=message):
        braidql.sweep("X q0", vary, output=tmp_path / "out.csv", **options)
    assert not list(tmp_path.iterdir())


def test_the_callers_warning_filters_are_left_alone():
    before = list(warnings.filters), warnings.showwarning
    braidql.sweep("X q0", {"time": [20]}, **TINY)
    assert (warnings.filters, warnings.showwarning) == before


def test_the_command(tmp_path):
    out = tmp_path / "out.csv"
    start = ["sweep", "-e", "X q0", "--geometry", "tee", "--leg", "4", "--workers", "1"]
    done = CliRunner().invoke(app, [*start, "--vary", "time=10:20:2", "-o", str(out)])
    assert done.exit_code == 0 and "2 points over time" in done.stdout
    assert braidql.load(out).vary == {"time": [10, 20]}
    for wrong in (["--vary", "time"], [], ["--vary", "time=10", "-o", str(tmp_path / "out.txt")]):
        assert CliRunner().invoke(app, [*start, *wrong]).exit_code == 2
