"""Devices that are followed on a few modes, against whole propagators of the same schedule."""

from dataclasses import replace

import numpy as np
import pytest
from devices import TEE

import braidql
from braidql import BraidqlError, limits
from braidql.backends.notes import ABOVE_TOLERANCE, FEW_COLUMNS
from braidql.backends.simulate import simulate
from braidql.backends.tdp.few_modes import LEFT_ALONE
from braidql.tdp.engine.integrators.splitting import method as splitting
from braidql.tdp.engine.shortcuts import Shortcuts
from braidql.tdp.engine.solvers.few_modes import columns
from braidql.tdp.engine.spectrum import bulk


def figures(result):
    whole = [] if result.leakage is None else [result.physical_fidelity, result.leakage]
    return np.array([*(result.probabilities.get(outcome, 0) for outcome in "01"), *whole])


JUDGE = 3e-8
_TRUE = {}


def both(as_if_large, program, readout_only=False, **settings):
    """The result on a few modes, and its distance from that of far finer whole propagators."""
    schedule = braidql.compile(program, **TEE | settings)
    few = as_if_large(lambda: simulate(schedule, backend="tdp", readout_only=readout_only))
    if (key := (program, str(settings))) not in _TRUE:
        finer = replace(schedule, settings=replace(schedule.settings, tolerance=JUDGE))
        _TRUE[key] = figures(simulate(finer, backend="tdp", shortcuts=Shortcuts(few_modes=False)))
    return few, np.abs(figures(few) - _TRUE[key][: len(figures(few))]).max()


CASES = {
    "slow": ("SX q0", {"exchange_time": 900}),
    "rushed and disordered": ("X q0", {"exchange_time": 150, "disorder": 0.3, "initial": "+"}),
    "linear ramps": ("SX q0", {"exchange_time": 500, "ramp": "linear"}),
    "waits": ("wait 50; SX q0; wait 90; SX q0; wait 1e4; SX q0", {"exchange_time": 300}),
    "1/f noise": (
        "SX q0",
        {"exchange_time": 400, "noise": 0.003, "noise_kind": "1/f", "noise_step": 4},
    ),
    "noise in a band": ("SX q0", {"exchange_time": 400, "noise": 0.03, "noise_high": 0.01}),
    "a poisoned mode": ("wait 9; X q0", {"exchange_time": 300, "poison_mode": 2}),
}


@pytest.mark.parametrize("case", CASES)
def test_the_figures_are_within_their_estimate_and_that_within_the_tolerance(as_if_large, case):
    program, settings = CASES[case]
    for readout_only in (False, True):
        few, error = both(as_if_large, program, readout_only, tolerance=1e-5, **settings)
        # Held to implicit steps, a rushed braid stops short of resolving every energy.
        allowed = 1e-5 if as_if_large.may_rotate else max(1e-5, (few.leakage or 0) / 50)
        assert error < few.error_estimate < allowed
        assert any("found excited" in note for note in few.notes) != readout_only


def test_white_noise_leaves_a_tail_that_is_weighed(as_if_large, monkeypatch):
    monkeypatch.setattr(columns, "_MOST_VALUES", 0)
    settings = {"exchange_time": 600, "noise": 0.004, "noise_step": 3}
    few, error = both(as_if_large, "SX q0", **settings)
    assert error < few.error_estimate < few.leakage


@pytest.mark.slow
@pytest.mark.parametrize("share", [0.1, 0])
def test_strong_noise_is_weighed_with_or_without_probes_for_its_modes(monkeypatch, share):
    def as_if_stiff(work):
        monkeypatch.setattr(limits, "TDP_SITES", 1)
        monkeypatch.setattr(splitting, "_SECONDS_AN_ENTRY", 1e-4)
        monkeypatch.setattr(columns, "_SHARE_FOR_THICK", share)
        return work()

    few, error = both(as_if_stiff, "SX q0", exchange_time=400, noise=0.005, noise_step=0.5)
    assert ABOVE_TOLERANCE in few.notes
    assert error < few.error_estimate < few.leakage / (10 if share else 1.5)


