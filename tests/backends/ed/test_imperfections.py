"""Noise and poisoning against Fock space, and noise against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from backends.ed import cases
from numpy.testing import assert_allclose

import braidql
from braidql.backends.noise import NoiseSource
from braidql.backends.simulator import Simulator
from braidql.errors import BraidqlError
from braidql.schedule.code import Code
from braidql.schedule.content import Block
from braidql.schedule.steps import Loop

INPUTS = ["0", "1", "+"]
NO_FRAME = frozenset()


def final_state(schedule, inputs=INPUTS, sample=0, backend="ed"):
    run = Simulator(schedule, backend).start(inputs, sample)
    run.advance()
    return run.state


@pytest.mark.parametrize("encoding", ["pair", "dense"])
@pytest.mark.parametrize("kind", ["white", "1/f", "quasi-static"])
def test_noise(kind, encoding):
    quiet = cases.shaken_wire(encoding, 1, disorder=0.1)
    quiet = replace(quiet, steps=(*quiet.steps, Loop(3, quiet.steps[1:])))
    noisy = cases.with_settings(quiet, noise=0.1, noise_kind=kind, noise_step=0.4, samples=2)
    readouts = [final_state(quiet).readout(NO_FRAME)]
    for sample in (0, 1):
        readouts.append(cases.assert_backends_agree(noisy, INPUTS, sample).state.readout(NO_FRAME))
    assert np.abs(np.diff(readouts, axis=0)).max(axis=(1, 2)).min() > 1e-3


@pytest.mark.parametrize("encoding", ["pair", "dense"])
@pytest.mark.parametrize(
    "poison",
    [
        {"poison_mode": 1},
        {"poison_mode": 3},
        {"poison_site": 0},
        {"poison_site": 1, "poison_time": 1.7},
        {"poison_site": 3, "poison_time": 3.0},
        {"poison_site": 0, "poison_time": 3.6},
        {"poison_site": 3, "poison_time": 6.3},
        {"poison_mode": 2, "poison_site": 1, "poison_time": 5.0},
        {"poison_site": 0, "poison_time": 2.1, "noise": 0.2},
        {"poison_site": 1, "poison_time": 3.9, "noise": 0.2, "noise_kind": "1/f"},
    ],
    ids=lambda poison: ",".join(f"{name}={value}" for name, value in poison.items()),
)
def test_poisoning(poison, encoding):
    clean = cases.shaken_wire(encoding, 2, pairing=0.8)
    exact = cases.assert_backends_agree(cases.with_settings(clean, **poison), INPUTS)
    change = exact.state.readout(NO_FRAME) - final_state(clean).readout(NO_FRAME)
    assert np.abs(change).max() > 1e-3


@pytest.mark.parametrize("mode", [1, 2, 3])
def test_poisoning_among_bulk_modes_of_one_energy(mode):
    cases.assert_backends_agree(cases.shaken_wire("pair", 3, mu_topo=0.0, poison_mode=mode), INPUTS)


@pytest.mark.parametrize(
    "options",
    [{"noise": 0.1}, {"noise": 0.1, "noise_kind": "1/f"}, {"poison_site": 1, "poison_time": 1.7}],
)
def test_traces_of_imperfect_runs(options):
    schedule = cases.shaken_wire("pair", 4, initial="+", **options)
    found, exact = (braidql.run(schedule, backend=one, trace=8).trace for one in ("tdp", "ed"))
    assert exact["braiding_phase"] is None
    assert_allclose(found["parities"], exact["parities"], rtol=0, atol=cases.AGREEMENT)
    for state, values in exact["transitions"].items():
        assert_allclose(found["transitions"][state], values, rtol=0, atol=cases.AGREEMENT)


def lone_site(duration, **settings):
    """With no bonds the qubit is the site's occupation, and only gathers the phase of mu."""
    device = cases.wire(Code("pair", 1), segment=1, mu_topo=0.0, **settings)
    return cases.playing(device, Block(duration))


@pytest.mark.parametrize("backend", ["tdp", "ed"])
@pytest.mark.parametrize("kind", ["white", "1/f"])
def test_noise_turns_a_lone_site_by_its_time_integral(kind, backend):
    schedule = lone_site(7.3, noise=0.3, noise_kind=kind)
    offsets = NoiseSource.start(schedule, 0).during(7.3)[0].powers
    empty, full = final_state(schedule, ["+"], backend=backend).amplitudes(NO_FRAME)[:, 0]
    assert abs(full / empty - np.exp(1j * 7.3 * offsets.mean())) < cases.AGREEMENT


@pytest.mark.parametrize(("kind", "variance"), [("white", 4 * 0.5), ("quasi-static", 4**2)])
def test_a_lone_site_dephases_like_a_gaussian(kind, variance):
    noise = variance**-0.5
    schedule = lone_site(4.0, noise=noise, noise_kind=kind, noise_step=0.5, initial="+")
    result = braidql.run(schedule, backend="tdp", samples=300, tolerance=1e-6)
    spread = result.standard_error["physical_fidelity"]
    assert spread < 0.015
    assert abs(result.physical_fidelity - (1 + np.exp(-0.5)) / 2) < 3 * spread


@pytest.mark.parametrize("backend", ["tdp", "ed"])
def test_a_full_site_takes_no_fermion(backend):
    with pytest.raises(BraidqlError, match="site 0 is full"):
        braidql.run(lone_site(1.0, initial="1", poison_site=0, poison_time=0.5), backend=backend)
