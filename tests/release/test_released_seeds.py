"""A seed published with the release e28bae5 still gives the same draws."""

import pytest
from release import observing as seen

import braidql

RELEASED = seen.recorded("seeded")


@pytest.mark.parametrize("name", RELEASED["runs"])
def test_seeded_figures_and_counts(name):
    case = RELEASED["runs"][name]
    result = seen.quietly(braidql.run, case["program"], **case["keywords"])
    if case["keywords"]["backend"] == "composed":
        # The release dropped leaked weight from these probabilities, which was wrong. After one
        # block they must be the whole device's; fidelities and leakage stay as released.
        keywords = case["keywords"] | {"backend": "tdp"}
        whole = seen.quietly(braidql.run, case["program"], **keywords)
        case = case | {"figures": case["figures"] | whole.probabilities, "counts": whole.counts}
    # Each of the two runs may be off by the default tolerance of 1e-6.
    assert seen.figures(result) == pytest.approx(case["figures"], abs=2e-6)
    assert result.counts == case["counts"]


@pytest.mark.parametrize(("settings", "offsets"), RELEASED["offsets"])
def test_disorder_offsets_are_exact(settings, offsets):
    assert seen.offsets(settings) == offsets
