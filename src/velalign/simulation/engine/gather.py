"""Fetching values from any cells. A row of pairs or of quads holds two or four values of each cell
side by side, so that one load fetches them all."""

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
def separations(_: Any, row: Row, at: Any, cells: Row, entry: Any) -> Any:
    """x and y of the cells that `cells[entry]` names, less those of the cells from `at`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        found = _fetched_pairs(builder, row, values[0], builder.gep(values[2], [values[3]]))
        own = builder.load(_pairs_from(builder, values[0], values[1], row.count), align=4)
        return _apart(context, builder, signature, builder.sub(found, own))

    x_and_y = types.UniTuple(Lanes(row.dtype, row.count), 2)
    return x_and_y(row, types.int64, cells, types.int64), lower


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """Four vectors of eight, as two 4 × 4 matrices side by side. A shuffle is one instruction."""
    halves = [
        (_shuffle(builder, rows[0], rows[1], order), _shuffle(builder, rows[2], rows[3], order))
        for order in ([0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15])
    ]
    orders = [0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15]
    return [_shuffle(builder, left, right, order) for left, right in halves for order in orders]


def _joined(builder: Any, parts: list[Any]) -> Any:
    if len(parts) == 1:
        return parts[0]
    left = _joined(builder, parts[: len(parts) // 2])
    right = _joined(builder, parts[len(parts) // 2 :])
    return _shuffle(builder, left, right, [*range(2 * left.type.count)])


def _quads(builder: Any, row: Any, element: Any) -> Any:
    return builder.bitcast(row, ir.VectorType(element, 4).as_pointer())


@intrinsic
def store_quads(_: Any, row: Row, at: Any, x: Lanes, y: Lanes, a: Lanes, b: Lanes) -> Any:
    """Write the quads of the cells from `at`: the integers x and y, and the floats a and b."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        floats = values[-1].type
        quads = builder.gep(_quads(builder, values[0], floats.element), [values[1]])
        columns = [builder.bitcast(column, floats) for column in values[2:]]
        for first in range(0, row.count, 8):
            eight = [_shuffle(builder, it, it, [*range(first, first + 8)]) for it in columns]
            for lane, two in enumerate(_transposed(builder, eight), first):
                for half in (0, 4):
                    quad = _shuffle(builder, two, two, [*range(half, half + 4)])
                    builder.store(quad, builder.gep(quads, [_INDEX(lane + half)]), align=4)
        return context.get_dummy_value()

    return types.none(row, types.int64, x, y, a, b), lower


@intrinsic
def gather_quads(_: Any, row: Row, indices: Row, entry: Any, like: Lanes) -> Any:
    """x, y, a and b of the quads at `indices[entry]`. a and b have the type of `like`."""
    integers = Lanes(row.dtype, row.count)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        quads = _quads(builder, values[0], values[3].type.element)
        names = builder.gep(values[1], [values[2]])

        def quad(lane: int) -> Any:
            index = builder.zext(builder.load(builder.gep(names, [_INDEX(lane)])), ir.IntType(64))
            return builder.load(builder.gep(quads, [index]), align=4)

        eights = []
        for first in range(0, row.count, 8):
            twos = [_joined(builder, [quad(it), quad(it + 4)]) for it in range(first, first + 4)]
            eights.append(_transposed(builder, twos))
        x, y, a, b = (_joined(builder, list(parts)) for parts in zip(*eights, strict=True))
        x, y = (builder.bitcast(it, context.get_value_type(integers)) for it in (x, y))
        return context.make_tuple(builder, signature.return_type, [x, y, a, b])

    return types.Tuple([integers, integers, like, like])(row, indices, types.int64, like), lower
