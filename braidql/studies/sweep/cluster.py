"""Points on a dask.distributed cluster. Only the caller touches the file."""

import pickle
import queue
import secrets
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

from braidql.errors import BraidqlError, warn
from braidql.studies.sweep.columns import Row
from braidql.studies.sweep.grid import Point
from braidql.studies.sweep.point import evaluate, failed
from braidql.studies.sweep.study import Study, pickled
from braidql.version import __version__

CONNECT_SECONDS = 10.0
CENSUS_SECONDS = 5.0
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
    with _explained():
        dispatch = _Dispatch(study, client)
    try:
        suspects = []
        for point, row in dispatch.outcomes(points, _POINTS_IN_FLIGHT):
            if row is None:
                suspects.append(point)
            else:
                yield row
        # Dask blames a worker's death on every point that it held, so these get one to themselves.
        for point, row in dispatch.outcomes(suspects, max(1, dispatch.workers // 2)):
            yield row or failed(study, point, "each worker that took it died; out of memory?")
    finally:
        dispatch.release()


class _Dispatch:
    """Sends a study's points out, and says so whenever no worker is there to take them."""

    def __init__(self, study: Study, client: Any) -> None:
        self.client, self.task = client, _portable_task()
        self.running: dict[Any, Point] = {}
        self.finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.workers, self.counted = len(client.nthreads()), time.monotonic()
        if not self.workers:
            warn("the scheduler has no workers yet; waiting")
        # A task, unlike scattered data, is made again if the worker that holds it is lost. With
        # the prefix of the points' keys, Dask would hand them all out at once and not queue them.
        self.study = client.submit(bytes, pickled(study), key=_key("study"))

    def outcomes(self, points: Sequence[Point], at_once: int) -> Iterator[tuple[Point, Row | None]]:
        """Each point with its row, or with None if Dask gave up on it for the workers it cost."""
        from distributed import KilledWorker

        waiting = iter(points)
        for _ in points:
            with _explained():
                for point in islice(waiting, at_once - len(self.running)):
                    self._submit(point)
                future = self._next_finished()
                point = self.running.pop(future)
                try:
                    row = future.result()
                except KilledWorker:
                    row = None
                future.release()
            if isinstance(row, str):
                raise BraidqlError(f"{row}; install it on every worker, then run again to resume")
            yield point, row

    def release(self) -> None:
        for future in (*self.running, self.study):
            future.release()

    def _submit(self, point: Point) -> None:
        # Pickled, so that Dask reads no tuple or text in it as a task or a key.
        arguments = self.study, pickle.dumps(point), __version__
        future = self.client.submit(self.task, *arguments, key=_key("point"))
        self.running[future] = point
        future.add_done_callback(self.finished.put)

    def _next_finished(self) -> Any:
        """Waits in short spells, as on Windows a long wait is deaf to Ctrl-C."""
        while True:
            with suppress(queue.Empty):
                return self.finished.get(timeout=0.2)
            if time.monotonic() - self.counted >= CENSUS_SECONDS:
                had, self.workers = self.workers, len(self.client.nthreads())
                self.counted = time.monotonic()
                if had and not self.workers:
                    warn("the scheduler has no worker left; waiting for one (Ctrl-C stops)")


def _key(kind: str) -> str:
    return f"braidql_{kind}-{secrets.token_hex(16)}"


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except BraidqlError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}".partition("\n")[0][:300]
        raise BraidqlError(
            f"the cluster failed ({cause}); check that the scheduler is up and that its workers "
            "have the same Python and braidql as here, then run again to resume"
        ) from None


def _portable_task() -> Callable[[bytes, bytes, str], Row | str]:
    """A point's task, which returns text if its worker is unfit.

    A nested function travels as code, not as a name to import. A worker without braidql can
    then load it and say so, where a failed import would shut that worker down.
    """

    def task(study: bytes, point: bytes, version: str) -> Row | str:
        import socket
        from importlib import import_module

        worker = f"a worker on {socket.gethostname()}"
        try:
            if (found := import_module("braidql").__version__) != version:
                return f"{worker} has braidql {found}, not {version}"
            here = import_module("braidql.studies.sweep.cluster")
        except ImportError as error:
            return f"{worker} cannot import braidql {version} ({error})"
        return here.remote_row(study, point)

    return task


def remote_row(study: bytes, point: bytes) -> Row:
    from braidql.tdp.engine.workers import default_threads

    # Dask already runs a point on each of the worker's cores.
    with default_threads(1):
        return evaluate(pickle.loads(study), pickle.loads(point))
