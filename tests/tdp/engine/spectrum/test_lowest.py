"""Sparse modes and functions of the generator, against dense diagonalization."""

import numpy as np
import pytest
from scipy import sparse

from braidql.tdp.engine.spectrum import lowest
from braidql.tdp.engine.spectrum.modes import normal_modes
from braidql.tdp.engine.spectrum.rational import QuarterTurn, low_pass, sign_series
from braidql.tdp.engine.spectrum.rest import quarter_turn


def chain(mu, pairing=1.0):
    links = np.zeros(2 * len(mu) - 1)
    links[0::2], links[1::2] = -mu, 1 + pairing
    far = np.zeros(2 * len(mu) - 3)
    far[0::2] = pairing - 1
    half = sparse.diags_array([links, far], offsets=[1, 3])
    return sparse.csr_array(half - half.T)


def copies(generator, count):
    return sparse.csr_array(sparse.block_diag([generator] * count))


CASES = {
    "exact zero modes and a flat band": (copies(chain(np.zeros(80)), 3), 5),
    "identical wires": (copies(chain(np.full(80, 0.7), 0.4), 3), 7),
    "disorder": (chain(np.random.default_rng(1).normal(0.5, 0.8, 240), 0.3), 4),
    "no gap": (chain(np.full(240, 2.0)), 3),
    "more zero modes than asked for": (copies(chain(np.full(30, 1.3)), 9), 2),
    "trivial": (chain(np.full(240, 5.0), 0.5), 1),
}


@pytest.mark.parametrize("case", CASES)
def test_the_lowest_modes_are_those_of_the_dense_matrix(case, monkeypatch):
    generator, count = CASES[case]
    sizes = []
    monkeypatch.setattr(lowest, "normal_modes", lambda a: sizes.append(len(a)) or normal_modes(a))
    energies, basis = lowest.lowest_modes(generator, count)
    assert max(sizes) < generator.shape[0] / 4
    assert energies == pytest.approx(normal_modes(generator.toarray())[0][:count], abs=1e-11)
    assert basis.T @ basis == pytest.approx(np.eye(2 * count), abs=1e-12)
    turned = np.repeat(energies, 2) * quarter_turn(basis.T).T
    assert np.abs(generator @ basis + turned).max() < 1e-10


@pytest.mark.parametrize("ratio", [0.9, 0.1, 1e-3, 1e-6])
def test_the_sign_series_is_one_between_its_ends(ratio):
    poles, weights = sign_series(7 * ratio, 7.0)
    energies = np.geomspace(7 * ratio, 7, 999)[:, None]
    assert (weights * energies / (energies**2 + poles**2)).sum(axis=1) == pytest.approx(1, abs=1e-9)


def test_functions_of_the_generator_act_on_each_mode_as_stated():
    generator = chain(np.linspace(2.3, 6, 30), 0.5)
    energies, basis = normal_modes(generator.toarray())
    turned = QuarterTurn(generator, energies[0], energies[-1])(basis)
    assert basis.T @ turned == pytest.approx(quarter_turn(np.eye(60)), abs=1e-10)
    low = low_pass(generator, 3.0, basis)
    kept = np.repeat(1 / (1 + (energies / 3) ** 16), 2)
    assert low.T @ low == pytest.approx(np.diag(kept), abs=1e-12)
