"""Every shortcut against the plain path, and the error estimate against the true error."""

from dataclasses import replace

import numpy as np
import pytest

import braidql
from braidql.backends.simulate import simulate
from braidql.backends.solved_device import SolvedDevice
from braidql.progress import ProgressMeter
from braidql.tdp.engine.shortcuts import PLAIN, Shortcuts
from braidql.tdp.engine.solvers.full import stretches

PROGRAM = "qubits 2; S q0; SX q0; wait 30; S q0"
CASES = {
    "rushed": {"leg": 5, "exchange_time": 370},
    "disordered": {"leg": 5, "exchange_time": 370, "disorder": 0.4, "pairing": 0.8},
    "short wires": {"leg": 2, "exchange_time": 400, "mu_topo": 0.5},
    "overlapping bands": {"leg": 4, "exchange_time": 400, "mu_triv": 3, "mu_topo": 0.8},
    "linear ramps": {"leg": 4, "exchange_time": 400, "ramp": "linear", "mu_triv": 6},
}


def figures(result):
    return np.array([result.physical_fidelity, result.leakage, *result.probabilities.values()])


def tightened(schedule, tolerance=1e-7):
    return replace(schedule, settings=replace(schedule.settings, tolerance=tolerance))


def propagators(schedule):
    device = SolvedDevice.of(schedule, Shortcuts(), ProgressMeter(None, 1))
    return [device.propagator(name) for name in schedule.blocks]


@pytest.mark.parametrize("case", CASES)
def test_shortcuts_agree_with_the_plain_path_within_the_estimate(case):
    schedule = braidql.compile(PROGRAM, seed=3, tolerance=1e-4, **CASES[case])
    quick = simulate(schedule)
    plain = simulate(tightened(schedule), shortcuts=replace(PLAIN, reuse=True))
    # The judge must be far better, unless a power series has brought both near rounding.
    assert plain.error_estimate < max(quick.error_estimate / 50, 1e-11)
    assert np.abs(figures(quick) - figures(plain)).max() < quick.error_estimate < 1e-4


@pytest.mark.parametrize("shortcut", ["window", "mirror", "holds", "reuse"])
@pytest.mark.parametrize("disorder", [0, 0.2])
def test_each_shortcut_alone_agrees_with_none(shortcut, disorder):
    device = {"leg": 4, "exchange_time": 365, "mu_triv": 7, "disorder": disorder, "seed": 2}
    schedule = braidql.compile("X q0; T q0; S q0", initial="+", tolerance=1e-4, **device)
    alone = simulate(schedule, shortcuts=replace(PLAIN, **{shortcut: True}))
    plain = simulate(schedule, shortcuts=PLAIN)
    assert np.abs(figures(alone) - figures(plain)).max() < alone.error_estimate


@pytest.mark.parametrize(
    "device",
    [
        {"leg": 4, "exchange_time": 300, "noise": 0.02},
        {"leg": 3, "exchange_time": 10, "mu_triv": 2.5, "alpha": 0.3, "tolerance": 1e-4},
    ],
    ids=["white noise", "sharp ramps"],
)
def test_the_estimate_holds_where_pieces_are_only_a_few_steps_long(device):
    schedule = braidql.compile("repeat 3 { SX q0 }", seed=1, **device)
    quick, true = simulate(schedule), simulate(tightened(schedule, 1e-9))
    error = np.abs(figures(quick) - figures(true)).max()
    assert error < quick.error_estimate < schedule.settings.tolerance


def test_a_window_does_not_grow_with_the_comb():
    short, long = (
        propagators(braidql.compile(f"qubits {n}; S q1", tolerance=1e-3))[0] for n in (3, 4)
    )
    assert len(short.window) == len(long.window) < 110


def test_there_is_no_window_where_the_bands_overlap():
    schedule = braidql.compile("qubits 2; S q0", **CASES["overlapping bands"])
    assert propagators(schedule)[0].window is None


def test_a_wrong_window_is_caught_and_dropped(monkeypatch):
    schedule = braidql.compile("H q0", leg=4, exchange_time=400, mu_triv=6, tolerance=1e-3)
    right = simulate(schedule)
    monkeypatch.setattr(stretches, "reach", lambda _lattice, _mu, moving, _smallest: moving)
    assert not any(block.accuracy.shortcuts.window for block in propagators(schedule))
    assert figures(simulate(schedule)) == pytest.approx(figures(right), abs=1e-3)


def test_mirror_images_halve_the_work_until_disorder_breaks_the_symmetry(monkeypatch):
    evolved = []
    tasks = stretches.column_tasks
    monkeypatch.setattr(stretches, "column_tasks", lambda *a: evolved.append(a[3]) or tasks(*a))
    for disorder, moves in ((0, 3), (0.01, 6)):
        evolved.clear()
        braidql.run("Z q0", geometry="tee", encoding="pair", leg=4, disorder=disorder)
        assert evolved.count(evolved[-1]) == moves


@pytest.mark.parametrize(
    "extra",
    [{}, {"time": 260, "disorder": 0.2}],
    ids=["adiabatic", "rushed and disordered"],
)
def test_a_few_columns_give_what_the_full_propagator_does(extra):
    device = {"geometry": "substrate", "leg": 7, "mu_triv": 8, "time": 700, "seed": 1} | extra
    schedule = braidql.compile("SX q0; wait 40", tolerance=1e-3, **device)
    full = simulate(schedule, shortcuts=Shortcuts(few_modes=False))
    few, readout = simulate(schedule), simulate(schedule, readout_only=True)
    assert any("found excited" in note for note in few.notes)
    assert np.abs(figures(few) - figures(full)).max() < few.error_estimate < 1e-3
    assert readout.probabilities == pytest.approx(full.probabilities, abs=readout.error_estimate)
    assert (readout.physical_fidelity, readout.leakage) == (None, None)


def test_a_quench_that_excites_everything_falls_back_to_the_full_propagator():
    schedule = braidql.compile("SX q0", geometry="substrate", leg=7, time=1)
    result = simulate(schedule)
    assert not result.notes
    assert figures(result) == pytest.approx(figures(simulate(schedule, shortcuts=PLAIN)), abs=1e-6)


@pytest.mark.parametrize(
    "device",
    [{"leg": 5, "mu_triv": 12}, pytest.param({}, marks=pytest.mark.slow)],
    ids=["small", "default"],
)
def test_the_estimate_grows_to_cover_a_long_program(device):
    body = "H q0; CNOT q0 q1" if not device else "H q0; S q0"
    one = braidql.run(body, **device)
    schedule = braidql.compile(f"repeat 500 {{ {body} }}", **device)
    long, true = simulate(schedule), simulate(tightened(schedule, 1e-10))
    error = np.abs(figures(long) - figures(true)).max()
    assert true.error_estimate < long.error_estimate / 10
    # A long program is run again with shorter steps, so it grows far less than 500 times.
    assert one.error_estimate < long.error_estimate
    assert error < long.error_estimate < 0.01
