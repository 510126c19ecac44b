import warnings

import pytest

import braidql


@pytest.fixture(autouse=True)
def _rushed_on_purpose():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", braidql.BraidqlWarning)
        yield
