"""The paper's claims about X and CNOT, and the script that redraws its figures."""

import importlib.util
import re
import sys
from pathlib import Path

import numpy as np
import pytest

import braidql

PAPER = Path(__file__).parents[2] / "examples" / "paper"


def at_two_sizes(small, error):
    """On a small device with its larger physical error, and at the paper's size."""
    paper = pytest.param({}, 1e-5, marks=pytest.mark.slow, id="paper")
    return pytest.mark.parametrize(
        ("size", "error"), [pytest.param(small, error, id="small"), paper]
    )


@at_two_sizes({"leg": 12, "time": 900, "tolerance": 1e-2}, 1e-2)
@pytest.mark.parametrize(
    ("parity", "start", "wires"),
    [("even", "0", (1, 1)), ("even", "1", (-1, -1)), ("odd", "0", (1, -1)), ("odd", "1", (-1, 1))],
)
def test_x_is_half_done_midway_and_reverses_both_parities(size, error, parity, start, wires):
    trace = braidql.run(PAPER / "x_gate.braid", trace=3, parity=parity, initial=start, **size).trace
    stay, flip = (trace["transitions"][state] for state in (start, "10"[int(start)]))
    # Midway, a stray rotation of the qubit shows at first order.
    assert (stay[1], flip[1]) == pytest.approx((0.5, 0.5), abs=max(error, 1e-3))
    assert (stay[::2], flip[::2]) == (
        pytest.approx([1, 0], abs=error),
        pytest.approx([0, 1], abs=error),
    )
    assert np.allclose(np.array(trace["parities"])[:, ::2], np.outer(wires, (1, -1)), 0, error)


@at_two_sizes({"leg": 6, "exchange_time": 400, "tolerance": 1e-2}, 3e-2)
@pytest.mark.parametrize(("name", "exchanges"), [("cnot_hczh", 9), ("cnot", 7)])
def test_cnot_flips_the_target_only_when_the_control_is_on(size, error, name, exchanges):
    compared = braidql.compare(PAPER / f"{name}.braid", **size)
    assert compared.exchanges == exchanges
    table = {row.input: row for row in compared.truth_table}
    for start, end in {"00": "00", "10": "10", "01": "11", "11": "01"}.items():
        assert table[start].probabilities[end] > 1 - error
        assert table[start].physical_fidelity > 1 - error
    # The truth table is blind to phases, and the whole gate's fidelity is not.
    assert compared.rows[0].physical_fidelity > 1 - error


@pytest.fixture
def reproduce(tmp_path, capsys, monkeypatch):
    spec = importlib.util.spec_from_file_location("reproduce", PAPER / "reproduce.py")
    script = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, "reproduce", script)
    spec.loader.exec_module(script)

    def run(arguments):
        script.main([*arguments.split(), "--quick", "--workers", "1", "-o", str(tmp_path)])
        return capsys.readouterr()

    return run


def test_the_script_draws_every_figure_and_keeps_its_simulations(reproduce, tmp_path):
    printed = reproduce("2d").out
    (gentle, steep) = (row.split()[1:] for row in re.findall(r"^ +(?:0\.025|1) .*", printed, re.M))
    assert float(gentle[1]) > 0.99 > 0.5 > max(float(gentle[0]), float(steep[1]))

    first = reproduce("1 2 3 cover --set leg=2 --set time=40 --set tolerance=1e-4")
    assert "7 sites, T = 40" in first.out
    differences = re.search(r"(\S+) in probability, (\S+) in phase", first.out).groups()
    assert max(map(float, differences)) < 1e-4
    pictures = {"fig1", "fig2bc", "fig2d", "fig3", "fig3_shortest", "cnot", "braid"}
    assert {path.stem for path in tmp_path.glob("*.*")} == pictures

    again = reproduce("1 --set leg=2 --set time=40 --set tolerance=1e-4")
    assert "simulating" in first.err and "simulating" not in again.err
    assert again.out in first.out


@pytest.mark.parametrize("arguments", ["4", "--set leg", "--set initial=1", "--set legs=3"])
def test_the_script_refuses_a_mistake(reproduce, arguments, capsys):
    with pytest.raises(SystemExit) as stop:
        reproduce(arguments)
    assert stop.value.code == 2
    assert "error:" in capsys.readouterr().err
