"""Sweeps across real processes, some of which get killed."""

import csv
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress

import pytest

import braidql
from braidql import BraidqlError
from braidql.studies.sweep import cluster

pytestmark = [
    pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning"),
    pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals"),
]
psutil = pytest.importorskip("psutil")

NOISY = {"geometry": "tee", "leg": 4, "tolerance": 1e-3, "disorder": 0.2, "noise": 0.05}
GRID = {"time": list(range(20, 36))}
# No __main__ guard, as in a notebook or a quick script. It stalls once three points are saved.
SCRIPT = f"""
import time, braidql

def stall(done, total):
    if done == 3:
        print("stalled", flush=True)
        time.sleep(600)

braidql.sweep("X q0", {GRID}, output="out.csv", workers=2, progress=stall, **{NOISY})
"""


@contextmanager
def started(*arguments, **options):
    """A Python process in a group of its own, all of which is gone afterwards."""
    with subprocess.Popen([sys.executable, *arguments], start_new_session=True, **options) as child:
        try:
            yield child
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(child.pid, signal.SIGKILL)


def wait_for(condition):
    """The deadline only keeps a broken build from hanging."""
    deadline = time.monotonic() + 300
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def times_in(path):
    return [int(row["time"]) for row in csv.DictReader(path.read_text().splitlines())]


def test_a_killed_sweep_resumes_to_the_figures_of_one_worker(tmp_path):
    out = tmp_path / "out.csv"
    (tmp_path / "script.py").write_text(SCRIPT)
    with started("script.py", cwd=tmp_path, stdout=subprocess.PIPE) as child:
        assert child.stdout.readline() == b"stalled\n"
        workers = psutil.Process(child.pid).children()
        child.kill()
        child.wait()
        wait_for(lambda: all(map(gone, workers)))
    assert workers and len(times_in(out)) == 3
    resumed = braidql.sweep("X q0", GRID, output=out, workers=1, **NOISY)
    assert times_in(out) == GRID["time"]
    assert resumed == braidql.sweep("X q0", GRID, workers=1, seed=resumed.rows[0]["seed"], **NOISY)


@pytest.mark.slow
def test_sigterm_leaves_no_hidden_file_and_no_worker(tmp_path):
    with started("-c", SCRIPT, cwd=tmp_path, stdout=subprocess.PIPE) as child:
        assert child.stdout.readline() == b"stalled\n"
        workers = psutil.Process(child.pid).children()
        child.terminate()
        assert child.wait() == -signal.SIGTERM
        wait_for(lambda: all(map(gone, workers)))
    assert sorted(os.listdir(tmp_path)) == ["out.csv", "out.csv.json"]


@pytest.mark.slow
def test_a_worker_that_dies_costs_only_its_point():
    others = set(psutil.Process().children())

    def kill(done, total):
        if done == 1:
            for worker in set(psutil.Process().children()) - others:
                if len(worker.threads()) > 1:
                    worker.kill()

    # The others are slow, so the worker that finished first is killed in the middle of one.
    grid = {"time": [10, 3000, 3001, 3002, 12]}
    sweep = braidql.sweep("X q0", grid, workers=2, progress=kill, seed=1, **NOISY)
    failures = [row["failure"] for row in sweep.rows if row["failure"]]
    assert len(sweep.rows) == 5 and 1 <= len(failures) <= 2 and "worker died" in failures[0]
    assert set(psutil.Process().children()) == others


@pytest.mark.slow
def test_ctrl_c_ends_the_command_and_its_workers(tmp_path):
    out = tmp_path / "out.csv"
    command = ["sweep", "-e", "X q0", "--vary", "time=10,2e6,3e6", "--workers", "2", "-o", str(out)]
    with started("-m", "braidql", *command, stderr=subprocess.PIPE) as child:
        wait_for(lambda: out.exists() and times_in(out))
        workers = psutil.Process(child.pid).children()
        os.killpg(child.pid, signal.SIGINT)
        assert (child.stderr.read(), child.wait()) == (b"", 130)
        assert len(workers) == 2 and all(map(gone, workers))
    assert times_in(out) == [10]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def test_an_unreachable_scheduler_is_named(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    address = f"tcp://127.0.0.1:{free_port()}"
    with pytest.raises(BraidqlError, match=f"cannot reach a Dask scheduler at '{address}'"):
        braidql.sweep("X q0", GRID, output=tmp_path / "out.csv", scheduler=address, **NOISY)
    assert not list(tmp_path.iterdir())


@contextmanager
def dask_cluster(folder):
    """The address of a real scheduler, its process, and its two workers of two threads each."""
    distributed = pytest.importorskip("distributed")
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    quiet = {"cwd": folder, "stderr": subprocess.DEVNULL}
    with ExitStack() as stack:
        command = ["-m", "dask", "scheduler", "--port", str(port), *private]
        scheduler = stack.enter_context(started(*command, **quiet))
        command = ["-m", "dask", "worker", address, "--no-nanny", "--nthreads", "2", *private]
        workers = [stack.enter_context(started(*command, **quiet)) for _ in range(2)]
        with distributed.Client(address, timeout=300, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=300)
        yield address, scheduler, workers


def test_a_cluster_that_loses_a_worker_gives_the_local_figures(tmp_path):
    out = tmp_path / "out.csv"
    with dask_cluster(tmp_path) as (address, _, workers):

        def kill(done, total):
            if done == 2:
                workers[0].kill()

        remote = braidql.sweep(
            "X q0", GRID, output=out, scheduler=address, progress=kill, seed=3, **NOISY
        )
        assert workers[0].wait() == -signal.SIGKILL
    assert times_in(out) == GRID["time"]
    assert remote == braidql.sweep("X q0", GRID, workers=1, seed=3, **NOISY)


@pytest.mark.slow
def test_a_lost_scheduler_is_reported_and_no_point_is_marked_failed(tmp_path):
    out = tmp_path / "out.csv"
    grid = {"time": [10, *range(3000, 3020)]}
    with (
        dask_cluster(tmp_path) as (address, scheduler, _),
        pytest.raises(BraidqlError, match="run again to resume"),
    ):

        def kill(done, total):
            if done == 1:
                scheduler.kill()

        braidql.sweep("X q0", grid, output=out, scheduler=address, progress=kill, **NOISY)
    rows = braidql.load(out).rows
    assert rows and not any(row["failure"] for row in rows)
