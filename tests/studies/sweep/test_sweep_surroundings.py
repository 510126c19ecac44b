"""Sweeps among spreadsheets, Windows' locks, netCDF and graphs that do not pickle."""

import csv
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest
from devices import wires

import braidql
from braidql import BraidqlError, BraidqlWarning, files
from braidql.studies.sweep import journal, local

pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")
TINY = {"geometry": "tee", "encoding": "pair", "leg": 4, "tolerance": 1e-2, "workers": 1}
TIMES = {"time": [10, 20, 30, 40]}


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.csv"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("sweep") / "original.csv"
    braidql.sweep("S q0", {"time": [1.125, 2000]}, output=path, seed=123456789012, **TINY)
    return path


def resave(source, target, change=lambda column, cell: cell, delimiter=",", first=()):
    """The table as a spreadsheet saves it, with the columns `first` moved to the front."""
    rows = list(csv.DictReader(source.read_text().splitlines()))
    with target.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys([*first, *rows[0]])), delimiter=delimiter)
        writer.writeheader()
        writer.writerows({key: change(key, cell) for key, cell in row.items()} for row in rows)


def in_locale(mark, gap):
    def change(column, cell):
        if column in ("format", "braidql_version"):
            return cell
        return f"2{gap}000" if cell == "2000" else cell.replace(".", mark)

    return change


def table_of(path):
    sweep = braidql.load(path)
    return sweep.vary, sweep.rows


def figures(sweep):
    return [{**row, "warnings": ""} for row in sweep.rows]


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(("mark", "gap"), [",.", ".,", ",\xa0", ".'"])
def test_thousands_are_told_from_decimals(original, out, delimiter, mark, gap):
    resave(original, out, in_locale(mark, gap), delimiter)
    assert braidql.load(out).vary == {"time": [1.125, 2000]}
    assert figures(braidql.load(out)) == figures(braidql.load(original))


def test_a_number_is_not_guessed_in_a_file_with_both_marks(original, out):
    resave(original, out, lambda key, cell: cell.replace(".", ",", key == "leakage"), ";")
    with pytest.raises(BraidqlError, match=r"2:1: time '1\.125' may be 1\.1250 or 1125"):
        braidql.load(out)
    shutil.copy(f"{original}.json", f"{out}.json")
    resave(original, out, lambda key, cell: cell if key == "time" else in_locale(*",.")(key, cell))
    out.write_text(out.read_text().replace("\n2000,", "\n2.000,").replace('"1,125"', "1.1250"))
    assert figures(braidql.load(out)) == figures(braidql.load(original))


@pytest.mark.parametrize("with_record", [False, True])
def test_a_moved_seed_is_no_axis(original, out, with_record):
    resave(original, out, first=["seed"])
    if with_record:
        shutil.copy(f"{original}.json", f"{out}.json")
    assert table_of(out) == table_of(original)
    resumed = braidql.sweep("S q0", {"time": [1.125, 2000]}, output=out, **TINY)
    assert resumed.rows == braidql.load(original).rows


@pytest.mark.parametrize("seeds", [[5], [5, 6]])
def test_a_varied_seed_stays_varied_wherever_it_stands(out, seeds):
    grid = {"time": [10], "seed": seeds}
    sweep = braidql.sweep("S q0", grid, output=out, **TINY)
    resave(out, out, first=["physical_fidelity"])
    assert braidql.load(out) == sweep
    os.unlink(f"{out}.json")
    assert braidql.load(out).values("seed").ravel().tolist() == seeds
    assert braidql.sweep("S q0", grid, output=out, **TINY) == sweep


def test_a_shortened_seed_is_restored_or_refused(original, out):
    resave(original, out, lambda key, cell: "1.23457E+11" if key == "seed" else cell)
    with pytest.raises(BraidqlError, match="has lost digits"):
        braidql.load(out)
    shutil.copy(f"{original}.json", f"{out}.json")
    assert table_of(out) == table_of(original)


def test_states_that_lost_their_zeros_draw_a_warning(out):
    braidql.sweep("I q1", {"initial": ["01", "10"]}, output=out, leg=2, workers=1)
    out.write_text(out.read_text().replace("\n01,", "\n1,"))
    os.unlink(f"{out}.json")
    with pytest.warns(BraidqlWarning, match="leading zeros"):
        braidql.load(out)


def test_a_file_saved_by_a_spreadsheet_in_mid_sweep_stays_readable(out):
    counts = []

    def meddle(done, total):
        if done:
            counts.append(len(braidql.load(out).rows))
            resave(out, out, delimiter=";", first=["leakage"])

    braidql.sweep("S q0", TIMES, output=out, progress=meddle, **TINY)
    assert counts == [1, 2, 3, 4]


@pytest.fixture
def excel(monkeypatch):
    """The files in this set can be read but neither written nor replaced, as on Windows."""
    held, replace = set(), Path.replace

    def refuse(path):
        if Path(path) in held:
            raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "replace", lambda old, new: refuse(new) or replace(old, new))
    monkeypatch.setattr(files, "open", lambda *how: refuse(how[0]) or open(*how), raising=False)  # noqa: SIM115
    monkeypatch.setattr(files, "_PAUSES", (0, 0))
    return held


