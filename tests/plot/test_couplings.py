"""Pictures of schedules that ramp only couplings, and of dictionaries."""

from pathlib import Path

import numpy as np
import pytest
from devices import couplings_only
from PIL import Image

import braidql
from braidql import plot
from braidql.plot import style


# The first dot is cut off in the first 2.5 ns, so at 1.25 ns its bond is half on.
@pytest.mark.parametrize("keep_mu", [False, True])
def test_ramps_show_each_couplings_level(keep_mu):
    ax = plot.ramps(couplings_only(keep_mu))
    names = [label.get_text() for label in ax.get_yticklabels()]
    levels = ax.images[0].get_array()
    at = round(levels.shape[1] * 1.25 / 30)
    expected = {"0_1": 0.5, "1_2": 1, "2_3": 1, "3_4": 1, "5_2": 0, "6_5": 0}
    shown = {name.removeprefix("bond_"): levels[row, at] for row, name in enumerate(names)}
    assert shown == pytest.approx(expected, abs=0.01)


def test_the_device_shades_each_bond_by_its_strength():
    bonds = plot.device(couplings_only(False), 1.25).collections[0]
    for ends, colour in zip(bonds.get_segments(), bonds.get_colors(), strict=True):
        share = 0.0 if ends[:, 1].any() else 1.0 if ends[:, 0].all() else 0.5
        assert np.allclose(colour, style.WIRE_SHADES(1 - share), atol=0.01)


def test_the_animation_and_the_report_need_no_mu(tmp_path):
    document = couplings_only(False)
    plot.save(plot.animation(document, frames=3), tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as movie:
        assert movie.n_frames == 3
    assert "couplings only" in str(braidql.compile(document))


def test_pictures_of_reports_take_their_dictionaries():
    tests = Path(__file__).parents[1]
    for draw, name in [
        (plot.spectrum, "release/saved/e28bae5/traced-result.json"),
        (plot.parities, "release/saved/e28bae5/traced-result.json"),
        (plot.comparison, "results/saved/comparison-1.json"),
    ]:
        report = braidql.load(tests / name)
        lines = (draw(one).lines[0].get_xydata() for one in (report, report.to_dict()))
        np.testing.assert_array_equal(*lines)
