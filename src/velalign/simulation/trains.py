"""Repulsion between the cells of a train, at a cost linear in their number.

Cells are kept in order along the channel, so a cell's contacts are the next few on each side, and
the k-th neighbours of a whole vector of cells are one shifted load away. When cells pass each
other, as they do at low κ, they swap places with all their state and their noise.
"""

from velalign.simulation.cells import swap
from velalign.simulation.engine.lanes import Vector, bitmask, convert, inline, items, sqrt, where
from velalign.simulation.engine.vector_math import TINY, positive_part
from velalign.simulation.workspace import Constants, Workspace


@inline
def _lay_out_images(work: Workspace, c: Constants, lanes: int) -> None:
    """Write the positions three times over: a period back, here, and a period on."""
    for image in range(3):  # in rising order, so that each overwrites the last one's padding
        for at in range(0, c.stride, lanes):
            y = work.y[at] + work.shift[at] + (image - 1) * c.period
            work.images_x[image * c.cells + at] = work.x[at] + convert(work.moved_x[at], work.x)
            work.images_y[image * c.cells + at] = y + convert(work.moved_y[at], work.y)


@inline
def _restore_order(work: Workspace, c: Constants) -> None:
    """Bubble sort around the ring, which is quick as one step disturbs the order little."""
    y = items(work.y)
    shift = items(work.shift)
    moved = items(work.moved_y)
    for _ in range(c.cells):
        in_order = True
        for i in range(c.cells):
            j, wrap = (i + 1, 0.0) if i + 1 < c.cells else (0, c.period)
            if y[j] + shift[j] + wrap + moved[j] < y[i] + shift[i] + moved[i]:
                swap(work, c.stride, i, j)
                shift[i] += wrap
                shift[j] -= wrap
                in_order = False
        if in_order:
            return


@inline
def arrange(work: Workspace, c: Constants, lanes: int) -> bool:
    """Record where all cells are, in order, before any of them moves."""
    _lay_out_images(work, c, lanes)
    passed = 0
    for at in range(0, c.stride, lanes):
        backwards = work.images_y[c.cells + at + 1] < work.images_y[c.cells + at]
        passed |= bitmask(backwards & (work.occupied[at] > 0.0))
    if passed:
        _restore_order(work, c)
        _lay_out_images(work, c, lanes)
    return True


@inline
def _separation(row: Vector, own: int, other: int, like: Vector) -> Vector:
    return convert(row[other] - row[own], like)


@inline
def _push(dx: Vector, dy: Vector, c: Constants) -> tuple[Vector, Vector]:
    """F = -κ_cell (2R - r) r/|r| within 2R, where r = (dx, dy) points at the other cell."""
    scale = positive_part(c.diameter / sqrt(dx * dx + dy * dy + TINY) - 1.0) * -c.kappa_cell
    return scale * dx, scale * dy


@inline
def repulsion(work: Workspace, c: Constants, at: int, lanes: int) -> tuple[Vector, Vector]:
    """The force on the cells from `at`, from those ahead and behind that touch them."""
    own = c.cells + at
    occupied = work.occupied[at]
    real = occupied > 0.0
    fx = fy = occupied * 0.0
    for k in range(1, c.cells):
        ahead = _separation(work.images_y, own, own + k, occupied)
        behind = _separation(work.images_y, own, own - k, occupied)
        if not bitmask(real & ((ahead < c.diameter) | (behind > -c.diameter))):
            break
        front = _push(_separation(work.images_x, own, own + k, occupied), ahead, c)
        back = _push(_separation(work.images_x, own, own - k, occupied), behind, c)
        fx = fx + front[0] + back[0]
        fy = fy + front[1] + back[1]
    return where(real, fx, 0.0), where(real, fy, 0.0)
