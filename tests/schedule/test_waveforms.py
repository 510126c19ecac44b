from dataclasses import replace

import numpy as np
import pytest

from braidql.errors import BraidqlError


def sampled(schedule, folder, **options):
    schedule.save(folder / "w.csv", **options)
    return np.atleast_1d(np.genfromtxt(folder / "w.csv", delimiter=",", names=True))


def test_samples_follow_the_ramps_through_loops_and_waits(plain, tmp_path):
    table = sampled(plain, tmp_path, spacing=1)
    assert table.dtype.names == ("time", "mu_0", "mu_1", "mu_2", "mu_3", "mu_4")
    assert list(table["time"]) == list(range(33))
    linear = [0.5, 3, 5.5, 8, 10.5, 10.5, 10.5, 8, 5.5, 3]
    curved = [0, 0, 1.5625, 5, 8.4375, 10, 5 + 5 / 2**0.5, 5, 5 - 5 / 2**0.5, 0]
    assert table["mu_0"] == pytest.approx(3 * linear + 3 * [0.5], abs=1e-10)
    assert table["mu_1"] == pytest.approx(3 * curved + 3 * [0], abs=1e-10)
    assert not table["mu_2"].any()


def test_the_default_spacing_resolves_the_shortest_ramp(plain, tmp_path):
    assert sampled(plain, tmp_path)["time"] == pytest.approx(np.arange(161) * 4 / 20)


def test_the_last_row_is_the_end(plain, tmp_path):
    assert list(sampled(plain, tmp_path, spacing=15)["time"]) == [0, 15, 30, 32]
    assert list(sampled(plain, tmp_path, spacing=1e9)["time"]) == [0, 32]
    assert list(sampled(replace(plain, steps=()), tmp_path)["mu_0"]) == [0.5]


@pytest.mark.parametrize(
    ("name", "spacing", "message"),
    [
        ("w.csv", 1e-300, "pass the limit of 50,000,000 values; give a spacing of 3.88e-06"),
        ("w.csv", 0, "spacing cannot be 0"),
        ("w.csv", float("nan"), "spacing cannot be nan"),
        ("w.json", 1, "spacing is for sampled waveforms"),
        ("w.txt", None, "end its name in .json or .csv"),
    ],
)
def test_refusals_write_nothing(plain, tmp_path, name, spacing, message):
    with pytest.raises(BraidqlError, match=message):
        plain.save(tmp_path / name, spacing=spacing)
    assert not list(tmp_path.iterdir())


def test_a_conditional_schedule_has_no_waveforms(conditional, tmp_path):
    with pytest.raises(BraidqlError, match="outcomes decide"):
        conditional.save(tmp_path / "w.csv")
