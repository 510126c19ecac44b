import json
import math
from dataclasses import replace

import numpy as np
import pytest

import braidql
from braidql.errors import BraidqlError
from braidql.results.comparison import Comparison, GateRow, Row, TruthRow
from braidql.results.loading import load_saved
from braidql.results.result import Result
from braidql.schedule.content import Span
from braidql.schedule.steps import Loop, Play
from braidql.settings import Settings
from braidql.tables.phrases import decimals

RESULT = Result(
    backend="tdp",
    settings=Settings(seed=7),
    sites=155,
    duration=10400.0,
    exchanges=8,
    qubits=2,
    outcome_bits=("q0", "q1"),
    probabilities={"00": -1e-17, "01": 0.49999812, "11": 0.50000188},
    ideal_probabilities={"01": 0.5, "11": 0.5},
    physical_fidelity=1 - 3e-9,
    leakage=2e-9,
    logical_fidelity=1 - 1e-9,
    error_estimate=1e-6,
    fock_states={"00": "000", "01": "011", "11": "101"},
)
TRACE = {
    "time": [float(time) for time in range(101)],
    "transitions": {"00": [1 - time / 100 for time in range(101)]},
    "parities": [[1.0] * 101, [-1.0] * 101],
    "gap": [1.5] * 101,
    "splitting": [2e-9] * 101,
    "braiding_phase": None,
}
FULL = replace(
    RESULT,
    counts={"01": 48, "11": 52},
    trace=TRACE,
    standard_error={"probabilities": {"01": 0.002}, "leakage": 0.001, "logical_fidelity": None},
    unprotected=("T q0",),
    notes=("Outcomes were sampled.",),
)
COMPARISON = Comparison(
    backend="tdp",
    settings=Settings(),
    sites=61,
    exchanges=2,
    qubits=1,
    rows=(Row(50.0, 1e-9, None, 1.0, 2e-4), Row(500.0, 0.8673671, 0.9982, 0.131148, 1e-6)),
    by_gate=(GateRow("T q0", 0, False, 500.0, 0.8673671, 0.9982, 0.131148, 1e-3),),
    truth_table=(TruthRow("1", "11", {"0": 0.99, "1": 0.01}, {"0": 1.0}, 0.8673671, 0.131148),),
)


def rows(subject):
    return [" ".join(line.split()) for line in str(subject).splitlines()]


@pytest.mark.parametrize("record", [RESULT, FULL, COMPARISON])
def test_records_load_back(record, tmp_path):
    record.save(tmp_path / "r.json")
    assert load_saved((tmp_path / "r.json").read_text(), "r.json") == record


def test_keys_are_always_present_and_json_is_strict():
    odd = replace(
        RESULT, logical_fidelity=math.nan, sites=np.int64(3), trace={"gap": np.array([1, np.inf])}
    )
    document = json.loads(json.dumps(odd.to_dict(), allow_nan=False))
    assert (document["format"], document["version"], document["sites"]) == ("braidql.result", 1, 3)
    assert (document["counts"], document["logical_fidelity"]) == (None, None)
    assert document["trace"] == {"gap": [1, None]}
    assert document.keys() == FULL.to_dict().keys()


@pytest.mark.parametrize(
    ("record", "change", "message"),
    [
        (RESULT, {"version": 2}, "braidql.result version 2 is newer"),
        (RESULT, {"leakage": "low"}, "leakage: must be a number or null"),
        (RESULT, {"probabilities": {"0": 0.5, "1": None}}, "probabilities.1: must be a number"),
        (FULL, {"trace": TRACE | {"gap": [1.5]}}, "trace.gap: has 1 values for 101 times"),
        (FULL, {"trace": TRACE | {"parities": [1]}}, "trace.parities[0]: must be a list"),
        (FULL, {"standard_error": {"leakage": "?"}}, "standard_error.leakage: must be a number"),
        (COMPARISON, {"rows": [{}]}, "rows[0]: the key 'duration' is missing"),
    ],
)
def test_damaged_records(record, change, message):
    with pytest.raises(BraidqlError) as caught:
        load_saved(json.dumps(record.to_dict() | change), "r.json")
    assert message in str(caught.value)


def test_missing_settings_take_their_defaults():
    loaded = load_saved(json.dumps(RESULT.to_dict() | {"settings": {"leg": 4}}), "r.json")
    assert loaded.settings == Settings(leg=4)


