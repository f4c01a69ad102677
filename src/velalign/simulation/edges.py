"""The force of a shape's edge: κ_cell times the vector to the nearest point of the cell's room.

Each cell keeps the two sides that meet at its nearest corner, and the distance that it can move
before another side could be nearer. Within that, the force is exact from those two. Beyond it, the
cell searches the table of `edge_table.py` again. The sides are kept relative to where the cell
then was, its anchor, so that float32 is enough however large the shape is.
"""

from velalign.simulation.edge_table import EdgeTable
from velalign.simulation.engine.lanes import (
    Vector,
    bitmask,
    convert,
    inline,
    items,
    lowest_bit,
    scalar_sqrt,
    where,
)
from velalign.simulation.workspace import Constants, Workspace

# The rows of `Workspace.near_sides`. The second side's follow the first's.
ALONG_X, ALONG_Y, BEYOND, START, END = range(5)
SECOND_SIDE = 5
RANGE_SQUARED = 10


@inline
def _from_side(edges: EdgeTable, side: int, x: float, y: float) -> tuple[float, float, float]:
    """How far (x, y) lies along the side and beyond it, and its squared distance from the side."""
    along_x = items(edges.direction)[2 * side]
    along_y = items(edges.direction)[2 * side + 1]
    x -= items(edges.start)[2 * side]
    y -= items(edges.start)[2 * side + 1]
    along = x * along_x + y * along_y
    beyond = x * along_y - y * along_x
    overshoot = max(-along, along - items(edges.length)[side], 0.0)
    return along, beyond, beyond**2 + overshoot**2


@inline
def _nearest_side(
    edges: EdgeTable, room: int, x: float, y: float, guess: int, left_out: tuple[int, int]
) -> tuple[int, float]:
    """The side and its distance. A good `guess` makes the search short."""
    first = items(edges.first_side)[room]
    count = items(edges.first_side)[room + 1] - first
    boxes = items(edges.box)
    nearest = guess
    least = _from_side(edges, first + guess, x, y)[2]
    node = 1
    while True:
        if node < count:
            box = 4 * (first + node)
            gap_x = max(boxes[box] - x, x - boxes[box + 2], 0.0)
            gap_y = max(boxes[box + 1] - y, y - boxes[box + 3], 0.0)
            if gap_x**2 + gap_y**2 < least:
                node *= 2
                continue
        else:
            side = node - count
            squared = _from_side(edges, first + side, x, y)[2]
            if squared < least and side != left_out[0] and side != left_out[1]:
                nearest = side
                least = squared
        # On to the next branch: up for as long as this is a second child, and then across.
        node = (node + 1) >> lowest_bit(node + 1)
        if node == 1:
            return nearest, scalar_sqrt(least)


@inline
def _keep_side(work: Workspace, c: Constants, at: int, side: int, x: float, y: float) -> float:
    """Write the side's rows, of which `at` is in the first. Returns how far the cell is beyond."""
    kept = items(work.near_sides)
    along, beyond, _ = _from_side(work.edges, side, x, y)
    kept[at + ALONG_X * c.stride] = items(work.edges.direction)[2 * side]
    kept[at + ALONG_Y * c.stride] = items(work.edges.direction)[2 * side + 1]
    kept[at + BEYOND * c.stride] = beyond
    kept[at + START * c.stride] = -along
    kept[at + END * c.stride] = items(work.edges.length)[side] - along
    return beyond


