"""The .braid language."""

from braidql.language.mistakes import Mistakes, Source
from braidql.program import Program


def read(source: Source, mistakes: Mistakes) -> Program:
    from braidql.language.braid.reader import BraidReader

    return BraidReader(source, mistakes).read()
