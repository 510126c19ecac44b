"""What is saved loads, a dictionary serves as its file does, and absurd numbers are refused."""

import json
from pathlib import Path

import numpy as np
import pytest
from devices import PAIR, wires

import braidql
from braidql import BraidqlError, BraidqlWarning, limits

pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")

SAVED = Path(__file__).parent / "saved"
DOTS = PAIR | {"platform": "dots", "exchange_time": 1, "seed": 1}


def saved(name):
    return json.loads((SAVED / f"{name}.json").read_text())


@pytest.mark.parametrize("verb", [braidql.run, braidql.compare, braidql.export])
def test_a_verb_takes_a_schedules_dictionary(verb):
    schedule = braidql.compile("S q0", **DOTS)
    assert verb(schedule.to_dict()) == verb(schedule)


def test_a_sweep_takes_a_schedules_dictionary():
    schedule = braidql.compile("S q0", **DOTS)
    (row,) = braidql.sweep(schedule.to_dict(), {"initial": ["+"]}, workers=1).rows
    assert row["leakage"] == pytest.approx(braidql.run(schedule, initial="+").leakage)


def test_a_dictionary_may_hold_numpy_values_and_tuples_or_be_json_text():
    schedule = braidql.compile("S q0", **PAIR, leg=2)
    document = schedule.to_dict()
    assert braidql.compile(json.dumps(document)) == schedule
    document["majoranas"] = np.array(document["majoranas"])
    document["steps"] = tuple(document["steps"])
    document["blocks"]["s1"]["duration"] = np.float32(1300)
    assert braidql.compile(document) == schedule


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: braidql.run({"leg": 3}), "<dictionary>: the key 'format' is missing"),
        (lambda: braidql.run(saved("result-1")), "a Result cannot be run"),
        (lambda: braidql.run(saved("schedule-1") | {"duration": 1j}), "it holds 1j"),
        (lambda: braidql.run(saved("schedule-1") | {"duration": np.nan}), "duration: .* finite"),
        (lambda: braidql.load(saved("schedule-1")), "file's name, not a dict"),
    ],
)
def test_a_dictionary_is_checked_like_a_file(call, words):
    with pytest.raises(BraidqlError, match=words):
        call()


@pytest.mark.parametrize(
    ("program", "words"),
    [
        ("wait 1e308; wait 1e308", r"1:1: this wait takes 1e\+308 hbar/t, past the limit"),
        ("X q0\nwait 1e101", r"2:1: this wait .* limit of 1e\+100"),
        ("repeat 20 { wait 1e99 }", r"the program takes 2e\+100"),
        ("M 0\nSHIFT_COORDS(1e308)\nDETECTOR(1e308) rec[-1]", "coordinate adds up to infinity"),
        (
            'OPENQASM 3; qubit q; bit[15000] c; if (c == "%s") reset q;' % ("1" * 15000),
            "limit of 4,300 digits",
        ),
    ],
    ids=["overflow", "wait", "sum", "coordinate", "condition"],
)
def test_what_no_file_could_hold_is_refused(program, words):
    with pytest.raises(BraidqlError, match=words):
        braidql.compile(program, leg=2)


def test_a_site_too_far_away_to_save_is_refused():
    graph = wires([(0, 0), (3, 0)])
    graph.nodes[3, 0]["pos"] = (1e101, 0)
    with pytest.raises(BraidqlError, match=r"site \(3, 0\) lies past the limit"):
        braidql.compile("wait 1", device=graph)


@pytest.mark.parametrize(
    "program",
    ["wait 1e100", "RZ(1e200) q0", "QUBIT_COORDS(1e200) 0\nM 0\nDETECTOR(-1e300) rec[-1]"],
)
def test_the_largest_numbers_that_compile_also_load(tmp_path, program):
    schedule = braidql.compile(program, **PAIR, leg=2)
    schedule.save(tmp_path / "s.json")
    assert braidql.load(tmp_path / "s.json") == schedule


def test_the_result_of_the_longest_wait_loads(tmp_path):
    result = braidql.run("wait 1e100", **DOTS)
    result.save(tmp_path / "r.json")
    assert braidql.load(tmp_path / "r.json") == result


def test_a_file_too_large_to_load_is_written_with_a_warning(tmp_path, monkeypatch):
    schedule = braidql.compile("S q0", **DOTS)
    monkeypatch.setattr(limits, "SCHEDULE_BYTES", 1000)
    with pytest.warns(BraidqlWarning, match="loads at most 1,000"):
        schedule.save(tmp_path / "s.json")
    assert json.loads((tmp_path / "s.json").read_text()) == schedule.to_dict()


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("result-1", {"qubits": 1e12}, "qubits: cannot be 1000000000000.0, .* from 1 to 64"),
        ("result-1", {"sites": -3}, "sites: cannot be -3"),
        ("result-1", {"probabilities": {"0": 1e50}}, "probabilities.0: cannot be"),
        ("result-1", {"error_estimate": -1}, "error_estimate: cannot be"),
        ("comparison-1", {"qubits": 1e12}, "qubits: cannot be"),
        ("comparison-1", {"budget_errors": {"noise": -1}}, "budget_errors.noise: cannot be"),
    ],
)
def test_an_absurd_number_in_a_saved_report_is_refused(tmp_path, name, change, words):
    (tmp_path / "f.json").write_text(json.dumps(saved(name) | change))
    with pytest.raises(BraidqlError, match=f"f.json: {words}"):
        braidql.load(tmp_path / "f.json")


def looped(step, *counts):
    for count in counts:
        step = {"repeat": count, "steps": [step]}
    return step


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (looped({"play": "wait1"}, 2), r"take 2e\+100 in all"),
        (looped({"play": "wait1"}, *[1e99] * 4, 0), "unrolled, they pass the limit"),
    ],
)
def test_steps_that_add_up_to_an_absurd_number_are_refused(step, words):
    document = braidql.compile("wait 1e100", leg=1).to_dict() | {"steps": [step]}
    with pytest.raises(BraidqlError, match=f"steps: {words}"):
        braidql.compile(document)


def test_a_saved_exchange_between_sparse_qubits_is_refused():
    document = braidql.compile("qubits 3; exchange 3 4", leg=1).to_dict()
    document["program"]["operations"] = [{"exchange": 4}]
    with pytest.raises(BraidqlError, match=r"operations\[0\].exchange: .* joins two qubits"):
        braidql.run(document)
