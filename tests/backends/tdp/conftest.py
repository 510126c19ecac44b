import pytest

from braidql import limits
from braidql.tdp.engine.integrators.splitting import method as splitting


@pytest.fixture(params=["rotations", pytest.param("implicit", marks=pytest.mark.slow)])
def as_if_large(request, monkeypatch):
    """Runs some work as on a device past the limit of whole propagators, by either method."""

    def run(work):
        with monkeypatch.context() as patch:
            patch.setattr(limits, "TDP_SITES", 1)
            if request.param == "implicit":
                patch.setattr(splitting, "_SECONDS_AN_ENTRY", 1e-4)
            return work()

    run.may_rotate = request.param == "rotations"
    return run
