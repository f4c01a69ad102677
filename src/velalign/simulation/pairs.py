"""Rows that hold x and y side by side, so that one load fetches both from any cell."""

from typing import Any

from llvmlite import ir
from numba import types

from velalign.simulation.lanes import Lanes, Row, intrinsic

_INDEX = ir.IntType(32)


def _shuffle(builder: Any, left: Any, right: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(left, right, ir.VectorType(_INDEX, len(order))(order))


def _pairs_from(builder: Any, row: Any, at: Any, count: int) -> Any:
    both = ir.VectorType(row.type.pointee, 2 * count)
    return builder.bitcast(builder.gep(row, [builder.add(at, at)]), both.as_pointer())


def _split(context: Any, builder: Any, signature: Any, both: Any) -> Any:
    halves = (list(range(first, both.type.count, 2)) for first in (0, 1))
    parts = [_shuffle(builder, both, both, order) for order in halves]
    return context.make_tuple(builder, signature.return_type, parts)


def _x_and_y(row: Row) -> Any:
    return types.UniTuple(Lanes(row.dtype, row.count), 2)


@intrinsic
def store_pairs(_: Any, row: Row, at: Any, x: Lanes, y: Lanes) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        order = [lane + half for lane in range(row.count) for half in (0, row.count)]
        address = _pairs_from(builder, values[0], values[1], row.count)
        builder.store(_shuffle(builder, values[2], values[3], order), address, align=4)
        return context.get_dummy_value()

    return types.none(row, types.int64, x, y), lower


@intrinsic
def load_pairs(_: Any, row: Row, at: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        both = builder.load(_pairs_from(builder, values[0], values[1], row.count), align=4)
        return _split(context, builder, signature, both)

    return _x_and_y(row)(row, types.int64), lower


@intrinsic
def gather_pairs(_: Any, row: Row, cells: Row, at: Any) -> Any:
    """The pairs of the cells that `cells[at]` names."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pair = ir.DoubleType() if row.dtype.bitwidth == 32 else ir.IntType(128)
        pairs = builder.bitcast(values[0], pair.as_pointer())
        names = builder.gep(values[1], [values[2]])
        found = ir.VectorType(pair, row.count)(ir.Undefined)
        for lane in map(_INDEX, range(row.count)):
            cell = builder.zext(builder.load(builder.gep(names, [lane])), ir.IntType(64))
            value = builder.load(builder.gep(pairs, [cell]), align=4)
            found = builder.insert_element(found, value, lane)
        both = builder.bitcast(found, ir.VectorType(values[0].type.pointee, 2 * row.count))
        return _split(context, builder, signature, both)

    return _x_and_y(row)(row, cells, types.int64), lower
