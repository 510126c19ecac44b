"""Series and leaps on a rotating field, whose propagator has a closed form."""

import math

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebinterpolate
from numpy.testing import assert_allclose
from scipy.linalg import expm

from braidql.tdp.engine.following import Leg, Prepared, follow
from braidql.tdp.engine.integrators.series import method
from braidql.tdp.engine.integrators.series.leaps import leap, plan_leaps
from braidql.tdp.engine.system import System


def turning(rows, duration, full, angle=3.0):
    """A(t) = exp(K t) A exp(-K t), where K turns every other orbital by `angle` in all."""
    rng = np.random.default_rng(rows)
    half = np.triu(rng.normal(size=(rows, rows)), 1)
    half = half / rows**0.5 if full else np.tril(half, 3)
    quarter = np.kron(np.diag(np.arange(rows // 2) % 2), [[0, 1], [-1, 0]])
    start, waves = half - half.T, [np.cos, np.sin, lambda x: np.cos(2 * x), lambda x: np.sin(2 * x)]
    angles = 2 * np.pi * np.arange(5) / 5
    samples = np.array([expm(x * quarter) @ start @ expm(-x * quarter) for x in angles])
    parts = [0.4 * np.tensordot(wave(angles), samples, 1) for wave in waves]
    system = System.of(samples.mean(axis=0), [part * (np.abs(part) > 1e-15) for part in parts])
    series = [chebinterpolate(lambda x, w=wave: w(angle * (x + 1) / 2), 24) for wave in waves]

    def exact(scale=1.0):
        return expm(angle * quarter) @ expm(scale * duration * start - angle * quarter)

    return Leg(Prepared(system), np.array(series), 0.0, duration), exact


@pytest.mark.parametrize("tolerance", [1e-3, 1e-9])
@pytest.mark.parametrize(
    ("rows", "count", "full"), [(6, 1, 0), (40, 7, 0), (40, 40, 0), (50, 50, 1)]
)
def test_series_keeps_within_its_bound(rows, count, full, tolerance):
    leg, exact = turning(rows, 20.0, full)
    assert leg.prepared.matrices.dense == full
    layers, error, _ = method.follow(
        leg.prepared.matrices, leg.series, 20.0, np.eye(rows, count)[None], tolerance
    )
    assert np.linalg.norm(layers[0] - exact()[:, :count]) < error < tolerance


@pytest.mark.parametrize("tolerance", [1e-3, 1e-8])
@pytest.mark.parametrize(("full", "angle"), [(False, 0.05), (True, 0.05), (True, 3.0)])
def test_leaps_keep_within_their_bound_and_carry_the_derivative(full, angle, tolerance):
    leg, exact = turning(50, 300.0, full, angle)
    drive, layers = (leg.prepared.matrices, leg.series, 300.0), np.zeros((2, 50, 50))
    layers[0] = np.eye(50)
    plan = plan_leaps(*drive, layers.shape, tolerance, 5.0)
    assert len(plan.nodes) > 1
    (found, derivative), error, steps = leap(plan, *drive, layers, 5.0)
    assert np.linalg.norm(found - exact()) < error < tolerance
    assert steps >= 60
    slope = (exact(1 + 1e-7) - exact(1 - 1e-7)) / 2e-7
    assert_allclose(derivative, slope, rtol=0, atol=1e-5 + 10 * tolerance)


def test_long_slow_drive_is_taken_in_leaps(monkeypatch):
    durations, series = [], method.follow
    monkeypatch.setattr(method, "follow", lambda *a: durations.append(a[2]) or series(*a))
    leg, exact = turning(50, 5000.0, True, 0.1)
    reached = follow(leg, np.eye(50), 1e-6, math.inf)
    assert np.linalg.norm(reached.columns - exact()) < reached.error < 1e-6
    assert sum(durations) < 500


@pytest.mark.parametrize("duration", [0.1, 1e4])
def test_constant_leg_is_exact_at_any_tolerance(duration):
    half = np.diag(np.random.default_rng(0).normal(size=299), 1)
    leg = Leg(Prepared(System.of(half - half.T)), np.zeros((0, 1)), 0.0, duration)
    reached = follow(leg, np.eye(300), 1.0, math.inf)
    assert ("modes" in vars(leg.prepared)) == (duration > 1)
    missed = np.linalg.norm(reached.columns - expm(duration * (half - half.T)))
    assert missed < reached.error + 1e-14 < 1e-12 * (1 + duration)
