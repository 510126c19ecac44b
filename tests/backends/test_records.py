"""Figures are means over the records of the encoding's parity outcomes."""

from dataclasses import replace

import numpy as np
import pytest

import braidql
from braidql import BraidqlError
from braidql.backends import averaging
from braidql.backends.control.reach import departure_of
from braidql.backends.notes import SAMPLED_RECORDS
from braidql.backends.simulator import Simulator
from braidql.schedule.steps import Branch

SPARSE = {"encoding": "sparse", "tolerance": 1e-4}
# After a CZ a qubit's Majoranas are odd half the time, and its two splittings then cancel.
SPLIT = {"encoding": "sparse", "leg": 6, "mu_topo": 0.4, "mu_triv": 14, "tolerance": 1e-4}
ROUGH = SPARSE | {"leg": 4, "mu_triv": 12, "exchange_time": 400}


def figures(result):
    known = [result.physical_fidelity or 0, result.leakage or 0]
    return np.array([*known, *result.probabilities.values()])


@pytest.fixture
def draws(monkeypatch):
    """Makes every schedule take so many draws of its records."""

    def take(count):
        def walker(simulator, sample, *_):
            random = np.random.default_rng([simulator.schedule.settings.seed, sample])
            return replace(averaging.exact_walker(simulator.schedule), random=random, draws=count)

        monkeypatch.setattr("braidql.backends.simulate.record_walker", walker)
        monkeypatch.setattr("braidql.backends.operators.record_walker", walker)

    return take


def test_leakage_is_the_mean_over_records():
    result = braidql.run("CZ q0 q1; Z q0", leg=6, exchange_time=400, seed=1, **SPARSE)
    assert abs(result.leakage - 0.027518) < result.error_estimate + 5e-7 < 1e-3
    assert SAMPLED_RECORDS not in result.notes


@pytest.mark.parametrize("backend", ["tdp", "composed"])
def test_a_gate_that_half_the_records_spoil(backend):
    comparison = braidql.compare("CZ q0 q1; wait 5e8", seed=0, backend=backend, **SPLIT)
    row = comparison.rows[0]
    assert row.physical_fidelity == pytest.approx((0.9996 + 0.2401) / 2, abs=2e-3)
    assert row.error_estimate < 0.02
    assert all(
        sum(one.probabilities.values()) == pytest.approx(1) for one in comparison.truth_table
    )


@pytest.mark.slow
def test_tune_does_not_confirm_on_a_lucky_record():
    with pytest.raises(BraidqlError, match=r"out of reach: the best found is [45]\.\d\de-01"):
        braidql.tune("CZ q0 q1; wait 2e6", encoding="sparse", leg=5, mu_topo=0.5, infidelity=0.05)


def test_the_read_out_alone_is_averaged_too_whatever_the_seed():
    program = "H q0; CNOT q0 q1; T q1; H q1"
    schedule = braidql.compile(program, **ROUGH | {"leg": 3})
    whole, alone = braidql.run(schedule, seed=0), braidql.run(schedule, seed=1, readout_only=True)
    assert alone.probabilities == pytest.approx(whole.probabilities, abs=1e-12)


@pytest.mark.slow
def test_sampled_records_lie_within_their_estimate_of_the_mean(draws):
    program = "H q0 q1; repeat 3 { CZ q0 q1; T q0; SX q1; wait 300 }; measure q0; H q0"
    device = SPARSE | {"leg": 5, "mu_triv": 16, "exchange_time": 700, "backend": "composed"}
    exact = braidql.run(program, **device)
    assert SAMPLED_RECORDS not in exact.notes
    estimates = []
    for count, samples in ((1, 1), (32, 1), (32, 4)):
        draws(count)
        sampled = braidql.run(program, seed=count, samples=samples, **device)
        estimates.append(sampled.error_estimate - exact.error_estimate)
        assert 0 < np.abs(figures(sampled) - figures(exact)).max() < estimates[-1]
        assert SAMPLED_RECORDS in sampled.notes
    assert estimates[2] < estimates[1] / 2 < estimates[0] / 4 < 0.1


def test_one_lucky_record_does_not_hide_the_others(draws):
    draws(1)
    schedule = braidql.compile("CZ q0 q1; wait 5e8", **SPLIT | {"leg": 4, "exchange_time": 600})
    row = braidql.compare(schedule, seed=0, backend="composed").rows[0]
    assert row.error_estimate > 0.5


def test_records_can_differ_only_as_far_as_blocks_and_corrections_are_wrong():
    schedule = braidql.compile("CZ q0 q1; T q0", leg=7, mu_triv=12, seed=1, **SPARSE)
    backend = Simulator(schedule, "tdp").prepared(0)
    assert departure_of(backend, schedule.steps).of_probabilities < 0.01
    forgetful = [step for step in schedule.steps if getattr(step, "bits", ()) != ("join",)]
    assert departure_of(backend, forgetful).of_probabilities == 1
    *before, choice = schedule.steps
    same_pulse = Branch(choice.bits, 1, choice.otherwise, choice.otherwise)
    assert departure_of(backend, [*before, same_pulse]).of_probabilities > 0.5
