import pytest

from braidql.studies.tune import confirmation, search, tuner


@pytest.fixture
def brief(monkeypatch):
    """A short search finds longer schedules, and must keep every other promise."""
    for name in ("_AFRESH", "_FROM_SIBLING", "_AGAIN"):
        monkeypatch.setattr(tuner, name, 15)


@pytest.fixture
def few_draws(monkeypatch):
    monkeypatch.setattr(confirmation, "_FEWEST", 12)
    monkeypatch.setattr(search, "_DRAWS_JUDGING", 16)
    monkeypatch.setattr(tuner, "_DRAWS_SURVEYED", 32)
