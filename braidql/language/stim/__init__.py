"""Stim circuits."""

from braidql.errors import require_extra
from braidql.files import FilePath
from braidql.language.mistakes import Mistakes, Source
from braidql.program import Program


def read(source: Source, folder: FilePath | None, mistakes: Mistakes) -> Program:
    require_extra("Stim circuits", "stim", "stim")
    from braidql.language.stim.reader import StimReader

    return StimReader(source, mistakes).read()
