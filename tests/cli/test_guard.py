"""No command replaces its input, and none loses its work to a failed write."""

import errno
import os
import re
import sys
import tempfile
from pathlib import Path

import pytest

import braidql
from braidql import files
from braidql.cli.app import app
from braidql.errors import BraidqlError

# What each command with -o needs besides its input, and the suffix that it writes.
WRITERS = {
    "compile": (["compile"], ".json"),
    "tune": (["tune", "--infidelity", "1e-2"], ".json"),
    "export": (["export"], ".stim"),
    "plot": (["plot", "ramps"], ".svg"),
    "sweep": (["sweep", "--vary", "seed=1,2"], ".csv"),
}
CIRCUIT = "H 0\n"


def test_every_command_that_writes_is_listed():
    commands = app.registered_commands
    assert {c.name for c in commands if "output" in c.callback.__annotations__} == set(WRITERS)


@pytest.mark.parametrize("route", ["name", "symlink", "link", "stdin"])
@pytest.mark.parametrize("command", WRITERS)
def test_the_input_is_never_replaced(tmp_path, monkeypatch, capsys, command, route):
    arguments, suffix = WRITERS[command]
    source = output = tmp_path / f"input{suffix}"
    source.write_text("S q0")
    if route in ("symlink", "link"):
        if os.name != "posix":
            pytest.skip("needs links")
        output = tmp_path / f"other{suffix}"
        getattr(os, route)(source, output)
    with source.open() as stream:
        monkeypatch.setattr(sys, "stdin", stream)
        named = "-" if route == "stdin" else str(source)
        assert app([*arguments, named, "-o", str(output)], standalone_mode=False) == 2
    assert "is the input itself" in capsys.readouterr().err
    assert source.read_text() == "S q0"


@pytest.mark.parametrize("name", ["map.csv.json", "map.csv.pending"])
def test_a_sweep_guards_the_files_beside_its_own(cli, name):
    Path(name).write_text("S q0")
    done = cli("sweep", name, "--vary", "seed=1,2", "-o", "map.csv", status=2)
    assert "is the input itself" in done.stderr
    assert os.listdir() == [name]


@pytest.fixture
def full(tmp_path, monkeypatch):
    """A list of the folders whose disk fills up once the work is done."""
    folders = []

    def to_disk(file):
        if Path(file.name).parent in [(tmp_path / name).resolve() for name in folders]:
            raise OSError(errno.ENOSPC, "No space left on device")

    for name in ("results", "temporary"):
        (tmp_path / name).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    monkeypatch.setattr(files, "_to_disk", to_disk)
    monkeypatch.setattr(braidql, "export", lambda *_, **__: CIRCUIT)
    return folders


def copy_named_in(message):
    return Path(re.search("kept as '(.+)'", message)[1])


@pytest.mark.parametrize(
    ("folders", "roomy"), [(["results"], "."), (["results", "."], "temporary")]
)
def test_a_failed_write_keeps_a_copy_where_there_is_room(cli, full, folders, roomy):
    full += folders
    done = cli("export", "-e", "H q0", "-o", "results/c.stim", status=2)
    copy = copy_named_in(done.stderr)
    assert "cannot write 'results/c.stim': No space left" in done.stderr
    assert copy.parent.samefile(roomy)
    assert [file.read_text() for file in Path().rglob("*.*")] == [CIRCUIT]


def test_with_no_room_anywhere_the_text_is_printed(cli, full):
    full += ["results", ".", "temporary"]
    done = cli("export", "-e", "H q0", "-o", "results/c.stim", status=2)
    assert done.stdout == CIRCUIT
    assert "printed on standard output" in done.stderr
    assert not list(Path().rglob("*.*"))


def test_no_copy_is_claimed_on_a_discarded_output(full, tmp_path, monkeypatch):
    from braidql.cli.guard import write_output

    full += [".", "temporary"]
    monkeypatch.chdir(tmp_path)
    with open(os.devnull, "w") as nowhere, pytest.raises(BraidqlError, match="make room"):
        monkeypatch.setattr(sys, "stdout", nowhere)
        write_output("c.stim", CIRCUIT)


def test_a_picture_is_kept_too(cli, full):
    full.append("results")
    done = cli("plot", "worldlines", "-e", "S q0", "-o", "results/s.svg", status=2)
    assert copy_named_in(done.stderr).read_text().rstrip().endswith("</svg>")
