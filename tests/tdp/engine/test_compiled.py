"""Numba's cache on a disk that is full, or that has damaged it."""

import errno
import importlib
import sys

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

SOURCE = """
from braidql.tdp.engine.compiled import compiled

@compiled()
def shifted(x):
    return x + {}
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """The function as a new process would find it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.syspath_prepend(tmp_path)

    def load(shift=1):
        path = tmp_path / "cached_sample.py"
        if not path.exists() or path.read_text() != SOURCE.format(shift):
            path.write_text(SOURCE.format(shift))
        monkeypatch.delitem(sys.modules, "cached_sample", raising=False)
        importlib.invalidate_caches()
        return importlib.import_module("cached_sample").shifted

    return load


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 40])
def test_a_damaged_cache_mends_itself(fresh, tmp_path, suffix, kept):
    fresh()(1)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:kept])
    assert fresh()(1) == 2
    again = fresh()
    assert again(1) == 2
    assert again.stats.cache_hits


def test_a_full_disk_neither_ends_the_run_nor_revives_old_code(fresh, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert fresh(1)(1) == 2
    with monkeypatch.context() as patch:
        patch.setattr(IndexDataCacheFile, "_save_data", full)
        assert fresh(20)(1) == 21
    assert fresh(20)(1) == 21
