"""The force of a shape's edge, from the table of `edge_table.py`."""

from typing import Any

from velalign.simulation.engine.lanes import Vector, convert, inline, where
from velalign.simulation.engine.pairs import gather, gather_pairs
from velalign.simulation.engine.vector_math import TINY
from velalign.simulation.workspace import Constants, Workspace


@inline
def _node(place: Vector, count: int, like: Vector) -> Vector:
    """Along one axis of the grid. Beyond it, or for NaN, it is a node on its border."""
    place = where(place > 0.0, place, 0.0)
    return convert(where(place < count - 1, place, count - 1), like)


def edge_force(unequal_radii: bool) -> Any:
    """κ_cell times the vector to the nearest point of the room, for a cell that is outside it."""

    @inline
    def force(work: Workspace, c: Constants, at: int) -> tuple[Vector, Vector]:
        edges, like = work.edges, work.moved_x
        # In float64 up to the block's start, from which the step's own movement is small.
        start_x, start_y = work.x[at] - edges.left, work.y[at] - edges.bottom
        moved_x, moved_y, scale = work.moved_x[at], work.moved_y[at], edges.nodes_per_length
        column = _node((convert(start_x, like) + moved_x) * scale, edges.columns, work.room)
        row = _node((convert(start_y, like) + moved_y) * scale, edges.rows, work.room)
        work.corner[at] = (work.room[at] * edges.rows + row) * edges.columns + column
        work.corner[at] = gather(edges.corner_at, work.corner, at)
        corner_x, corner_y = gather_pairs(edges.corner, work.corner, at)
        x = convert(start_x - convert(corner_x, start_x), like) + moved_x
        y = convert(start_y - convert(corner_y, start_y), like) + moved_y
        in_x, in_y = gather_pairs(edges.side_in, work.corner, at)
        out_x, out_y = gather_pairs(edges.side_out, work.corner, at)
        if unequal_radii:  # both sides move inwards, and the corner along the line between them
            shift = work.inset[at] / (1.0 + in_x * out_x + in_y * out_y + TINY)
            x, y = x + shift * (in_y + out_y), y - shift * (in_x + out_x)

        past_in, past_out = x * in_y - y * in_x, x * out_y - y * out_x
        is_convex = in_x * out_y > in_y * out_x
        is_past_either = (past_in > 0.0) | (past_out > 0.0)
        is_outside = ((past_in > 0.0) & (past_out > 0.0)) | (is_convex & is_past_either)
        # The nearest point lies on the side along which the cell is further from the corner.
        along_in, along_out = -(x * in_x + y * in_y), x * out_x + y * out_y
        on_in = along_in > along_out
        on_a_side = (along_in > 0.0) | (along_out > 0.0)
        x = where(on_a_side, where(on_in, past_in * in_y, past_out * out_y), x)
        y = where(on_a_side, -where(on_in, past_in * in_x, past_out * out_x), y)
        return where(is_outside, x * -c.kappa_cell, 0.0), where(is_outside, y * -c.kappa_cell, 0.0)

    return force
