"""A sweep's CSV file: resuming it, guarding it and reading it back."""

import csv
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from devices import wires

import braidql
from braidql import BraidqlError
from braidql.backends import simulate
from braidql.studies.sweep import table

pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")
SAVED = Path(__file__).parent / "saved" / "sweep-1.csv"
TINY = {"geometry": "tee", "leg": 4, "tolerance": 1e-3, "disorder": 0.3, "workers": 1}
TIMES = {"time": [10, 20, 30]}


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.csv"


@pytest.fixture
def runs(monkeypatch):
    """The duration of each point that is simulated."""
    real, times = simulate.simulate, []

    def counted(schedule, **options):
        times.append(schedule.settings.time)
        return real(schedule, **options)

    monkeypatch.setattr(simulate, "simulate", counted)
    return times


@pytest.fixture
def copied(out):
    shutil.copy(SAVED, out)
    shutil.copy(f"{SAVED}.json", f"{out}.json")
    return out


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_each_point_is_on_disk_before_the_next_starts(out):
    saved = []

    def look(done, total):
        if done:
            saved.append(len(braidql.load(out).rows))

    sweep = braidql.sweep("X q0", TIMES, output=out, progress=look, **TINY)
    assert saved == [1, 2, 3]
    assert braidql.load(out) == sweep
    assert sorted(contents(out.parent)) == ["out.csv", "out.csv.json"]


def test_a_torn_sweep_resumes_with_the_seed_that_it_drew(out, runs):
    whole = braidql.sweep("X q0", TIMES, output=out, **TINY)
    text = out.read_text()
    last = text.rindex("\n", 0, -1) + 1
    for cut in range(last, len(text) - 1):
        assert list(table.read_table(text[:cut], str(out)).rows) == [(10,), (20,)]
    out.write_text(text[: last + 30])
    assert np.isnan(braidql.load(out).values("leakage")).tolist() == [False, False, True]
    assert braidql.sweep("X q0  # the same", TIMES, output=out, **TINY) == whole
    assert runs == [10, 20, 30, 30]
    assert out.read_text() == text


def test_a_grid_can_be_refined_and_loses_no_point(out, runs):
    braidql.sweep("X q0", {"time": [10, 30]}, output=out, **TINY)
    sweep = braidql.sweep("X q0", {"time": [20, 30]}, output=out, **TINY)
    assert runs == [10, 30, 20]
    assert [row["time"] for row in sweep.rows] == [20, 30]
    assert [row["time"] for row in braidql.load(out).rows] == [10, 20, 30]


def test_a_failure_stays_text_and_is_tried_again(out, monkeypatch):
    def broken(source, **settings):
        raise BraidqlError('=HYPERLINK("x"), \x1b[0m é')

    with monkeypatch.context() as patch:
        patch.setattr(simulate, "simulate", broken)
        failed = braidql.sweep("X q0", {"time": [10], "mu_topo": [-0.1]}, output=out, **TINY)
    (row,) = csv.DictReader(out.read_text("ascii").splitlines())
    assert (row["failure"][:3], row["mu_topo"]) == ("'=H", "-0.1")
    assert braidql.load(out) == failed
    braidql.sweep("X q0", {"mu_topo": [-0.1], "time": [10]}, output=out, **TINY)
    assert [row["failure"] for row in braidql.load(out).rows] == [""]


def test_initial_states_come_back_as_written(out):
    states = ["01", "+-", "-0", "00"]
    sweep = braidql.sweep("I q1", {"initial": states}, output=out, leg=2, workers=1)
    cells = [row["initial"] for row in csv.DictReader(out.read_text().splitlines())]
    assert cells == ["01", "'+-", "'-0", "00"]
    assert braidql.load(out) == sweep
    assert sweep.values("p_01") == pytest.approx([1, 0.25, 0, 0], abs=1e-9)
    out.write_text(out.read_text().replace("\n01,", "\n1,"))
    with pytest.raises(BraidqlError, match=r"out\.csv:2:1: initial = 1 was never swept"):
        braidql.load(out)


@pytest.mark.parametrize(
    ("program", "vary", "change", "message"),
    [
        ("SX q0", TIMES, {}, "another program"),
        ("X q0", TIMES, {"leg": 5}, "leg = 4, not 5"),
        ("set alpha = 0.1; X q0", TIMES, {}, "alpha = 0.025, not 0.1"),
        ("X q0", TIMES, {"seed": 2}, "seed 1, not 2"),
        ("X q0", TIMES, {"optimize": True}, "optimize"),
        ("X q0", TIMES, {"backend": "composed"}, "backend"),
        ("X q0", {"exchange_time": [10]}, {}, "it varies time"),
    ],
)
def test_the_file_of_another_sweep_is_left_alone(out, program, vary, change, message):
    braidql.sweep("X q0", {"time": [10]}, output=out, seed=1, **TINY)
    before = contents(out.parent)
    with pytest.raises(BraidqlError, match=message):
        braidql.sweep(program, vary, output=out, **{**TINY, **change})
    assert contents(out.parent) == before


def test_a_device_is_told_from_another(out, runs):
    def sweep(depth):
        graph = wires([(0, 0), (6, 0)], [(3, 0), (3, -depth)])
        graph.graph["majoranas"] = [(0, 0), (6, 0)]
        options = {"output": out, "encoding": "pair", "device": nx.freeze(graph)}
        return braidql.sweep("S q0", {"time": [10]}, **options)

    assert sweep(3) == sweep(3)
    assert runs == [10]
    with pytest.raises(BraidqlError, match="another device"):
        sweep(4)


