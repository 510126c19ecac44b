"""A state is prepared and read in the device that the slow part of 1/f noise makes."""

import numpy as np
import pytest

import braidql
from braidql.backends.noise import NoiseSource

NOISE = {"noise": 0.05, "noise_kind": "1/f", "seed": 1}
TINY = {"geometry": "tee", "encoding": "pair", "leg": 2, "initial": "+"}


def test_frozen_noise_leaks_nothing():
    result = braidql.run("wait 100", noise_step=1e9, samples=4, **NOISE)
    assert result.leakage < result.error_estimate < 1e-5


@pytest.mark.parametrize("backend", ["tdp", "ed"])
@pytest.mark.parametrize("step", [20, 1e9])
def test_one_interval_of_noise_is_no_quench_unless_it_is_white(backend, step):
    options = NOISE | TINY | {"noise_step": step, "backend": backend}
    result = braidql.run("wait 20", trace=3, **options)
    assert result.leakage < 1e-6
    assert np.sum([*result.trace["transitions"].values()], axis=0) == pytest.approx(1, abs=1e-6)
    assert braidql.run("wait 20", **options | {"noise_kind": "white"}).leakage > 1e-4


def test_a_measurement_on_the_way_is_no_quench_either():
    program = "wait 30; measure q0 -> c0; wait 30"
    result = braidql.run(program, noise_step=1e9, geometry="tee", leg=4, **NOISE)
    assert result.leakage < 1e-6


def test_the_slow_part_is_the_octaves_slower_than_the_gap():
    schedule = braidql.compile("wait 16", noise_step=0.25, geometry="tee", leg=40, **NOISE)
    source = NoiseSource.start(schedule, 0, gap=0.9)
    noise, later = source.during(16.0)
    offsets = noise.powers[:, :, 0]
    # Of the correlation times 0.25 to 16, those from 2 on are slow: four octaves in seven.
    slow = [[site.offset for site in later.slow_device(schedule, t).sites] for t in (0, 8, 16)]
    assert slow[0] == pytest.approx([one.offset for one in source.slow_device(schedule, 0).sites])
    assert np.var(slow) == pytest.approx(0.05**2 * 4 / 7, rel=0.2)
    assert np.var(offsets[[0, 31, 63]] - slow) == pytest.approx(0.05**2 * 3 / 7, rel=0.2)
