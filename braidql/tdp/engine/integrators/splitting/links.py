"""Plane rotations arranged into chains, so that the kernel does two for each row it loads.

A link loads rows p and q, rotates (p, q), then rotates (the row q of the link before, p). The row
q stays in registers for the next link. Along a wire that does a site and a bond in one go.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from braidql.tdp.engine.arrays import Indices, Reals

SPARE_ROWS = 3  # rows of zeros after the real ones, for links with less than a full load

Plane = tuple[int, int]
_Partners = dict[int, tuple[int, int]]  # row -> (the other row of its plane, that plane's number)


@dataclass(frozen=True, eq=False)
class Links:
    """`rows` holds each link's (p, q). Rotation k of the original order is done in `slots[k]`.

    Link n has slots 2n and 2n + 1. `signs[k]` is -1 where a slot has the two rows the other way.
    """

    rows: NDArray[np.uint32]
    slots: Indices
    signs: Reals


def chain(planes: Sequence[Plane], size: int) -> Links:
    """Links with the same product as these rotations of `size` rows, applied in order."""
    rows: list[Plane] = []
    slots, signs = np.zeros(len(planes), dtype=np.int64), np.zeros(len(planes))
    spare = range(size, size + SPARE_ROWS)

    def add(p: int | None, q: int | None, inner: int | None, joining: int | None) -> None:
        held = rows[-1][1] if rows else spare[0]
        if held in (p, q):
            # Memory is out of date for the row in registers, so an empty link writes it back.
            add(None, None, None, None)
            held = rows[-1][1]
        free = (row for row in spare if row != held)
        p, q = next(free) if p is None else p, next(free) if q is None else q
        for slot, (number, leading) in enumerate(((inner, p), (joining, held)), 2 * len(rows)):
            if number is not None:
                slots[number], signs[number] = slot, 1 if planes[number][0] == leading else -1
        rows.append((p, q))

    for first, second in _pairs_of_layers(planes, size):
        for link in _paths(first, second):
            add(*link)
    add(None, None, None, None)
    return Links(np.array(rows, dtype=np.uint32), slots, signs)


def _pairs_of_layers(planes: Sequence[Plane], size: int) -> Iterator[tuple[_Partners, _Partners]]:
    """Layers that share no row, each rotation as late as it can be, two layers at a time."""
    depth = [0] * size
    layers: list[_Partners] = []
    for number in reversed(range(len(planes))):
        a, b = planes[number]
        level = max(depth[a], depth[b])
        depth[a] = depth[b] = level + 1
        if level == len(layers):
            layers += [{}, {}]
        layers[level] |= {a: (b, number), b: (a, number)}
    for level in reversed(range(0, len(layers), 2)):
        yield layers[level + 1], layers[level]


def _paths(
    first: _Partners, second: _Partners
) -> Iterator[tuple[int | None, int | None, int | None, int | None]]:
    """(p, q, first layer's plane, second layer's plane) along the paths that two layers make."""
    every = sorted(first.keys() | second.keys())
    ends = [row for row in every if row not in first or row not in second]
    done: set[int] = set()
    for start in ends + every:
        if start in done:
            continue
        done.add(start)
        q, inner = first.get(start, (start, None))
        yield (None if inner is None else start), q, inner, None
        done.add(q)
        while q in second:
            p, joining = second[q]
            if p in done or p not in first:
                # The path ends here, or a ring has closed.
                yield p, None, None, joining
                done.add(p)
                break
            q, inner = first[p]
            yield p, q, inner, joining
            done |= {p, q}
