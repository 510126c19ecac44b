"""Every picture carries the units of dots and nanowires, and their right values."""

import numpy as np
import pytest
from typer.testing import CliRunner

import braidql
from braidql import plot
from braidql.cli.app import app

PAIR = {"geometry": "tee", "encoding": "pair"}
DEVICES = {
    "dots": {"platform": "dots", **PAIR},
    "nanowire": {"platform": "nanowire", "leg": 6, "lattice_constant": 50, **PAIR},
}
GAPS = {"dots": 0.04, "nanowire": 0.209064}


@pytest.mark.parametrize("name", DEVICES)
def test_pictures_of_a_schedule(name, tmp_path):
    schedule = braidql.compile("S q0", **DEVICES[name])
    assert plot.worldlines(schedule).get_xlabel() == "time (ns)"
    ramps = plot.ramps(schedule)
    assert ramps.images[0].get_array().shape[0] == schedule.nodes
    assert ramps.images[0].get_array().max() == pytest.approx(abs(schedule.settings.mu_triv))
    spectrum = plot.spectrum(schedule)
    (bulk,) = (line for line in spectrum.lines if line.get_label().startswith("bulk"))
    assert spectrum.get_ylabel() == "energy (meV)"
    assert bulk.get_ydata()[0] == pytest.approx(GAPS[name], rel=2e-3)
    # Halfway, one Majorana waits at the end of the siding, and the other at the junction.
    device = plot.device(schedule, schedule.duration / 2)
    depth = min(site.y for site in schedule.sites)
    assert min(label.xy[1] for label in device.texts) == pytest.approx(depth, rel=0.15)
    assert device.get_xlabel() == f"x ({schedule.settings.units.length})"
    plot.save(plot.animation(schedule, 3), tmp_path / "moving.gif")
    assert (tmp_path / "moving.gif").stat().st_size > 1000


def test_pictures_of_results():
    dots = DEVICES["dots"]
    traced = braidql.run("S q0", trace=5, **dots)
    assert {draw(traced).get_xlabel() for draw in (plot.parities, plot.phase)} == {"time (ns)"}
    assert plot.spectrum(traced).lines[-2].get_ydata()[0] == pytest.approx(GAPS["dots"])
    compared = braidql.compare("S q0", times=[5, 10], **dots)
    assert plot.comparison(compared).get_xlabel() == "duration (ns)"
    swept = braidql.sweep("S q0", {"mu_triv": [0.05, 0.06]}, workers=1, **dots)
    assert plot.sweep(swept).get_xlabel() == "mu_triv (meV)"


def test_the_phase_diagram_closes_its_gap_on_the_critical_line():
    ax = plot.phasediagram(platform="nanowire", zeeman=0.2)
    gaps, corners = ax.collections[0].get_array(), ax.collections[0].get_coordinates()
    mu, field = np.moveaxis((corners[1:, 1:] + corners[:-1, :-1]) / 2, -1, 0)
    at_zero_momentum = np.abs(field - np.hypot(mu, 0.25))
    assert (gaps <= at_zero_momentum + 1e-12).all()
    assert gaps[at_zero_momentum > 0.15].min() > 0.1
    points = {line.get_label(): line.get_xydata().tolist() for line in ax.lines}
    assert (points["mu_topo"], points["mu_triv"]) == ([[0, 0.2]], [[-2, 0.2]])


def test_the_phase_diagram_needs_no_program(tmp_path):
    out = tmp_path / "phases.png"
    done = CliRunner().invoke(app, ["plot", "phasediagram", "--platform", "dots", "-o", str(out)])
    assert (done.exit_code, out.exists()) == (0, True)
    assert plot.phasediagram("set pairing = 0.5; H q0").get_ylabel() == "pairing / t"
