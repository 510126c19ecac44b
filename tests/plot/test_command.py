"""`braidql plot`, and the files that it writes."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

import braidql
from braidql import plot
from braidql.cli.app import app


@pytest.fixture
def draw(tmp_path, monkeypatch, pair):
    """Runs the command beside a small program, and returns what it said."""
    monkeypatch.chdir(tmp_path)
    settings = "".join(f"set {name} = {value}\n" for name, value in pair.items())
    Path("s.braid").write_text(f"{settings}set tolerance = 1e-3\nS q0\n")

    def invoke(arguments, status=0):
        outcome = CliRunner().invoke(app, ["plot", *arguments.split()], catch_exceptions=False)
        assert outcome.exit_code == status, outcome.output
        return outcome.output

    return invoke


@pytest.mark.parametrize(
    ("arguments", "name", "start"),
    [
        ("device s.braid --at 40 --geometry substrate", "a.PNG", b"\x89PNG"),
        ("trace s.braid --trace 5", "a.svg", b"<?xml"),
        ("comparison s.braid --times 30,60", "a.pdf", b"%PDF"),
    ],
)
def test_a_program_is_drawn_in_the_format_of_the_suffix(draw, arguments, name, start):
    assert f"wrote {name}" in draw(f"{arguments} -o {name}")
    assert Path(name).read_bytes().startswith(start)
    assert sorted(os.listdir()) == [name, "s.braid"]


def test_saved_files_give_the_same_picture_as_their_program(draw):
    braidql.compile(Path("s.braid")).save("schedule.json")
    braidql.run(Path("s.braid"), trace=5).save("result.json")
    for kind, flags, saved in (("worldlines", "", "schedule"), ("phase", "--trace 5", "result")):
        draw(f"{kind} s.braid {flags} -o fresh.svg")
        draw(f"{kind} {saved}.json -o saved.svg")
        assert Path("fresh.svg").read_bytes() == Path("saved.svg").read_bytes()
    assert "cannot change" in draw("phase result.json --leg 4 -o a.png", 2)
    assert "needs a program or a schedule" in draw("ramps result.json -o a.png", 2)


def test_a_saved_sweep_is_drawn(draw):
    braidql.sweep(Path("s.braid"), {"time": [20, 40], "alpha": [0, 1]}, output="s.csv", workers=1)
    draw("map s.csv --column leakage -o map.svg")
    assert "leakage" in Path("map.svg").read_text()


def test_an_animation_is_a_looping_gif_in_which_things_move(draw):
    draw("animation s.braid --frames 4 -o a.gif")
    with Image.open("a.gif") as gif:
        assert (gif.n_frames, gif.info["loop"]) == (4, 0)
        first = np.asarray(gif.convert("RGB"))
        gif.seek(1)
        moved = (np.asarray(gif.convert("RGB")) != first).any(axis=2)
    assert first[0, 0].tolist() == [255, 255, 255]
    assert 100 < moved[: len(moved) // 2].sum() < moved.size / 10


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("worldline s.braid -o a.png", "did you mean 'worldlines'"),
        ("device s.braid -o a.gif", ".png or .svg or .pdf"),
        ("animation s.braid -o a.png", "end its name in .gif"),
        ("device s.braid -o nowhere/a.png", "there is no folder"),
        ("ramps s.braid --at 3 -o a.png", "--at is for device"),
        ("phase s.braid --encoding dense --geometry comb -o a.png", "encoding = pair"),
        ("sweep s.braid -o a.png", "make one with braidql sweep"),
    ],
)
def test_a_mistake_exits_with_2_and_writes_nothing(draw, arguments, message):
    assert message in draw(arguments, 2)
    assert os.listdir() == ["s.braid"]


def test_a_picture_that_fails_to_render_leaves_the_old_file(tmp_path):
    (tmp_path / "old.svg").write_text("before")
    ax = plot.worldlines("S q0")
    ax.text(0, 1, r"$\nosuch$")
    with pytest.raises(ValueError, match="nosuch"):
        plot.save(ax, tmp_path / "old.svg")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["before"]


def test_the_command_needs_no_screen_whatever_backend_is_configured(tmp_path):
    environment = {**os.environ, "MPLBACKEND": "qtagg", "DISPLAY": ""}
    command = [sys.executable, "-m", "braidql", "plot", "worldlines", "-e", "H q0", "-o", "h.png"]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    with Image.open(tmp_path / "h.png") as image:
        assert image.width > 600
