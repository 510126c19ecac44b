"""Threads for the kernel, which report progress and stop at once on Ctrl-C."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from typing import Any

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


def run_tasks(tasks: Sequence[Task], report: Report = None) -> list[Any]:
    """The tasks' results, in order. `report` is told the share done, on the calling thread."""
    stop = threading.Event()
    done = [0.0] * len(tasks)
    total = sum(cost for cost, _ in tasks) or 1.0

    def work(index: int) -> Any:
        def heartbeat(share: float) -> None:
            if stop.is_set():
                raise CancelledError
            done[index] += share * tasks[index][0]

        return tasks[index][1](heartbeat)

    # A pool that outlived this call would have no threads in a forked child.
    pool = ThreadPoolExecutor(min(thread_count(), len(tasks)))
    try:
        longest_first = sorted(range(len(tasks)), key=lambda index: -tasks[index][0])
        futures = {index: pool.submit(copy_context().run, work, index) for index in longest_first}
        while True:
            finished, waiting = wait(futures.values(), 0.1, FIRST_EXCEPTION)
            for future in finished:
                future.result()
            if report:
                report(min(1.0, sum(done) / total))
            if not waiting:
                return [futures[index].result() for index in range(len(tasks))]
    finally:
        stop.set()
        pool.shutdown(wait=False, cancel_futures=True)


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
