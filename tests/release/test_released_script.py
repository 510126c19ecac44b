"""A script written for the release 7916260 gives the figures that it gave then."""

import pytest
from release import observing as seen
from release.script_7916260 import STUDIES

RELEASED = seen.recorded("expected", seen.RELEASES["7916260"])["script"]


@pytest.mark.parametrize("name", RELEASED)
def test_a_study_gives_the_released_figures(name):
    # Each of the two runs may be off by the default tolerance of 1e-6.
    assert seen.quietly(STUDIES[name]) == pytest.approx(RELEASED[name], abs=2e-6)
