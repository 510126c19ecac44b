"""Noise and long blocks in `export`, judged by `compare` and `run`, and the header's error."""

import re

import numpy as np
import pytest
import stim

import braidql
from braidql.studies.export import section

pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")
DOTS = {"platform": "dots", "seed": 1, "tolerance": 1e-4, "samples": 2}
WHITE, PINK = {"noise_kind": "white"}, {"noise_kind": "1/f", "noise_low": 1e-6}


def channels(text):
    return [line.gate_args_copy() for line in stim.Circuit(text) if line.name.startswith("PAULI")]


@pytest.mark.parametrize(
    ("program", "quiet", "noise"),
    [
        ("wait 500", {"mu_topo": 0.008}, {"coupling_noise": 0.1, "noise_kind": "quasi-static"}),
        ("wait 20", {"mu_topo": 0.008}, {"coupling_noise": 0.1, "noise_high": 0.02} | PINK),
        ("wait 30", {}, {"noise": 0.006, "noise_high": 0.02} | WHITE),
        pytest.param("S q0", {"exchange_time": 20}, {"noise": 0.004, "noise_high": 0.1} | PINK,
                     marks=pytest.mark.slow),
    ],
)  # fmt: skip
def test_slow_noise_errs_as_compare_says(program, quiet, noise):
    """One qubit is its own section, so a seed draws the same noise for both."""
    noisy, clean = (
        np.sum(channels(braidql.export(program, **DOTS | quiet | n))) for n in (noise, {})
    )
    row = braidql.compare(program, **DOTS | quiet | noise).rows[0]
    assert noisy == pytest.approx(1 - row.physical_fidelity, rel=1e-3)
    assert noisy != pytest.approx(clean, rel=0.05)


def test_white_noise_on_couplings_flips_bits_as_run_says():
    options = DOTS | WHITE | {"coupling_noise": 0.05, "exchange_time": 10}
    ((x, y, _),) = channels(braidql.export("S q0", **options))
    flips = [braidql.run("S q0", initial=a, **options).probabilities[b] for a, b in ("01", "10")]
    assert x + y > 1e-3
    assert x + y == pytest.approx(np.mean(flips), rel=1e-3)


def test_a_band_lasts_through_both_sides_of_a_condition():
    program = "measure q0 -> c0; if c0 == 1 { Z q0 } else { Z q0 }; measure q1 -> c1"
    options = {"noise": 1e-3, "noise_high": 0.1, "exchange_time": 10, "encoding": "sparse"}
    assert "idle for 40" in braidql.export(program, **DOTS | WHITE | options | {"samples": 1})


def test_a_long_program_of_short_blocks_takes_white_noise():
    options = DOTS | WHITE | {"noise": 1e-3, "exchange_time": 10}
    assert "REPEAT 1000000" in braidql.export("repeat 1000000 { S q0 }", **options)


@pytest.mark.parametrize(
    ("program", "options"),
    [
        ("H q0", {"exchange_time": 1e8}),
        ("H q0", {"exchange_time": 1e8, "platform": "dots"}),
        ("H q0", {"exchange_time": 3e5, "noise": 0.01}),
        ("H q0", {"noise": 0.01, "noise_low": 1}),
        ("H q0", {"noise": 0.01, "noise_high": 1, "noise_kind": "1/f"}),
        ("repeat 1000000 { S q0 }", {"noise": 0.01, "noise_high": 1}),
    ],
)
def test_what_run_refuses_is_refused_alike_before_any_work(program, options, monkeypatch):
    monkeypatch.delattr(section, "Simulator")
    messages = []
    for verb in (braidql.run, braidql.export):
        with pytest.raises(braidql.BraidqlError) as refusal:
            verb(program, **options)
        messages.append(str(refusal.value))
    assert messages[0] == messages[1]


def test_the_headers_error_covers_the_rounding():
    """`compare` has all the digits of an idle qubit's dephasing."""
    options = {"platform": "dots", "mu_topo": 0.008}
    text = braidql.export("wait 300", **options)
    header = " ".join(line[2:] for line in text.splitlines() if line.startswith("#"))
    claimed = float(re.search(r"probabilities: at most (\S+),", header)[1])
    exact = 1 - braidql.compare("wait 300", **options).rows[0].physical_fidelity
    assert 1e-9 < abs(sum(channels(text)[0]) - exact) < claimed < 2e-5 * exact
