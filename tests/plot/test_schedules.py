"""Pictures of a schedule, judged by what their artists hold."""

from dataclasses import replace

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest

import braidql
from braidql import plot
from braidql.plot.movies import moments_along
from braidql.plot.parts.modes import LowModes
from braidql.plot.parts.timeline import Timeline


def strands(ax):
    return [line for line in ax.lines if line.get_linewidth() == 2]


def discs(ax):
    """Where each Majorana's name stands."""
    return {text.get_text(): tuple(text.xy) for text in ax.texts}


def keys(ax):
    return [" ".join(text.get_text().split()) for text in ax.get_legend().get_texts()]


def bdg_energies(schedule, mu):
    """From the model's definition, sharing nothing with the package's solvers."""
    normal, pairing = np.diag(-mu).astype(complex), np.zeros((len(mu), len(mu)), complex)
    for bond in schedule.bonds:
        normal[bond.target, bond.source] = normal[bond.source, bond.target] = -bond.hopping
        pairing[bond.target, bond.source] = bond.pairing * np.exp(1j * bond.phase)
    pairing = pairing - pairing.T
    return np.linalg.eigvalsh(np.block([[normal, pairing], [pairing.conj().T, -normal.T]]))[
        len(mu) :
    ]


@pytest.mark.parametrize("draw", [plot.device, plot.worldlines, plot.ramps, plot.spectrum])
def test_a_picture_stays_on_the_axes_given_and_labels_them(draw, pair):
    _, (mine, other) = plt.subplots(2)
    assert draw(braidql.compile("I q0", **pair), ax=mine) is mine
    assert mine.get_xlabel() and mine.get_ylabel()
    assert not other.has_data() and len(plt.get_fignums()) == 1


@pytest.mark.parametrize(("program", "under"), [("exchange 1 2", 1), ("exchange 2 1", 0)])
def test_the_sense_of_an_exchange_decides_which_line_passes_under(program, under):
    lines = strands(plot.worldlines(program))
    assert [np.isnan(line.get_ydata()).any() for line in lines] == [k == under for k in range(4)]
    assert [line.get_ydata()[-1] for line in lines] == [2, 1, 3, 4]


def test_gate_names_stand_over_their_exchanges():
    ax = plot.worldlines("H q0; barrier; CZ q0 q1; S q1")
    centres = {text.get_text(): text.get_position()[0] / 1300 for text in ax.texts}
    assert centres == {"H q0": 1.5, "CZ q0 q1": 4.5, "S q1": 6.5}


def test_measurements_and_conditions_are_marked():
    schedule = braidql.compile("CZ q0 q1; measure q0; if c0 { X q2 }", leg=3)
    ax = plot.worldlines(schedule)
    marked = [tuple(line.get_ydata()) for line in ax.lines if line.get_marker() in ("o", "s")]
    assert marked == [(4, 5), (1, 2, 3, 4), (1, 2)]
    assert keys(ax) == ["depends on an outcome", "parity measured by a gate", "measurement"]
    assert ax.get_xlim() == (0, schedule.duration)


def test_a_timed_gate_is_hatched_across_its_pair():
    ax = plot.worldlines(braidql.compile("S q0; T q1", leg=4))
    (box,) = [patch for patch in ax.patches if patch.get_hatch()]
    assert (box.get_x(), box.get_y(), box.get_height()) == (1300, 4.75, 1.5)


def test_a_long_program_is_cut_with_a_note():
    schedule = braidql.compile("repeat 400000 { S q0; X q0 }", leg=3)
    for draw in (plot.worldlines, plot.ramps):
        ax = draw(schedule)
        assert ax.get_xlim() == (0, 78000)
        assert "cut at time 78000 of 1560000000" in ax.get_title("right")


def test_a_label_is_never_read_as_mathematics(tmp_path):
    schedule = braidql.compile("S q0")
    spans = (replace(schedule.spans[0], label=r"$\nosuch{$ _x"),)
    with plt.rc_context({"svg.fonttype": "none"}):
        plot.save(plot.worldlines(replace(schedule, spans=spans)), tmp_path / "braid.svg")
    assert r"$\nosuch{$ _x" in (tmp_path / "braid.svg").read_text()


