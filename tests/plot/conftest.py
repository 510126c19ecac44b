import warnings

import matplotlib.pyplot as plt
import pytest

import braidql


@pytest.fixture(autouse=True)
def _headless_and_quiet():
    """The devices here are small and rushed on purpose."""
    plt.switch_backend("agg")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", braidql.BraidqlWarning)
        yield
    plt.close("all")


@pytest.fixture
def pair():
    return {"geometry": "tee", "encoding": "pair", "leg": 3, "mu_triv": 4, "exchange_time": 100}