@pytest.mark.parametrize("locked", [False, True])
def test_what_is_typed_in_mid_sweep_is_kept(out, excel, locked):
    typed = []

    def meddle(done, total):
        if done == 1 and locked:
            excel.add(out)
        if done == 2:
            typed.append("Title\n" + out.read_text().replace("\n", ",ratio\n"))
            out.write_text(typed[0])
            excel.clear()

    with pytest.warns(BraidqlWarning, match="that version is now .*out-2.csv"):
        sweep = braidql.sweep("S q0", TIMES, output=out, progress=meddle, **TINY)
    assert out.with_name("out-2.csv").read_text() == typed[0]
    assert out.read_text().startswith("Title\ntime,")
    assert braidql.load(out) == sweep


def test_a_sweep_outlasts_a_look_at_its_file(out, excel, monkeypatch):
    monkeypatch.setattr(journal, "RETRY_SECONDS", 0)
    counts = []

    def look(done, total):
        if done:
            counts.append(len(braidql.load(out).rows))
        (excel.add if done == 1 else excel.discard)(out)

    with pytest.warns(BraidqlWarning, match="is open in another program"):
        sweep = braidql.sweep("S q0", TIMES, output=out, progress=look, **TINY)
    assert counts == [1, 1, 3, 4]
    assert braidql.load(out) == sweep
    assert sorted(os.listdir(out.parent)) == ["out.csv", "out.csv.json"]


@pytest.mark.parametrize("interrupted", [False, True])
def test_points_that_found_their_file_open_are_not_run_again(out, excel, monkeypatch, interrupted):
    def look(done, total):
        if done == 1:
            excel.add(out)
        if done == total and interrupted:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) if interrupted else pytest.warns(match="still lacks"):
        braidql.sweep("S q0", TIMES, output=out, progress=look, **TINY)
    assert len(braidql.load(out).rows) == 1
    excel.clear()
    monkeypatch.setattr(local, "evaluate", None)
    sweep = braidql.sweep("S q0", TIMES, output=out, **TINY)
    assert [row["failure"] for row in sweep.rows] == [""] * 4
    assert braidql.load(out) == sweep
    assert sorted(os.listdir(out.parent)) == ["out.csv", "out.csv.json"]


def test_any_output_that_finds_its_file_open_is_kept_beside_it(tmp_path, excel):
    for name in ("x.stim", "x-2.stim"):
        (tmp_path / name).write_text("old")
    excel.add(tmp_path / "x.stim")
    with pytest.raises(BraidqlError, match=r"open in another program.*x-3\.stim"):
        files.write_whole(tmp_path / "x.stim", iter(["ne", "w"]))
    texts = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert texts == {"x.stim": "old", "x-2.stim": "old", "x-3.stim": "new"}


def test_the_lock_goes_where_an_open_file_cannot_be_removed(out, monkeypatch):
    psutil, unlink = pytest.importorskip("psutil"), Path.unlink

    def as_on_windows(path, **options):
        if str(path) in (file.path for file in psutil.Process().open_files()):
            raise PermissionError(13, "used by another process")
        unlink(path, **options)

    monkeypatch.setattr(Path, "unlink", as_on_windows)
    with journal.claimed(str(out)):
        assert os.listdir(out.parent) == [".out.csv.lock"]
    assert not os.listdir(out.parent)


def test_a_worker_leaves_standard_input_to_the_libraries():
    script = (
        "import os; from braidql.studies.sweep import local\n"
        "local.evaluate = lambda *_: os.path.samestat(os.fstat(0), os.stat(os.devnull))\n"
        "local.serve()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as worker:
        worker.stdin.write(pickle.dumps("study") + pickle.dumps("point"))
        worker.stdin.flush()
        assert [pickle.load(worker.stdout) for _ in range(2)] == [None, True]


@pytest.mark.parametrize(
    "seeds", [[1, 2**31 - 1], [1, 2**31], [2**53, 2**53 + 1], [1, 2**63 + 1, 2**64]]
)
def test_large_seeds_stay_exact(out, seeds):
    xarray = pytest.importorskip("xarray")
    braidql.sweep("I q0", {"seed": seeds, "poison_mode": [None, 1]}, output=out, **TINY)
    sweep = braidql.load(out)
    assert [int(seed) for seed in sweep.values("seed")[:, 0]] == seeds
    sweep.to_xarray().to_netcdf(out.with_suffix(".nc"), engine="scipy")
    with xarray.open_dataset(out.with_suffix(".nc"), engine="scipy") as dataset:
        assert [int(seed) for seed in dataset.seed.values] == seeds


def test_a_range_of_large_seeds_is_not_rounded():
    with pytest.raises(BraidqlError, match="does not fall on whole numbers"):
        braidql.sweep("I q0", {"seed": f"0:{2**60 + 1}:3"}, **TINY)


def test_a_view_with_a_function_on_it_is_swept_in_parallel():
    graph = wires([(0, 0), (6, 0)], [(3, 0), (3, -3)])
    nx.set_node_attributes(graph, {node: node for node in graph}, "pos")
    graph = nx.relabel_nodes(graph, str)
    graph.graph |= {"majoranas": ["(0, 0)", "(6, 0)"], "label": lambda node: node}
    kept = list(graph)
    # A view of under half of a graph lists its nodes in the order of their hashes.
    graph.add_nodes_from(map(str, range(50)))
    options = {"device": graph.subgraph(kept), "encoding": "pair", "disorder": 0.3, "seed": 1}
    sweep = braidql.sweep("S q0", {"time": [10, 20]}, workers=2, **options)
    alone = [braidql.run("S q0", time=time, **options).leakage for time in (10, 20)]
    assert sweep.values("leakage") == pytest.approx(alone, abs=1e-9)