def test_majoranas_rest_at_the_ends_and_one_waits_in_the_lower_leg():
    schedule = braidql.compile("SX q0", geometry="tee", leg=12)
    assert discs(plot.device(schedule)) == {
        "γ1": (0, 0),
        "γ2": (5, 0),
        "γ3": (19, 0),
        "γ4": (24, 0),
    }
    assert discs(plot.device(schedule, 1300 / 3))["γ2"] == (12, -12)
    assert discs(plot.device(schedule, 1300))["γ2"] == (19, 0)


def test_the_device_deep_in_a_loop_shows_who_is_where():
    loop = braidql.compile("repeat 300001 { exchange 1 2; exchange 2 3 }", leg=4)
    # Three rounds bring all home, so what counts is the half round or two and a half after that.
    for early, word in ((1300, "S q0"), (3900, "S q0; SX q0; S q0; SX q0; S q0")):
        time = loop.duration - early
        short = braidql.compile(word, leg=4)
        assert discs(plot.device(loop, time)) == discs(plot.device(short, short.duration))


def test_a_users_graph_is_drawn_where_its_sites_lie():
    graph = nx.Graph()
    for arm in ((-1, 1), (1, 1), (0, -2)):
        nx.add_path(graph, [(arm[0] * step / 2, arm[1] * step / 2) for step in range(5)])
    schedule = braidql.compile("S q0", encoding="pair", device=graph)
    ax = plot.device(schedule)
    assert set(map(tuple, ax.collections[1].get_offsets())) == set(graph)
    homes = [schedule.sites[site] for site in schedule.majoranas]
    assert list(discs(ax).values()) == [(site.x, site.y) for site in homes]


def test_the_animation_follows_each_majorana_to_the_end_of_its_world_line():
    schedule = braidql.compile("H q0; CZ q0 q1", leg=4)
    ends = [int(line.get_ydata()[-1]) for line in strands(plot.worldlines(schedule))]
    moments = list(moments_along(Timeline.of(schedule, 10), np.linspace(0, schedule.duration, 4)))
    assert len(moments) == 4
    assert all(np.allclose(weights.sum(axis=0), 1) for _, weights in moments)
    assert moments[-1][1].argmax(axis=0).tolist() == [schedule.majoranas[end - 1] for end in ends]


def test_ramps_show_mu_of_each_site(pair):
    schedule = braidql.compile("S q0; wait 100", **pair)
    shown = plot.ramps(schedule).images[0].get_array()
    times = (np.arange(shown.shape[1]) + 0.5) * 200 / shown.shape[1]
    assert np.allclose(shown.T, np.abs(schedule.mu_during(schedule.blocks["s1"], times)), atol=1e-6)


@pytest.mark.parametrize("narrow", [True, False])
def test_low_energies_are_those_of_the_bdg_matrix(narrow):
    schedule = braidql.compile("SX q0", geometry="substrate", leg=6, disorder=0.3, seed=1)
    modes = LowModes(schedule)
    modes.narrow = narrow
    for mu in schedule.mu_during(schedule.blocks["s2"], [0, 150, 600]):
        found, exact = modes.energies(mu), bdg_energies(schedule, mu)
        assert found[:2] == pytest.approx(exact[:2], abs=1e-9)
        assert found[2] == pytest.approx(exact[2], rel=1e-3)


def test_the_spectrum_finds_the_bottom_of_a_narrow_dip():
    schedule = braidql.compile("S q0", geometry="tee", encoding="pair", leg=8, alpha=0)
    (gap,) = [line for line in plot.spectrum(schedule).lines if "bulk" in line.get_label()]
    fine = schedule.mu_during(schedule.blocks["s1"], np.linspace(0, 1300, 601))
    lowest = min(bdg_energies(schedule, mu)[1] for mu in fine)
    assert gap.get_ydata().min() == pytest.approx(lowest, rel=0.02)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plot.device("S q0", 1301), "from 0 to 1300"),
        (lambda: plot.device("S q0", float("nan")), "cannot be nan"),
        (lambda: plot.device("S q0", "late"), "give a number"),
        (lambda: plot.ramps(3), "needs a program or a schedule"),
        (lambda: plot.ramps("S q0", ax=plt.subplots(2)[1]), "one matplotlib Axes"),
        (lambda: plot.animation("I q0"), "nothing moves"),
        (lambda: plot.animation("S q0", 1), "from 2 to 1000"),
        (lambda: plot.spectrum("S q30"), "past the limit"),
    ],
)
def test_what_cannot_be_drawn_is_refused(call, message):
    with pytest.raises(braidql.BraidqlError, match=message):
        call()
