"""The Z gate on one junction, along the whole braid and at the default tolerance."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import braidql

pytestmark = pytest.mark.filterwarnings("ignore::braidql.errors.BraidqlWarning")


def traced_on_both(leg, time, points, initial):
    schedule = braidql.compile(
        "Z q0", geometry="tee", leg=leg, encoding="pair", mu_topo=-0.05, mu_triv=-4, time=time
    )
    found, exact = (
        braidql.run(schedule, backend=backend, trace=points, initial=initial)
        for backend in ("tdp", "ed")
    )
    for state, values in exact.trace["transitions"].items():
        assert_allclose(found.trace["transitions"][state], values, rtol=0, atol=1e-6)
    for key in ("parities", "braiding_phase"):
        assert_allclose(found.trace[key], exact.trace[key], rtol=0, atol=1e-6)
    apart = abs(found.physical_fidelity - exact.physical_fidelity)
    assert apart <= found.error_estimate + exact.error_estimate <= 1e-6
    return exact


@pytest.mark.parametrize(("leg", "time", "initial"), [(2, 60, "+"), (3, 240, "1")])
def test_a_small_junction(leg, time, initial):
    exact = traced_on_both(leg, time, 25, initial)
    assert abs(np.cos(exact.trace["braiding_phase"][12])) < 0.1


@pytest.mark.slow
def test_sixteen_sites():
    exact = traced_on_both(5, 960, 97, "1")
    phases = np.abs(exact.trace["braiding_phase"])
    assert phases[[48, 96]] == pytest.approx([np.pi / 2, np.pi], abs=1e-2)
    assert round(exact.physical_fidelity, 6) in (0.999995, 0.999998)
