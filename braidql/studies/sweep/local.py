"""Points on this machine's cores.

Workers are fresh interpreters that talk through pipes. Unlike multiprocessing they need no
`__main__` guard and no fork, and they end with their parent even when it is killed.
"""

from __future__ import annotations

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Generator, Sequence
from contextlib import suppress
from typing import Any, BinaryIO

from braidql.errors import BraidqlError
from braidql.studies.sweep.columns import Row
from braidql.studies.sweep.grid import Point
from braidql.studies.sweep.point import evaluate, failed
from braidql.studies.sweep.study import Study, pickled

# Ctrl-C reaches the whole process group, and the parent alone should answer it.
_START = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "from braidql.studies.sweep.local import serve; serve()"
)
_BLAS_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_MOST_WORKERS_A_CORE = 4


def local_rows(
    study: Study, points: Sequence[Point], workers: int | None
) -> Generator[Row, None, None]:
    """Rows as they finish. One worker is this process itself."""
    from braidql.tdp.engine.workers import thread_count

    cores = thread_count()
    count = min(workers or cores, len(points), _MOST_WORKERS_A_CORE * (os.cpu_count() or cores))
    if count == 1:
        for point in points:
            yield evaluate(study, point)
        return
    waiting: queue.SimpleQueue[Point] = queue.SimpleQueue()
    for point in points:
        waiting.put(point)
    finished: queue.SimpleQueue[Row | Exception] = queue.SimpleQueue()
    sent, threads = pickled(study), max(1, cores // count)
    pool = [_Worker(study, sent, threads, waiting, finished) for _ in range(count)]
    try:
        for worker in pool:
            worker.start()
        for _ in points:
            row = _next_of(finished)
            if isinstance(row, Exception):
                raise BraidqlError(f"cannot use worker processes ({row}); set workers to 1")
            yield row
    finally:
        for worker in pool:
            worker.stop()


def _next_of(finished: queue.SimpleQueue[Any]) -> Any:
    """Waits in short spells, as on Windows a long wait is deaf to Ctrl-C."""
    while True:
        with suppress(queue.Empty):
            return finished.get(timeout=0.2)


class _Worker(threading.Thread):
    """Feeds points to one process, and replaces it if it dies."""

    def __init__(
        self,
        study: Study,
        sent: bytes,
        threads: int,
        waiting: queue.SimpleQueue[Point],
        finished: queue.SimpleQueue[Row | Exception],
    ) -> None:
        super().__init__(daemon=True)
        self.study, self.threads, self.waiting, self.finished = study, threads, waiting, finished
        self._sent = sent
        self._process: subprocess.Popen[bytes] | None = None
        self._stopped = False
        self._guard = threading.Lock()

    def stop(self) -> None:
        with self._guard:
            self._stopped = True
            if self._process:
                self._process.kill()
        if self.is_alive():
            self.join()

    def run(self) -> None:
        try:
            while not self._stopped:
                self.finished.put(self._row(self.waiting.get_nowait()))
        except queue.Empty:
            pass
        except Exception as error:
            self.finished.put(error)
        finally:
            self._reap()

    def _row(self, point: Point) -> Row:
        if self._process is None:
            self._launch()
            self._ask(self._sent)
        try:
            return self._ask(pickle.dumps(point))
        except (EOFError, OSError, pickle.UnpicklingError):
            message = f"its worker died with status {self._reap()}, perhaps out of memory"
            return failed(self.study, point, message)

    def _launch(self) -> None:
        environment = {
            **os.environ,
            **dict.fromkeys(_BLAS_THREADS, "1"),
            "BRAIDQL_THREADS": str(self.threads),
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        }
        with self._guard:
            if self._stopped:
                raise queue.Empty
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=environment,
            )

    def _ask(self, question: bytes) -> Any:
        assert self._process and self._process.stdin and self._process.stdout
        self._process.stdin.write(question)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)

    def _reap(self) -> int | None:
        with self._guard:
            process, self._process = self._process, None
        if process is None:
            return None
        with suppress(OSError), process:
            process.kill()
        return process.wait()


def _private_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Standard input and output, moved to where no library can touch them.

    A stray print must not enter the stream of answers. And on Windows libgfortran inspects
    standard input as it loads, which hangs for as long as another thread is reading from it.
    """
    # Opened first, so that it and not a pipe fills the place of a closed standard error.
    nothing = os.open(os.devnull, os.O_RDWR)
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(nothing, 0)
    os.dup2(nothing if sys.stderr is None else 2, 1)
    return questions, answers


def serve() -> None:
    """A worker's life: it takes the study, then answers each point with its row."""
    questions, answers = _private_pipes()
    study = pickle.load(questions)
    points: queue.SimpleQueue[Point] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                points.put(pickle.load(questions))
        finally:
            # The pipe closes when the parent dies, and nobody then wants the point in hand.
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    answer: Row | None = None
    while True:
        try:
            pickle.dump(answer, answers)
            answers.flush()
        except OSError:
            os._exit(0)
        answer = evaluate(study, points.get())
