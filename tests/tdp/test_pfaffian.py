"""Pfaffians off the main thread, and where PFAPACK is not installed."""

import importlib
import subprocess
import sys

import numpy as np
import pytest

module = importlib.import_module("braidql.tdp.pfaffian")
BLOCK = np.array([[0, 1], [-1, 0]])
# A thread's allocations lie against unmapped pages, where a read past the end is fatal.
ON_A_THREAD = """
from concurrent.futures import ThreadPoolExecutor
import numpy as np
from braidql.tdp.pfaffian import log_pfaffian

def error(size):
    entries = np.random.default_rng(size).normal(size=(size, 2 * size)).view(complex)
    matrix = entries - entries.T
    return abs(2 * log_pfaffian(matrix)[1] - np.linalg.slogdet(matrix)[1])

print(max(ThreadPoolExecutor(1).map(error, [256, 258, 320, 400, 512])))
"""


def test_large_pfaffians_off_the_main_thread():
    done = subprocess.run([sys.executable, "-c", ON_A_THREAD], capture_output=True)
    assert done.returncode == 0
    assert float(done.stdout) < 1e-9


@pytest.fixture(params=["as installed", "without pfapack"])
def log_pfaffian(request, monkeypatch):
    if request.param == "without pfapack":
        monkeypatch.setitem(sys.modules, "pfapack", None)
    monkeypatch.setattr(module, "_library", module._library.__wrapped__)
    return module.log_pfaffian


@pytest.mark.parametrize("size", [2, 4, 6, 10, 70])
@pytest.mark.parametrize("unit", [0, 1j])
def test_a_congruence_has_the_determinant_as_its_pfaffian(log_pfaffian, size, unit):
    real, imaginary = np.random.default_rng(size).normal(size=(2, size, size))
    basis = real + unit * imaginary
    matrix = basis @ np.kron(np.eye(size // 2), BLOCK) @ basis.T
    assert log_pfaffian(np.triu(matrix, 1)) == pytest.approx(tuple(np.linalg.slogdet(basis)))


def test_singular_and_subnormal_pivots(log_pfaffian):
    assert log_pfaffian(np.kron(np.diag([1.0, 0.0, 2.0]), BLOCK)) == (0, -np.inf)
    matrix = np.zeros((4, 4))
    matrix[0, 2], matrix[1, 3], matrix[2, 3] = 1e-310, 1e10, 1
    phase, log = log_pfaffian(matrix)
    assert abs(phase * np.exp(log)) < 2e-300
