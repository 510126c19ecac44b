"""Resonances that an error of the bulk's phases would hide or move."""

import numpy as np
import pytest

import braidql
from braidql.backends import simulator
from braidql.backends.tdp.excitation import power_and_peak

TEE = {"geometry": "tee", "encoding": "pair", "leg": 6}
RESONANT = "repeat 10000 { S q0; wait 12.017305 }"


@pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")
def test_a_resonance_is_found_or_else_admitted(monkeypatch):
    result = braidql.run(RESONANT, initial="+", **TEE)
    assert result.error_estimate < 0.01
    assert result.physical_fidelity == pytest.approx(0.376, abs=result.error_estimate + 5e-4)
    assert result.leakage == pytest.approx(0.474, abs=result.error_estimate + 5e-4)
    monkeypatch.setattr(simulator, "_MOST_REFINEMENTS", 0)
    unrefined = braidql.run(RESONANT, initial="+", **TEE)
    assert 0.5 < unrefined.physical_fidelity - 0.376 < unrefined.error_estimate


@pytest.mark.slow
def test_compare_and_the_read_out_alone_find_it_too():
    row = braidql.compare(RESONANT, **TEE).rows[0]
    assert row.leakage == pytest.approx(0.474, abs=row.error_estimate + 5e-4)
    whole, alone = (braidql.run(RESONANT, readout_only=only, **TEE) for only in (False, True))
    assert max(row.error_estimate, alone.error_estimate) < 0.01
    assert alone.probabilities == pytest.approx(whole.probabilities, abs=2 * alone.error_estimate)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["tdp", "composed"])
def test_a_resonance_that_is_written_out_and_jitters(backend):
    waits = 12.017305 + 0.001 * np.random.default_rng(0).uniform(-1, 1, 300)
    program = "\n".join(f"S q0; wait {wait}" for wait in waits)
    true = braidql.run(program, initial="+", backend="tdp", tolerance=1e-10, **TEE)
    result = braidql.run(program, initial="+", backend=backend, **TEE)
    assert true.leakage > 4e-4
    assert abs(result.physical_fidelity - true.physical_fidelity) < result.error_estimate < 0.01


def test_the_peak_of_a_loop_is_seen_even_if_nothing_is_left_at_the_end():
    # One Majorana mixes into a bulk mode and back, with a period of 1000 rounds.
    angle, one_round = np.pi / 1000, np.eye(4)
    one_round[1:3, 1:3] = [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
    power, peak = power_and_peak(one_round, 2000, 2)
    assert power == pytest.approx(np.eye(4), abs=1e-12)
    assert peak > 0.2
