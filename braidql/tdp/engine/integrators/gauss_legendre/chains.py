"""Unrolled vector code for the nodes of still chains, which are nearly all of a wire's.

Such a node is reached from one node and leads to one. Its factors are packed for each direction
of the sweep. A pair of stages is a complex number, so its 8 x 8 block ((X, Y), (-Y, X)) is kept
as the four rows of (X, Y). The midpoint rule has one stage, and real 4 x 4 blocks.

Arguments are addresses. A node's values are rows of `lanes` entries, four to a stage.
"""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic

from braidql.tdp.engine.integrators.gauss_legendre.products import INDEX, Vectors, of_integers

# A block needs 16 vectors at once, which must each fit one register.
_WIDEST = 8 if "+avx512f" in get_host_cpu_features() else 4


class _Block:
    """Emits the work on the rows of one or two stages, for one vector of lanes."""

    def __init__(self, code: Vectors, stages: int, lanes: Any, group: Any, column: Any) -> None:
        self.builder, self.code = code.builder, code
        self.rows, self.lanes, self.group, self.column = 4 * stages, lanes, group, column

    def places(self, address: Any, own_stages: bool = True) -> list[Any]:
        first = self.builder.mul(self.group, INDEX(self.rows * own_stages))
        rows = (self.builder.add(first, INDEX(k)) for k in range(self.rows if own_stages else 4))
        return [self.code.place(address, row, self.lanes, self.column) for row in rows]

    def load(self, places: Sequence[Any]) -> list[Any]:
        return [self.code.load(place) for place in places]

    def number(self, address: Any, a_group: int, index: int) -> Any:
        place = self.code.place(address, self.group, INDEX(a_group), INDEX(index))
        return self.code.spread(self.builder.load(place))

    def add(self, total: Any, factor: Any, value: Any) -> Any:
        if total is None:
            return self.builder.fmul(factor, value)
        return self.code.fused(factor, value, total)

    def plus_product(self, totals: Sequence[Any], matrix: Any, values: Sequence[Any]) -> list[Any]:
        totals, rows = list(totals), self.rows
        for row in range(4):
            for k in range(rows):
                entry = self.number(matrix, 4 * rows, row * rows + k)
                totals[row] = self.add(totals[row], entry, values[k])
                if rows == 8:
                    turned = values[k + 4] if k < 4 else self.builder.fneg(values[k - 4])
                    totals[row + 4] = self.add(totals[row + 4], entry, turned)
        return totals


def _forth(block: _Block, solved: Any, before: Any, own: Any, record: Any, source: Any) -> None:
    """y = D^-1 (source g - L y_before). The record holds -L, then D^-1."""
    values, earlier = block.load(block.places(own, False)), block.load(block.places(before))
    stages, sides = block.rows // 4, []
    for stage in range(stages):
        share = block.number(source, stages, stage)
        sides += [block.add(None, share, value) for value in values]
    for row in range(4):
        for k in range(4):
            entry = block.number(record, 0, 4 * row + k)
            for first in range(0, block.rows, 4):
                sides[first + row] = block.add(sides[first + row], entry, earlier[first + k])
    inverse = block.builder.add(record, INDEX(8 * 16))
    found = block.plus_product([None] * block.rows, inverse, sides)
    for value, place in zip(found, block.places(solved), strict=True):
        block.code.store(value, place)


def _back(block: _Block, solved: Any, after: Any, own: Any, record: Any, weights: Any) -> None:
    """z = y - D^-1 U z_after, and g takes its share of z. The record holds -D^-1 U."""
    places, own_places = block.places(solved), block.places(own, False)
    found = block.plus_product(block.load(places), record, block.load(block.places(after)))
    stages, totals = block.rows // 4, block.load(own_places)
    totals = [block.builder.fneg(total) for total in totals] if stages == 1 else totals
    for row, (value, place) in enumerate(zip(found, places, strict=True)):
        block.code.store(value, place)
        totals[row % 4] = block.add(totals[row % 4], block.number(weights, stages, row // 4), value)
    for total, place in zip(totals, own_places, strict=True):
        block.code.store(total, place)


def _on_all_stages(work: Callable[..., None]) -> Any:
    def with_vectors(code: Vectors, addresses: Sequence[Any], stages: Any, lanes: Any) -> None:
        builder = code.builder
        with builder.if_else(builder.icmp_signed("==", stages, INDEX(1))) as (one, pairs):
            with one, code.loop(lanes, code.lanes) as (column, _):
                work(_Block(code, 1, lanes, INDEX(0), column), *addresses)
            with (
                pairs,
                code.loop(builder.ashr(stages, INDEX(1)), 1) as (pair, _),
                code.loop(lanes, code.lanes) as (column, _),
            ):
                work(_Block(code, 2, lanes, pair, column), *addresses)

    def emit(builder: Any, *arguments: Any) -> None:
        *addresses, stages, lanes = arguments
        with builder.if_else(builder.icmp_signed("==", lanes, INDEX(4))) as branches:
            for branch, width in zip(branches, (4, _WIDEST), strict=True):
                with branch:
                    with_vectors(Vectors(builder, width), addresses, stages, lanes)

    @intrinsic
    def on_node(
        _: Any, solved: Any, other: Any, own: Any, record: Any, rule: Any, stages: Any, lanes: Any
    ) -> Any:
        return of_integers(7, emit)

    return on_node


def _fetch(_: Any, address: Any, size: Any) -> Any:
    """Asks for so many bytes ahead of their use. Any address is harmless."""

    def emit(builder: Any, address: Any, size: Any) -> None:
        byte, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        signature = ir.FunctionType(ir.VoidType(), [byte, flag, flag, flag])
        fetch = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
        with Vectors(builder, 4).loop(size, 64) as (offset, _):
            place = builder.inttoptr(builder.add(address, offset), byte)
            builder.call(fetch, [place, flag(0), flag(3), flag(1)])

    return of_integers(2, emit)


fetch: Any = intrinsic(_fetch)
sweep_forth, sweep_back = _on_all_stages(_forth), _on_all_stages(_back)
