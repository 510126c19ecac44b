"""Refusing a long, flat text without reading it through, by reading each distinct line once."""

import io
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import accumulate, islice, repeat, takewhile

from braidql import limits
from braidql.language.mistakes import Mistakes, Source, StopReading
from braidql.language.steps import TOO_LONG
from braidql.program import If, Program, Repeat, walk

_SHORT = 1_000_000  # characters that are read in a moment
_SAMPLED = 50_000  # characters of distinct lines


def refuse_if_too_long(
    source: Source, read: Callable[[Source, Mistakes], Program], mistakes: Mistakes
) -> None:
    """Stops if the lines after the last block are sure to pass the limit on operations."""
    text = source.text
    start = text.find("\n", text.rfind("}")) + 1 if "}" in text else 0
    head, tail = text[:start], text[start:]
    if len(tail) < _SHORT or start > _SAMPLED or any(word in tail for word in ("}", "/*", "else")):
        return
    cut = "#" not in tail and "//" not in tail  # then every semicolon ends a statement
    flat = tail.replace(";", ";\n") if cut else tail
    if flat.count("\n") * _SAMPLED < len(flat):
        return  # such lines are too long to sample

    def lines() -> Iterator[str]:
        return io.StringIO(flat, newline="\n")

    distinct = list(dict.fromkeys(islice(lines(), _SAMPLED)))
    del distinct[sum(length <= _SAMPLED for length in accumulate(map(len, distinct))) :]
    sample, doubts = Source(source.name, head + "".join(distinct), source.folder), Mistakes()
    sample.parameters, made = source.parameters, Counter[int]()
    with suppress(StopReading):
        for one in walk(read(sample, doubts).operations):
            if one.place and one.place.name == source.name and not isinstance(one, If | Repeat):
                made[one.place.line] += 1
    if doubts.count:
        return  # the real reading reports them, in their right places
    sizes = {line: made[number] for number, line in enumerate(distinct, head.count("\n") + 1)}
    totals = accumulate(map(sizes.get, lines(), repeat(0)))
    fitting = len(list(takewhile(limits.OPERATIONS.__ge__, totals)))
    offset = sum(map(len, islice(lines(), fitting)))
    if offset < len(flat):
        offset -= flat.count(";", 0, offset) * cut
        mistakes.stop(TOO_LONG, source.place(start + offset))
