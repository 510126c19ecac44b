"""The guard on the file of -o: it never replaces the input, and a failed write loses no work."""

import os
import stat
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from braidql.cli.job import Job
from braidql.cli.output import output_is_discarded, tell, write
from braidql.errors import BraidqlError
from braidql.files import FileInUse, check_writable, write_whole


def check_output(job: Job, path: str, *suffixes: str, beside: Iterable[str] = ()) -> None:
    """Every command calls this before it works. `beside` names the other files that it writes."""
    for name in (path, *beside):
        if _is_input(job, name):
            raise BraidqlError(f"'{name}' is the input itself; choose another output file")
    check_writable(path, *suffixes)


def _is_input(job: Job, path: str) -> bool:
    """Asks the system and not the names, which links, letter case and `< FILE` would deceive."""
    if job.file is None or (job.file == "-" and sys.stdin is None):
        return False
    try:
        source = os.stat(sys.stdin.fileno() if job.file == "-" else job.file)
        if not source.st_ino:  # some network drives do not number their files
            return os.path.realpath(job.file) == os.path.realpath(path)
        return stat.S_ISREG(source.st_mode) and os.path.samestat(source, os.stat(path))
    except (OSError, ValueError):
        return False


def write_output(path: str, content: str | bytes) -> None:
    with kept_on_failure(path, content, os.path.splitext(path)[1]):
        write_whole(path, content)


@contextmanager
def kept_on_failure(path: str, content: str | bytes, suffix: str) -> Iterator[None]:
    """Surrounds the writing of `path`, and reports it. If it fails, `content` is kept."""
    try:
        yield
    except FileInUse:
        raise  # it names a copy already
    except BraidqlError as error:
        raise BraidqlError(f"{error}; {_keep(content, suffix)}") from None
    tell(f"wrote {path}")


def _keep(content: str | bytes, suffix: str) -> str:
    # The current folder comes first, since a cluster clears the temporary one after each job.
    for folder in (os.curdir, None):
        with suppress(OSError, BraidqlError):
            descriptor, spare = tempfile.mkstemp(suffix, "braidql-", folder)
            os.close(descriptor)
            try:
                write_whole(spare, content)
            except BaseException:
                os.unlink(spare)
                raise
            return f"the output is kept as '{spare}'"
    if isinstance(content, str) and not output_is_discarded():
        with suppress(OSError, BraidqlError):
            write(content)
            return "no other file could be written, so it is printed on standard output"
    return "no other file could be written either; make room, and give the command again"
