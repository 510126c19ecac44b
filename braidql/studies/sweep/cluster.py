"""Points on a dask.distributed cluster. Only the caller touches the file."""

import os
import pickle
import queue
import secrets
import warnings
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

from braidql.errors import BraidqlError, BraidqlWarning
from braidql.studies.sweep.columns import Row
from braidql.studies.sweep.grid import Point
from braidql.studies.sweep.local import next_of
from braidql.studies.sweep.point import evaluate, failed
from braidql.studies.sweep.study import Study
from braidql.version import __version__

CONNECT_SECONDS = 10.0
_POINTS_IN_FLIGHT = 5_000


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A client for an address or a cluster object. The caller's own client is left open."""
    try:
        from distributed import Client
    except ImportError:
        raise BraidqlError("a scheduler needs Dask: pip install 'braidql[cluster]'") from None
    if isinstance(scheduler, Client):
        yield scheduler
        return
    if isinstance(scheduler, str) and not scheduler.strip():
        raise BraidqlError("the scheduler's address is empty; give tcp://HOST:PORT")
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise BraidqlError(
            f"cannot reach a Dask scheduler at '{scheduler}' ({error}); give the address that "
            "`dask scheduler` prints, as tcp://HOST:PORT"
        ) from None
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=CONNECT_SECONDS)


def cluster_rows(study: Study, points: Sequence[Point], client: Any) -> Generator[Row, None, None]:
    """Rows as they finish. Dask gives a lost worker's points to the others."""
    from distributed import KilledWorker

    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    running: dict[Any, Point] = {}
    waiting, name = enumerate(points), f"braidql-{secrets.token_hex(6)}"
    with _explained():
        if not client.nthreads():
            warnings.warn("the scheduler has no workers yet; waiting", BraidqlWarning, stacklevel=2)
        # A task, unlike scattered data, is made again if the worker that holds it is lost.
        shared = client.submit(bytes, pickle.dumps(study), key=f"{name}-study")
    try:
        for _ in points:
            with _explained():
                for index, point in islice(waiting, _POINTS_IN_FLIGHT - len(running)):
                    # Pickled, so that Dask reads no tuple or text in it as a task or a key.
                    arguments = shared, pickle.dumps(point), __version__
                    future = client.submit(_task, *arguments, key=f"{name}-{index}")
                    running[future] = point
                    future.add_done_callback(finished.put)
                future = next_of(finished)
                point = running.pop(future)
                try:
                    row = future.result()
                except KilledWorker:
                    row = failed(study, point, "each worker that took it died; out of memory?")
                future.release()
            yield row
    finally:
        for future in (*running, shared):
            future.release()


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except BraidqlError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}".partition("\n")[0][:300]
        raise BraidqlError(
            f"the cluster failed ({cause}); check that the scheduler is up and that it and its "
            "workers have braidql installed, then run again to resume"
        ) from None


def _task(study: bytes, point: bytes, version: str) -> Row:
    if version != __version__:
        raise BraidqlError(
            f"a worker has braidql {__version__}, not {version}; install one version on all"
        )
    # Dask already runs a point on each of the worker's cores.
    os.environ.setdefault("BRAIDQL_THREADS", "1")
    return evaluate(pickle.loads(study), pickle.loads(point))