@inline
def _find_sides(work: Workspace, c: Constants, cell: int) -> None:
    """Anchor the cell where it is, and keep the sides at its nearest corner."""
    edges = work.edges
    room = items(work.room)[cell]
    first = items(edges.first_side)[room]
    x = items(work.x)[cell] + items(work.moved_x)[cell]
    y = items(work.y)[cell] + items(work.moved_y)[cell]
    side, distance = _nearest_side(edges, room, x, y, items(work.nearest_side)[cell], (-1, -1))
    items(work.nearest_side)[cell] = side
    items(work.anchor)[cell] = x
    items(work.anchor)[c.stride + cell] = y
    items(work.centre)[cell] = items(edges.centre)[2 * (first + side)]
    items(work.centre)[c.stride + cell] = items(edges.centre)[2 * (first + side) + 1]

    along, beyond, _ = _from_side(edges, first + side, x, y)
    length = items(edges.length)[first + side]
    onwards = items(edges.following) if along > length / 2 else items(edges.preceding)
    neighbour = onwards[first + side]
    _keep_side(work, c, cell, first + side, x, y)
    beyond_neighbour = _keep_side(work, c, cell + SECOND_SIDE * c.stride, first + neighbour, x, y)
    _, to_others = _nearest_side(edges, room, x, y, onwards[first + neighbour], (side, neighbour))
    # A move brings one side nearer, and takes another further, by its own length at most.
    free_range = (to_others - distance) / 2

    if not 0 < along < length:
        beyond += beyond_neighbour
    kept = items(work.near_sides)
    if beyond < 0 and distance > free_range:  # further inside than that, so it needs no side
        free_range = distance
        for row in range(RANGE_SQUARED):
            kept[row * c.stride + cell] = -1.0 if row % SECOND_SIDE == BEYOND else 0.0
    kept[RANGE_SQUARED * c.stride + cell] = free_range**2


@inline
def _from_anchor(work: Workspace, c: Constants, at: int) -> tuple[Vector, Vector]:
    # In float64 up to the block's start, from which the step's own movement is small.
    x = convert(work.x[at] - work.anchor[at], work.moved_x) + work.moved_x[at]
    y = convert(work.y[at] - work.anchor[c.stride + at], work.moved_y) + work.moved_y[at]
    return x, y


@inline
def _from_kept_side(
    work: Workspace, c: Constants, at: int, x: Vector, y: Vector
) -> tuple[Vector, Vector, Vector, Vector]:
    """The vector from the side's nearest point: across and along the side, and then as x and y."""
    kept = work.near_sides
    along_x = kept[at + ALONG_X * c.stride]
    along_y = kept[at + ALONG_Y * c.stride]
    beyond = kept[at + BEYOND * c.stride] + x * along_y - y * along_x
    along = x * along_x + y * along_y
    start = kept[at + START * c.stride]
    end = kept[at + END * c.stride]
    overshoot = along - where(along < start, start, where(along > end, end, along))
    away_x = overshoot * along_x + beyond * along_y
    away_y = overshoot * along_y - beyond * along_x
    return beyond, overshoot, away_x, away_y


@inline
def edge_force(work: Workspace, c: Constants, at: int) -> tuple[Vector, Vector]:
    """On the cells from `at`. It is 0 inside the room."""
    x, y = _from_anchor(work, c, at)
    strayed = bitmask(x * x + y * y >= work.near_sides[RANGE_SQUARED * c.stride + at])
    if strayed:
        while strayed:
            _find_sides(work, c, at + lowest_bit(strayed))
            strayed &= strayed - 1
        x, y = _from_anchor(work, c, at)
    beyond_1, overshoot_1, x_1, y_1 = _from_kept_side(work, c, at, x, y)
    beyond_2, overshoot_2, x_2, y_2 = _from_kept_side(work, c, at + SECOND_SIDE * c.stride, x, y)
    first_is_nearer = x_1 * x_1 + y_1 * y_1 <= x_2 * x_2 + y_2 * y_2
    at_corner = where(first_is_nearer, overshoot_1, overshoot_2) != 0.0
    # At a corner, the sum of the two normals tells outside from inside.
    beyond = where(at_corner, beyond_1 + beyond_2, where(first_is_nearer, beyond_1, beyond_2))
    force_x = where(first_is_nearer, x_1, x_2) * -c.kappa_cell
    force_y = where(first_is_nearer, y_1, y_2) * -c.kappa_cell
    return where(beyond > 0.0, force_x, 0.0), where(beyond > 0.0, force_y, 0.0)
