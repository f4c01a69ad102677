"""The force of springs between cells, from the table of `bond_table.py`, and pinned cells."""

from velalign.simulation.bond_table import SCATTERED, BondTable
from velalign.simulation.engine.gather import gather
from velalign.simulation.engine.lanes import Vector, convert, floor, inline, items, sqrt
from velalign.simulation.engine.vector_math import TINY
from velalign.simulation.workspace import Workspace


@inline
def _code(bonds: BondTable, place: Vector) -> Vector:
    spans = place * (1 / bonds.span)
    return convert((spans - floor(spans + 0.5)) * (bonds.span / bonds.unit), bonds.x)


@inline
def settle(work: Workspace, at: int) -> None:
    """Once a block, so that a step needs no float64."""
    work.bond_code_x[at] = _code(work.bonds, work.x[at])
    work.bond_code_y[at] = _code(work.bonds, work.y[at])


@inline
def publish(work: Workspace, at: int) -> None:
    """Write where the cells from `at` are. All cells do so before any moves."""
    bonds = work.bonds
    bonds.x[at] = work.bond_code_x[at] + convert(work.moved_x[at] * (1 / bonds.unit), bonds.x)
    bonds.y[at] = work.bond_code_y[at] + convert(work.moved_y[at] * (1 / bonds.unit), bonds.y)


@inline
def add_force(
    work: Workspace, at: int, lanes: int, other_x: Vector, other_y: Vector
) -> tuple[Vector, Vector]:
    """The other forces, plus k (r - ℓ) along each bond."""
    bonds = work.bonds
    force_x = force_y = work.occupied[at] * 0.0
    first_entry = items(bonds.first_entry)
    for entry in range(first_entry[at // lanes], first_entry[at // lanes + 1]):
        shift = items(bonds.shift)[entry]
        if shift == SCATTERED:
            x = gather(bonds.x, bonds.partner, entry * lanes)
            y = gather(bonds.y, bonds.partner, entry * lanes)
        else:
            x = bonds.x[at + shift]
            y = bonds.y[at + shift]
        dx = convert(x - bonds.x[at], force_x)
        dy = convert(y - bonds.y[at], force_y)
        distance = sqrt(dx * dx + TINY + dy * dy)
        pull = bonds.stiffness[entry * lanes] - bonds.preload[entry * lanes] / distance
        force_x += pull * dx
        force_y += pull * dy
    return force_x * bonds.unit + other_x, force_y * bonds.unit + other_y


@inline
def hold_pinned(work: Workspace, at: int, offset: Vector) -> Vector:
    """Undo the step of each pinned cell, and return the new offsets with theirs as they were."""
    pinned = work.pinned[at]  # 1 or 0; a choice would become a masked store, which is slow
    work.moved_x[at] *= 1.0 - pinned
    work.moved_y[at] *= 1.0 - pinned
    return offset * (1.0 - pinned) + work.offset[at] * pinned
