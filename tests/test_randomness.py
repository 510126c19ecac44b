"""Disorder with a correlation length."""

import numpy as np
import pytest
from devices import PAIR

import braidql
from braidql.randomness import disorder_offsets


def test_it_is_gaussian_with_the_stated_variance_and_correlation():
    near = np.array([(0, 0), (1, 0), (1.3, 2.1), (0, -4.5), (20, 0)])
    positions = (near + 97.3 * np.arange(-2000, 2000)[:, None, None]).reshape(-1, 2)
    values = disorder_offsets(3.0, 2.0, positions, seed=1).reshape(-1, len(near))
    squares = ((near[:, None] - near) ** 2).sum(axis=2)
    np.testing.assert_allclose(np.cov(values.T), 3 * np.exp(-squares / 8), atol=0.22)
    assert (values**4).mean() / 9 == pytest.approx(3, abs=0.3)


def test_a_seed_is_one_landscape_on_any_lattice():
    settings = {**PAIR, "platform": "nanowire", "leg": 2, "disorder": 0.1, "seed": 3}
    coarse, fine = (
        {
            (site.x, site.y): site.offset
            for site in braidql.compile("qubits 1", **settings, lattice_constant=a).sites
        }
        for a in (50, 25)
    )
    assert coarse == pytest.approx({place: fine[place] for place in coarse})
    assert np.std(list(coarse.values())) > 0.03


def test_each_sample_is_a_new_draw():
    schedule = braidql.compile("qubits 1", disorder=0.1, disorder_length=1e-30, seed=1)
    first, second = (schedule.drawn_disorder(1, sample) for sample in (0, 1))
    assert first.tolist() == [site.offset for site in schedule.sites]
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.4
