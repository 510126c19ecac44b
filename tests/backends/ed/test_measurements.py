"""The sum of Gaussian states against Fock space: parity measurements, frames and conditions."""

from dataclasses import replace

import numpy as np
import pytest
from backends.ed import cases

import braidql
from braidql.backends.simulator import Simulator
from braidql.backends.tdp import minors
from braidql.schedule.code import Code
from braidql.schedule.steps import Branch, FlipFrame, MeasureParity, Play, ReadFrame

pytestmark = pytest.mark.filterwarnings("ignore::braidql.errors.BraidqlWarning")


def two_sparse_qubits(seed, *steps):
    """Eleven sites. The blocks' braids move the frame, whatever their ramps do to the state."""
    rng = np.random.default_rng(seed)
    device = cases.wire(Code("sparse", 2), pairing=0.9, disorder=0.1, rng=rng)
    blocks = {
        name: cases.random_block(rng, device, 1.5, moving=5, braid=braid)
        for name, braid in (("a", (3, -4)), ("b", (5,)))
    }
    return cases.with_settings(replace(device, blocks=blocks, steps=steps), seed=seed)


def measure(into, *majoranas, role="encoding"):
    return MeasureParity(majoranas, into, role)


@pytest.mark.parametrize("seed", range(3))
def test_many_parity_measurements_with_a_frame(seed, monkeypatch):
    calls, shared = [], minors.sum_minors
    monkeypatch.setattr(minors, "sum_minors", lambda *given: calls.append(shared(*given)))
    schedule = two_sparse_qubits(
        seed,
        measure("join", 4, 5),
        Play("a"),
        measure("split", 1, 2, 3, 4),
        Branch(("split",), 1, (FlipFrame((4, 5)),), (FlipFrame((2, 3)),)),
        Branch(("join",), 1, (FlipFrame((1, 2, 7, 8)),)),
        Play("b"),
        measure("third", 2, 3, 6, 7),
        Play("a"),
        measure("fourth", 3, 4, 5, 8),
        ReadFrame((1, 2), "flipped"),
        measure("fifth", 6, 1),
        Play("b"),
        measure("sixth", 5, 6, 7, 8),
        Branch(("sixth",), 1, (FlipFrame((3, 6)),)),
    )
    exact = cases.assert_backends_agree(schedule, ["00", "01", "10", "11", "+-"])
    assert calls
    assert exact.frame
    # Whatever the frame, the amplitudes must not agree merely by all being zero.
    frames = [exact.frame, exact.frame ^ {4, 5}]
    found = Simulator(schedule, "tdp").start(["00", "01", "10", "11", "+-"])
    cases.advance_on_one_record(seed, found)
    both = [np.array([run.state.amplitudes(one) for one in frames]) for run in (found, exact)]
    assert np.abs(both[1]).max() > 0.01
    cases.assert_same_up_to_a_phase(*both)


def test_every_branch_of_measurements_on_the_way():
    schedule = two_sparse_qubits(
        7,
        measure("join", 4, 5),
        Play("a"),
        measure("split", 1, 2, 3, 4),
        Branch(("split",), 1, (FlipFrame((4, 5)),)),
        measure("c0", 1, 2, role="program"),
        Branch(("c0",), 1, (Play("b"), FlipFrame((2, 3))), (Play("a"),)),
        measure("c1", 5, 6, role="program"),
        Play("b"),
    )

    def leaves(found, exact):
        chances = found.advance(), exact.advance()
        if chances[1] is None:
            cases.assert_runs_agree(found, exact)
            return 1
        assert chances[0] == pytest.approx(chances[1], rel=0, abs=cases.AGREEMENT)
        count = 0
        for outcome in (0, 1):
            twins = found.copy(), exact.copy()
            for twin, chance in zip(twins, chances, strict=True):
                twin.observe(outcome, chance if outcome else 1 - chance)
            count += leaves(*twins)
        return count

    assert leaves(*(Simulator(schedule, one).start(["++"]) for one in ("tdp", "ed"))) == 16


@pytest.mark.parametrize("encoding", ["dense", "sparse"])
def test_a_program_that_measures_resets_and_branches(encoding):
    schedule = braidql.compile(
        "SX q0; measure q0 -> c0; if c0 { SX q0 }; reset q0; SX q0; measure q0 -> c1",
        geometry="tee",
        leg=2,
        encoding=encoding,
        mu_triv=5,
        exchange_time=15,
        initial="-",
        seed=2,
        tolerance=cases.TOLERANCE,
    )
    found, exact = (braidql.run(schedule, backend=backend) for backend in ("tdp", "ed"))
    close = {"rel": 0, "abs": cases.AGREEMENT}
    assert min(exact.probabilities.values()) > 1e-3
    assert found.probabilities == pytest.approx(exact.probabilities, **close)
    assert found.physical_fidelity == pytest.approx(exact.physical_fidelity, **close)
    assert found.leakage == pytest.approx(exact.leakage, **close)
