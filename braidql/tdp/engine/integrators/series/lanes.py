"""One row of a tile as a single value in compiled code, so that its arithmetic is vectorized.

`width` is a tuple whose length is the number of lanes: a length is known when compiling.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

# Callers leave out the first argument, which type checkers cannot know.
_operation: Any = intrinsic


class Lanes(types.Type):
    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(name=f"Lanes({count})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, _vector(kind.count))


def _vector(count: int) -> Any:
    return ir.VectorType(ir.DoubleType(), count)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, count: int) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    row = context.cast(builder, arguments[1], signature.args[1], types.int64)
    return builder.gep(builder.bitcast(array.data, _vector(count).as_pointer()), [row])


def _spread(builder: Any, value: Any, count: int) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    blank, lane = _vector(count)(ir.Undefined), ir.IntType(32)
    first = builder.insert_element(blank, value, lane(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(lane, count)([0] * count))


@_operation
def zeros(_: Any, width: Any) -> Any:
    def emit(*_: Any) -> Any:
        return _vector(width.count)([0.0] * width.count)

    return Lanes(width.count)(width), emit


@_operation
def load(_: Any, array: Any, row: Any, width: Any) -> Any:
    """Row `row` of a contiguous array, whatever its shape, taken as (rows, lanes)."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, width.count), align=8)

    return Lanes(width.count)(array, row, width), emit


@_operation
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, value.count)
        builder.store(arguments[2], address, align=8)
        return context.get_dummy_value()

    return types.void(array, row, value), emit


@_operation
def fused(_: Any, factor: Any, value: Any, total: Any) -> Any:
    """factor * value + total, the factor being a float or lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _vector(value.count)
        function = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{value.count}f64"
        )
        return builder.call(function, [_spread(builder, arguments[0], value.count), *arguments[1:]])

    return value(factor, value, total), emit


@_operation
def scaled(_: Any, factor: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fmul(_spread(builder, arguments[0], value.count), arguments[1])

    return value(factor, value), emit


@_operation
def summed(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total = ir.DoubleType()(0.0)
        for lane in range(value.count):
            total = builder.fadd(total, builder.extract_element(arguments[0], ir.IntType(32)(lane)))
        return total

    return types.float64(value), emit
