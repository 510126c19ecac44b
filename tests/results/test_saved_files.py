"""Files written by the first release of each format version. Never regenerate them."""

import json
from pathlib import Path

import pytest

import braidql

SAVED = Path(__file__).parent / "saved"
FIGURES = ("physical_fidelity", "logical_fidelity", "leakage")


def within(old, new):
    """Whether `new` says all that `old` does; a later release may add keys."""
    if isinstance(old, dict):
        return all(key in new and within(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(within, old, new))
    return old == new


@pytest.mark.parametrize(
    "name", ["schedule-1.json", "schedule-1-conditional.json", "result-1.json", "comparison-1.json"]
)
def test_nothing_is_lost_in_loading(name):
    loaded = braidql.load(SAVED / name)
    assert within(json.loads((SAVED / name).read_text()), loaded.to_dict())
    assert "qubit" in str(loaded)


def test_a_saved_schedule_still_gives_its_saved_result():
    saved = braidql.load(SAVED / "result-1.json")
    fresh = braidql.run(braidql.load(SAVED / "schedule-1.json"))
    assert fresh.probabilities == pytest.approx(saved.probabilities, abs=1e-6)
    for figure in FIGURES:
        assert getattr(fresh, figure) == pytest.approx(getattr(saved, figure), abs=1e-6)


@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_an_editor_may_change_encoding_and_line_ends(tmp_path, encoding, line_end):
    text = (SAVED / "schedule-1.json").read_text()
    (tmp_path / "copy.txt").write_text(text, encoding=encoding, newline=line_end)
    assert braidql.load(tmp_path / "copy.txt") == braidql.load(SAVED / "schedule-1.json")


@pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")
@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("", {}),
        ("H q0; H q0; repeat 2 { S q0 }; barrier; wait 0", {"optimize": True, "time": 1e-6}),
        ("S q0", {"encoding": "pair", "geometry": "tee", "leg": 1}),
        ("CZ q0 q1", {"alpha": 1000, "exchange_time": 1e12, "disorder": 0.3, "leg": 3}),
        ("CNOT q0 q2; repeat 3 { measure q0; if c0 { reset q1 } }; H q1", {"leg": 2}),
    ],
)
def test_what_the_compiler_makes_passes_the_readers_checks(tmp_path, text, settings):
    schedule = braidql.compile(text, **settings)
    schedule.save(tmp_path / "s.json")
    assert braidql.load(tmp_path / "s.json") == schedule
