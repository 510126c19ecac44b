"""Pictures under `text.usetex`, whose LaTeX may be missing and knows no ħ."""

import matplotlib
import matplotlib.pyplot as plt
import pytest
from matplotlib.texmanager import TexManager
from matplotlib.text import Text

import braidql
from braidql import plot

pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")
TINY = {"geometry": "tee", "encoding": "pair", "leg": 3, "initial": "+", "tolerance": 1e-2}
SUBJECTS = {
    ("device", "worldlines", "ramps", "spectrum"): lambda: braidql.compile("S q0", **TINY),
    ("parities", "phase", "transitions"): lambda: braidql.run("S q0", time=20, trace=3, **TINY),
    ("comparison",): lambda: braidql.compare("S q0", times=[10, 20], **TINY),
    ("sweep", "sweep_map"): lambda: braidql.sweep(
        "S q0", {"time": [10, 20], "alpha": [0, 0.1]}, workers=1, **TINY
    ),
}


@pytest.fixture(autouse=True)
def latex_is_asked_for_but_broken(monkeypatch):
    monkeypatch.setitem(matplotlib.rcParams, "text.usetex", True)
    monkeypatch.setattr(TexManager, "make_dvi", None)


@pytest.mark.parametrize("names", SUBJECTS, ids="-".join)
def test_a_picture_is_drawn_later_without_latex(names):
    subject = SUBJECTS[names]()
    for name in names:
        getattr(plot, name)(subject).figure.draw_without_rendering()
    assert matplotlib.rcParams["text.usetex"]


def test_an_animation_is_saved_without_latex(tmp_path):
    plot.save(plot.animation(braidql.compile("S q0", **TINY), 2), tmp_path / "x.gif")
    assert (tmp_path / "x.gif").read_bytes().startswith(b"GIF")


def test_a_users_axes_keep_latex_but_not_for_our_labels(monkeypatch):
    ax = plt.subplots()[1]
    plot.ramps(braidql.compile("S q0", **TINY), ax=ax)
    typeset = [text.get_text() for text in ax.findobj(Text) if text.get_usetex()]
    assert typeset and "".join(typeset).isascii()
