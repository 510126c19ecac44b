"""The compiled kernel under threads, forks, interrupts and read-only installs."""

import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from devices import RUSHED

import braidql

SCRIPT = f"import braidql; print(braidql.run('H q0', **{RUSHED}).physical_fidelity)"


def fidelity(_=None):
    return braidql.run("H q0", **RUSHED).physical_fidelity


def test_the_figures_do_not_depend_on_threads(monkeypatch):
    with ThreadPoolExecutor(4) as pool:
        together = set(pool.map(fidelity, range(4)))
    monkeypatch.setenv("BRAIDQL_THREADS", "1")
    assert together == {fidelity()}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_forked_after_a_run_can_run():
    here, forking = fidelity(), multiprocessing.get_context("fork")
    answers = forking.Queue()
    child = forking.Process(target=lambda: answers.put(fidelity()), daemon=True)
    child.start()
    assert answers.get(timeout=120) == here


def test_a_second_process_finds_the_kernel_compiled():
    fidelity()
    kernel = "from braidql.tdp.engine.integrators.splitting.kernel import advance"
    script = f"{SCRIPT}; {kernel}; print(advance.stats[1:])"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.rstrip().endswith("Counter())")


def test_it_runs_where_no_cache_can_be_written(tmp_path):
    package = Path(braidql.__file__).parent
    shutil.copytree(package, tmp_path / "braidql", ignore=shutil.ignore_patterns("__pycache__"))
    if not (package / "grammar").is_dir():
        shutil.copytree(package.parent / "grammar", tmp_path / "grammar")
    # Files where the cache folders should be stop even root from writing.
    for folder in {module.parent for module in (tmp_path / "braidql").rglob("*.py")}:
        (folder / "__pycache__").touch()
    blocked = tmp_path / "braidql" / "__pycache__"
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked / "cache"))
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        cwd=tmp_path,
        env=os.environ | nowhere,
        capture_output=True,
        text=True,
        check=True,
    )
    assert float(done.stdout) == pytest.approx(fidelity(), abs=1e-12)
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
def test_an_interrupt_ends_a_run_that_would_take_hours():
    script = (
        "import braidql, signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
        "braidql.run('X q0', exchange_time=2e7, progress=lambda *_: print(flush=True))"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as process:
        try:
            process.stdout.readline()
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=120)[1]
        finally:
            process.kill()
