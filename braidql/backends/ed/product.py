"""The product of the Hamiltonian with a tiled vector, where nearly all of the time goes.

A bond permutes a tile's entries, which defeats Numba's own vectorizer. So a row of a tile is made
one LLVM vector here, and the sums stay in registers.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model

from braidql.tdp.engine.compiled import compiled

WIDTH = 16
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_FUSED = ("contract",)
# Numba drops an intrinsic's first parameter, which its type hints do not say.
intrinsic: Any = extending.intrinsic


class _RowType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="FockTileRow")


@register_model(_RowType)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_ROW = _RowType()


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = cgutils.create_struct_proxy(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [arguments[1]])


def _shuffled(builder: Any, row: Any, order: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), order)
    return builder.shuffle_vector(row, row, mask)


@intrinsic
def _load(_: Any, array: Any, index: Any) -> Any:
    """Row `index` of a contiguous array, counted through all its leading axes."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _ROW(array, types.intp), build


@intrinsic
def _store(_: Any, array: Any, index: Any, row: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, _ROW), build


@intrinsic
def _filled(_: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], ir.IntType(32)(0))
        return _shuffled(builder, first, [0] * WIDTH)

    return _ROW(types.float64), build


def _with_product(operation: str) -> Any:
    def typed(_: Any, total: Any, first: Any, second: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            product = builder.fmul(arguments[1], arguments[2], flags=_FUSED)
            return getattr(builder, operation)(arguments[0], product, flags=_FUSED)

        return _ROW(_ROW, _ROW, _ROW), build

    return intrinsic(typed)


_plus, _minus = _with_product("fadd"), _with_product("fsub")


@intrinsic(prefer_literal=True)
def _flip(_: Any, row: Any, bit: Any) -> Any:
    """Entry k becomes entry k ^ bit, for a constant `bit`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _shuffled(builder, arguments[0], [k ^ bit.literal_value for k in range(WIDTH)])

    return _ROW(_ROW, bit), build


@compiled()
def multiply(
    vectors: Any,
    last: int,
    factor: complex,
    diagonals: Any,
    terms: Any,
    weights: Any,
    flips: Any,
    kinds: Any,
    elements: Any,
) -> float:
    """The work of `Sector.extend`."""
    tiles, zero = vectors.shape[1], _filled(0.0)
    along, across, weight = _filled(factor.real), _filled(factor.imag), zero
    for tile in range(tiles):
        real = imag = zero
        for back in range(min(last + 1, len(diagonals))):
            diagonal, source = _load(diagonals, back * tiles + tile), (last - back) * tiles + tile
            real = _plus(real, diagonal, _load(vectors, 2 * source))
            imag = _plus(imag, diagonal, _load(vectors, 2 * source + 1))
        for term in range(len(terms)):
            bond, back = terms[term, 0], terms[term, 1]
            if back > last:
                break
            source, within = (last - back) * tiles + (tile ^ flips[bond, 0]), flips[bond, 1]
            x, y = _load(vectors, 2 * source), _load(vectors, 2 * source + 1)
            if within:
                if within & 1:
                    x, y = _flip(x, 1), _flip(y, 1)
                if within & 2:
                    x, y = _flip(x, 2), _flip(y, 2)
                if within & 4:
                    x, y = _flip(x, 4), _flip(y, 4)
                if within & 8:
                    x, y = _flip(x, 8), _flip(y, 8)
            if weights[term] != 1:
                share = _filled(weights[term])
                x, y = _plus(zero, share, x), _plus(zero, share, y)
            kind = kinds[tile, bond]
            a, b = _load(elements, 2 * kind), _load(elements, 2 * kind + 1)
            real, imag = _minus(_plus(real, a, x), b, y), _plus(_plus(imag, a, y), b, x)
        x = _minus(_plus(zero, along, real), across, imag)
        y = _plus(_plus(zero, along, imag), across, real)
        target = (last + 1) * tiles + tile
        _store(vectors, 2 * target, x)
        _store(vectors, 2 * target + 1, y)
        weight = _plus(_plus(weight, x, x), y, y)
    squares = np.empty(WIDTH)
    _store(squares, 0, weight)
    return np.sqrt(squares.sum())
