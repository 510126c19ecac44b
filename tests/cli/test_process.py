"""What only a real process shows: imports, pipes, signals, terminals and code pages."""

import os
import signal
import subprocess
import sys

import pytest

BRAIDQL = [sys.executable, "-m", "braidql"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and terminals")


def run(*arguments, **variables):
    return subprocess.run([*BRAIDQL, *arguments], capture_output=True, env=os.environ | variables)


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        (["--help"], {"numba", "matplotlib", "numpy", "lark"}),
        (["compile", "-e", "H q0; T q0; CNOT q0 q1"], {"numba", "matplotlib"}),
        # It asks the backends for their limits, and they import Numba.
        (["check", "-e", "H q0; T q0; CNOT q0 q1"], {"matplotlib"}),
    ],
)
def test_commands_that_simulate_nothing_import_little(arguments, absent):
    done = run(*arguments, PYTHONPROFILEIMPORTTIME="1")
    imported = {line.split("|")[-1].strip() for line in done.stderr.decode().splitlines()}
    assert done.returncode == 0
    assert "typer" in imported
    assert not imported & absent


def test_a_console_that_lacks_a_letter(tmp_path):
    (tmp_path / "π.braid").write_text("S q0")
    done = run("check", str(tmp_path / "π.braid"), PYTHONIOENCODING="ascii")
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"\\u03c0.braid: ok" in done.stdout
    assert run("run", "--help", PYTHONIOENCODING="cp1252").returncode == 0


def test_without_numbas_compiler_the_cause_is_named():
    flags = ["--geometry", "tee", "--encoding", "pair", "--leg", "3"]
    done = run("run", "-e", "S q0", *flags, NUMBA_DISABLE_JIT="1")
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1].startswith(b"error: NUMBA_DISABLE_JIT is set")


@posix_only
@pytest.mark.parametrize("arguments", [["gates"], ["--version"]])
def test_output_that_is_cut_short_is_an_error_even_when_unbuffered(tmp_path, arguments):
    import resource

    with open(tmp_path / "out", "wb") as out:
        done = subprocess.run(
            [sys.executable, "-B", "-u", "-m", "braidql", *arguments],
            stdout=out,
            stderr=subprocess.PIPE,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4, 4)),
        )
    assert done.returncode == 2
    assert done.stderr == b"error: cannot write to standard output: File too large\n"


@posix_only
def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*BRAIDQL, "gates"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@posix_only
def test_a_terminal_gets_a_progress_bar_and_ctrl_c_ends_quietly():
    terminal, its_end = os.openpty()
    process = subprocess.Popen(
        [*BRAIDQL, "run", "-e", "X q0", "--exchange-time", "1e6", "--json"],
        stdout=subprocess.PIPE,
        stderr=its_end,
        env=os.environ | {"TERM": "xterm"},
        # A test runner in the background ignores Ctrl-C, and its children would inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(its_end)
    screen = b""
    try:
        while b"%" not in screen and (text := read(terminal)):
            screen += text
        process.send_signal(signal.SIGINT)
        while text := read(terminal):
            screen += text
        assert (process.communicate()[0], process.returncode) == (b"", 130)
    finally:
        process.kill()
        os.close(terminal)
    assert b"Simulating" in screen
    assert b"Traceback" not in screen


def read(terminal):
    try:
        return os.read(terminal, 4096)
    except OSError:  # how Linux says that the other end has closed
        return b""
