"""The commands on Windows, under a notebook, on a full disk and with a user's matplotlibrc."""

import errno
import os
import re
import subprocess
import sys

import pytest

import braidql
from braidql import cli as entry
from braidql.cli import output
from braidql.cli.app import app

COMMANDS = [command.name for command in app.registered_commands]
INLINE = "module://matplotlib_inline.backend_inline"


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=str)
def test_help_shows_no_python_types(cli, command):
    text = cli(*command, "--help").output
    assert "--help" in text
    assert re.findall(r"<(?:bool|str|int|float|list).*?>", text) == []


def test_windows_leaves_a_programs_text_alone(monkeypatch):
    text, passed = "RZ(2*pi) q[0]  # $HOME %PATH%", []
    monkeypatch.setattr("braidql.cli.app.app", lambda arguments, **_: passed.extend(arguments))
    monkeypatch.setattr(sys, "argv", ["braidql", "compile", "-e", text, "-o", "~/x.json"])
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        entry.main()
    # Typer expands only the arguments that it fetches itself.
    assert passed == ["compile", "-e", text, "-o", os.path.expanduser("~/x.json")]


def test_windows_reports_a_closed_pipe_as_an_invalid_argument(monkeypatch):
    def closed(*_, **__):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(output, "print", closed, raising=False)
    with monkeypatch.context() as patch, pytest.raises(BrokenPipeError):
        patch.setattr(sys, "platform", "win32")
        output.write("text")


def test_a_full_disk_is_one_line(cli, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device", "some.cache")

    monkeypatch.setattr(braidql, "run", full)
    text = cli("run", "-e", "H q0", status=1).output
    assert text == "error: the system refused for 'some.cache': No space left on device\n"


def test_plot_needs_neither_the_users_backend_nor_latex(tmp_path):
    (tmp_path / "matplotlibrc").write_text("text.usetex: True")
    command = [sys.executable, "-m", "braidql", "plot", "ramps", "-e", "S q0", "-o", "x.svg"]
    variables = os.environ | {"MPLBACKEND": "not_installed", "PATH": ""}
    done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True)
    assert (done.returncode, done.stderr.strip()) == (0, b"wrote x.svg")


def test_a_script_plots_under_a_notebook_of_another_environment():
    script = (
        "import os, sys; sys.modules['matplotlib_inline'] = None\n"
        "import braidql.plot; braidql.plot.worldlines('S q0'); print(os.environ['MPLBACKEND'])"
    )
    variables = os.environ | {"MPLBACKEND": INLINE}
    done = subprocess.run([sys.executable, "-c", script], env=variables, capture_output=True)
    assert done.stdout.decode().strip() == INLINE
