"""Noise in a band and on the couplings, judged by closed forms and by Fock space."""

import math
import re

import numpy as np
import pytest
from devices import PAIR, RUSHED_DOTS, TINY_WIRE, couplings_only, distance
from scipy.integrate import quad
from scipy.signal.windows import kaiser
from scipy.special import sici

import braidql
from braidql.backends.noise import NoiseSource, band, held, noise_problems, sampled_device
from braidql.errors import collected_warnings
from braidql.settings import resolve

HBAR = 6.582119569e-4
DOTS = {"platform": "dots", "geometry": "tee", "initial": "+", "seed": 1}
LABORATORY = {"noise": "1ueV", "noise_kind": "1/f", "noise_low": "1kHz", "noise_high": "100MHz"}


class EachNormalAlone:
    """Channel k has the k-th normal value 1 and all others 0, so sums over channels are means."""

    def __init__(self):
        self.given = 0

    def __call__(self, rows):
        self.given += rows
        assert self.given <= 1000
        return np.eye(rows, 1000, self.given - rows)


@pytest.mark.parametrize(
    ("kind", "low", "high"),
    [("1/f", 1e-9, 20), ("1/f", 3, 4.5), ("1/f", 1e-6, 1e-3), ("white", 0, 9.3), ("white", 5, 5.1)],
)
def test_the_correlation_is_that_of_the_spectrum_at_every_lag(kind, low, high):
    settings = resolve({"noise_kind": kind, "noise_low": low, "noise_high": high})
    weights = band.spline_weights(settings, int(12 * high) + 7, EachNormalAlone())
    first, later = band.BandNoise(weights, 1 / (12 * high)).during(0.37)
    values = np.vstack([first.at(np.array([0, 0.11])), later.during(0.63)[0].at(np.array([0.63]))])
    lags = abs(np.subtract.outer([0, 0.11, 1], [0, 0.11, 1])) + 1e-30
    if kind == "white":
        exact = (high * np.sinc(2 * high * lags) - low * np.sinc(2 * low * lags)) / (high - low)
    else:
        cosine_integrals = [sici(2 * np.pi * end * lags)[1] for end in (high, low)]
        exact = np.subtract(*cosine_integrals) / math.log(high / low)
    assert values @ values.T == pytest.approx(exact, abs=2e-6)


def test_there_is_no_power_outside_the_band():
    schedule = braidql.compile("wait 200", noise=1, noise_low=0.5, noise_high=1, leg=2, seed=1)
    values = NoiseSource.start(schedule, 0).during(200)[0].at(np.linspace(0, 200, 10_001))
    power = (abs(np.fft.rfft(values.T * kaiser(len(values), 25))) ** 2).sum(axis=0)
    outside = abs(np.fft.rfftfreq(len(values), 0.02) - 0.75) > 0.3
    assert power[outside].sum() < 1e-12 * power.sum()


def test_laboratory_noise_does_not_heat_and_the_warning_names_it_as_the_cure():
    quiet = braidql.run("wait 1us", encoding="pair", **DOTS, **LABORATORY)
    assert quiet.leakage < 1e-7
    assert not quiet.warnings
    with pytest.warns(braidql.BraidqlWarning, match="9.67 GHz.*band with noise_low and noise_high"):
        hot = braidql.run("wait 100ns", encoding="pair", noise="1ueV", noise_kind="1/f", **DOTS)
    assert hot.leakage > 0.01


def test_noise_is_not_blamed_for_what_rushed_ramps_leak():
    settings = PAIR | RUSHED_DOTS | {"exchange_time": 1, "noise": "0.3ueV"}
    assert not any("heats" in one for one in braidql.compare("S q0", **settings).warnings)
    assert any("heats" in one for one in braidql.compare("wait 1", **settings).warnings)


def forecast_in(warnings):
    (message,) = (one for one in warnings if "heats" in one)
    return float(re.search(r"leaks about (\S+);", message)[1])


