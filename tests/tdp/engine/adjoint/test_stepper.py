import numpy as np
import pytest
from scipy.integrate import solve_ivp

from braidql.tdp.engine.integrators.adjoint.stepper import Stepper
from braidql.tdp.engine.system import System

SPACING, ROWS, CONTROLS = 0.5, 12, 4


def antisymmetric(random, density):
    upper = np.triu(
        random.standard_normal((ROWS, ROWS)) * (random.random((ROWS, ROWS)) < density), 1
    )
    return upper - upper.T


def problem(seed, columns):
    """Controls that act on sites and on bonds, and overlap each other and the fixed part."""
    random = np.random.default_rng(seed)
    parts = [antisymmetric(random, 0.12) for _ in range(CONTROLS)]
    parts[0] += np.kron(np.diag(random.random(ROWS // 2)), [[0, 1], [-1, 0]])
    system = System.of(antisymmetric(random, 0.3), parts)
    knots = random.standard_normal((6, CONTROLS))
    knots[1:4, 1], knots[:, 2] = knots[1, 1], 0.3
    offsets = 0.3 * random.standard_normal((2, CONTROLS))
    return random, system, knots, offsets, random.standard_normal((2, ROWS, columns))


@pytest.mark.parametrize(("seed", "count"), [(0, 3), (1, 20)])
def test_each_copy_evolves_as_under_scipy(seed, count):
    _, system, knots, offsets, columns = problem(seed, count)
    found = Stepper(system, SPACING, 0.04).forward(knots, offsets, columns)
    fixed, parts = system.fixed.toarray(), system.parts.toarray().reshape(-1, ROWS, ROWS)
    for image, offset, state in zip(found, offsets, columns, strict=True):
        for early, late in zip(knots[:-1] + offset, knots[1:] + offset, strict=True):

            def change(time, flat, early=early, late=late):
                generator = fixed + np.tensordot(early + (late - early) * time / SPACING, parts, 1)
                return (generator @ flat.reshape(ROWS, -1)).ravel()

            solved = solve_ivp(
                change, (0, SPACING), state.ravel(), "DOP853", rtol=1e-11, atol=1e-12
            )
            state = solved.y[:, -1].reshape(ROWS, -1)
        np.testing.assert_allclose(image, state, atol=1e-7)


@pytest.mark.parametrize(("seed", "count"), [(2, 3), (3, 20)])
def test_the_gradient_is_exact_even_at_a_coarse_step(seed, count):
    random, system, knots, offsets, columns = problem(seed, count)
    stepper, pull = Stepper(system, SPACING, 0.25), random.standard_normal(columns.shape)
    image = stepper.forward(knots, offsets, columns)
    found = stepper.gradient(knots, offsets, image, pull)
    for nudge in 1e-6 * np.eye(knots.size).reshape(-1, *knots.shape):
        up, down = (stepper.forward(knots + sign * nudge, offsets, columns) for sign in (1, -1))
        assert (found * nudge).sum() == pytest.approx((pull * (up - down)).sum() / 2, abs=1e-12)

    wanted = np.zeros((5, CONTROLS), dtype=bool)
    wanted[1:3, 3] = True
    some = stepper.gradient(knots, offsets, image, pull, wanted)
    assert some[2, 3] == pytest.approx(found[2, 3], rel=1e-12)
    assert not some[4:].any()
