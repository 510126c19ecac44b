import numpy as np
import pytest

import braidql
from braidql.backends.noise import NoiseSource, sampled_device

DEVICES = {
    "kitaev": ({"leg": 3, "exchange_time": 1e3}, 2.0),
    "dots": ({"platform": "dots"}, 1.5),
    "nanowire": ({"platform": "nanowire", "leg": 3, "lattice_constant": 125}, 400.0),
}
pytestmark = pytest.mark.filterwarnings("ignore")


def noisy(platform, kind, **more):
    device, length = DEVICES[platform]
    options = {"noise": 0.01, "noise_kind": kind, "noise_length": length, "seed": 3} | more
    return braidql.compile("wait 1", geometry="tee", encoding="pair", **device, **options)


def formula(schedule):
    points = np.array([(site.x, site.y) for site in schedule.sites[: schedule.nodes]])
    squares = ((points[:, None] - points) ** 2).sum(axis=2)
    return np.exp(-squares / 2 / schedule.settings.noise_length**2)


def assert_correlated(draws, schedule):
    found = draws.T @ draws / len(draws) / schedule.settings.noise**2
    assert np.abs(found - formula(schedule)).max() < 4 * (2 / len(draws)) ** 0.5


@pytest.mark.parametrize("platform", DEVICES)
def test_white_noise_has_the_correlation_of_the_formula(platform):
    schedule = noisy(platform, "white", noise_step=1)
    offsets = NoiseSource.start(schedule, 0).during(50_000)[0].powers[:, :, 0]
    assert not offsets[:, schedule.nodes :].any()
    assert_correlated(offsets[:, : schedule.nodes], schedule)


def test_one_over_f_noise_has_it_too_and_so_has_its_slow_part():
    schedule = noisy("kitaev", "1/f", noise_step=0.25)
    sources = [NoiseSource.start(schedule, sample, gap=1e3) for sample in range(1500)]
    draws = np.array([source.during(1)[0].powers[:, :, 0] for source in sources])
    assert_correlated(draws[:, -1], schedule)
    prepared = sources[0].slow_device(schedule, 0).resting_levels - schedule.resting_levels
    assert prepared == pytest.approx(draws[0, 0])


def test_quasi_static_noise_has_it_too():
    schedule = noisy("dots", "quasi-static")
    levels = np.array([sampled_device(schedule, sample).resting_levels for sample in range(800)])
    assert_correlated((levels - schedule.resting_levels)[:, : schedule.nodes], schedule)


@pytest.mark.parametrize("kind", ["white", "1/f", "quasi-static"])
def test_fock_space_meets_the_same_correlated_noise(kind):
    schedule = braidql.compile("S q0", geometry="tee", encoding="pair", leg=2, exchange_time=12)
    options = {"noise": 0.2, "noise_kind": kind, "initial": "+", "seed": 1}
    exact, found = (
        braidql.run(schedule, backend=backend, noise_length=2, **options).physical_fidelity
        for backend in ("ed", "tdp")
    )
    assert found == pytest.approx(exact, abs=1e-5)
    assert abs(braidql.run(schedule, **options).physical_fidelity - exact) > 1e-3