@pytest.mark.parametrize(
    ("text", "noise"),
    [
        # The gap is 9.7 GHz at rest, and halves during an exchange.
        ("S q0", {"exchange_time": 60, "noise": "0.1ueV", "noise_high": 9}),
        ("wait 5", {"coupling_noise": 0.02, "pairing": 0.015, "noise_high": 30}),
        ("wait 5", {"noise": "0.3ueV", "noise_length": 1000, "noise_high": 30}),
    ],
)
def test_the_forecast_of_heating_is_the_simulated_leakage(text, noise):
    result = braidql.run(text, encoding="pair", noise_kind="white", samples=24, **DOTS, **noise)
    assert forecast_in(result.warnings) == pytest.approx(result.leakage, rel=0.35)


def test_an_export_warns_of_heating_once():
    settings = {"platform": "dots", "seed": 1, "noise_kind": "white", "noise": "0.3ueV"}
    with collected_warnings(quiet=True) as heard:
        braidql.export("S q0; measure q0", **settings, noise_high=0.1)
        assert not any("heats" in one for one in heard)
        braidql.export("S q0; measure q0", **settings, noise_high=12)
    assert forecast_in(heard) > 1e-3


HOT = {"platform": "dots", "seed": 1, "noise_kind": "white", "noise": "0.1ueV", "noise_high": 30}


def test_a_rushed_gate_does_not_hide_the_heating_of_a_wait():
    with collected_warnings(quiet=True) as heard:
        braidql.export("S q0; wait 100; measure q0", **HOT, exchange_time=3)
    assert forecast_in(heard) > 0.03


def test_the_forecast_says_if_it_is_of_one_branch_or_one_sample():
    result = braidql.run("measure q0 -> c0; if c0 == 1 { wait 200 }; wait 2", **HOT)
    assert "on the worst branch" in result.warnings[-1]
    settings = HOT | PAIR | {"noise_high": 8, "disorder": "15ueV", "noise": "0.2ueV"}
    result = braidql.run("wait 20", **settings, samples=8)
    assert result.warnings[-1].startswith("in the sample that leaked most")
    assert forecast_in(result.warnings) > result.leakage


@pytest.mark.parametrize("kind", ["white", "1/f"])
def test_held_noise_has_the_spectrum_that_the_golden_rule_is_given(kind):
    schedule = braidql.compile("wait 8", **DOTS, noise=1e-3, noise_kind=kind, noise_step=0.125)
    times, frequencies = np.arange(1024) / 128 + 1 / 256, np.array([1, 2.5, 4, 6, 11])
    draws = [NoiseSource.start(schedule, k).during(8)[0].at(times) for k in range(150)]
    waves = np.hanning(1024) * np.exp(2j * np.pi * frequencies[:, None] * times)
    power = (abs(waves @ np.hstack(draws)[:, np.hstack(draws).any(axis=0)]) ** 2).mean(axis=1)
    density = power / 128 / (np.hanning(1024) ** 2).sum() / 1e-3**2
    assert density == pytest.approx(held.spectrum(schedule, frequencies), rel=0.1)


def ramsey_variance(time, size, low, high):
    """Of the phase between |00> and |11> of two dots: the spectrum times the filter function."""

    def filtered(log_frequency):
        return (time * np.sinc(math.exp(log_frequency) * time)) ** 2 / math.log(high / low)

    return 2 * (size / HBAR) ** 2 * quad(filtered, math.log(low), math.log(high), limit=500)[0]


def assert_follows_the_filter_function(time, size, samples):
    settings = DOTS | LABORATORY | {"noise": size, "samples": samples}
    result = braidql.run(f"wait {time}", **settings)
    exact = (1 + math.exp(-ramsey_variance(time, size, 1e-6, 0.1) / 2)) / 2
    assert abs(result.physical_fidelity - exact) < 3 * result.standard_error["physical_fidelity"]
    return result


def test_single_dots_dephase_by_the_time_integral_of_their_noise():
    schedule = braidql.compile("wait 30; wait 45", **DOTS, **LABORATORY)
    times = np.linspace(0, 75, 30_001)
    noise = (
        NoiseSource.start(schedule, 0).during(75)[0].at(times)[:, schedule.topological.nonzero()[0]]
    )
    phase = np.trapezoid(noise.sum(axis=1), times) / HBAR
    assert braidql.run(schedule).physical_fidelity == pytest.approx(
        math.cos(phase / 2) ** 2, abs=1e-6
    )


