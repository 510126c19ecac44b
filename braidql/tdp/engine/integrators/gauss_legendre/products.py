"""Products of small blocks as vector code, which LLVM does not find by itself at these sizes.

Every matrix is given by the address of its first entry, and its rows lie one after another.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from braidql.tdp.engine.compiled import compiled

INDEX = ir.IntType(64)


class Vectors:
    """Emits loads, stores and fused multiply-adds on so many lanes."""

    def __init__(self, builder: Any, lanes: int) -> None:
        self.builder, self.lanes = builder, lanes
        self.kind = ir.VectorType(ir.DoubleType(), lanes)
        self.zero = self.kind([0.0] * lanes)
        signature = ir.FunctionType(self.kind, [self.kind] * 3)
        name = f"llvm.fmuladd.v{lanes}f64"
        self._fused = cgutils.get_or_insert_function(builder.module, signature, name)

    def place(self, address: Any, row: Any, stride: Any, column: Any) -> Any:
        first = self.builder.inttoptr(address, ir.DoubleType().as_pointer())
        return self.builder.gep(first, [self.builder.add(self.builder.mul(row, stride), column)])

    def load(self, place: Any) -> Any:
        return self.builder.load(self.builder.bitcast(place, self.kind.as_pointer()), align=8)

    def store(self, value: Any, place: Any) -> None:
        self.builder.store(value, self.builder.bitcast(place, self.kind.as_pointer()), align=8)

    def spread(self, number: Any) -> Any:
        lane, blank = ir.IntType(32), self.kind(ir.Undefined)
        one = self.builder.insert_element(blank, number, lane(0))
        everywhere = ir.VectorType(lane, self.lanes)([0] * self.lanes)
        return self.builder.shuffle_vector(one, blank, everywhere)

    def fused(self, factor: Any, other: Any, total: Any) -> Any:
        return self.builder.call(self._fused, [factor, other, total])

    def loop(self, stop: Any, step: int) -> Any:
        return cgutils.for_range_slice(self.builder, INDEX(0), stop, INDEX(step))


def of_integers(count: int, emit: Callable[..., None]) -> tuple[Any, Any]:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        emit(builder, *arguments)
        return context.get_dummy_value()

    return types.void(*[types.int64] * count), generate


def _product_on(lanes: int, subtract: bool) -> Any:
    def emit(builder: Any, c: Any, stride: Any, a: Any, b: Any, *sizes: Any) -> None:
        rows, width, columns = sizes
        code = Vectors(builder, lanes)
        totals = [cgutils.alloca_once(builder, code.kind) for _ in range(4)]
        whole = builder.icmp_signed("==", rows, width)
        mask = builder.select(whole, INDEX(0), builder.neg(width))
        with code.loop(rows, 4) as (row, _), code.loop(columns, lanes) as (column, _):
            four = [builder.add(row, INDEX(k)) for k in range(4)]
            targets = [code.place(c, one, stride, column) for one in four]
            for total, target in zip(totals, targets, strict=True):
                builder.store(code.load(target) if subtract else code.zero, total)
            with code.loop(width, 4) as (first, _):
                for inner in (builder.add(first, INDEX(k)) for k in range(4)):
                    source = builder.add(builder.and_(row, mask), inner)
                    other = code.load(code.place(b, source, columns, column))
                    other = builder.fneg(other) if subtract else other
                    for total, one in zip(totals, four, strict=True):
                        factor = code.spread(builder.load(code.place(a, one, width, inner)))
                        builder.store(code.fused(factor, other, builder.load(total)), total)
            for total, target in zip(totals, targets, strict=True):
                code.store(builder.load(total), target)

    @intrinsic
    def product(_: Any, c: Any, stride: Any, a: Any, b: Any, rows: Any, k: Any, n: Any) -> Any:
        return of_integers(7, emit)

    return product


def _scaling(add: bool) -> Any:
    @intrinsic
    def scaling(_: Any, target: Any, factor: Any, source: Any, count: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            target, factor, source, count = arguments
            code, zero = Vectors(builder, 8), INDEX(0)
            with code.loop(count, 8) as (column, _):
                place = code.place(target, zero, zero, column)
                other = code.load(code.place(source, zero, zero, column))
                if add:
                    code.store(code.fused(code.spread(factor), other, code.load(place)), place)
                else:
                    code.store(builder.fmul(code.spread(factor), other), place)
            return context.get_dummy_value()

        return types.void(types.int64, types.float64, types.int64, types.int64), emit

    return scaling


def _move_four(_: Any, target: Any, source: Any) -> Any:
    """Copies four entries, and leaves zeros in their place."""

    def emit(builder: Any, *addresses: Any) -> None:
        code, zero = Vectors(builder, 4), INDEX(0)
        there, here = (code.place(address, zero, zero, zero) for address in addresses)
        code.store(code.load(here), there)
        code.store(code.zero, here)

    return of_integers(2, emit)


move_four: Any = intrinsic(_move_four)
# (target, factor, source, count): target = factor source, or += that; count is a multiple of 8.
set_scaled, add_scaled = _scaling(False), _scaling(True)
_set_4, _set_8, _set_16 = (_product_on(lanes, False) for lanes in (4, 8, 16))
_subtract_4, _subtract_8, _subtract_16 = (_product_on(lanes, True) for lanes in (4, 8, 16))


@compiled()
def set_product(c: int, a: int, b: int, rows: int, width: int, columns: int) -> None:
    """C = A B, where A is block diagonal and C and B have shape (rows, columns).

    A is kept as its blocks one under another, shape (rows, width). All sizes are multiples of 4,
    and `width` is `rows` or a power of 2.
    """
    if columns % 16 == 0:
        _set_16(c, columns, a, b, rows, width, columns)
    elif columns % 8 == 0:
        _set_8(c, columns, a, b, rows, width, columns)
    else:
        _set_4(c, columns, a, b, rows, width, columns)


@compiled()
def subtract_product(
    c: int, stride: int, a: int, b: int, rows: int, width: int, columns: int
) -> None:
    """C -= A B, as in `set_product`, where the rows of C are `stride` entries apart."""
    if columns % 16 == 0:
        _subtract_16(c, stride, a, b, rows, width, columns)
    elif columns % 8 == 0:
        _subtract_8(c, stride, a, b, rows, width, columns)
    else:
        _subtract_4(c, stride, a, b, rows, width, columns)
