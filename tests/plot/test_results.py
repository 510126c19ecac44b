"""Pictures of results, comparisons and sweeps."""

from dataclasses import replace

import numpy as np
import pytest

import braidql
from braidql import plot
from braidql.results.comparison import GateRow, Row


def curves(ax):
    return {line.get_label(): list(line.get_ydata()) for line in ax.lines}


def sweep_of(vary, fidelities, error=None):
    grid = np.reshape(np.meshgrid(*map(np.array, vary.values()), indexing="ij"), (len(vary), -1))
    rows = [
        dict(zip(vary, point, strict=True))
        | {"physical_fidelity": fidelity, "physical_fidelity_standard_error": error}
        | {"error_estimate": 1e-6}
        for point, fidelity in zip(grid.T.tolist(), fidelities, strict=True)
    ]
    return braidql.Sweep(vary, rows)


@pytest.fixture
def traced(pair):
    return braidql.run("Z q0", trace=9, initial="+", tolerance=1e-3, **pair)


def test_traces_are_drawn_as_they_were_recorded(traced):
    trace = traced.trace
    assert curves(plot.transitions(traced)) == {
        f"|{k}⟩": v for k, v in trace["transitions"].items()
    }
    assert curves(plot.parities(traced)) == {"γ1 γ2": trace["parities"][0]}
    assert list(curves(plot.phase(traced)).values()) == [trace["braiding_phase"]]
    assert list(curves(plot.spectrum(traced)).values()) == [trace["gap"], trace["splitting"]]


def test_the_phase_axis_counts_in_pi(traced):
    name = plot.phase(traced).yaxis.get_major_formatter()
    names = [name(quarters * np.pi / 4) for quarters in (-2, 0, 3, 4, 8)]
    assert names == ["−π/2", "0", "3π/4", "π", "2π"]


def test_of_many_states_the_likeliest_are_drawn(traced):
    weights = {f"{state:04b}": [state / 120] * 9 for state in range(16)}
    ax = plot.transitions(replace(traced, trace={**traced.trace, "transitions": weights}))
    assert list(curves(ax)) == [f"|{state:04b}⟩" for state in range(8, 16)]
    assert "8 less likely states" in ax.get_title("right")


def test_a_missing_or_damaged_trace_is_explained(traced):
    for draw, trace, message in [
        (plot.parities, None, "--trace"),
        (plot.transitions, {**traced.trace, "transitions": None}, "--readout-only"),
        (plot.phase, {**traced.trace, "braiding_phase": None}, "encoding = pair"),
        (plot.parities, {**traced.trace, "parities": [[1, 0]]}, "a number for each time"),
    ]:
        with pytest.raises(braidql.BraidqlError, match=message):
            draw(replace(traced, trace=trace))
    with pytest.raises(braidql.BraidqlError, match=r"braidql\.compare"):
        plot.comparison(traced)


def test_a_comparison_claims_nothing_below_its_numerical_error(traced):
    rows = (Row(900, 1 - 1e-9, 1.0, 1e-9, 1e-6), Row(100, 0.5, None, 0.25, 1e-6))
    gates = (GateRow("$T$ q0", 0, False, 100, 0.9, 0.99, 0.09, 1e-6),) * 2
    compared = braidql.Comparison("tdp", traced.settings, 10, 1, 1, rows, gates, ())
    ax = plot.comparison(compared)
    assert curves(ax)["1 − physical fidelity"] == [0.5] and curves(ax)["leakage"] == [0.25]
    bounds = [line.get_xydata().tolist() for line in ax.lines if line.get_marker() == "v"]
    assert bounds == [[[900, 1e-6]]] * 3

    ax = plot.comparison(replace(compared, rows=rows[1:]))
    assert curves(ax)["1 − physical fidelity"] == pytest.approx([0.1, 0.5])
    labels = ax.get_xticklabels()
    assert [label.get_text() for label in labels] == ["$T$ q0\n(timed)", "whole\nprogram"]
    assert not labels[0].get_parse_math()


def test_a_sweep_is_sorted_into_curves_with_error_bars():
    swept = sweep_of({"time": [20.0, 10.0], "alpha": [0.0, 1.0]}, [0.9, 0.8, 0.7, 0.6], 0.05)
    ax = plot.sweep(swept)
    assert [bars.get_label() for bars in ax.containers] == ["0", "1"]
    line, _, (bars,) = ax.containers[1]
    assert line.get_xydata().tolist() == [[10, 0.6], [20, 0.8]]
    assert bars.get_segments()[0][:, 1] == pytest.approx([0.55, 0.65])
    assert ax.get_xlabel() == "time (ħ/t)"


def test_a_map_has_the_first_setting_across_and_tells_of_gaps():
    swept = sweep_of(
        {"time": [30.0, 10.0, 20.0], "alpha": [0.0, 1.0]}, [1, 0.9, 0.5, None, 0.7, 0.6]
    )
    ax = plot.sweep_map(swept, "infidelity")
    expected = [[0.5, 0.3, 1e-6], [-1, 0.4, 0.1]]
    assert np.allclose(ax.images[0].get_array().filled(-1), expected, rtol=1e-9, atol=0)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["10", "20", "30"]
    assert ax.get_title("right") == "1 point without a value; 1 point raised to the numerical error"


def test_a_sweep_over_words_has_curves_but_no_map():
    swept = sweep_of({"ramp": ["sin2", "linear"]}, [0.9, 0.8])
    assert [label.get_text() for label in plot.sweep(swept).get_xticklabels()] == ["sin2", "linear"]
    with pytest.raises(braidql.BraidqlError, match="needs two settings"):
        plot.sweep_map(swept)
    with pytest.raises(braidql.BraidqlError, match="did you mean 'leakage'"):
        plot.sweep(swept, "leekage")