def test_the_decay_from_plus_follows_the_filter_function():
    assert_follows_the_filter_function(50, 1e-5, 60)


@pytest.mark.slow
@pytest.mark.parametrize(("time", "size"), [(0.2, 1e-3), (1, 1e-3), (50, 1e-5), (400, 2e-6)])
def test_it_does_so_from_frozen_noise_to_long_waits(time, size):
    assert_follows_the_filter_function(time, size, 1000)


# At the sweet spot an end dot makes one quasiparticle of 9.7 GHz, and an inner dot makes two.
RESONANT = pytest.mark.parametrize(("low", "high", "dots"), [(8, 12, 2), (17, 21, 3)])


def heated(low, high, dots, samples):
    """A result, and the golden rule's leakage: dots (noise / 2 hbar)² S(f) time."""
    band = {"noise": 5e-5, "noise_kind": "white", "noise_low": low, "noise_high": high}
    result = braidql.run("wait 20", encoding="pair", samples=samples, **DOTS, **band)
    return result, dots * (5e-5 / 2 / HBAR) ** 2 / (2 * (high - low)) * 20


@RESONANT
def test_the_warning_has_the_leakage_of_the_golden_rule(low, high, dots):
    result, exact = heated(low, high, dots, 1)
    assert f"about {exact:.1g}; if your noise is slower than that, lower" in result.warnings[0]
    assert exact / 5 < result.leakage < 5 * exact


@pytest.mark.slow
@RESONANT
def test_noise_at_the_gap_excites_at_the_rate_of_the_golden_rule(low, high, dots):
    result, exact = heated(low, high, dots, 600)
    assert abs(result.leakage - exact) < 3 * result.standard_error["leakage"] < exact / 10


SLOW = {"noise_kind": "1/f", "noise_low": 1e-3, "noise_high": 2}
CASES = {
    "band on the lattice": {
        "leg": 2,
        "exchange_time": 20,
        "noise": 0.2,
        "noise_high": 0.3,
        "seed": 1,
    },
    "band on a wire": TINY_WIRE | SLOW | {"noise": 0.1, "noise_high": 200, "noise_length": 300},
    "couplings in a band": RUSHED_DOTS
    | SLOW
    | {"coupling_noise": 0.2, "noise": "2ueV", "ramp": "sin2"},
    "white couplings": RUSHED_DOTS | {"coupling_noise": 0.2, "noise_step": 0.1, "noise_length": 1},
    "1/f couplings": RUSHED_DOTS | {"coupling_noise": 0.2, "noise_step": 0.1, "noise_kind": "1/f"},
}


@pytest.mark.parametrize("case", CASES)
def test_fock_space_agrees(case):
    settings = PAIR | CASES[case] | {"initial": "+"}
    found, true = (braidql.run("S q0", backend=one, trace=4, **settings) for one in ("tdp", "ed"))
    clean = braidql.run("S q0", **{k: v for k, v in settings.items() if "noise" not in k})
    assert abs(clean.physical_fidelity - true.physical_fidelity) > 1e-4
    allowed = found.error_estimate + true.error_estimate
    assert abs(found.physical_fidelity - true.physical_fidelity) < allowed < 1e-6
    assert abs(found.leakage - true.leakage) < allowed
    assert np.array(found.trace["parities"]) == pytest.approx(
        np.array(true.trace["parities"]), abs=1e-5
    )


def test_a_measurement_on_the_way_is_made_in_the_device_of_that_moment():
    settings = PAIR | RUSHED_DOTS | SLOW | {"noise": "4ueV", "coupling_noise": 0.1, "initial": "+"}
    settings |= {"noise_high": 0.2, "measurement_time": 1, "pairing": 0.015}
    found, true = (
        braidql.run("wait 2; measure q0 -> c0; wait 1", backend=b, **settings)
        for b in ("tdp", "ed")
    )
    assert distance(found.probabilities, true.probabilities) < 1e-7
    assert found.leakage == pytest.approx(true.leakage, abs=1e-8)
    assert found.leakage < 1e-5


