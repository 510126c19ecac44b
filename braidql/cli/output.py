"""Reports go to standard output; messages and the progress bar to standard error."""

from __future__ import annotations

import errno
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TextIO

from braidql.errors import BraidqlError
from braidql.files import json_text
from braidql.tables.page import WIDTH, Page, as_text, printable

if TYPE_CHECKING:
    from braidql.results.comparison import Comparison
    from braidql.results.result import Result
    from braidql.schedule.model import Schedule


def show(subject: Schedule | Result | Comparison, as_json: bool = False) -> None:
    if as_json:
        write(json_text(subject.to_dict()))
    else:
        show_page(subject._page())


def show_page(page: Page) -> None:
    terminal = _is_terminal(sys.stdout)
    width = min(WIDTH, max(20, shutil.get_terminal_size().columns)) if terminal else WIDTH
    # The old Windows console would print the codes for bold type as they are.
    styled = terminal and os.name != "nt" and not os.environ.get("NO_COLOR")
    write(as_text(page, width, styled) + "\n")


def write(text: str) -> None:
    try:
        print(text, end="", flush=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        if sys.platform == "win32" and error.errno == errno.EINVAL:
            raise BrokenPipeError from None  # as Windows reports a closed pipe
        raise abandon_output(error) from None


def abandon_output(error: OSError) -> BraidqlError:
    """Gives up on standard output after a failed write, and returns the error to report."""
    discard_output()
    return BraidqlError(f"cannot write to standard output: {error.strerror}")


def discard_output() -> None:
    """Python flushes standard output once more on exit, and would report the failure again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def output_is_discarded() -> bool:
    try:
        return sys.stdout is None or os.path.samestat(
            os.fstat(sys.stdout.fileno()), os.stat(os.devnull)
        )
    except OSError:  # a stream without a descriptor
        return False


def tell(message: str) -> None:
    """One message on standard error."""
    if sys.stderr is not None:
        with suppress(OSError):
            print(printable(message), file=sys.stderr, flush=True)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float, float], None] | None]:
    """A `progress` callback that any thread may call, or None when no terminal is watching."""
    if not _is_terminal(sys.stderr):
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    columns = (label, BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty() and os.environ.get("TERM") != "dumb"
