"""Sweeps on Dask clusters that are in this process, short of workers or short of braidql."""

import inspect
import os
import subprocess
import sys
import threading
from contextlib import suppress

import cloudpickle
import pytest

import braidql
from braidql import BraidqlError
from braidql.studies.sweep import cluster
from braidql.tdp.engine.workers import run_tasks, thread_count

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")
TINY = {"geometry": "tee", "encoding": "pair", "leg": 4, "tolerance": 1e-2, "seed": 1}
PRIVATE = {
    "protocol": "tcp",
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "silence_logs": 50,
}


@pytest.fixture
def local():
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, **PRIVATE
    ) as made:
        yield made


def test_only_the_workers_run_on_one_thread(local, monkeypatch):
    monkeypatch.delenv("BRAIDQL_THREADS", raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(7), raising=False)
    run, counts = cluster.evaluate, []

    def counting(study, point):
        counts.extend([thread_count(), *run_tasks([(1, lambda _: thread_count())])])
        return run(study, point)

    monkeypatch.setattr(cluster, "evaluate", counting)
    braidql.sweep("S q0", {"time": [10]}, scheduler=local, **TINY)
    assert (counts, thread_count()) == ([1, 1], 7)


def test_points_queue_so_that_a_death_is_not_blamed_on_all(local, monkeypatch):
    run, held = cluster.evaluate, []

    def counting(study, point):
        held.extend(len(worker.processing) for worker in list(local.scheduler.workers.values()))
        return run(study, point)

    monkeypatch.setattr(cluster, "evaluate", counting)
    braidql.sweep("S q0", {"time": range(10, 40)}, scheduler=local, **TINY)
    assert max(held) <= 4


@pytest.mark.parametrize(
    ("unfit", "message"),
    [
        ("sys.modules['braidql'] = None", "cannot import braidql 7"),
        ("sys.modules['braidql'] = types.SimpleNamespace(__version__='6')", "braidql 6, not 7"),
    ],
)
def test_a_worker_without_braidql_can_load_a_task_and_say_so(unfit, message):
    script = f"import pickle, sys, types; {unfit}; print(pickle.load(sys.stdin.buffer)(0, 0, '7'))"
    task = cloudpickle.dumps(cluster._portable_task())
    done = subprocess.run([sys.executable, "-c", script], input=task, capture_output=True)
    assert message in done.stdout.decode()


def test_an_unfit_worker_ends_the_sweep_and_fails_no_point(local, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, cluster.__name__, None)
    with pytest.raises(BraidqlError, match=r"cannot import braidql.*install it on every worker"):
        braidql.sweep("S q0", {"time": [10]}, scheduler=local, output=tmp_path / "o.csv", **TINY)
    assert not braidql.load(tmp_path / "o.csv").rows


def test_the_loss_of_the_last_worker_is_told_and_outlasted(local, monkeypatch):
    monkeypatch.setattr(cluster, "CENSUS_SECONDS", 0)
    monkeypatch.setattr(cluster, "_POINTS_IN_FLIGHT", 1)
    told = []
    monkeypatch.setattr(cluster, "warn", lambda message: (told.append(message), local.scale(1)))
    # Without the warning, this keeps the test from hanging.
    rescue = threading.Timer(120, local.scale, [1])

    def drop(done, total):
        if done == 1:
            local.scale(0)
            local.sync(local._correct_state)
            rescue.start()

    sweep = braidql.sweep("S q0", {"time": [10, 20]}, scheduler=local, progress=drop, **TINY)
    rescue.cancel()
    assert ["no worker left" in message for message in told] == [True]
    assert [row["failure"] for row in sweep.rows] == ["", ""]


def die_at_time_13():
    def evaluate(study, point):
        return os._exit(1) if point == (13,) else usual(study, point)

    from braidql.studies.sweep import cluster

    usual, cluster.evaluate = cluster.evaluate, evaluate


@pytest.mark.slow
def test_a_point_that_kills_its_workers_fails_alone():
    preload = inspect.getsource(die_at_time_13) + "import os\ndie_at_time_13()\n"
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, preload=[preload], **PRIVATE
    ) as deadly:
        sweep = braidql.sweep("S q0", {"time": range(10, 70)}, scheduler=deadly, **TINY)
    assert [row["time"] for row in sweep.rows if row["failure"]] == [13]


@pytest.mark.slow
def test_workers_killed_four_times_fail_no_point():
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **PRIVATE) as pool,
        distributed.Client(pool, set_as_default=False) as client,
    ):

        def kill(done, total):
            if done in (2, 6, 10, 14):
                client.wait_for_workers(2)
                for nanny in pool.workers.values():
                    with suppress(AttributeError):  # it is being restarted
                        nanny.process.process._process.kill()

        grid = {"time": range(5000, 5060)}
        sweep = braidql.sweep("S q0", grid, scheduler=client, progress=kill, **TINY)
    assert [row["failure"] for row in sweep.rows] == [""] * 60


@pytest.mark.slow
def test_a_real_worker_without_braidql_is_named():
    preload = ["import sys\nsys.modules['braidql'] = None\n"]
    with (
        distributed.LocalCluster(n_workers=1, preload=preload, **PRIVATE) as bare,
        pytest.raises(BraidqlError, match="cannot import braidql"),
    ):
        braidql.sweep("S q0", {"time": [10]}, scheduler=bare, **TINY)
