"""The example programs do what their comments say."""

import math
import runpy
from pathlib import Path

import pytest
from devices import distance

import braidql

EXAMPLES = Path(__file__).parents[1] / "examples"
TELEPORTED = {f"{k:03b}": (0.25 if k % 2 else 0.75) / 4 for k in range(8)}
OUTCOMES = {
    "bell": {"00": 0.5, "11": 0.5},
    "t_interferometer": {"0": math.cos(math.pi / 8) ** 2, "1": math.sin(math.pi / 8) ** 2},
    "teleportation": TELEPORTED,
    "bernstein_vazirani": {"110": 1},
    "ghz": {"00000": 0.5, "11111": 0.5},
}


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.braid")), ids=lambda path: path.stem)
def test_program(path):
    result = braidql.run(path, tolerance=1e-4, seed=1)
    assert result.ideal_probabilities == pytest.approx(OUTCOMES[path.stem])
    assert distance(result.probabilities, OUTCOMES[path.stem]) < 1e-3


def test_own_device():
    comparison = runpy.run_path(str(EXAMPLES / "own_device.py"))["comparison"]
    assert comparison.rows[0].physical_fidelity > 0.99999