@pytest.mark.parametrize(
    ("error", "places"), [(1e-6, 6), (3e-6, 5), (9e-7, 6), (0.02, 1), (5, 1), (0, 10)]
)
def test_decimals(error, places):
    assert decimals(error) == places


def test_the_run_report_prints_no_digit_beyond_the_estimate():
    report = rows(RESULT)
    assert "Outcomes (q0 q1): qubit 0 is leftmost" in report
    assert {"00 |000> 0.000000 0.000000", "01 |011> 0.499998 0.500000"} <= set(report)
    assert any(row.startswith("physical fidelity 1.000000 ") for row in report)
    assert any(row.startswith("leakage 0.000000 ") for row in report)
    assert "Backend tdp, seed 7" in str(RESULT)


def test_the_run_report_shows_what_was_asked_for():
    report = rows(FULL)
    assert "01 |011> 0.5000 +/- 0.0020 0.500000 48" in report
    assert "100 0.0000 1.0000 -1.0000 1.5000 2.0e-09" in report
    assert "- Outcomes were sampled." in report
    assert "Not shown: 90 more times." in str(FULL)
    assert "not on topology: T q0." in str(FULL)


def test_a_long_table_keeps_the_likeliest_outcomes_and_says_so():
    many = {f"{index:010b}": 0.5 / 1023 for index in range(1023)} | {"1" * 10: 0.5}
    report = str(replace(RESULT, probabilities=many, ideal_probabilities={}, fock_states=None))
    assert "1111111111" in report
    assert f"992 more outcomes, with probability {992 * 0.5 / 1023:.6f} in all" in report


def test_the_comparison_rounds_each_row_to_its_own_estimate():
    report = rows(COMPARISON)
    assert {"50 0.000 n/a 1.000 2.0e-04", "500 0.867367 0.998200 0.131148 1.0e-06"} <= set(report)
    assert "T q0 0 500 0.867 0.998 0.131 1.0e-03" in report
    assert "1 |11> 0: 0.990000 0: 1.000000 0.867367 0.131148" in report


def test_the_schedule_report_groups_ramps_into_moves(plain):
    report = rows(plain)
    assert {"S q0 0 1 1", "repeat 2 10 2 2 x { 1 }", "wait 2 30 0 wait"} <= set(report)
    assert {"s1 0 5 0..1 0 -> 10", "5 10 1..0 10 -> 0", "s1 10 20 as above"} <= set(report)


def test_the_report_of_a_conditional_schedule(conditional):
    assert "at most 1 exchange" in str(conditional)
    assert {"measure 0 0 M(1,2)", "if 0 1 if { 1 } else { wait }"} <= set(rows(conditional))


def test_a_long_schedule_has_a_short_report(plain):
    steps = (Loop(10**6, (Play("s1"),)), *[Play("s1")] * 999)
    report = str(replace(plain, steps=steps, spans=(Span("S q0", 1),) * 1000))
    assert len(report.splitlines()) < 100
    assert "968 more gates" in report
    assert "Not shown: the moves from time" in report


def test_users_text_stays_text(plain):
    text = "<b>[/red] :smile:\x1b[2J"
    subjects = (
        replace(plain, spans=(Span(text, 3, 3),)),
        replace(RESULT, notes=(text,), outcome_bits=(text,)),
        replace(COMPARISON, by_gate=(replace(COMPARISON.by_gate[0], gate=text),)),
    )
    for subject in subjects:
        assert "<b>[/red] :smile: [2J" in repr(subject)
        assert "&lt;b&gt;[/red]" in subject._repr_html_()
        assert "<b>[" not in subject._repr_html_()


def test_reports_print_on_any_console(plain):
    assert all(str(subject).isascii() for subject in (plain, FULL, COMPARISON))


@pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")
@pytest.mark.parametrize("verb", [braidql.run, braidql.compare])
def test_a_report_says_once_that_it_is_one_draw_and_rounds_a_mean_to_its_error(verb):
    settings = {"platform": "dots", "geometry": "tee", "initial": "+", "seed": 1}
    settings |= {"noise": "1ueV", "noise_kind": "quasi-static"}
    assert str(verb("wait 0.5", **settings)).count("one draw") == 1
    mean = verb("wait 0.5", samples=5, **settings)
    figures, text = getattr(mean, "rows", [mean])[0], str(mean)
    error = figures.standard_error["physical_fidelity"]
    assert 0.01 <= error < 0.1 and figures.error_estimate < 1e-5
    assert f" {figures.physical_fidelity:.3f} +/- {error:.3f} " in text
    assert "one draw" not in text and "rounded to it" not in text
