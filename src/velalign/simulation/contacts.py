"""Forces between cells anywhere in the plane, from a table of each cell's neighbours.

The table lists every cell within the cutoff plus a skin. It stays complete until some cell has
drifted by half the skin, which is checked at every step. An entry holds the separation at the time
of listing, periodic image included, so a step only adds the two cells' small drifts: float32 is
as accurate in a large box as in a small one. `contact_table.py` has the layout.

Replicas lie one after another in the lanes. Each is listed on its own, so none depends on another.
"""

import math

from velalign.simulation.contact_table import FAR, Axis, Table
from velalign.simulation.lanes import (
    Vector,
    bitmask,
    convert,
    inline,
    items,
    lowest_bit,
    sqrt,
    where,
)
from velalign.simulation.pairs import gather_pairs, load_pairs, store_pairs
from velalign.simulation.pieces import position
from velalign.simulation.vector_math import TINY
from velalign.simulation.workspace import Constants, Workspace


@inline
def _locate(place: float, axis: Axis) -> tuple[int, float]:
    """A coordinate's bin, and its image in the period that the bins cover."""
    turns, index = divmod(math.floor(place / axis.bin_size), axis.bins)
    return index, place - turns * axis.period


@inline
def _adjacent(index: int, axis: Axis) -> tuple[int, float]:
    """A bin that may be one off the grid, and the shift to the images that it stands for."""
    if index < 0:
        return index + axis.bins, -axis.period
    return (index - axis.bins, axis.period) if index >= axis.bins else (index, 0.0)


@inline
def _sort_into_bins(work: Workspace, table: Table, first: int) -> None:
    """Chain each bin's cells, from `first_in_bin` through `next_in_bin` to -1."""
    heads, drift = items(table.first_in_bin), items(table.drift)
    for index in range(table.across.bins * table.along.bins):
        heads[index] = -1
    for cell in range(first, first + table.replica_cells):
        x = items(table.listed_x)[cell] = items(work.x)[cell] + items(work.moved_x)[cell]
        y = items(table.listed_y)[cell] = items(work.y)[cell] + items(work.moved_y)[cell]
        column, items(table.image_x)[cell] = _locate(x, table.across)
        row, items(table.image_y)[cell] = _locate(y, table.along)
        items(table.column)[cell], items(table.row)[cell] = column, row
        items(table.next_in_bin)[cell] = heads[column * table.along.bins + row]
        heads[column * table.along.bins + row] = cell
        drift[2 * cell] = drift[2 * cell + 1] = 0.0


@inline
def _list_neighbours(table: Table, cell: int, lanes: int) -> bool:
    """Fill one cell's entries from the nine bins around it, and say whether they fitted."""
    x, y, entries = items(table.image_x), items(table.image_y), items(table.entries)
    start, found = (cell - cell % lanes) * table.slots + cell % lanes, 0
    for sideways in range(-1, 2):
        column, shift_x = _adjacent(items(table.column)[cell] + sideways, table.across)
        for ahead in range(-1, 2):
            row, shift_y = _adjacent(items(table.row)[cell] + ahead, table.along)
            other = items(table.first_in_bin)[column * table.along.bins + row]
            while other >= 0:
                if found == table.slots:
                    entries[cell] = found
                    return False
                # Writing every candidate, and keeping the near ones, saves a branch.
                entry = start + found * lanes
                dx, dy = x[other] + shift_x - x[cell], y[other] + shift_y - y[cell]
                items(table.neighbour)[entry] = other
                items(table.apart_x)[entry], items(table.apart_y)[entry] = dx, dy
                found += (dx * dx + dy * dy < table.reach * table.reach) & (other != cell)
                other = items(table.next_in_bin)[other]
    for spare in range(found, min(max(found + 1, entries[cell]), table.slots)):
        items(table.neighbour)[start + spare * lanes] = cell
        items(table.apart_x)[start + spare * lanes] = FAR
    entries[cell] = found
    return True


@inline
def _relist(work: Workspace, table: Table, first: int, lanes: int) -> bool:
    """List the neighbours of the replica whose cells start at `first`."""
    _sort_into_bins(work, table, first)
    for cell in range(first, first + table.replica_cells):
        if not _list_neighbours(table, cell, lanes):
            items(table.listed_x)[first] = FAR  # so that it is listed again
            items(table.is_full)[0] = 1
            return False
    for at in range(first - first % lanes, first + table.replica_cells, lanes):
        most = 0
        for cell in range(at, at + lanes):
            most = max(most, items(table.entries)[cell])
        items(table.most_entries)[at // lanes] = most
    return True


@inline
def update_table(work: Workspace, c: Constants, lanes: int) -> bool:
    """Record where all cells are before any of them moves. False if the table must grow."""
    table = work.table
    for at in range(0, c.stride, lanes):
        x, y = position(work, at)
        x = convert(x - table.listed_x[at], table.drift)
        y = convert(y - table.listed_y[at], table.drift)
        store_pairs(table.drift, at, x, y)
        stale = bitmask(x * x + y * y > table.allowed_drift * table.allowed_drift)
        while stale:
            cell = at + lowest_bit(stale)
            if cell >= c.cells:  # a spare lane
                break
            first = cell - cell % table.replica_cells
            if not _relist(work, table, first, lanes):
                return False
            stale &= -1 << min(first + table.replica_cells - at, lanes)
    return True


@inline
def contact_force(work: Workspace, c: Constants, at: int, lanes: int) -> tuple[Vector, Vector]:
    """F = k (r - 2R) r/|r|, where k is κ_cell within 2R and then the attraction's slope."""
    table = work.table
    own_x, own_y = load_pairs(table.drift, at)
    fx = fy = zero = work.occupied[at] * 0.0
    start = at * table.slots
    for entry in range(start, start + items(table.most_entries)[at // lanes] * lanes, lanes):
        other_x, other_y = gather_pairs(table.drift, table.neighbour, entry)
        dx, dy = table.apart_x[entry] + (other_x - own_x), table.apart_y[entry] + (other_y - own_y)
        distance = sqrt(dx * dx + dy * dy + TINY)
        attracting = where(distance < c.cutoff, zero + c.attraction_slope, 0.0)
        scale = where(distance < c.diameter, c.kappa_cell, attracting)
        scale *= 1.0 - c.diameter / distance
        fx, fy = fx + scale * dx, fy + scale * dy
    return fx, fy
