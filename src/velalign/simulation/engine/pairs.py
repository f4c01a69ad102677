"""Fetching values from any cells. Rows of pairs hold x and y side by side, for one load of both."""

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
    """Write the pairs of the cells from `at`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        order = [lane + half for lane in range(row.count) for half in (0, row.count)]
        address = _pairs_from(builder, values[0], values[1], row.count)
        builder.store(_shuffle(builder, values[2], values[3], order), address, align=4)
        return context.get_dummy_value()

    return types.none(row, types.int64, x, y), lower


def _fetched(builder: Any, array: Any, item: Any, names: Any, count: int) -> Any:
    """The items at the `count` indices that `names` points to.

    Single loads are quicker here than the gather instructions of AVX-512.
    """
    array = builder.bitcast(array, item.as_pointer())
    found = ir.VectorType(item, count)(ir.Undefined)
    for lane in map(_INDEX, range(count)):
        index = builder.zext(builder.load(builder.gep(names, [lane])), ir.IntType(64))
        value = builder.load(builder.gep(array, [index]), align=4)
        found = builder.insert_element(found, value, lane)
    return found


def _fetched_pairs(builder: Any, row: Row, array: Any, names: Any) -> Any:
    # Any type of a pair's size will do, as it is only moved.
    pair = ir.DoubleType() if row.dtype.bitwidth == 32 else ir.IntType(128)
    found = _fetched(builder, array, pair, names, row.count)
    return builder.bitcast(found, ir.VectorType(array.type.pointee, 2 * row.count))


def _apart(context: Any, builder: Any, signature: Any, both: Any) -> Any:
    parts = [_shuffle(builder, both, both, [*range(half, both.type.count, 2)]) for half in (0, 1)]
    return context.make_tuple(builder, signature.return_type, parts)


@intrinsic
def gather(_: Any, row: Row, indices: Row, entry: Any) -> Any:
    """The values of a plain row at `indices[entry]`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        names = builder.gep(values[1], [values[2]])
        return _fetched(builder, values[0], values[0].type.pointee, names, row.count)

    return Lanes(row.dtype, row.count)(row, indices, types.int64), lower


@intrinsic
def gather_pairs(_: Any, row: Row, indices: Row, entry: Any) -> Any:
    """x and y of the pairs at `indices[entry]`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        found = _fetched_pairs(builder, row, values[0], builder.gep(values[1], [values[2]]))
        return _apart(context, builder, signature, found)

    return types.UniTuple(Lanes(row.dtype, row.count), 2)(row, indices, types.int64), lower


@intrinsic
def separations(_: Any, row: Row, at: Any, cells: Row, entry: Any) -> Any:
    """x and y of the cells that `cells[entry]` names, less those of the cells from `at`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        found = _fetched_pairs(builder, row, values[0], builder.gep(values[2], [values[3]]))
        own = builder.load(_pairs_from(builder, values[0], values[1], row.count), align=4)
        return _apart(context, builder, signature, builder.sub(found, own))

    x_and_y = types.UniTuple(Lanes(row.dtype, row.count), 2)
    return x_and_y(row, types.int64, cells, types.int64), lower
