"""Tuning against disorder and noise, and on dots and nanowires."""

from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

import braidql
from braidql.cli.app import app
from braidql.studies.tune import confirmation

pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")

PAIR = {"geometry": "tee", "encoding": "pair"}
SMALL = {**PAIR, "leg": 2, "mu_triv": 4}
DRIFT = {"noise": 0.1, "noise_kind": "quasi-static"}
SHORT_WIRE = {**PAIR, "platform": "nanowire", "leg": 12, "lattice_constant": 125}


def infidelity(source, **options):
    return 1 - braidql.compare(source, **options).rows[0].physical_fidelity


def shortest_plain(program, target, longest, **settings):
    """The shortest of the durations `longest` / 1.1^k, down to a fifth, that meets the target."""
    rows = braidql.compare(program, times=longest / 1.1 ** np.arange(18), **settings).rows
    return min(row.duration for row in rows if 1 - row.physical_fidelity <= target)


@pytest.mark.slow
def test_ramps_tuned_against_drift_survive_it_where_those_tuned_without_do_not(few_draws):
    robust = braidql.tune("S q0", infidelity=2e-3, **SMALL | {"leg": 3}, **DRIFT)
    delicate = braidql.tune("S q0", infidelity=2e-3, **SMALL | {"leg": 3})
    other = {"seed": 7, "samples": 12, **DRIFT}
    assert infidelity(robust, **other) <= 2e-3 < infidelity(delicate, **other)


def test_the_report_is_the_mean_that_compare_repeats_on_the_saved_schedule(
    brief, few_draws, tmp_path
):
    device = {"platform": "dots", "disorder": "1ueV", "seed": 3, **PAIR}
    flags = [f"--{name}={value}" for name, value in device.items()]
    output = tmp_path / "tuned.json"
    arguments = ["tune", "-e", "S q0", "--infidelity", "1e-2", "-o", str(output), *flags]
    printed = CliRunner().invoke(app, arguments, catch_exceptions=False).stdout
    tuned = braidql.load(output)
    for words in (f"{tuned.settings.samples} draws", "duration (ns)", "meV per ns", "interactions"):
        assert words in printed
    assert tuned.settings.samples >= 12
    assert tuned.sites == braidql.compile("S q0", **device).sites
    (row,) = (line.split() for line in printed.splitlines() if line.strip().startswith("0."))
    mean, _, uncertainty, worst = map(float, row)
    assert mean == pytest.approx(infidelity(tuned), abs=uncertainty / 20)
    assert mean < worst and mean + uncertainty <= 1.01e-2


@pytest.mark.parametrize(
    ("imperfection", "name"),
    [
        ({"noise": 0.3}, "noise"),
        ({"poison_site": 0, "poison_time": 1}, "poison_site"),
        ({"poison_rate": 1e-3}, "poison_rate"),
    ],
)
def test_what_the_search_cannot_see_is_counted_and_named(brief, few_draws, imperfection, name):
    with pytest.raises(braidql.BraidqlError, match=f"out of reach.*Without {name}"):
        braidql.tune("S q0", infidelity=1e-2, **SMALL, **imperfection)


def test_slow_and_wrong_measurements_count_in_every_draw(monkeypatch):
    monkeypatch.setattr(confirmation, "_FEWEST", 2)
    device = {"platform": "dots", "encoding": "sparse", "mu_topo": 0.008, "exchange_time": 8}
    plain = braidql.compile("CZ q0 q1", disorder=1e-4, seed=1, tolerance=1e-3, **device)
    settings = replace(plain.settings, measurement_time=50.0, measurement_error=0.01)
    verdict = confirmation.confirmed(replace(plain, settings=settings), 1e-6, None)
    assert verdict.infidelity == pytest.approx(infidelity(verdict.schedule), rel=1e-9)
    assert abs(verdict.infidelity - infidelity(verdict.schedule, measurement_time=0)) > 1e-4


