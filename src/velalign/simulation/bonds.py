"""The force of springs between cells, from the table of `bond_table.py`, and pinned cells."""

from velalign.simulation.engine.lanes import Vector, convert, floor, inline, sqrt, where
from velalign.simulation.engine.pairs import separations, store_pairs
from velalign.simulation.engine.vector_math import TINY
from velalign.simulation.workspace import Workspace


@inline
def _code(work: Workspace, start: Vector, moved: Vector, span: float) -> Vector:
    spans = (start + convert(moved, start)) * (1 / span)
    return convert((spans - floor(spans + 0.5)) * work.bonds.codes_in_span, work.bonds.codes)


@inline
def publish(work: Workspace, at: int) -> None:
    """Write where the cells from `at` are. All cells do so before any moves."""
    x = _code(work, work.x[at], work.moved_x[at], work.bonds.span_x)
    y = _code(work, work.y[at], work.moved_y[at], work.bonds.span_y)
    store_pairs(work.bonds.codes, at, x, y)


@inline
def add_force(
    work: Workspace, at: int, lanes: int, other_x: Vector, other_y: Vector
) -> tuple[Vector, Vector]:
    """The other forces, plus k (r - ℓ) along each bond."""
    bonds = work.bonds
    unit_x = bonds.span_x / bonds.codes_in_span
    unit_y = bonds.span_y / bonds.codes_in_span
    force_x = force_y = work.occupied[at] * 0.0
    for entry in range(at * bonds.slots, (at + lanes) * bonds.slots, lanes):
        dx_code, dy_code = separations(bonds.codes, at, bonds.partner, entry)
        dx = convert(dx_code, force_x) * unit_x
        dy = convert(dy_code, force_y) * unit_y
        strain = 1.0 - bonds.rest_length[entry] / sqrt(dx * dx + TINY + dy * dy)
        pull = bonds.stiffness[entry] * strain
        force_x += pull * dx
        force_y += pull * dy
    return force_x + other_x, force_y + other_y


@inline
def hold_pinned(work: Workspace, at: int, offset: Vector) -> Vector:
    """Undo the step of each pinned cell, and return the new offsets with theirs as they were."""
    is_pinned = work.pinned[at] > 0.0
    work.moved_x[at] = where(is_pinned, 0.0, work.moved_x[at])
    work.moved_y[at] = where(is_pinned, 0.0, work.moved_y[at])
    return where(is_pinned, work.offset[at], offset)
