"""Rows of integers that hold x and y side by side, so that one load fetches both from any cell."""

from typing import Any

from llvmlite import ir
from numba import types

from velalign.simulation.engine.lanes import Lanes, Row, intrinsic

_INDEX = ir.IntType(32)


def _shuffle(builder: Any, left: Any, right: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(left, right, ir.VectorType(_INDEX, len(order))(order))


def _pairs_from(builder: Any, row: Any, at: Any, count: int) -> Any:
    both = ir.VectorType(row.type.pointee, 2 * count)
    return builder.bitcast(builder.gep(row, [builder.add(at, at)]), both.as_pointer())


@intrinsic
def store_pairs(_: Any, row: Row, at: Any, x: Lanes, y: Lanes) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        order = [lane + half for lane in range(row.count) for half in (0, row.count)]
        address = _pairs_from(builder, values[0], values[1], row.count)
        builder.store(_shuffle(builder, values[2], values[3], order), address, align=4)
        return context.get_dummy_value()

    return types.none(row, types.int64, x, y), lower


@intrinsic
def separations(_: Any, row: Row, at: Any, cells: Row, entry: Any) -> Any:
    """x and y of the cells that `cells[entry]` names, less those of the cells from `at`.

    Single loads are quicker here than the gather instructions of AVX-512.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # Any type of a pair's size will do, as it is only moved.
        pair = ir.DoubleType() if row.dtype.bitwidth == 32 else ir.IntType(128)
        pairs = builder.bitcast(values[0], pair.as_pointer())
        names = builder.gep(values[2], [values[3]])
        found = ir.VectorType(pair, row.count)(ir.Undefined)
        for lane in map(_INDEX, range(row.count)):
            cell = builder.zext(builder.load(builder.gep(names, [lane])), ir.IntType(64))
            value = builder.load(builder.gep(pairs, [cell]), align=4)
            found = builder.insert_element(found, value, lane)
        own = builder.load(_pairs_from(builder, values[0], values[1], row.count), align=4)
        both = builder.sub(builder.bitcast(found, own.type), own)
        parts = [_shuffle(builder, both, both, [*range(half, 2 * row.count, 2)]) for half in (0, 1)]
        return context.make_tuple(builder, signature.return_type, parts)

    x_and_y = types.UniTuple(Lanes(row.dtype, row.count), 2)
    return x_and_y(row, types.int64, cells, types.int64), lower
