import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

TOUR = Path(__file__).parents[1] / "examples" / "tour.ipynb"


def test_the_tour_runs_and_shows_what_it_says(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(TOUR, as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = [output["data"] for output in outputs if "data" in output]
    assert "<table>" in shown[0]["text/html"]
    ones, fidelity, _ = map(float, shown[1]["text/plain"].strip("()").split(","))
    assert (ones, fidelity) == pytest.approx((0.5, 1), abs=1e-3)
    assert sum("image/png" in one for one in shown) == 3
    assert 25 < float(re.match(r"Best: (\d+) ns", outputs[-1]["text"])[1]) < 1600