def test_a_long_wait_shows_in_the_estimate_if_its_modes_are_not_all_known(as_if_large, monkeypatch):
    monkeypatch.setattr(bulk, "_ROWS_FOR_ALL_MODES", 0)
    monkeypatch.setattr(bulk, "_MODES_IN_A_WAIT", 1)
    monkeypatch.setattr(columns, "_MOST_ROUNDS", 2)
    few, error = both(as_if_large, "SX q0; wait 1e4; SX q0", exchange_time=550)
    assert 1e-6 < error < few.error_estimate


@pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")
@pytest.mark.parametrize("readout_only", [False, True])
def test_the_estimate_covers_every_phase_of_such_a_wait(monkeypatch, readout_only):
    monkeypatch.setattr(bulk, "_ROWS_FOR_ALL_MODES", 0)
    monkeypatch.setattr(bulk, "_MODES_IN_A_WAIT", 1)
    dots = {"platform": "dots", "geometry": "tee", "encoding": "pair", "leg": 3}
    dots |= {"exchange_time": 20, "tolerance": 1e-4}
    errors = []
    for wait in np.linspace(1000, 1000.1, 6):  # one period of the flat band
        schedule = braidql.compile(f"S q0; wait {wait}; S q0", **dots)
        whole = simulate(schedule, shortcuts=Shortcuts(few_modes=False))
        with monkeypatch.context() as patch:
            patch.setattr(limits, "TDP_SITES", 1)
            few = simulate(schedule, backend="tdp", readout_only=readout_only)
        errors.append(abs(few.probabilities["0"] - whole.probabilities["0"]))
        assert errors[-1] < few.error_estimate < 1e-3
    assert max(errors) > 1e-5


def test_leaks_before_a_measurement_are_named_and_counted(as_if_large):
    program = "SX q0; measure q0 -> c0; SX q0; if c0 == 1 { X q0 }; measure q0 -> c0"
    few, error = both(as_if_large, program, exchange_time=450, tolerance=1e-5)
    assert LEFT_ALONE in few.notes
    assert error < few.error_estimate < 20 * few.leakage + 3e-5


@pytest.mark.parametrize(
    ("program", "settings"),
    [
        ("SX q0", {"poison_site": 0}),
        ("wait 40; SX q0", {"poison_site": 1, "poison_time": 170, "initial": "+"}),
        ("SX q0; wait 1e4", {"poison_site": 0, "poison_time": 5e3, "poison_mode": 1}),
        ("SX q0", {"poison_site": 27, "poison_time": 250, "exchange_time": 300, "disorder": 0.2}),
        ("SX q0", {"poison_site": 0, "poison_time": 9, "noise": 0.003, "noise_kind": "1/f"}),
        ("wait 30", {"poison_site": 0, "poison_time": 20}),
        ("wait 30", {"poison_site": 1, "poison_time": 20, "poison_mode": 1}),
        ("measure q0 -> c0; SX q0; measure q0 -> c0", {"poison_site": 0, "initial": "+"}),
        ("SX q0; measure q0 -> c0; SX q0", {"poison_site": 0, "poison_time": 1000}),
    ],
)
def test_an_electron_added_at_a_site_is_within_the_estimate(as_if_large, program, settings):
    settings = {"exchange_time": 900, "tolerance": 1e-5, "noise_step": 4, **settings}
    for readout_only in (False, True):
        few, error = both(as_if_large, program, readout_only, **settings)
        # A site that is nearly full magnifies every error, and a measurement loses sight of leaks.
        loose = settings["poison_site"] == 27 or "measure" in program
        assert error < few.error_estimate
        # Held to implicit steps, the orbital's high energies are not resolved.
        assert few.error_estimate < (0.05 if loose else 1e-3) or not as_if_large.may_rotate


@pytest.mark.parametrize(
    ("program", "time"), [("SX q0; wait 1e6", 307), ("wait 1e4; SX q0", 1e4 - 7)]
)
def test_an_electron_in_a_wait_of_unknown_phases_is_within_the_estimate(
    as_if_large, monkeypatch, program, time
):
    monkeypatch.setattr(bulk, "_ROWS_FOR_ALL_MODES", 0)
    monkeypatch.setattr(bulk, "_MODES_IN_A_WAIT", 1)
    settings = {"exchange_time": 300, "poison_site": 1, "poison_time": time, "tolerance": 1e-5}
    for readout_only in (False, True):
        few, error = both(as_if_large, program, readout_only, **settings)
        assert 1e-6 < error < few.error_estimate


