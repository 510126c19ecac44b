"""The claims of the scripts in examples/studies, on fewer points than they print."""

import runpy
from pathlib import Path

import pytest

pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")
EXAMPLES = Path(__file__).parents[3] / "examples" / "studies"
QUICK = {"tolerance": 1e-4, "workers": 1}


def test_disorder_spoils_a_timed_gate_and_spares_a_braid():
    infidelity = runpy.run_path(str(EXAMPLES / "protection.py"))["infidelity"]
    braided, _ = infidelity("S", [0.3], samples=2, **QUICK)
    timed, _ = infidelity("T", [0, 0.3], samples=2, **QUICK)
    assert max(braided[0], timed[0]) < 1e-4
    assert timed[1] > 1e-2


def test_the_best_duration_lies_between_leakage_and_hybridization():
    errors = runpy.run_path(str(EXAMPLES / "best_duration.py"))["errors"]
    leakage, logical, physical = errors([100, 600, 3200], **QUICK)
    assert 10 * physical[1] < min(physical[0], physical[2])
    assert leakage[0] > 0.5 * physical[0]
    assert logical[2] > 0.99 * physical[2]


@pytest.mark.slow
def test_a_nanowire_gate_is_best_between_leakage_and_hybridization(tmp_path):
    main = runpy.run_path(str(EXAMPLES / "nanowire_map.py"))["main"]
    swept = main(tmp_path, [8, 10], [3, 6, 24])
    errors, leakage = 1 - swept.values("physical_fidelity")[:, 1], swept.values("leakage")[:, 1]
    assert 10 * errors[1] < min(errors[0], errors[2])
    assert leakage[0] > 0.9 * errors[0]
    assert leakage[2] < 1e-3 * errors[2]
    assert (tmp_path / "nanowire_map.png").exists()


def test_a_second_dot_suppresses_dephasing_as_perturbation_theory_says():
    study = runpy.run_path(str(EXAMPLES / "dephasing.py"))
    mean, error = study["simulated"](2, 0.5, samples=40)
    assert abs(mean - study["expected"](2, 0.5)) < 3 * error < study["expected"](1, 0.5) / 1000
