"""Rows that hold x and y side by side, so that one load fetches both from any cell."""

from typing import Any

from llvmlite import ir
from numba import types

from velalign.simulation.lanes import Lanes, Row, intrinsic

_INDEX = ir.IntType(32)


def _shuffle(builder: Any, left: Any, right: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(left, right, ir.VectorType(_INDEX, len(order))(order))


@intrinsic
def store_pairs(_: Any, row: Row, at: Any, x: Lanes, y: Lanes) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        order = [lane + half for lane in range(row.count) for half in (0, row.count)]
        both = _shuffle(builder, values[2], values[3], order)
        start = builder.gep(values[0], [builder.add(values[1], values[1])])
        builder.store(both, builder.bitcast(start, both.type.as_pointer()), align=4)
        return context.get_dummy_value()

    return types.none(row, types.int64, x, y), lower


@intrinsic
def gather_pairs(_: Any, row: Row, cells: Row, at: Any) -> Any:
    """The pairs of the cells that `cells[at]` names.

    Single loads are quicker here than the gather instructions of AVX-512.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # Any type of a pair's size will do, as it is only moved.
        pair = ir.DoubleType() if row.dtype.bitwidth == 32 else ir.IntType(128)
        pairs = builder.bitcast(values[0], pair.as_pointer())
        names = builder.gep(values[1], [values[2]])
        found = ir.VectorType(pair, row.count)(ir.Undefined)
        for lane in map(_INDEX, range(row.count)):
            cell = builder.zext(builder.load(builder.gep(names, [lane])), ir.IntType(64))
            value = builder.load(builder.gep(pairs, [cell]), align=4)
            found = builder.insert_element(found, value, lane)
        both = builder.bitcast(found, ir.VectorType(values[0].type.pointee, 2 * row.count))
        parts = [_shuffle(builder, both, both, [*range(half, 2 * row.count, 2)]) for half in (0, 1)]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(Lanes(row.dtype, row.count), 2)(row, cells, types.int64), lower
