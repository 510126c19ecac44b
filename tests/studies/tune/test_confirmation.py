import math

import numpy as np
import pytest

from braidql.studies.tune.confirmation import sampled_mean

# Each has a mean of 1: one leaking mode, a product of two detunings, and a very long tail.
SHAPES = {
    "square": lambda x, y: x**2,
    "product": lambda x, y: (x * y) ** 2,
    "lognormal": lambda x, y: math.exp(1.5 * x - 1.5**2 / 2),
}


def confirms(draw, target, survey=(0.0,)):
    values = []

    def recorded():
        values.append(draw())
        return values[-1]

    error = sampled_mean(recorded, target, 48, lambda: np.array(survey))
    return np.mean(values) + error <= target, len(values)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_heavy_tailed_mean_that_misses_the_target_is_hardly_ever_confirmed(shape):
    random = np.random.default_rng(0)

    def share_confirmed(target, runs):
        found = (
            confirms(lambda: SHAPES[shape](*random.normal(size=2)), target) for _ in range(runs)
        )
        return np.mean([hit for hit, _ in found])

    assert share_confirmed(0.999, 400) <= 0.02
    assert share_confirmed(4, 30) > 0.8


def test_heavier_tails_take_more_draws_and_a_clear_miss_takes_few():
    random = np.random.default_rng(1)
    assert confirms(lambda: random.uniform(0.5, 1.5), 2) == (True, 48)
    assert confirms(lambda: random.uniform(0.5, 1.5), 0.5) == (False, 12)
    hit, draws = confirms(lambda: SHAPES["product"](*random.normal(size=2)), 10)
    assert hit and draws >= 96


def test_a_rare_disaster_that_only_the_survey_meets_counts_against_the_target():
    random = np.random.default_rng(2)
    assert not confirms(lambda: random.uniform(0.5, 1.5), 2, [1.0] * 499 + [1000.0])[0]
