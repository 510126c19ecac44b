"""Threads for the kernel, which report progress and stop at once on Ctrl-C."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from typing import Any, Self

from threadpoolctl import ThreadpoolController

Heartbeat = Callable[[float], None]
Report = Callable[[float], None] | None  # told the share done so far
# A task's cost, in any unit, and its work, which must tell the heartbeat each share it has done.
Task = tuple[float, Callable[[Heartbeat], Any]]

_DEFAULT_THREADS: ContextVar[int | None] = ContextVar("default_threads", default=None)


def thread_count() -> int:
    """The first there is of BRAIDQL_THREADS, `default_threads` and the cores open to us."""
    asked = os.environ.get("BRAIDQL_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    if default := _DEFAULT_THREADS.get():
        return default
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def default_threads(count: int) -> Iterator[None]:
    """Sets the cores that count as available, for this thread and its tasks alone."""
    token = _DEFAULT_THREADS.set(count)
    try:
        yield
    finally:
        _DEFAULT_THREADS.reset(token)


class Crew:
    """Threads that start on tasks as they come, while the caller plans the next. Use in `with`."""

    def __init__(self) -> None:
        # A pool that outlived this use would have no threads in a forked child.
        self._pool, self._stop = ThreadPoolExecutor(thread_count()), threading.Event()
        self._futures: list[Future[Any]] = []
        self._done: list[float] = []
        self._total = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._pool.shutdown(wait=False, cancel_futures=True)

    def start(self, task: Task) -> Future[Any]:
        (cost, work), index = task, len(self._done)

        def heartbeat(share: float) -> None:
            if self._stop.is_set():
                raise CancelledError
            self._done[index] += share * cost

        self._done.append(0.0)
        self._total += cost
        self._futures.append(self._pool.submit(copy_context().run, work, heartbeat))
        return self._futures[-1]

    @staticmethod
    def result(future: Future[Any]) -> Any:
        """Waits in short spells, since Ctrl-C cannot break a long one on Windows."""
        while not wait([future], 0.1).done:
            pass
        return future.result()

    def finish(self, report: Report = None) -> None:
        """Waits for all tasks. `report` is told the share done, on the calling thread."""
        while self._futures:
            finished, waiting = wait(self._futures, 0.1, FIRST_EXCEPTION)
            for future in finished:
                future.result()
            if report:
                report(min(1.0, sum(self._done) / (self._total or 1.0)))
            self._futures = list(waiting)


def run_tasks(tasks: Sequence[Task], report: Report = None) -> list[Any]:
    """The tasks' results, in order. `report` is told the share done, on the calling thread."""
    with Crew() as crew:
        longest_first = sorted(range(len(tasks)), key=lambda index: -tasks[index][0])
        futures = {index: crew.start(tasks[index]) for index in longest_first}
        crew.finish(report)
    return [futures[index].result() for index in range(len(tasks))]


@cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own, which must be found too)

    return ThreadpoolController()


class _SerialBlas:
    """Counts its users, so that overlapping runs restore the caller's limit exactly once."""

    def __init__(self) -> None:
        self.users = 0
        self.limit: Any = None
        self.renew_lock()

    def renew_lock(self) -> None:
        self.lock = threading.Lock()


_SERIAL = _SerialBlas()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_SERIAL.renew_lock)


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keeps BLAS on one thread: its idle threads spin, and take the cores from the kernel."""
    with _SERIAL.lock:
        if not _SERIAL.users:
            _SERIAL.limit = _controller().limit(limits=1, user_api="blas")
        _SERIAL.users += 1
    try:
        yield
    finally:
        with _SERIAL.lock:
            _SERIAL.users -= 1
            if not _SERIAL.users:
                _SERIAL.limit.restore_original_limits()
