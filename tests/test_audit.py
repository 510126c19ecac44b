"""The short form of the audit, and checks that its judge can be trusted and can convict."""

import subprocess
import sys
from pathlib import Path

import pytest

import braidql
from braidql.backends.figures import Sampling

ROOT = Path(__file__).parents[1]
# Cheap cases, of every backend and platform.
SHORT_FORM = [3, 4, 5, 6, 9, 10, 12, 13, 14, 15, 16, 17, 19, 20, 22, 24, 26, 31, 34]

pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")


@pytest.fixture(autouse=True)
def benchmarks(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)


@pytest.mark.parametrize("number", SHORT_FORM)
def test_no_error_exceeds_its_estimate(number):
    from benchmarks.audit.hearing import hear

    verdict = hear(number)
    assert verdict["covered"], verdict


@pytest.mark.slow
def test_the_whole_audit():
    assert subprocess.run([sys.executable, "-m", "benchmarks.audit"], cwd=ROOT).returncode == 0


def test_the_judge_reproduces_the_reference_z_gate():
    from benchmarks.audit.judge import Judge

    device = {"geometry": "tee", "encoding": "pair", "leg": 5, "mu_topo": -0.05, "mu_triv": -4}
    schedules = (braidql.compile("Z q0", time=240, initial=bit, **device) for bit in "01")
    found = sorted(Judge(one.to_dict()).truth().physical_fidelity for one in schedules)
    either_way = [0.920045, 0.963768], [0.917378, 0.956530]
    assert any(found == pytest.approx(known, abs=1e-6) for known in either_way)


def test_the_judge_imports_nothing_of_braidql():
    check = "import sys, benchmarks.audit.judge; sys.exit('braidql' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], cwd=ROOT).returncode == 0


def test_the_audit_convicts_one_record_that_stands_for_all(monkeypatch):
    from benchmarks.audit.hearing import hear, sampling

    monkeypatch.setattr(Sampling, "error", lambda *_: 0.0)
    with sampling(draws=1):
        verdict = hear(22)
    assert verdict["records"] == 4
    assert not verdict["covered"]
