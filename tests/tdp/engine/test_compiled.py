"""Numba's cache after an upgrade, on another processor, and on a disk that fails."""

import errno
import importlib
import os
import sys
from pathlib import Path

import grimp
import numba
import numpy as np
import pytest
from numba.core.codegen import JITCPUCodegen

import braidql
from braidql.tdp.engine import compiled

FILES = {
    "__init__": "from sample import unrelated",
    "unrelated": "",
    "constants": "SHIFT = 1",
    "between": "from sample.constants import (\n    SHIFT,\n)",
    "kernel": """
from braidql.tdp.engine.compiled import compiled
from sample import between

@compiled()
def shifted(x):
    return x + between.SHIFT
""",
}


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """The kernel as a new process would find it, after some files were rewritten."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "sample").mkdir()

    def forget():
        for name in [name for name in sys.modules if name.partition(".")[0] == "sample"]:
            del sys.modules[name]

    def load(**edits):
        for name, text in edits.items():
            (tmp_path / "sample" / f"{name}.py").write_text(text)
        forget()
        importlib.invalidate_caches()
        return importlib.import_module("sample.kernel").shifted

    assert load(**FILES)(1) == 2
    yield load
    forget()


def is_cached(kernel):
    assert kernel(1) == 2
    return bool(kernel.stats.cache_hits)


def test_an_edit_counts_only_in_what_the_kernel_imports(fresh, tmp_path):
    assert is_cached(fresh(unrelated="NEW = 1"))
    assert fresh(constants="SHIFT = 20")(1) == 21
    assert len(list(tmp_path.rglob("*.nbc"))) == 1


@pytest.mark.parametrize(
    "change",
    [
        (np, "__version__", "99.0"),
        (numba.config, "BOUNDSCHECK", 1),
        (JITCPUCodegen, "magic_tuple", lambda _: ("another", "processor")),
        (compiled, "get_host_cpu_features", lambda: "+other"),
    ],
    ids=lambda change: change[1],
)
def test_other_surroundings_get_their_own_file(fresh, tmp_path, monkeypatch, change):
    (first,) = tmp_path.rglob("*.nbc")
    before, kernel = first.read_bytes(), fresh()
    with monkeypatch.context() as patch:
        patch.setattr(*change)
        assert not is_cached(kernel)
    assert first.read_bytes() == before
    assert is_cached(fresh())


def test_only_files_that_nobody_loads_are_removed(fresh, tmp_path):
    (used,) = tmp_path.rglob("*.nbc")
    unused = used.with_name("kernel.renamed-7.py311.nbi")
    unused.touch()
    for file in (used, unused):
        os.utime(file, (0, 0))
    kernel = fresh()
    assert is_cached(kernel)
    assert kernel(0.5) == 1.5
    assert (used.exists(), unused.exists()) == (True, False)


@pytest.mark.parametrize("filler", [b"", b"\0" * 64])
def test_a_damaged_cache_mends_itself(fresh, tmp_path, filler):
    (file,) = tmp_path.rglob("*.nbc")
    code = file.read_bytes()
    file.write_bytes(code[:400] + filler + code[464:] * bool(filler))
    assert not is_cached(fresh())
    assert is_cached(fresh())


def test_a_full_disk_neither_ends_the_run_nor_revives_old_code(fresh, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", full)
        assert fresh(constants="SHIFT = 20")(1) == 21
    assert fresh()(1) == 21


def test_the_sources_of_each_kernel_are_those_that_grimp_finds():
    graph = grimp.build_graph("braidql", cache_dir=None)
    root = Path(braidql.__file__).parents[1]

    def file_of(module):
        path = root.joinpath(*module.split("."))
        return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")

    kernels = graph.find_modules_that_directly_import(compiled.__name__)
    assert len(kernels) > 10
    for module in kernels:
        expected = {file_of(name) for name in {module, *graph.find_upstream_modules(module)}}
        assert set(compiled.sources(module, file_of(module))) == expected
