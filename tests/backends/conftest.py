import warnings

import pytest

from braidql import BraidqlWarning


@pytest.fixture(autouse=True)
def poor_physics_is_intended():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BraidqlWarning)
        yield