def test_a_full_site_takes_no_electron(as_if_large):
    full = TEE | {"poison_site": 30, "mu_triv": 1e4, "pairing": 0.01}
    with pytest.raises(BraidqlError, match="site 30 is full"):
        as_if_large(lambda: braidql.run("wait 1", **full))


@pytest.mark.parametrize("readout_only", [False, True])
@pytest.mark.parametrize(
    "settings",
    [{"exchange_time": 250}, {"leg": 5, "exchange_time": 120, "initial": "+", "disorder": 0.3}],
)
def test_a_dear_run_is_allowed_a_share_of_its_leakage(monkeypatch, readout_only, settings):
    def as_if_dear(work):
        monkeypatch.setattr(limits, "TDP_SITES", 1)
        monkeypatch.setattr(splitting, "_SECONDS_AN_ENTRY", 1e-4)
        monkeypatch.setattr(columns, "_DEAR_PASS", 0)
        return work()

    few, error = both(as_if_dear, "SX q0", readout_only, **settings)
    assert error - JUDGE < few.error_estimate < 2e-3
    assert ABOVE_TOLERANCE in few.notes


def test_a_comparison_names_the_approximations_of_every_row(monkeypatch):
    monkeypatch.setattr(limits, "TDP_SITES", 1)
    monkeypatch.setattr(splitting, "_SECONDS_AN_ENTRY", 1e-4)
    monkeypatch.setattr(columns, "_DEAR_PASS", 0)
    assert ABOVE_TOLERANCE not in braidql.compare("SX q0", times=[3000], **TEE).notes
    assert ABOVE_TOLERANCE in braidql.compare("SX q0", times=[250, 3000], **TEE).notes


def test_composed_compare_and_export_agree_with_whole_propagators(as_if_large):
    def work():
        settings = TEE | {"exchange_time": 400, "tolerance": 1e-5}
        composed = braidql.run("X q0", backend="composed", **settings)
        compared = braidql.compare("SX q0; X q0", **settings)
        exported = str(braidql.export("SX q0", **settings))
        rows = (composed, compared.rows[0], *compared.by_gate)
        return [row.physical_fidelity for row in rows], exported

    (few, few_text), (true, text) = as_if_large(work), work()
    assert few == pytest.approx(true, abs=1e-5)
    assert "PAULI_CHANNEL_1" in few_text and few_text.count("\n") == text.count("\n")


def test_a_quench_is_refused_and_its_read_out_is_not(monkeypatch):
    schedule = braidql.compile("SX q0", **TEE | {"exchange_time": 3})
    true = simulate(schedule)
    monkeypatch.setattr(limits, "TDP_SITES", 1)
    monkeypatch.setattr(columns, "_MOST_VALUES", 1000)
    with pytest.raises(BraidqlError, match=r"too many modes.*--readout-only"):
        simulate(schedule)
    few = simulate(schedule, readout_only=True)
    assert few.probabilities == pytest.approx(true.probabilities, abs=few.error_estimate)
    assert few.error_estimate < 1e-6


@pytest.mark.parametrize(
    ("program", "options", "refusal"),
    [
        ("X q0", {"poison_mode": 51}, "at most 50"),
        ("X q0; measure q0; X q0", {"poison_mode": 1, "poison_site": 3}, "only one of the two"),
        ("repeat 101 { X q0 }", {"backend": "tdp"}, "use --backend composed"),
    ],
)
def test_what_needs_too_many_modes_is_refused_before_any_work(program, options, refusal):
    with pytest.raises(BraidqlError, match=f"3,3.. sites is followed on a few modes.*{refusal}"):
        braidql.run(program, geometry="substrate", leg=37, **options)


def test_a_small_nanowire_is_followed_on_a_few_modes_and_has_its_reference_fidelity():
    wire = {"platform": "nanowire", "leg": 6, "lattice_constant": 50, "exchange_time": 3}
    result = braidql.run("S q0", geometry="tee", encoding="pair", tolerance=1e-5, **wire)
    assert FEW_COLUMNS in result.notes
    assert result.physical_fidelity == pytest.approx(0.999718, abs=1e-5)
