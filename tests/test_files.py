import os
import signal
import subprocess
import sys
import threading

import pytest

from braidql.errors import BraidqlError
from braidql.files import check_writable, write_whole

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs links, modes and named pipes")


@pytest.mark.parametrize("content", ["π\n", "π\n".encode(), ["π", "\n"]])
def test_text_bytes_and_pieces(tmp_path, content):
    write_whole(tmp_path / "out", content)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == ["π\n".encode()]


@pytest.mark.parametrize(
    ("failure", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), BraidqlError)],
)
def test_a_failure_midway_leaves_the_old_file_and_no_other(tmp_path, failure, seen):
    def pieces():
        yield "new"
        raise failure

    (tmp_path / "out").write_text("old")
    with pytest.raises(seen):
        write_whole(tmp_path / "out", pieces())
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@posix_only
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_midway_ends_the_process_and_leaves_only_the_old_file(tmp_path, name):
    script = f"""
import signal
from braidql.files import write_whole

def pieces():
    yield "new"
    signal.raise_signal(signal.{name})

signal.signal(signal.{name}, signal.SIG_DFL)
write_whole("out", pieces())
"""
    (tmp_path / "out").write_text("old")
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path)
    assert done.returncode == -getattr(signal, name)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("handler", [signal.SIG_DFL, signal.SIG_IGN, print])
def test_the_callers_signal_handler_stays(tmp_path, handler):
    before = signal.signal(signal.SIGTERM, handler)
    try:
        write_whole(tmp_path / "out", "text")
        assert signal.getsignal(signal.SIGTERM) == handler
    finally:
        signal.signal(signal.SIGTERM, before)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("", "has no name"),
        (".", "it is a folder"),
        ("new/", "it is a folder"),
        ("absent/out.json", "there is no folder"),
        ("x" * 5000, "cannot write"),
        ("a\0b", "null character"),
    ],
    ids=range(6),
)
def test_bad_paths(tmp_path, monkeypatch, name, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(BraidqlError, match=message):
        check_writable(name)


def test_checking_leaves_nothing_behind(tmp_path):
    check_writable(tmp_path / "OUT.JSON", ".json")
    assert not list(tmp_path.iterdir())


@posix_only
def test_links_and_modes_survive(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.write_text("old")
    real.chmod(0o640)
    link.symlink_to(real)
    write_whole(link, "new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (
        True,
        "new",
        0o640,
    )


@posix_only
def test_a_pipe_is_written_into(tmp_path):
    pipe, heard = tmp_path / "pipe", []
    os.mkfifo(pipe)
    reader = threading.Thread(target=lambda: heard.append(pipe.read_text()), daemon=True)
    reader.start()
    write_whole(pipe, "text")
    reader.join(10)
    assert (heard, pipe.is_fifo()) == (["text"], True)
