"""Stim circuits."""

import re

from braidql.errors import require_extra
from braidql.language.mistakes import Mistakes, Source
from braidql.program import Program

_LOOKS_BACK = re.compile(r"^[^#/\n]*rec\[-", re.MULTILINE)


def is_stim(text: str) -> bool:
    """Whether the text is one of braidql's exports, or holds what only Stim can say."""
    exported = text.startswith("# Exported by braidql ")
    return exported or ("rec[-" in text and bool(_LOOKS_BACK.search(text)))


def read(source: Source, mistakes: Mistakes) -> Program:
    require_extra("Stim circuits", "stim", "stim")
    from braidql.language.stim.reader import StimReader

    return StimReader(source, mistakes).read()