def test_coupling_noise_multiplies_each_bond():
    settings = {"coupling_noise": 0.05, "residual": 0.1, "seed": 1, "platform": "dots"}
    frozen = braidql.compile("S q0", noise_kind="quasi-static", **PAIR, **settings)
    nodes, devices = frozen.nodes, [sampled_device(frozen, sample) for sample in range(200)]
    levels = np.array([one.levels_during(*one.blocks.values(), [0, 11]) for one in devices])
    clean = frozen.levels_during(*frozen.blocks.values(), [0, 11])
    shares = levels[:, :, nodes:] / clean[:, nodes:] - 1
    assert (levels[:, :, :nodes] == clean[:, :nodes]).all()
    assert shares[:, 0] == pytest.approx(shares[:, 1])
    assert shares.std() == pytest.approx(0.05, rel=0.06)
    # So slow a band is as good as frozen, and must ramp the bonds alike.
    slow = braidql.compile("S q0", noise_high="1mHz", initial="+", **PAIR, **settings)
    same = NoiseSource.start(slow, 0).slow_device(slow, 0)
    still = braidql.run(same, coupling_noise=0).physical_fidelity
    assert braidql.run(slow).physical_fidelity == pytest.approx(still, abs=1e-6)


def test_the_budget_counts_coupling_noise_as_noise():
    settings = PAIR | RUSHED_DOTS | {"exchange_time": 10, "disorder": "0.01ueV"}
    settings |= {"coupling_noise": 0.3, "noise_kind": "quasi-static", "seed": 2}
    found = braidql.compare("S q0", budget=True, **settings)
    clean = braidql.compare("S q0", **settings | {"disorder": 0, "coupling_noise": 0}).rows[0]
    alone = braidql.compare("S q0", **settings | {"disorder": 0}).rows[0]
    assert found.budget["noise"] == pytest.approx(
        clean.physical_fidelity - alone.physical_fidelity, abs=1e-8
    )
    assert found.budget["noise"] > 1e-6


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"noise_low": 1}, "set noise_high too"),
        ({"noise_low": 1, "noise_high": "100MHz"}, "1 GHz is not below noise_high = 0.1 GHz"),
        ({"noise_kind": "1/f", "noise_high": 1}, "set noise_low above 0"),
        ({"noise_high": 1, "backend": "composed"}, "use --backend tdp"),
        ({"coupling_noise": 0.1, "platform": "kitaev"}, "coupling_noise"),
    ],
)
def test_what_cannot_be_given_is_refused_by_name(settings, message):
    with pytest.raises(braidql.BraidqlError, match=message):
        braidql.run("wait 1", **DOTS | {"noise": 1e-3} | settings)


@pytest.mark.parametrize(
    ("text", "advice", "followed"),
    [
        ("repeat 100000 { wait 100 }", "the whole program", "repeat 100 { wait 100 }"),
        ("wait 2e5", "the longest wait or exchange", "repeat 10 { wait 2e4 }"),
    ],
)
def test_too_much_noise_names_what_to_shorten(text, advice, followed):
    settings = DOTS | LABORATORY | {"noise_high": 1}
    with pytest.raises(braidql.BraidqlError, match=f"shorten {advice}"):
        braidql.run(text, **settings)
    assert not list(noise_problems(braidql.compile(followed, **settings)))


def test_a_schedule_takes_noise_only_on_the_controls_that_it_has():
    document = couplings_only(keep_mu=False)
    with pytest.raises(braidql.BraidqlError, match="kind mu, and this schedule has none"):
        braidql.run(document, noise="1ueV")
    only_mu = braidql.compile("wait 1", platform="dots", **PAIR).to_dict()
    del only_mu["controls"][len(only_mu["sites"]) :]
    with pytest.raises(braidql.BraidqlError, match="kind coupling, and this schedule has none"):
        braidql.run(only_mu, coupling_noise=0.1)


@pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")
def test_coupling_noise_is_the_same_whether_or_not_mu_is_a_control():
    noise = {"coupling_noise": 0.1, "noise_step": 0.1, "seed": 1, "initial": "+"}
    alone, beside = (braidql.run(couplings_only(keep), **noise) for keep in (False, True))
    clean = braidql.run(couplings_only(False), initial="+")
    assert alone.leakage == pytest.approx(beside.leakage, abs=1e-6)
    assert abs(alone.leakage - clean.leakage) > 1e-3