def test_mild_white_noise_is_confirmed_on_draws(brief, few_draws):
    tuned = braidql.tune("S q0", infidelity=2e-2, noise=0.005, **SMALL)
    assert tuned.settings.samples >= 12
    assert infidelity(tuned, noise=0, samples=1) < infidelity(tuned) <= 2e-2


def test_dots_halve_an_exchange_between_segments_and_survive_a_file(tmp_path):
    tuned = braidql.tune("SX q0", infidelity=1e-3, platform="dots")
    tuned.save(tmp_path / "tuned.json")
    assert infidelity(braidql.load(tmp_path / "tuned.json")) <= 1e-3
    assert infidelity("SX q0", platform="dots", time=2 * tuned.duration) > 1e-3


def test_bonds_keep_their_range_and_count_by_their_hopping(brief):
    # The levels swing less than the hoppings, so the bonds are what the limit holds back.
    device = {"platform": "dots", "residual": 1 / 300, "mu_triv": 0.015, "leg": 3, **PAIR}
    tuned = braidql.tune("S q0", infidelity=1e-2, max_slope=0.01, **device)
    assert infidelity(tuned, backend="ed") <= 1e-2
    (block,) = tuned.blocks.values()
    times = np.linspace(0, block.duration, 4001)
    mu, bonds = np.hsplit(tuned.levels_during(block, times), [tuned.nodes])
    assert (bonds.min(), bonds.max()) == pytest.approx((1 / 300, 1), abs=1e-12)
    assert mu.min() >= -1e-12 and mu.max() <= 0.015 + 1e-12
    assert np.abs(np.diff(mu, axis=0)).max() / times[1] <= 0.01
    assert 0.007 < 0.02 * np.abs(np.diff(bonds, axis=0)).max() / times[1] <= 0.01


@pytest.mark.slow
def test_a_nanowire_keeps_its_plain_moves_at_a_pace_of_their_own():
    plain = braidql.compile("S q0", **SHORT_WIRE)
    tuned = braidql.tune("S q0", infidelity=3e-2, max_slope=100, **SHORT_WIRE)
    assert infidelity(tuned) <= 3e-2 < infidelity(plain, times=[tuned.duration], tolerance=1e-3)

    def switches(schedule):
        (block,) = schedule.blocks.values()
        return [replace(ramp, start=0, duration=0) for ramp in block.ramps], block.ramps

    assert switches(tuned)[0] == switches(plain)[0]
    ramps = switches(tuned)[1]
    assert 1 < len({round(ramp.duration, 9) for ramp in ramps}) <= 6
    assert min(ramp.duration for ramp in ramps) >= 1.5 * 2 / 100
    with pytest.raises(braidql.BraidqlError, match="tuned or edited already"):
        braidql.tune(tuned, infidelity=1e-2)


@pytest.mark.slow
def test_a_cnot_survives_quasi_static_noise_within_1500():
    tuned = braidql.tune("CNOT q0 q1", infidelity=1e-3, **DRIFT)
    assert tuned.duration <= 1500
    assert infidelity(tuned, seed=1, samples=24) <= 1e-3


@pytest.mark.slow
def test_a_cnot_on_dots_takes_under_half_the_plain_time():
    tuned = braidql.tune("CNOT q0 q1", infidelity=1e-3, platform="dots")
    assert infidelity(tuned) <= 1e-3
    assert tuned.duration <= shortest_plain("CNOT q0 q1", 1e-3, 100, platform="dots") / 2


@pytest.mark.slow
def test_an_exchange_on_a_nanowire_gets_shorter():
    device = {"platform": "nanowire", **PAIR}
    tuned = braidql.tune("S q0", infidelity=1e-3, **device)
    assert infidelity(tuned) <= 1e-3
    for factor in (0.9, 1, 1.1):
        # A rushed exchange excites too many modes for compare. Half the chance that one input is
        # read wrongly is a lower bound of the infidelity.
        time = factor * tuned.duration
        plain = braidql.run("S q0", time=time, tolerance=1e-4, readout_only=True, **device)
        assert (1 - plain.probabilities["0"]) / 2 > 1.1e-3
