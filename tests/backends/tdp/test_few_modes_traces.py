"""Traces on a few modes, against those of whole propagators."""

import numpy as np
import pytest
from devices import PAIR, TEE

import braidql
from braidql import limits
from braidql.backends.notes import SKETCHED_TRACE
from braidql.backends.simulate import simulate
from braidql.tdp.engine.shortcuts import Shortcuts
from braidql.tdp.engine.solvers.few_modes import snapshots
from braidql.tdp.engine.spectrum import bulk


def curves(result):
    return np.array([*result.trace["transitions"].values(), *result.trace["parities"]])


def both(as_if_large, program, count=7, **settings):
    schedule = braidql.compile(program, **settings)
    true = simulate(schedule, trace=count, shortcuts=Shortcuts(few_modes=False))
    few = as_if_large(lambda: simulate(schedule, trace=count))
    # Whole propagators are themselves right only to the tolerance.
    assert np.abs(curves(few) - curves(true)).max() < few.trace["error_estimate"] + 2e-6
    return few, true


CASES = {
    "rushed and disordered": ("SX q0", {"exchange_time": 150, "disorder": 0.3, "initial": "+"}),
    "waits": ("wait 50; SX q0; wait 600; SX q0; wait 99", {"exchange_time": 200}),
    "a poisoned mode": ("wait 9; SX q0", {"exchange_time": 300, "poison_mode": 2}),
    "a poisoned site": ("SX q0", {"exchange_time": 300, "poison_site": 1, "poison_time": 130}),
    "a site in a wait": ("wait 60", {"poison_site": 0, "poison_time": 20}),
    "1/f noise": (
        "SX q0",
        {"exchange_time": 300, "noise": 0.01, "noise_kind": "1/f", "noise_step": 4},
    ),
    "nothing": ("I q0", {"initial": "+"}),
}


@pytest.mark.parametrize("case", CASES)
def test_a_trace_is_within_its_own_estimate(as_if_large, case):
    program, settings = CASES[case]
    few, true = both(as_if_large, program, **TEE | settings)
    assert few.trace["error_estimate"] < 2e-3
    assert SKETCHED_TRACE in few.notes and true.trace["error_estimate"] is None
    for key in ("gap", "splitting"):
        assert few.trace[key] == pytest.approx(true.trace[key], abs=1e-6)


@pytest.mark.parametrize("program", ["Z q0; wait 300", "RZ(1) q0; SDG q0"])
def test_the_braiding_phase_is_given_where_the_overlap_is_large(as_if_large, program):
    few, true = both(as_if_large, program, **TEE | PAIR | {"exchange_time": 200, "leg": 5})
    phases = [
        pair
        for pair in zip(*(one.trace["braiding_phase"] for one in (few, true)), strict=True)
        if pair[0] is not None
    ]
    assert abs(phases[-1][0]) > 1
    assert np.ptp(phases, axis=1).max() < few.trace["error_estimate"] < 2e-3


@pytest.mark.parametrize(
    ("program", "settings"),
    [
        ("SX q0; wait 1e4; SX q0", {"exchange_time": 700}),
        ("wait 1e4; SX q0", {"exchange_time": 400, "poison_site": 0, "poison_time": 1e4 - 3}),
    ],
)
def test_a_wait_of_unknown_phases_is_in_the_estimate(as_if_large, monkeypatch, program, settings):
    monkeypatch.setattr(bulk, "_ROWS_FOR_ALL_MODES", 0)
    monkeypatch.setattr(bulk, "_MODES_IN_A_WAIT", 1)
    few, true = both(as_if_large, program, count=40, **TEE | settings | {"tolerance": 1e-4})
    assert np.abs(curves(few) - curves(true)).max() > 1e-5


def test_too_few_probes_show_in_the_estimate_and_in_a_warning(as_if_large, monkeypatch):
    monkeypatch.setattr(snapshots, "_FIRST_PROBES", 2)
    monkeypatch.setattr(snapshots, "_MOST_PROBES", 2)
    few, true = both(as_if_large, "SX q0", count=31, **TEE | {"exchange_time": 150})
    assert np.abs(curves(few) - curves(true)).max() > 1e-3
    assert any("trace's figures may be off" in warning for warning in few.warnings)


def test_the_estimate_is_printed_and_saved(monkeypatch, tmp_path):
    monkeypatch.setattr(limits, "TDP_SITES", 1)
    result = braidql.run("SX q0", trace=3, **TEE | {"exchange_time": 300, "leg": 4})
    assert f"own error estimate, {result.trace['error_estimate']:.1e}" in str(result)
    result.save(tmp_path / "result.json")
    assert braidql.load(tmp_path / "result.json").trace == result.trace


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"exchange_time": 1.5},
        {"exchange_time": 6, "field_tilt": 15, "field_azimuth": 30, "disorder": 0.05},
        {"exchange_time": 3, "poison_site": 0, "poison_time": 0.2},
    ],
)
def test_a_small_nanowire_agrees_with_all_its_modes(monkeypatch, settings):
    def as_if_large(work):
        monkeypatch.setattr(limits, "TDP_SITES", 1)
        return work()

    wire = {"platform": "nanowire", "leg": 6, "lattice_constant": 50, "initial": "+", "seed": 1}
    few, true = both(as_if_large, "S q0", count=61, **wire | PAIR | settings)
    assert abs(few.leakage - true.leakage) < few.error_estimate + true.error_estimate
    assert few.trace["error_estimate"] < 0.02
