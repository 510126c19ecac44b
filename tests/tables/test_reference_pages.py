from pathlib import Path

import pytest

from braidql.tables.reference import reference_pages

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("name", reference_pages())
def test_the_page_matches_its_table(name):
    advice = "stale: run `python -m braidql.tables.reference docs`"
    assert (DOCS / name).read_text(encoding="utf-8") == reference_pages()[name], advice
