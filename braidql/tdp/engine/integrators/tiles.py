"""Columns in tiles, whose rows each fill a few of the processor's vectors."""

import math

import numpy as np

from braidql.tdp.engine.arrays import Reals


def aligned(*shape: int) -> Reals:
    """Zeros that start on a cache line: rows that straddle two would halve the speed."""
    size = math.prod(shape)
    memory = np.zeros(size + 8)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + size].reshape(shape)


def tiled(columns: Reals, width: int, spare_rows: int = 0, spare_tiles: int = 0) -> Reals:
    """Shape (tiles, rows, width), with zeros wherever no column stands."""
    rows, count = columns.shape
    tiles = aligned(-(-count // width) + spare_tiles, rows + spare_rows, width)
    for tile, first in zip(tiles, range(0, count, width), strict=False):
        part = columns[:, first : first + width]
        tile[:rows, : part.shape[1]] = part
    return tiles


def untiled(tiles: Reals, rows: int, count: int) -> Reals:
    return tiles[:, :rows].transpose(1, 0, 2).reshape(rows, -1)[:, :count]