@pytest.mark.parametrize(
    ("name", "content"),
    [("out.csv", b"time,leakage\n1,2\n"), ("out.csv", b"\x01\x02\xff"), ("out.csv.json", b"{}")],
)
def test_a_file_that_is_no_sweep_is_left_alone(out, name, content):
    out.with_name(name).write_bytes(content)
    with pytest.raises(BraidqlError, match=name):
        braidql.sweep("X q0", TIMES, output=out, **TINY)
    assert contents(out.parent) == {name: content}


def test_a_second_sweep_is_kept_off_a_file_in_use(out):
    refused = []

    def intrude(done, total):
        if done == 1:
            with pytest.raises(BraidqlError, match="another sweep is writing") as caught:
                braidql.sweep("X q0", TIMES, output=out, **TINY)
            refused.append(caught)

    sweep = braidql.sweep("X q0", TIMES, output=out, progress=intrude, **TINY)
    assert refused and braidql.load(out) == sweep


def test_a_file_of_version_1_loads_and_resumes(copied, runs):
    saved = braidql.load(copied)
    assert saved.vary == {"time": [20, 40], "initial": ["+", "0", "011"]}
    assert [bool(row["failure"]) for row in saved.rows] == [False, False, True] * 2
    settings = {"leg": 2, "disorder": 0.1, "samples": 2, "encoding": "dense", "workers": 1}
    braidql.sweep("S q0", {"time": [20], "initial": ["+"]}, output=copied, **settings)
    assert not runs
    fresh = braidql.sweep("S q0", {"time": [20], "initial": ["+"]}, seed=7, **settings)
    assert fresh.rows[0]["leakage"] == pytest.approx(saved.rows[0]["leakage"], abs=1e-6)


def resume(path):
    """The sweep of the saved file, at a point that is in it."""
    settings = {"leg": 2, "disorder": 0.1, "samples": 2, "encoding": "dense", "workers": 1}
    braidql.sweep("S q0", {"time": [20], "initial": ["+"]}, output=path, **settings)


@pytest.mark.parametrize(
    "tail",
    [b"\0" * 4096, b"40,01\0\0\0", b"40,\0\0\0,1,abc\n", "40,0,µ".encode()[:-1] + b"\0"],
    ids=["after a row", "in a row", "a hole", "in a letter"],
)
def test_a_titled_file_resumes_after_a_power_cut(copied, tail):
    title = '# 3 May, "1 µeV"\n\n'
    copied.write_bytes(title.encode() + SAVED.read_bytes() + tail)
    assert braidql.load(copied).rows == braidql.load(SAVED).rows
    resume(copied)
    assert copied.read_text("utf-8") == title + SAVED.read_text("utf-8")


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "cp1252"])
def test_a_title_follows_the_table_back_to_commas(copied, encoding):
    with copied.open("w", encoding=encoding, newline="") as file:
        file.write("sep=;\r\n")
        rows = [["Ångström, 2", "b"], *csv.reader(SAVED.read_text().splitlines())]
        csv.writer(file, delimiter=";").writerows(rows)
    resume(copied)
    assert copied.read_text("utf-8") == '"Ångström, 2",b\n' + SAVED.read_text("utf-8")


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text + "mean,0.5", "last line 'mean,0.5'"),
        (lambda text: text.replace("\n", ",,\n").replace(",,\n40", ",odd,\n40", 1), "note 'odd'"),
        (lambda text: text.replace("\n", ",ratio\n"), "added column 'ratio'"),
        (lambda text: text.replace("\n20,0,", "\n\0\0,0,"), r":\d:1: the row holds NUL bytes"),
        (lambda text: "\0" * len(text), "only NUL bytes"),
    ],
)
def test_resuming_drops_nothing_else(copied, edit, message):
    copied.write_text(edit(copied.read_text()))
    before = contents(copied.parent)
    with pytest.raises(BraidqlError, match=message):
        resume(copied)
    assert contents(copied.parent) == before


def test_a_note_that_starts_with_a_number_is_no_cut_row(out):
    out.write_text(SAVED.read_text() + "3 points look odd")
    with pytest.raises(BraidqlError, match="last line '3 points look odd'"):
        resume(out)


def test_a_spreadsheets_copy_loads_without_the_provenance(out):
    with out.open("w", encoding="utf-8-sig", newline="") as file:
        for row in csv.reader(SAVED.read_text().splitlines()):
            cells = [cell.replace(".", ",") if cell.startswith("0.") else cell for cell in row]
            csv.writer(file, delimiter=";").writerow([cells[0], *cells[2:], cells[1]])
    saved, loaded = braidql.load(SAVED), braidql.load(out)
    assert loaded.vary == saved.vary
    np.testing.assert_array_equal(loaded.values("leakage"), saved.values("leakage"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("braidql.sweep,1,", "braidql.sweep,2,", "version 1, not '2'"),
        ("\n20,0,0.", "\n20,0,x", "3:1: physical_fidelity cannot be"),
        ("\n20,0,0.", "\n20,0,", "3:1: physical_fidelity cannot be"),
        ("\n20,0,", "\n20,", "3:1: the row is damaged"),
        ("\n20,0,", "\n40,0,", "repeats the point of line 3"),
        ("leakage,", "leak,", "one column 'leakage'"),
    ],
)
def test_damage_is_reported_with_its_line(copied, old, new, message):
    copied.write_text(copied.read_text().replace(old, new, 1))
    with pytest.raises(BraidqlError, match=message):
        braidql.load(copied)
